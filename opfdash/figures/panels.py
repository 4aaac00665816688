"""The figures of a study, for its page, its report and Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from opfdash.figures.style import Figure
from opfdash.registry import REGISTRY
from opfdash.studies.study import Report, Study

Draw = Callable[[Any, Report, str], Figure]  # of the study, its report so far, and the choice


@dataclass(frozen=True)
class Panels:
    figures: Mapping[str, Draw]  # by title
    choices: Mapping[str, str] = field(default_factory=dict)  # for a selector; the first is the default
    has_choices: Callable[[Any], bool] = lambda study: True


def panels_of(kind: str) -> Panels:
    found: Panels = REGISTRY[kind].load_figures()
    return found


def study_figures(study: Study, report: Report, choice: str | None = None) -> dict[str, Figure]:
    panels = panels_of(study.kind)
    chosen = choice or next(iter(panels.choices), "")
    return {title: draw(study, report, chosen) for title, draw in panels.figures.items()}
