"""The live board: key figures, diagram, charts and the replay slider."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, html

from opfdash.errors import InputError
from opfdash.figures.convergence import convergence
from opfdash.figures.diagram import Heat, diagram
from opfdash.figures.profiles import loading_profile, voltage_profile
from opfdash.figures.style import Figure, empty
from opfdash.formats.pandapower.crosscheck import Check
from opfdash.model.bound import Bound
from opfdash.model.grid import Grid
from opfdash.model.objective import Weights
from opfdash.model.record import Record
from opfdash.model.results import Result
from opfdash.model.scenario import Scenario
from opfdash.solvers.methods import LABELS
from opfdash.web.components.board import KEEP, Board, Progress, Wire, describe_status, progress_of
from opfdash.web.components.fields import options_of
from opfdash.web.components.glossary import GLOSSARY, term
from opfdash.web.components.widgets import (
    about_charts,
    button,
    card,
    classes,
    message,
    painted,
    painted_chart,
)
from opfdash.web.pages.draft import Draft, View
from opfdash.web.pages.explore import headline, proving
from opfdash.web.pages.explore.resolving import Resolved, resolve, resolve_unsaved
from opfdash.web.pages.explore.what_if import SOLVERS
from opfdash.web.server.access import owns
from opfdash.web.server.workspace import workspace


class Choices(Record):
    view: Annotated[View | None, Wire("view")]
    draft: Annotated[Draft, Wire("draft")]
    baseline: Annotated[View | None, Wire("baseline")]
    method: Annotated[str | None, Wire("method", "value")]
    iteration: Annotated[int, Wire("iteration", "value")]
    colouring: Annotated[str, Wire("colouring", "value")]
    ready: Annotated[bool | None, Wire("ready")]
    on_screen: Annotated[View | None, Wire("shown", triggers=False)]


@dataclass(frozen=True)
class Picture:
    on_screen: Annotated[dict[str, Any], Wire("shown")] = KEEP
    look: Annotated[str, Wire("board", "className", painted=True)] = KEEP
    tiles: Annotated[Any, Wire("tiles", "children", painted=True)] = KEEP
    messages: Annotated[Any, Wire("messages", "children", painted=True)] = KEEP
    status: Annotated[Any, Wire("status", "children", painted=True)] = KEEP
    cannot_stop: Annotated[bool, Wire("stop", "disabled")] = KEEP
    methods: Annotated[Any, Wire("method")] = KEEP
    method: Annotated[str | None, Wire("method", "value")] = KEEP
    last_iteration: Annotated[int, Wire("iteration", "max")] = KEEP
    iteration: Annotated[int, Wire("iteration", "value")] = KEEP
    cannot_replay: Annotated[bool, Wire("iteration", "disabled")] = KEEP
    diagram: Annotated[Figure, Wire("diagram", "figure", painted=True)] = KEEP
    convergence: Annotated[Figure, Wire("convergence", "figure", painted=True)] = KEEP
    voltages: Annotated[Figure, Wire("voltages", "figure", painted=True)] = KEEP
    loadings: Annotated[Figure, Wire("loadings", "figure", painted=True)] = KEEP


_INITIAL = "Initial set-points, not optimised"


def layout() -> Any:
    colouring = dmc.SegmentedControl(
        id="colouring",
        data=options_of({"voltage": "Voltage", "prices": "Nodal price"}),
        value="voltage",
        size="xs",
        **{"aria-label": "Colour the buses by"},
    )
    method = dmc.Select(
        id="method", size="xs", allowDeselect=False, className="method", **{"aria-label": "Method shown"}
    )
    tip: dict[str, Any] = {"data-tip": GLOSSARY["prices"]}
    title = [term("diagram", "One-line diagram"), html.Small("click a bus to place a plant")]
    charts = [
        card(
            title,
            painted_chart("diagram", clicks="bus-click"),
            html.Div(id="bus-menu"),
            tools=html.Div(colouring, **tip),
            kind="diagram",
        ),
        card(term("convergence", "Convergence"), painted_chart("convergence"), kind="tight"),
        card(term("voltage_profile", "Voltage profile"), painted_chart("voltages"), kind="tight"),
        card(term("loading_percent", "Loading profile"), painted_chart("loadings"), kind="tight"),
    ]
    slider = dmc.Slider(
        id="iteration",
        min=0,
        max=1,
        value=0,
        disabled=True,
        size="sm",
        updatemode="drag",
        thumbLabel="Iteration",
    )
    bar = [method, slider, painted("status", "children"), button("Pin as baseline", id="pin")]
    return painted(
        "board",
        "className",
        painted("tiles", "children", className="tiles"),
        painted("messages", "children"),
        html.Div(charts, className="charts"),
        html.Div(bar, className="replay"),
        className="board",
    )


def _diagram(shown: Resolved, newer: Draft | None, colouring: str) -> Figure:
    with suppress(InputError):
        if newer and (edited := newer.scenario()) != shown.grid.scenario:
            return diagram(Grid(edited))  # shows the edit at once, without the results that it outdates
    if colouring != "prices":
        return diagram(shown.grid, shown.point)
    prices = shown.reference.nodal_prices if shown.reference else None
    values = {bus.id: price for bus, price in zip(shown.grid.buses, prices or (), strict=False)}
    figure = diagram(shown.grid, shown.point, Heat("Price (USD/MWh)", values))
    if prices is None:
        note = {
            "text": "Prices need a feasible run or what-if whose objective is cost (case 5 or 3).",
            "y": 1,
        }
        figure["layout"]["annotations"] = [
            empty("")["layout"]["annotations"][0] | note | {"font": {"size": 11}}
        ]
        figure["layout"]["margin"]["t"] = 16
    return figure


def _with_charts(
    picture: Picture, shown: Resolved, baseline: Resolved | None, bound: Bound | None
) -> Picture:
    if shown.point is None:
        text = "Starting…" if shown.active else "This run ended before its first point."
        blank = empty(text if workspace().supervisor.ready.is_set() else "Preparing the solver…")
        return replace(picture, convergence=blank, voltages=blank, loadings=blank)
    pinned = baseline.point if baseline else None
    curves = empty("Press Run to optimise, and watch the search converge here.")
    if searches := shown.searches:
        curves = convergence(
            searches, shown.optimum, shown.view.iteration, floor=bound.floor if bound else None
        )
    return replace(
        picture,
        convergence=curves,
        voltages=voltage_profile(shown.grid, shown.point, pinned),
        loadings=loading_profile(shown.grid, shown.point, pinned),
    )


def _is_checkable(shown: Resolved) -> bool:
    return (
        shown.head is not None
        and not shown.active
        and shown.result is not None
        and bool(shown.result.history)
    )


def _check(shown: Resolved) -> Check | None:
    """pandapower's verdict on a checkable run, or None while it is awaited."""
    assert shown.head is not None
    assert shown.result is not None
    return workspace().checks.of(shown.head.id, shown.grid.scenario, shown.result)


