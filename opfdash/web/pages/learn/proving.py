"""Lesson 6: a search comes down, a proven bound comes up, and a claimed value is held against both."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from opfdash.errors import InputError
from opfdash.figures import style
from opfdash.figures.style import BLUE, GREEN, GREY, PINK, Figure
from opfdash.model.bound import Bound
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES, objective_metric
from opfdash.model.presets import preset
from opfdash.model.record import Number, Record
from opfdash.model.results import Result
from opfdash.runs.records import best_first
from opfdash.runs.searches import find_reference
from opfdash.solvers.driver import Search
from opfdash.solvers.settings import Settings
from opfdash.studies import paper
from opfdash.web.components.fields import Form, Values, optional, row
from opfdash.web.components.widgets import hint, section
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.learn.lesson import FORM, Answer, Lesson, problem_name
from opfdash.web.server.workspace import workspace

_CASES = {str(case): f"{case}: {CASES[case][0]}" for case in (5, 1, 2, 3, 6, 9, 10)}


class _Typed(Record):
    claim: Number | None


@dataclass(frozen=True)
class Race:
    search: Result
    best: Result  # the reference, unless the search did better
    bounds: list[Bound]  # after each iteration of the relaxation's solver


def run_race(name: str, case: int) -> Race:
    from opfdash.solvers.bound.proof import rising_bounds  # the server itself never loads Clarabel

    scenario, weights = preset(name), CASES[case][1]
    search, reference = Search(scenario, weights, Settings()).run(), find_reference(scenario, weights)[0]
    best = min(search, reference, key=best_first)
    return Race(search, best, rising_bounds(Grid(scenario), weights, best))


@cache
def _race(name: str, case: int) -> Race:
    return workspace().solver.call(run_race, name, case)


def controls() -> list[Any]:
    form = Form(FORM, {})
    problem = row(form.select("scenario", "Scenario", paper.SCENARIOS), form.select("case", "Case", _CASES))
    claim = form.text("claim", "Claimed value", "the paper's", debounce=300)
    note = hint("A claim can be judged only on the same network, limits and prices.")
    return [section("Test a claim", problem, row(claim), note)]


def _judge(claim: float, best: float, bound: Bound) -> str:
    if bound.rules_out(claim):
        return "is impossible: it lies below the bound, so it breaks a limit or rests on other data"
    if claim < best:
        return "is undecided: it beats the best dispatch known, but the bound does not rule it out"
    return "is possible: a feasible dispatch at least as good is known"


def _chart(race: Race, best: float, claim: float | None) -> Figure:
    def curve(values: list[float | None], name: str, colour: str) -> style.Trace:
        return style.line([100 * i / (len(values) - 1) for i in range(len(values))], values, name, colour)

    found = [step.objective if step.feasible else None for step in race.search.history]
    traces = [
        curve(found, "GROM's best feasible dispatch", BLUE),
        style.line([0, 100], [best] * 2, "best known", GREY, "dash"),
        curve([each.lower_bound for each in race.bounds], "proven bound", GREEN),
    ]
    ends = [best, found[-1], race.bounds[-1].lower_bound]
    if claim is not None:
        traces.append(style.line([0, 100], [claim] * 2, "claim", PINK, "dot"))
        ends.append(claim)
    known = [value for value in ends if value is not None]
    margin = max(max(known) - min(known), 0.004 * best) / 2
    title = objective_metric(race.best.weights).title
    return style.figure(
        traces,
        style.axis("Share of each method's iterations (%)", range=[0, 100], showgrid=False),
        style.axis(title, range=[min(known) - margin, max(known) + margin], tickformat=",.10~g"),
        showlegend=True,
        uirevision=str(known),
    )


def answer(values: Values) -> Answer:
    name, case = values["scenario"], int(values["case"])
    race, weights = _race(name, case), CASES[case][1]
    best, bound = race.best.feasible_objective, race.bounds[-1]
    assert best is not None
    claim = None
    try:
        typed = _Typed.parse({"claim": optional(values["claim"])}).claim
    except InputError as error:
        judgement = f"The claimed value {error.problems[0].message}."
    else:
        claim = paper.printed_metric(name, case, "objective") if typed is None else typed
        whose = "The paper's" if typed is None else "A claim of"
        judgement = f"{whose} {claim:,.10g} {_judge(claim, best, bound)}."
    text = (
        f"{judgement} The best feasible dispatch known gives {best:,.6g}, and the proven bound is"
        f" {bound.show(weights)}. {bound.verdict(weights, best)}"
    )
    return Answer(text, [_chart(race, best, claim)], problem_name(name, case))


def set_up(values: Values) -> tuple[Draft, View | None]:
    if values["scenario"] not in paper.SCENARIOS or values["case"] not in _CASES:
        raise LookupError
    return Draft.of(values["scenario"], CASES[int(values["case"])][1]), None


LESSON = Lesson(
    "The proof",
    "How do we know that it is optimal?",
    r"""A search cannot tell. Each feasible dispatch that it finds only shows that the optimum is no higher.

So come from below too. Power flows are linear in the products $W_{ab} = V_a V_b^*$. Forget that $W$ must
come from actual voltages, and ask only that it be positive semidefinite. This *relaxed* problem is convex,
so its true minimum can be found. It allows every real dispatch, so

$$\text{bound} \le \text{optimum} \le \text{best found}.$$

Where the two meet, the answer is proven. Where they do not, as for loss, either may be the one that is off.

Type a value that some paper claims. Then try this paper's own, for the cost of Modified (2).""",
    controls,
    ("From above and from below",),
    answer,
    set_up,
)
