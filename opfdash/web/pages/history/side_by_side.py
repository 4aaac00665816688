"""Two saved runs, compared."""

from typing import Any

from dash import html

from opfdash.errors import InputError
from opfdash.figures.convergence import convergence
from opfdash.figures.profiles import loading_profile, voltage_profile
from opfdash.figures.style import BLUE, PINK
from opfdash.model.differences import difference_tables
from opfdash.model.grid import Grid
from opfdash.runs.records import Body, Head, RunBody, RunRequest, StudyBody
from opfdash.solvers.methods import LABELS
from opfdash.web.components.tables import table_view
from opfdash.web.components.widgets import card, chart, halves, hint
from opfdash.web.server.workspace import workspace


def _heading(letter: str, head: Head) -> Any:
    name = workspace().store.label(head.id).name
    return html.Div([html.H3(f"{letter}: {name or head.title}"), hint(head.headline)])


def _result(head: Head) -> Body | None:
    """None too for a run that ended before its first point, whose body holds only the initial one."""
    body = workspace().body(head)
    return None if isinstance(body, RunBody) and not body.best.history else body


def side_by_side(first: str, second: str) -> Any:
    """Runs from Explore are overlaid, each by its best method. Studies show their main tables."""
    space = workspace()
    heads = sorted(
        (space.supervisor.head(run_id) for run_id in (first, second)), key=lambda head: head.created
    )
    a, b = map(_result, heads)
    request, parts = space.request(heads[1].id), list(map(_heading, "AB", heads))
    if isinstance(a, StudyBody) and isinstance(b, StudyBody):
        parts.append(halves(*(table_view(table) for body in (a, b) for table in body.report.tables[:1])))
    elif isinstance(a, RunBody) and isinstance(b, RunBody) and isinstance(request, RunRequest):
        old, new, grid = a.best, b.best, Grid(request.scenario)
        styles = [(PINK, f"A, {LABELS[old.algorithm]}"), (BLUE, f"B, {LABELS[new.algorithm]}")]
        curves = [convergence([old, new], styles=styles)]
        if old.weights != new.weights:
            curves = [
                convergence([each], styles=[style]) for each, style in zip((old, new), styles, strict=True)
            ]
        metrics, controls, *_ = difference_tables(old, new, ("A", "B"))
        profiles = [draw(grid, new, old, "A") for draw in (voltage_profile, loading_profile)]
        if old.iterations or new.iterations:
            parts.append(
                hint("A population method stops short of the optimum, so part of each change is its noise.")
            )
        parts += [
            halves(table_view(metrics), table_view(controls, height=9)),
            halves(*map(chart, curves)),
            halves(*map(chart, profiles)),
        ]
    else:
        raise InputError("Compare two runs from Explore, or two studies. Both need a result.")
    return card("Side by side", *parts)