def _check_status(check: Check | None) -> Any:
    if check is None:
        return html.Span("pandapower is checking…", id="check")
    text = f"pandapower agrees to {check.voltage_pu:.0e} p.u." if check.agrees else str(check)
    tip: dict[str, Any] = {"data-tip": f"An independent power flow at the final controls. {check}"}
    return html.Span(text, id="check", className=classes("term", bad=not check.agrees), tabIndex=0, **tip)


def _effort(result: Result, replayed: int | None) -> str:
    step = result.history[-1 if replayed is None else replayed]
    took = f"{result.seconds:.2f} s" if result.seconds >= 0.01 else f"{1000 * result.seconds:.1f} ms"
    parts = [f"{step.evaluations:,} evaluations", took]
    if result.iterations:
        return " · ".join([f"iteration {step.iteration} of {result.iterations}", *parts])
    if len(result.history) > 1:
        parts[0] = f"iteration {step.iteration} of {result.history[-1].iteration}"
    if result.solved_by != result.algorithm:
        parts.insert(0, f"handed to {SOLVERS[result.solved_by]}")
    return " · ".join(parts)


def _status(shown: Resolved, stale: bool) -> list[Any]:
    parts: list[Any] = [html.Span("Stale: the inputs have changed", className="pill")] if stale else []
    head, result = shown.head, shown.result
    if head is None:
        return [*parts, html.B(shown.view.title)]
    parts.append(html.B(describe_status(head), id="state"))
    if result is not None and result.history:
        parts.append(html.Span(_effort(result, shown.view.iteration)))
    if _is_checkable(shown):
        parts.append(_check_status(_check(shown)))
    return parts


