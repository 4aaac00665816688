"""The best objective so far, or that of each iterate of a local method, against iterations."""

from collections.abc import Sequence

from opfdash.figures.style import (
    ALGORITHM_COLOURS,
    GREEN,
    GREY,
    Figure,
    Trace,
    axis,
    dots,
    empty,
    figure,
    level,
    line,
)
from opfdash.model.objective import objective_metric
from opfdash.model.results import Result
from opfdash.solvers.methods import LABELS

_MOST_POINTS = 600


def _curves(result: Result, last: int, colour: str, name: str) -> list[Trace]:
    every = 1 + len(result.history) // _MOST_POINTS
    steps = [*result.history[:-1:every], *result.history[-1:]]
    x = [step.iteration for step in steps]
    group = {"legendgroup": name, "hovertemplate": "%{y:,.7~r} at iteration %{x}"}
    traces = []
    if result.iterations or len(steps) > 1:
        feasible = [step.objective if step.feasible else None for step in steps]
        traces.append(line(x, feasible, name, colour, **group))
        # A dotted stretch reaches to its feasible neighbours, so that the curve has no gaps.
        dotted = [not all(s.feasible for s in steps[max(i - 1, 0) : i + 2]) for i in range(len(steps))]
        infeasible = [step.objective if keep else None for step, keep in zip(steps, dotted, strict=True)]
        traces.insert(0, line(x, infeasible, f"{name}, infeasible", colour, "dot", showlegend=False, **group))
    if result.history and (not result.iterations or result.before_polish):
        marker = {"color": colour, "size": 9, "symbol": "diamond" if result.feasible else "diamond-open"}
        label = f"{name}, polished" if result.iterations else name
        if not result.feasible:
            label += ", infeasible"
        at = last if result.iterations or len(steps) == 1 else x[-1]
        named_by_curve = bool(traces) and label == name
        end = dots([at], [result.objective], label, marker, cliponaxis=False, **group)
        traces.append(end | {"showlegend": not named_by_curve})
    return traces


def convergence(
    results: Sequence[Result],
    reference: float | None = None,
    marked: int | None = None,
    styles: Sequence[tuple[str, str]] = (),
    floor: float | None = None,
) -> Figure:
    """`marked` is the iteration being replayed. `styles` replaces each result's colour and name.

    `floor` is a proven lower bound.
    """
    if not any(result.history for result in results):
        return empty("Starting…")
    last = max(1, *(result.iterations or len(result.history) - 1 for result in results))
    styles = styles or [(ALGORITHM_COLOURS[r.algorithm], LABELS[r.algorithm]) for r in results]
    traces = [t for r, style in zip(results, styles, strict=True) for t in _curves(r, last, *style)]
    if any(not step.feasible for result in results for step in result.history):
        traces.append(line([None], [None], "infeasible", GREY, "dot"))
    if reference is not None:
        traces.append(line([0, last], [reference] * 2, "reference", GREY, "dash", hoverinfo="y+name"))
        traces[-1]["line"]["width"] = 1
    if floor is not None:
        traces.append(line([0, last], [floor] * 2, "proven bound", GREEN, "dashdot", hoverinfo="y+name"))
        traces[-1]["line"]["width"] = 1
    metric = objective_metric(results[0].weights)
    return figure(
        traces,
        axis("Iteration", range=[0, last * 1.01], showgrid=False),
        axis(metric.title, tickformat=",.10~g"),
        showlegend=True,
        legend={"font": {"size": 10}, "tracegroupgap": 0, "y": 1, "yanchor": "top"},
        shapes=[] if marked is None else [level(marked, "", upright=True)],
        uirevision=f"{last} {results[0].weights} {results[0].scenario}",
    )
