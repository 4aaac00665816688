"""The live board: key figures, diagram, charts and the replay slider."""

from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html, no_update

from opfdash.errors import InputError
from opfdash.model.grid import Grid
from opfdash.solvers.methods import LABELS
from opfdash.web.access import owns
from opfdash.web.components.fields import options_of
from opfdash.web.components.glossary import GLOSSARY, term
from opfdash.web.components.polling import describe_status, fingerprint, frame, signature_of
from opfdash.web.components.widgets import button, card, chart, message
from opfdash.web.draft import Draft, View
from opfdash.web.explore import headline
from opfdash.web.explore.shown import Shown, resolve
from opfdash.web.figures.convergence import convergence
from opfdash.web.figures.diagram import Heat, diagram
from opfdash.web.figures.profiles import loading_profile, voltage_profile
from opfdash.web.figures.style import Figure, empty
from opfdash.web.workspace import workspace

_OUTPUTS = {
    "frame": Output("explore-frame", "data"),
    "shown": Output("shown", "data"),
    "tiles": Output("tiles", "children"),
    "messages": Output("messages", "children"),
    "look": Output("board", "className"),
    "status": Output("status", "children"),
    "cannot_stop": Output("stop", "disabled"),
    "methods": Output("method", "data"),
    "method": Output("method", "value"),
    "last": Output("iteration", "max"),
    "iteration": Output("iteration", "value"),
    "cannot_replay": Output("iteration", "disabled"),
    **{name: Output(name, "figure") for name in ("diagram", "convergence", "voltages", "loadings")},
}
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
            chart(id="diagram"),
            html.Div(id="bus-menu"),
            tools=html.Div(colouring, **tip),
            kind="diagram",
        ),
        card(term("convergence", "Convergence"), chart(id="convergence"), kind="tight"),
        card(term("voltage_profile", "Voltage profile"), chart(id="voltages"), kind="tight"),
        card(term("loading_percent", "Loading profile"), chart(id="loadings"), kind="tight"),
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
    bar = [method, slider, html.Div(id="status"), button("Pin as baseline", id="pin")]
    return html.Div(
        [
            html.Div(id="tiles", className="tiles"),
            html.Div(id="messages"),
            html.Div(charts, className="charts"),
            html.Div(bar, className="replay"),
        ],
        id="board",
        className="board",
    )


def _diagram(shown: Shown, newer: Draft | None, colouring: str) -> Figure:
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


def _figures(shown: Shown, baseline: Shown | None) -> dict[str, Figure]:
    if shown.point is None:
        ready = workspace().supervisor.ready.is_set()
        text = "This run ended before its first point." if ready and not shown.active else "Starting…"
        return dict.fromkeys(
            ("convergence", "voltages", "loadings"), empty(text if ready else "Preparing the solver…")
        )
    pinned = baseline.point if baseline else None
    curves = empty("Press Run to optimise, and watch the search converge here.")
    if shown.results:
        curves = convergence(shown.results, shown.optimum, shown.view.iteration)
    return {
        "convergence": curves,
        "voltages": voltage_profile(shown.grid, shown.point, pinned),
        "loadings": loading_profile(shown.grid, shown.point, pinned),
    }


def _status(shown: Shown, stale: bool) -> tuple[list[Any], bool]:
    """The status line, and whether the independent check is still awaited."""
    parts: list[Any] = [html.Span("Stale: the inputs have changed", className="pill")] * stale
    head, result = shown.head, shown.result
    if head is None:
        return [*parts, html.B(shown.view.title)], False
    parts.append(html.B(describe_status(head), id="state"))
    if result is None or not result.history:
        return parts, False
    step = result.history[-1 if shown.view.iteration is None else shown.view.iteration]
    effort = f"{step.evaluations:,} evaluations · {result.seconds:.2f} s"
    parts.append(
        html.Span(
            f"iteration {step.iteration} of {result.iterations} · {effort}" if result.iterations else effort
        )
    )
    if head.active:
        return parts, False
    check = workspace().check(head.id, result.algorithm, shown.grid.scenario, result)
    if check is None:
        return [*parts, html.Span("pandapower is checking…", id="check")], True
    text = str(check)
    if check.agrees:
        text = f"pandapower agrees to {check.voltage_pu:.0e} p.u."
    tip: dict[str, Any] = {"data-tip": f"An independent power flow at the final controls. {check}"}
    return [
        *parts,
        html.Span(text, id="check", className="term " + "bad" * (not check.agrees), tabIndex=0, **tip),
    ], False