def _wanted(choices: Choices) -> View:
    """The view, with the method and the iteration that the user has picked."""
    view, before = choices.view or View(draft=choices.draft, title=_INITIAL), choices.on_screen
    # The slider counts only once it has been set for this run as it ended, and for this method.
    settled = (
        before is not None and view.run is not None and before.run == view.run and before.status != "running"
    )
    replayed = choices.iteration if before and settled and before.algorithm == choices.method else None
    return view.model_copy(update={"algorithm": choices.method, "iteration": replayed})


def progress(choices: Choices) -> Progress:
    if choices.view is None or choices.view.run is None:
        return Progress()
    head = workspace().supervisor.head(choices.view.run)
    if head.active:
        return progress_of(head, 55)
    shown = resolve(View(run=head.id, algorithm=choices.method))
    awaited = []
    if _is_checkable(shown) and _check(shown) is None:
        awaited.append("checking")
    if proving.is_provable(shown) and proving.bound_of(shown) is None:
        awaited.append("proving")
    return Progress(" ".join(awaited), 300)


def draw(choices: Choices) -> Picture:
    shown = resolve(_wanted(choices))
    newer = None if shown.matches(choices.draft) else choices.draft
    return _picture(shown, newer, choices.baseline, choices.colouring)


def draw_what_if(
    view: View, scenario: Scenario, weights: Weights, pinned: View | None, colouring: str
) -> Picture:
    return _picture(resolve_unsaved(view, scenario, weights), None, pinned, colouring)


def _picture(shown: Resolved, newer: Draft | None, pinned: View | None, colouring: str) -> Picture:
    """`newer` is the draft, if it would no longer give what is shown."""
    stale, baseline = newer is not None, shown.baseline(pinned)
    result, methods = shown.result, shown.request.algorithms if shown.request else ()
    reached = max(len(result.history) - 1, 0) if result else 0
    bound = proving.bound_of(shown)
    picture = Picture(
        on_screen=shown.view.to_dict(),
        look=classes("board", stale=stale, several=len(methods) > 1, no_run=not reached),
        tiles=headline.tiles(shown, baseline),
        messages=[*headline.messages(shown, baseline), *proving.messages(shown, bound)],
        status=[*_status(shown, stale), about_charts(shown.grid.scenario.name, headline.caption(shown))],
        cannot_stop=not (shown.head and shown.active and owns(shown.head.owner)),
        methods=options_of({name: LABELS[name] for name in methods}),
        method=shown.view.algorithm,
        cannot_replay=shown.active or not reached,
        diagram=_diagram(shown, newer, colouring),
    )
    if shown.view.iteration is None:
        last = result.iterations if result and shown.active else reached
        picture = replace(picture, iteration=reached, last_iteration=max(last, 1))
    return _with_charts(picture, shown, baseline, bound)


def explain(choices: Choices, error: InputError) -> Picture:
    """Bad input is explained beside its field. A run that cannot be read is explained here."""
    of_run = choices.view is not None and choices.view.run is not None
    return Picture(look="board stale", messages=[message(str(error))] if of_run else KEEP)


BOARD = Board("explore", Choices, Picture, progress, draw, explain)


def register(app: Dash) -> None:
    BOARD.register(app)
    # In the browser, so that each of two quick presses sees the other's effect.
    app.clientside_callback(
        ClientsideFunction("opfdash", "pin"),
        Output("baseline", "data"),
        Input("pin", "n_clicks"),
        State("shown", "data"),
        State("baseline", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "pinned => pinned ? 'Unpin baseline' : 'Pin as baseline'",
        Output("pin", "children"),
        Input("baseline", "data"),
    )
