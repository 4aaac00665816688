"""The proven bound that follows a run, and what the page says about it."""

from typing import Any

from dash import html

from opfdash.model.bound import Bound
from opfdash.runs.records import best_first
from opfdash.web.components.glossary import term
from opfdash.web.components.widgets import message
from opfdash.web.pages.explore.resolving import Resolved
from opfdash.web.server.workspace import workspace


def is_provable(shown: Resolved) -> bool:
    return shown.head is not None and not shown.active and any(each.history for each in shown.results)


def bound_of(shown: Resolved) -> Bound | None:
    """None unless a run has ended, and while its proof is awaited."""
    if shown.head is None or not is_provable(shown):
        return None
    best = min(shown.results, key=best_first)
    return workspace().bounds.of(shown.head.id, shown.grid.scenario, shown.weights, best)


def _sentences(shown: Resolved, bound: Bound) -> list[Any]:
    objective = shown.point.feasible_objective if shown.point else None
    any_feasible = any(each.feasible and each.history for each in shown.results)
    parts: list[Any] = []
    if objective is not None or not (any_feasible or (shown.reference and shown.reference.feasible)):
        parts.append(bound.verdict(shown.weights, objective, shown.optimum))
    elif bound.obstacle:
        parts.append(bound.absence)
    if bound.lower_bound is not None:
        parts += [" The " if parts else "The ", term("lower_bound", "proven lower bound")]
        parts.append(f" is {bound.show(shown.weights)}.")
    return parts


def messages(shown: Resolved, bound: Bound | None) -> list[Any]:
    """One line from the end of the run onwards, so that the charts do not move when the proof arrives."""
    if not is_provable(shown):
        return []
    text = "Proving a lower bound…" if bound is None else _sentences(shown, bound)
    return [message(html.Span(text, id="bound"), "warning" if bound and bound.proven_infeasible else "info")]
