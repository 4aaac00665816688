"""Lesson 1: set the controls by hand."""

from typing import Any

from opfdash.figures.diagram import diagram
from opfdash.figures.profiles import voltage_profile
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES
from opfdash.model.presets import preset
from opfdash.model.results import summarise
from opfdash.powerflow.evaluator import Evaluator
from opfdash.web.components.fields import Values
from opfdash.web.components.widgets import section
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.learn.lesson import Answer, Lesson, least_cost, problem_name, slider

_WEIGHTS = CASES[5][1]
_GROUPS = {
    "p_mw": ("Unit outputs (MW)", 0.1),
    "vm_pu": ("Unit voltages (p.u.)", 0.001),
    "tap": ("Transformer taps", 0.001),
    "shunt_mvar": ("Capacitors (MVAr)", 0.1),
}


def controls() -> list[Any]:
    grid = Grid(preset("ieee30"))
    return [
        section(
            title,
            *(
                slider(c.name, c.name, c.lower, c.upper, c.initial, step)
                for c in grid.controls
                if c.quantity == quantity
            ),
            folded=quantity in ("tap", "shunt_mvar"),
        )
        for quantity, (title, step) in _GROUPS.items()
    ]


def answer(values: Values) -> Answer:
    grid = Grid(preset("ieee30"))
    point = Evaluator(grid, _WEIGHTS).point(grid.vector(values))
    text = f"Infeasible, so it does not score: {summarise(point.violations)}."
    if point.feasible and point.objective is not None:
        text = (
            f"Feasible at {point.objective:,.2f} USD/h, which is {point.objective / least_cost() - 1:.2%}"
            f" above the local optimum of {least_cost():,.2f}."
            f" The slack unit gives {point.units[0].p_mw:.1f} of its 140 MW."
        )
    return Answer(text, [diagram(grid, point), voltage_profile(grid, point)], problem_name("ieee30", 5))


def set_up(values: Values) -> tuple[Draft, View | None]:
    draft = Draft.of("ieee30")
    return draft, View.parse({"draft": draft, "controls": values, "title": "Your settings"})


LESSON = Lesson(
    "Be the operator",
    "Can you run this grid as cheaply as an optimiser?",
    r"""You set five units' outputs and six voltages. The unit at bus 1, the **slack**, supplies whatever
is left, losses included. Each unit's fuel costs $C(P) = bP + cP^2$.

One more MW costs $b + 2cP$, so a cheap unit grows dear as it rises. Here units 1 and 8 are the cheapest
at the margin: turn down 5, 13 and 11, and turn up 8, until the slack reaches its limit.

Higher voltages need less current, and save a little more. Raise them together, and raise TS15 to
keep bus 12 within its limit.""",
    controls,
    ("Flows and voltages", "Voltage profile"),
    answer,
    set_up,
)
