"""Lesson 4: a weak penalty ends below the best known cost, by being infeasible."""

from functools import cache
from typing import Any

from opfdash.figures.convergence import convergence
from opfdash.figures.profiles import voltage_profile
from opfdash.figures.style import BLUE, PINK
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES
from opfdash.model.presets import preset
from opfdash.model.results import Result, summarise
from opfdash.solvers.driver import Search
from opfdash.solvers.settings import Settings
from opfdash.web.components.fields import Values
from opfdash.web.components.widgets import hint, section
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.learn.lesson import Answer, Lesson, least_cost, problem_name, slider

_WEIGHTS = CASES[5][1]


def controls() -> list[Any]:
    exponent = slider("exponent", "Power of ten", 0, 8, 2, 1)
    note = hint("The paper's factor is 10² = 100. Explore always uses that one.")
    return [section("Voltage penalty", exponent, note)]


@cache
def _search(exponent: int | None) -> Result:
    constraints = "feasibility" if exponent is None else "penalty"
    search = Search(preset("ieee30"), _WEIGHTS, Settings.parse({"constraints": constraints}))
    search.evaluator.set_penalty("vm_pu", 10.0 ** (exponent or 0))
    return search.run()


def answer(values: Values) -> Answer:
    exponent = min(max(int(values["exponent"]), 0), 8)
    penalised, ruled, optimum = _search(exponent), _search(None), least_cost()
    difference = (penalised.objective or 0) - optimum
    side = "below" if difference < 0 else "above"
    state = "It is feasible."
    if not penalised.feasible:
        state = f"It is infeasible: {summarise(penalised.violations, 1)}."
    curves = convergence([ruled, penalised], optimum, styles=[(BLUE, "feasibility rules"), (PINK, "penalty")])
    curves["layout"]["yaxis"]["range"] = [optimum - 3, optimum + 9]
    text = (
        f"With a factor of {10**exponent:,}, GROM ends at {penalised.objective:,.2f} USD/h,"
        f" {abs(difference):.2f} {side} the local optimum of {optimum:,.2f}. {state}"
        f" With feasibility rules it ends {'feasible' if ruled.feasible else 'infeasible'},"
        f" at {ruled.objective:,.2f}."
    )
    return Answer(
        text, [curves, voltage_profile(Grid(preset("ieee30")), penalised)], problem_name("ieee30", 5)
    )


def set_up(_: Values) -> tuple[Draft, View | None]:
    return Draft.of("ieee30").typed({"constraints": "penalty"}), None


LESSON = Lesson(
    "The weak penalty",
    "How can a search beat the best known cost?",
    r"""Here, by breaking a limit. The paper ranks candidates by

$$f + 100 \sum \Delta V^2 + \dots$$

where $\Delta V$ is a voltage's excess in p.u. An excess of 0.02 p.u. thus costs 0.04 USD/h, while the
higher voltage saves more than that in losses. Breaking the limit pays.

A larger factor shrinks the voltage excess, but none here ends feasible: the slack's limit has its own
weak factor. Feasibility rules need no factor: a feasible point always wins.""",
    controls,
    ("Convergence", "Voltages with the penalty"),
    answer,
    set_up,
)
