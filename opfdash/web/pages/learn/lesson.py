"""What a lesson is: a question, some controls, and figures that follow them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import dash_mantine_components as dmc
from dash import html

from opfdash.figures.style import Figure
from opfdash.model.objective import CASES, describe
from opfdash.model.presets import preset
from opfdash.runs.searches import find_reference
from opfdash.web.components.fields import Values
from opfdash.web.pages.draft import Draft, View
from opfdash.web.server.workspace import workspace

FORM = "lesson"


@dataclass(frozen=True)
class Answer:
    text: str
    figures: list[Figure]
    problem: str  # for a chart that leaves the page


@dataclass(frozen=True)
class Lesson:
    name: str
    question: str
    text: str  # Markdown, with formulas between dollar signs
    controls: Callable[[], list[Any]]
    titles: tuple[str, ...]  # of the figures
    answer: Callable[[Values], Answer]
    set_up: Callable[[Values], tuple[Draft, View | None]]  # the same state, for Explore


@cache
def least_cost() -> float:
    """The best known cost of case 5 on ieee30: a local optimum."""
    point, _ = workspace().solver.call(find_reference, preset("ieee30"), CASES[5][1])
    return point.objective or math.nan


def problem_name(scenario: str, case: int) -> str:
    return f"{scenario}, {describe(CASES[case][1])}"


def slider(name: str, label: str, low: float, high: float, value: float, step: float) -> Any:
    control = dmc.Slider(
        id={"form": FORM, "name": name},
        min=low,
        max=high,
        value=value,
        step=step,
        size="sm",
        label=None,
        thumbLabel=label,
        updatemode="drag",
    )
    return html.Div(
        [html.Span(label), control, html.Output(id={"readout": FORM, "name": name})], className="slider"
    )
