"""Lesson 5: the same plant at different buses."""

from functools import cache
from typing import Any

from opfdash.figures import style
from opfdash.figures.diagram import diagram
from opfdash.figures.sites import site_ranking
from opfdash.model import costs
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES
from opfdash.model.presets import preset
from opfdash.powerflow.evaluator import Evaluator
from opfdash.runs.executors import run_here
from opfdash.studies.outcomes import Done
from opfdash.studies.siting import Siting
from opfdash.web.components.fields import Values
from opfdash.web.components.widgets import section
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.learn.lesson import Answer, Lesson, problem_name, slider
from opfdash.web.server.workspace import workspace


@cache
def _study() -> tuple[Siting, Done]:
    study = Siting(scenario=preset("ieee30-mod1"), weights=CASES[1][1], move=("Wind B",))
    return study, workspace().solver.call(run_here, study)


def controls() -> list[Any]:
    return [section("Move Wind B", slider("bus", "Bus", 1, 30, 30, 1))]


def answer(values: Values) -> Answer:
    (study, done), bus = _study(), int(values["bus"])
    report, site = study.report(done), study.open(str(bus), done)
    grid, rows = Grid(site.scenario), report.rows("sites")
    point = Evaluator(grid, site.weights).point(grid.vector(site.controls))
    ranking = site_ranking(study, report, "objective")
    ring = {"color": style.AMBER, "size": 20, "symbol": "circle-open", "line": {"width": 3}}
    ranking["data"].append(style.dots([str(bus)], [point.objective], "your choice", ring))
    rank = next(row["rank"] for row in rows if row["bus"] == bus)
    (plant,) = study.plants
    text = (
        f"At bus {bus} the least loss found is {point.objective:.3f} MW at the scheduled output"
        f" ({'feasible' if point.feasible else 'infeasible'}), which ranks {rank} of {len(rows)}."
        f" Wind B is scheduled at {point.units[-1].p_mw:.1f} MW. It is rated at {plant.rated_mw:g} MW,"
        f" and its wind gives {costs.mean_power(plant):.1f} MW on average."
    )
    return Answer(text, [diagram(grid, point), ranking], f"{problem_name('ieee30-mod1', 1)}, moving Wind B")


def set_up(values: Values) -> tuple[Draft, View | None]:
    (study, done), bus = _study(), str(int(values["bus"]))
    draft = Draft.of("ieee30-mod1", study.weights).typed({"plants.4.bus": bus})
    controls = study.open(bus, done).controls
    return draft, View(draft=draft, controls=dict(controls), title="The least loss found at this site")


LESSON = Lesson(
    "Why location matters",
    "Does it matter where a wind farm stands?",
    r"""A branch loses about $R\,S^2/V^2$, so halving its flow saves three quarters of its loss. A plant near
a large load spares the branches that would feed it. A plant at the end of a thin line must push what
is not used there back through that line.

Here every control is optimised for the least loss at each site. Try bus 7, next to the 94 MW load at
bus 5, and then buses 26 and 1.

Each loss holds **at the scheduled output**. This objective ignores the weather, and the paper's ranges
let all five plants promise more than they give on average, most even more than their rating. Wind B's
schedule also differs from site to site. With every plant at its mean output, the losses are 5.1 to
6.1 MW, and bus 30 overtakes bus 7.""",
    controls,
    ("Flows at the scheduled output", "All sites, best first"),
    answer,
    set_up,
)
