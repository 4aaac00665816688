"""What Explore starts with, given its address."""

from collections.abc import Mapping
from typing import NamedTuple

from opfdash.errors import InputError
from opfdash.model.objective import resolve_weights
from opfdash.runs.records import RunRequest
from opfdash.studies import paper
from opfdash.web.pages import learn
from opfdash.web.pages.draft import SCENARIO_FIELDS, Draft, View, load_base
from opfdash.web.pages.tab_state import TabState
from opfdash.web.server.workspace import workspace

DEFAULT_SCENARIO = "ieee30-mod1"
_LOST = (
    "The file, run or exercise that you had open has been deleted, so your set-up cannot be shown."
    " This is the default scenario."
)


class Start(NamedTuple):
    draft: Draft
    view: View | None = None
    notice: str = ""


def opening(query: Mapping[str, str], tab: TabState) -> Start:
    if "run" in query:
        request = workspace().request(query["run"])
        if not isinstance(request, RunRequest):
            raise InputError("That is a study, not a run from Explore.")
        if tab.view and tab.view.run == query["run"] and (left := _as_left(tab)) and left.view:
            return left
        return Start(Draft.of(f"run:{query['run']}", request.weights, request), View(run=query["run"]))
    if tab.returning and (left := _as_left(tab)):
        return left
    if "exercise" in query:
        set_up = workspace().set_up(query["exercise"])
        return Start(Draft.of(f"exercise:{query['exercise']}", set_up.weights, set_up))
    if "lesson" in query:
        return Start(*learn.set_up(query["lesson"], query.get("values", "{}")))
    if "study" in query or "paper" in query:
        return _point(query)
    if "scenario" in query:
        case = query.get("case", "")
        weights = resolve_weights(load_base(query["scenario"]), int(case) if case.isdecimal() else None)
        return Start(Draft.of(query["scenario"], weights))
    if left := _as_left(tab):
        return left
    lost = tab.draft is not None and not _exists(tab.draft.base)
    return Start(Draft.of(DEFAULT_SCENARIO), notice=_LOST if lost else "")


def _point(query: Mapping[str, str]) -> Start:
    if "study" in query:
        row = query.get("row", "")
        base, found = f"run:{query['study']}:{row}", workspace().open_row(query["study"], row)
    else:
        base, _, case = query["paper"].rpartition(".")
        try:
            found = paper.open_solution(base, int(case))
        except (KeyError, ValueError):
            raise InputError("The paper prints no such solution.") from None
    draft = Draft.of(base, found.weights)
    return Start(draft, View(draft=draft, controls=dict(found.controls), title=found.title))


def _as_left(tab: TabState) -> Start | None:
    """What the tab remembers, as far as it still exists. The inputs outlast the run that they showed."""
    draft, view = tab.draft, tab.view
    if draft is None or not _exists(draft.base):
        return None
    if not draft.values.keys() >= set(SCENARIO_FIELDS):  # of an earlier release
        return None
    try:
        if view and view.run:
            workspace().store.head(view.run)
    except InputError:
        return Start(draft)
    return Start(draft, view)


def _exists(base: str) -> bool:
    try:
        load_base(base)
    except InputError:
        return False
    return True
