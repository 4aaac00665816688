"""A study's form: the parts that all studies share, and from its values to a study."""

from contextlib import suppress
from typing import Any, Self

from opfdash.errors import InputError
from opfdash.model.objective import Weights, case_of, default_case, describe, resolve_weights
from opfdash.model.presets import is_preset, preset
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.solvers.methods import LABELS
from opfdash.studies import STUDIES, Compare, Replicate
from opfdash.studies.base import ScenarioStudy, Study
from opfdash.studies.dispatch import DispatchStudy
from opfdash.web.components.fields import Form, Values, row
from opfdash.web.components.glossary import term
from opfdash.web.components.widgets import hint, section
from opfdash.web.draft import Draft, load_base, sources
from opfdash.web.explore.opening import DEFAULT_SCENARIO
from opfdash.web.explore.sidebar import CASE_OPTIONS
from opfdash.web.studies.views import VIEWS
from opfdash.web.workspace import workspace

FORM = "study"
_EXPLORE, _SAVED = "explore", "saved"


class Setting(Record):
    """What a study's page was opened with."""

    kind: str
    draft: Draft | None = None  # Explore's inputs, if they are valid
    opened: str | None = None  # a saved study

    @classmethod
    def of(cls, kind: str, draft: Draft | None, opened: str | None) -> Self:
        with suppress(InputError):
            if draft and draft.problem():
                return cls(kind=kind, draft=draft, opened=opened)
        return cls(kind=kind, opened=opened)

    def saved(self) -> Study | None:
        request = workspace().request(self.opened) if self.opened else None
        return request if isinstance(request, Study) else None

    def problems(self) -> dict[str, tuple[Scenario, Weights, str]]:
        """The problems that are no preset or upload, each with where it comes from."""
        found = {}
        if isinstance(saved := self.saved(), ScenarioStudy):
            found[_SAVED] = saved.scenario, saved.weights, "as in this study"
        if self.draft:
            found[_EXPLORE] = *self.draft.problem(), "as in Explore"
        return found

    def scenario(self, key: str) -> Scenario:
        return self.problems()[key][0] if key in (_SAVED, _EXPLORE) else load_base(key)

    def first_values(self, key: str | None = None) -> Values:
        """Those of the saved study; or the defaults for Explore's problem, or for scenario `key`."""
        known, view = self.problems(), VIEWS[self.kind]
        source = key or next(iter(known), DEFAULT_SCENARIO)
        scenario = self.scenario(source)
        weights = known[source][1] if source in known else resolve_weights(scenario)
        study = self.saved() if key in (None, _SAVED) else None
        if study is None:
            study = STUDIES[self.kind].model_construct(scenario=scenario, weights=weights)
            with suppress(InputError):
                given = {} if self.kind == "replicate" else {"scenario": scenario, "weights": weights}
                study = STUDIES[self.kind].parse(given | view.first(scenario))
        plain = is_preset(scenario) and not isinstance(study, DispatchStudy)
        values = {"scenario": scenario.name if plain else source, "case": str(case_of(weights) or source)}
        settings = study.settings.to_dict() if isinstance(study, ScenarioStudy) else {}
        return values | settings | view.show(study)

    def fields(self, values: Values) -> list[Any]:
        view, form, known = VIEWS[self.kind], Form(FORM, values), self.problems()
        scenario = self.scenario(values["scenario"])
        own = view.fields(form, scenario)
        if STUDIES[self.kind] is Replicate:
            return own
        scenarios = {key: f"{s.name}, {where}" for key, (s, _, where) in known.items()} | sources()
        cases = CASE_OPTIONS | {
            key: f"{describe(w)}, {where}" for key, (_, w, where) in known.items() if not case_of(w)
        }
        parts = [
            section(term("scenario", "Scenario"), form.select("scenario", "Scenario", scenarios, hidden=True))
        ]
        if view.has_objective:
            parts.append(
                section(term("objective", "Objective"), form.select("case", "Objective", cases, hidden=True))
            )
        if STUDIES[self.kind] is Compare:
            return parts + own
        if self._dispatch(values) is not None:
            given = hint(
                "The dispatch is the one that Explore showed. Pick another scenario to optimise one first."
            )
            seed = form.text("seed", "Seed") if self.kind == "risk" else None
            return [parts[0], *own, section("Dispatch", given, seed)]
        methods = {"ipopt": LABELS["ipopt"]} | LABELS
        return [
            *parts,
            *own,
            section("Solver", row(form.select("algorithm", "Method", methods), form.text("seed", "Seed"))),
        ]

    def _dispatch(self, values: Values) -> dict[str, float] | None:
        saved = self.saved()
        return saved.controls if isinstance(saved, DispatchStudy) and values["scenario"] == _SAVED else None

    def study(self, values: Values) -> Study:
        if STUDIES[self.kind] is Replicate:
            return Replicate.parse(VIEWS[self.kind].read(values, preset(DEFAULT_SCENARIO)))
        scenario, known, controls = self.scenario(values["scenario"]), self.problems(), self._dispatch(values)
        case = _SAVED if controls else values.get("case", str(default_case(scenario)))
        fields = {
            "scenario": scenario,
            "weights": known[case][1] if case in known else resolve_weights(scenario, int(case)),
            "settings": {"algorithm": values.get("algorithm", "ipopt"), "seed": values.get("seed", 1)},
            **({"controls": controls} if controls else {}),
        }
        return STUDIES[self.kind].parse(fields | VIEWS[self.kind].read(values, scenario))
