"""What Explore starts with, given its address."""

from collections.abc import Mapping

from opfdash.errors import InputError
from opfdash.model.objective import resolve_weights
from opfdash.runs.records import RunRequest
from opfdash.studies import paper
from opfdash.web.pages import learn
from opfdash.web.pages.draft import SCENARIO_FIELDS, Draft, View, load_base
from opfdash.web.pages.tab_state import TabState
from opfdash.web.server.workspace import workspace

DEFAULT_SCENARIO = "ieee30-mod1"


def opening(query: Mapping[str, str], tab: TabState) -> tuple[Draft, View | None]:
    if "run" in query:
        request = workspace().request(query["run"])
        if not isinstance(request, RunRequest):
            raise InputError("That is a study, not a run from Explore.")
        if tab.draft and tab.view and tab.view.run == query["run"] and _usable(tab):
            return tab.draft, tab.view
        return Draft.of(f"run:{query['run']}", request.weights, request), View(run=query["run"])
    if tab.returning and tab.draft and _usable(tab):
        return tab.draft, tab.view
    if "exercise" in query:
        set_up = workspace().set_up(query["exercise"])
        return Draft.of(f"exercise:{query['exercise']}", set_up.weights, set_up), None
    if "lesson" in query:
        return learn.set_up(query["lesson"], query.get("values", "{}"))
    if "study" in query or "paper" in query:
        return _point(query)
    if "scenario" in query:
        case = query.get("case", "")
        weights = resolve_weights(load_base(query["scenario"]), int(case) if case.isdecimal() else None)
        return Draft.of(query["scenario"], weights), None
    if tab.draft and _usable(tab):
        return tab.draft, tab.view
    return Draft.of(DEFAULT_SCENARIO), None


def _point(query: Mapping[str, str]) -> tuple[Draft, View]:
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
    return draft, View(draft=draft, controls=dict(found.controls), title=found.title)


def _usable(tab: TabState) -> bool:
    """Whether what the tab remembers still exists on the server."""
    try:
        if tab.view and tab.view.run:
            workspace().store.head(tab.view.run)
        if tab.draft is None or not tab.draft.values.keys() >= set(SCENARIO_FIELDS):  # of an earlier release
            return False
        return load_base(tab.draft.base) is not None
    except InputError:
        return False