def draw(
    _: int | None,
    showing: dict[str, Any] | None,
    data: dict[str, Any],
    pinned: dict[str, Any] | None,
    method: str | None,
    iteration: int,
    colouring: str,
    ready: bool | None,
    before: dict[str, Any] | None,
    last_frame: dict[str, Any] | None,
) -> dict[str, Any]:
    out: dict[str, Any] = dict.fromkeys(_OUTPUTS, no_update)
    draft = Draft.parse(data)
    view = View.parse(showing) if showing else View(draft=draft, title=_INITIAL)
    inputs, drawn = fingerprint(showing, data, pinned, colouring, ready), last_frame or {}
    only_ticked = inputs == drawn.get("inputs") and before and before["algorithm"] == method
    try:
        signature = signature_of(workspace().supervisor.head(view.run)) if view.run else ""
        if only_ticked and signature and signature == drawn["signature"]:
            wait_ms = 400 if signature.startswith(("Queued", "Waiting")) else 50
            return out | {"frame": frame(True, signature, wait_ms, inputs)}
        # The slider counts only once it has been set for this run as it ended.
        settled = view.run and before and before["run"] == view.run and before["status"] != "running"
        replayed = iteration if settled and before and before["algorithm"] == method else None
        shown = resolve(view.model_copy(update={"algorithm": method, "iteration": replayed}))
    except InputError as error:
        # Bad input is explained beside its field. A run that cannot be read is explained here.
        problem = [message(str(error))] if view.run else no_update
        return out | {"frame": frame(False), "look": "board stale", "messages": problem}

    stale = not shown.matches(draft)
    status, checking = _status(shown, stale)
    answer = frame(shown.active or checking, signature, 300 if checking else 60, inputs)
    out |= {"status": status, "frame": answer | {"had_point": shown.point is not None}}
    if only_ticked and shown.view.to_dict() == before and not shown.active:
        return out  # only the check can have changed
    baseline = shown.baseline(pinned)
    result, methods = shown.result, shown.request.algorithms if shown.request else ()
    reached = max(len(result.history) - 1, 0) if result else 0
    if shown.view.iteration is None:
        out |= {
            "iteration": reached,
            "last": max(result.iterations if result and shown.active else reached, 1),
        }
    out |= {
        **_figures(shown, baseline),
        "diagram": _diagram(shown, draft if stale else None, colouring),
        "shown": no_update if shown.view.to_dict() == before else shown.view.to_dict(),
        "tiles": headline.tiles(shown, baseline),
        "messages": headline.messages(shown, baseline),
        "look": "board" + " stale" * stale + " several" * (len(methods) > 1) + " no-run" * (not reached),
        "cannot_stop": not (shown.head and shown.active and owns(shown.head.owner)),
        "methods": options_of({name: LABELS[name] for name in methods}),
        "method": shown.view.algorithm,
        "cannot_replay": shown.active or not reached,
    }
    # Whatever is sent is redrawn, which takes the browser longer than a solve takes the server.
    if before and before["run"] == view.run:
        out |= dict.fromkeys(("methods", "method"), no_update)
        if view.run is None and drawn.get("had_point"):
            out |= dict.fromkeys(
                ("convergence", "iteration", "last", "cannot_stop", "cannot_replay"), no_update
            )
    return out


def pin(_: int, shown: dict[str, Any] | None, pinned: dict[str, Any] | None) -> Any:
    if pinned or not shown:
        return None
    if shown["status"] == "running":
        raise InputError("Wait for the run to end, or stop it, before you pin it.")
    return shown


def register(app: Dash) -> None:
    app.callback(
        output=_OUTPUTS,
        inputs=[
            *(Input(name, "data") for name in ("explore-tick", "view", "draft", "baseline")),
            *(Input(name, "value") for name in ("method", "iteration", "colouring")),
            Input("ready", "data"),
        ],
        state=[State("shown", "data"), State("explore-frame", "data")],
    )(draw)
    app.callback(
        Output("baseline", "data"),
        Input("pin", "n_clicks"),
        State("shown", "data"),
        State("baseline", "data"),
        prevent_initial_call=True,
    )(pin)
    app.clientside_callback(
        "pinned => pinned ? 'Unpin baseline' : 'Pin as baseline'",
        Output("pin", "children"),
        Input("baseline", "data"),
    )
