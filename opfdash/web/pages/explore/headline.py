"""The strip of key figures above the charts, and the messages that go with it."""

from typing import Any

from dash import html

from opfdash.model.objective import MAIN_METRICS, METRICS, Metric, describe, objective_metric
from opfdash.model.results import Point, summarise
from opfdash.runs.records import objective_with_verdict
from opfdash.solvers.methods import LABELS
from opfdash.studies.assumptions import named
from opfdash.studies.paper import printed_objective
from opfdash.studies.study import gap_percent
from opfdash.web.components.glossary import term
from opfdash.web.components.widgets import message
from opfdash.web.pages.explore.resolving import Resolved


def tile(key: str, label: str, value: str, note: str, tone: str = "") -> Any:
    parts = [html.Span(term(key, label)), html.Strong(value, className=tone), html.Small(note, title=note)]
    return html.Div(parts, className=f"tile tile-{key}")


def verdict_tile(point: Point | None) -> Any:
    if point is None:
        return tile("feasible", "Feasibility", "–", "")
    if point.feasible:
        return tile("feasible", "Feasibility", "Feasible", f"{len(point.binding)} binding", "good")
    if point.objective is None:
        return tile("feasible", "Feasibility", "Diverged", "no power flow", "bad")
    return tile("feasible", "Feasibility", "Infeasible", f"{len(point.violations)} violated", "bad")


def _note(metric: Metric, new: float | None, old: float | None) -> str:
    change = "" if new is None or old is None else f"Δ {new - old:+z,.{metric.decimals}f} "
    return change + metric.unit


def tiles(shown: Resolved, baseline: Resolved | None) -> list[Any]:
    point, metric, reference = shown.point, objective_metric(shown.weights), shown.reference
    pinned = baseline.point if baseline else None
    objective = point.objective if point else None
    comparable = pinned and baseline and baseline.weights == shown.weights
    note = _note(metric, objective, pinned.objective if pinned and comparable else None)
    printed = printed_objective(shown.grid.scenario, shown.weights)
    if printed is not None and not comparable:
        note = " · ".join(filter(None, [note, f"paper {metric.show(printed)}"]))
    gap = gap_percent(objective, shown.optimum) if point and point.feasible else None
    against = "being solved" if shown.active else "after a run"
    if reference:
        lacking = "no optimum was reached" if reference.feasible else "none is feasible"
        against = f"local optimum {metric.show(shown.optimum)}" if reference.local_optimum else lacking
    found = [
        verdict_tile(point),
        tile("objective", "Objective", metric.show(objective), note),
        tile("gap_percent", "Gap to reference", "–" if gap is None else f"{gap:z.3f}%", against),
    ]
    for key in MAIN_METRICS:
        value, old = (each.metrics[key] if each else None for each in (point, pinned))
        no_data = point is not None and point.buses and value is None
        note = "no data" if no_data else _note(METRICS[key], value, old)
        found.append(tile(key, METRICS[key].label, METRICS[key].show(value), note))
    return found


def caption(shown: Resolved) -> str:
    """For a chart that leaves the page."""
    problem = f"{named(shown.grid.scenario)}, {describe(shown.weights)}"
    if shown.point is None or shown.active:
        return f"{problem}, unfinished"
    source = LABELS[shown.result.algorithm] if shown.result else shown.view.title
    if shown.view.iteration is not None:
        source += f", at iteration {shown.view.iteration}"
    return f"{problem}. {source}: {objective_with_verdict(shown.point, shown.weights)}."


def comparison_note(shown: Resolved, baseline: Resolved | None) -> str:
    """What the differences from the baseline do and do not show."""
    if baseline is None or baseline.point is None or shown.point is None:
        return ""
    parts = [] if baseline.point.feasible else ["The baseline is infeasible."]
    changed = (baseline.grid.scenario, baseline.weights) != (shown.grid.scenario, shown.weights)
    if baseline.solved_again:
        parts.append(
            "The baseline was solved again by the same method, so each Δ comes from your change alone."
        )
    elif changed and not (shown.is_optimum and baseline.is_optimum) and (shown.result or baseline.result):
        parts.append("Each Δ mixes your change with the difference between two searches.")
        if shown.optimum is not None and baseline.optimum is not None and shown.weights == baseline.weights:
            change = _note(objective_metric(shown.weights), shown.optimum, baseline.optimum)
            parts.append(f"Between their references, the objective has {change.strip().removesuffix('.')}.")
    return " ".join(parts)


def messages(shown: Resolved, baseline: Resolved | None) -> list[Any]:
    head, point, reference, result = shown.head, shown.point, shown.reference, shown.result
    found = []
    if head and head.message:
        kept = "" if point is None else " The best point so far is shown."
        found.append(message(head.message + kept, "info" if head.status == "stopped" else "error"))
    if shown.active or shown.view.iteration is not None:
        return found
    if reference and not reference.feasible and not (point and point.feasible):
        text = f"No feasible point was found. The least violation that IPOPT reaches: {reference.violations}."
        found.append(message(text))
    elif point and not point.feasible:
        advice = ""
        if head and reference and reference.feasible:
            advice = " A feasible point exists: add Interior point under Methods."
        found.append(message(f"Infeasible: {summarise(point.violations)}.{advice}", "warning"))
    if remarks := " ".join(filter(None, [*shown.warnings, comparison_note(shown, baseline)])):
        found.append(message(remarks, "info"))
    if result and (before := result.before_polish):
        value = objective_metric(shown.weights).show(before.objective)
        found.append(
            message(f"Before the polish: {value}, {'feasible' if before.feasible else 'infeasible'}.", "info")
        )
    return found
