"""Lesson 2: GROM's phases, on the real population."""

from functools import cache
from typing import Any

import numpy as np

from opfdash.figures import style
from opfdash.figures.style import AMBER, BLUE, GREY, RED, Trace
from opfdash.model.grid import QUANTITIES, Floats, Grid
from opfdash.model.objective import CASES
from opfdash.model.presets import preset
from opfdash.powerflow.evaluator import Evaluator
from opfdash.solvers.driver import make_space
from opfdash.solvers.methods.grom import phases
from opfdash.solvers.ranking import LEAST_INFEASIBLE
from opfdash.solvers.settings import Goal, Settings
from opfdash.web.components.fields import Form, Values, row
from opfdash.web.components.widgets import action, section
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.learn.lesson import FORM, Answer, Lesson, least_cost, problem_name, slider

_PHASES = (
    "phase 3: each member tries a step along the line from the worst to the best",
    "phase 1: the mean replaces the worst member, if it is better",
    "phase 2: each member tries a golden-ratio mix of itself, a partner and the mean",
)


@cache
def recording() -> list[tuple[Floats, Floats]]:
    """The members and their keys after each phase of the default run on ieee30."""
    settings = Settings()
    space = make_space(Evaluator(Grid(preset("ieee30")), CASES[5][1]), settings, Goal(), lambda *_: None)
    return [(each.x.copy(), each.keys.copy()) for each in phases(space, np.random.default_rng(settings.seed))]


def controls() -> list[Any]:
    names = {control.name: control.name for control in Grid(preset("ieee30")).controls}
    form = Form(FORM, {"x": "PG2", "y": "VG1"})
    steps = row(action("Back", "lesson-step", -1), action("Next phase", "lesson-step", 1, kind="primary"))
    return [
        section("Step through it", steps, slider("step", "Step", 0, 300, 0, 1)),
        section(
            "Two of the 24 controls", row(form.select("x", "Across", names), form.select("y", "Up", names))
        ),
    ]


def answer(values: Values) -> Answer:
    known = Grid(preset("ieee30")).controls
    columns = [[control.name for control in known].index(values[name]) for name in "xy"]
    step = int(values["step"])
    (before, _), (members, keys) = recording()[max(step - 1, 0)], recording()[step]
    moved, feasible = (before != members).any(axis=1), keys < LEAST_INFEASIBLE

    def points(x: Floats, name: str, **marker: object) -> Trace:
        return style.dots(x[:, columns[0]].tolist(), x[:, columns[1]].tolist(), name, marker)

    paths = [
        [v for pair in zip(before[moved, j], members[moved, j], strict=True) for v in (*pair, None)]
        for j in columns
    ]
    traces = [
        style.line(paths[0], paths[1], "accepted move", GREY, hoverinfo="skip")
        | {"line": {"color": GREY, "width": 1}},
        points(members[~feasible], "infeasible", color=RED, symbol="x", size=7),
        points(members[feasible], "feasible", color=BLUE, size=9),
        points(members.mean(axis=0)[None], "mean", color=GREY, symbol="cross", size=13),
        points(members[keys.argmin()][None], "best", color=AMBER, symbol="star", size=17),
    ]
    x, y = (
        style.axis(
            f"{c.name} ({QUANTITIES[c.quantity][1] or 'ratio'})",
            range=[c.lower - 0.03 * (c.upper - c.lower), c.upper + 0.03 * (c.upper - c.lower)],
        )
        for c in (known[j] for j in columns)
    )
    what = (
        f"Iteration {(step + 2) // 3}, {_PHASES[step % 3]}. {moved.sum()} moved."
        if step
        else "The start: 50 random points."
    )
    best = ""
    if feasible.any():
        best = (
            f", the best at {keys.min():,.2f} USD/h, which is {keys.min() / least_cost() - 1:.2%}"
            f" above the local optimum of {least_cost():,.2f}"
        )
    figure = style.figure(traces, x, y, showlegend=True, uirevision=str(columns))
    return Answer(f"{what} {feasible.sum()} of 50 are feasible{best}.", [figure], problem_name("ieee30", 5))


def set_up(_: Values) -> tuple[Draft, View | None]:
    return Draft.of("ieee30"), None


LESSON = Lesson(
    "How GROM searches",
    "How do 50 random guesses close in on a low cost?",
    r"""Each iteration has three phases, and a member moves only to a better place. With a random $r$,
the golden ratio $\varphi$ and a factor $F$ that grows from near 0:

1. Try the population's mean $m$ in place of the worst member.
2. Order the member, a partner and $m$, best first, as $b, d, w$. Try $(1-F)\,b + rF\,(d-w)$.
3. Try $x + r\,(x_\text{best} - x_\text{worst})/\varphi$.

Watch which phase does the work. Phase 2 shrinks a point towards zero as $F$ grows, so in this run it
moves no member after the second iteration. The search ends near a local optimum, not on it.""",
    controls,
    ("The population",),
    answer,
    set_up,
)
