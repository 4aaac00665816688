"""A study's form: which problem it is about, and from its values to a study."""

from contextlib import suppress
from typing import Any, Self

from opfdash.api.study_input import make_study
from opfdash.errors import InputError
from opfdash.model.objective import Weights, case_of, default_case, describe, resolve_weights
from opfdash.model.presets import is_preset
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.studies import study_type
from opfdash.studies.options import Declared
from opfdash.studies.over_a_year import OverAYear
from opfdash.studies.study import ScenarioStudy, Study
from opfdash.web.components.fields import Form, Values
from opfdash.web.components.glossary import term
from opfdash.web.components.widgets import hint, section
from opfdash.web.pages.draft import Draft, load_base, sources
from opfdash.web.pages.explore.opening import DEFAULT_SCENARIO
from opfdash.web.pages.explore.sidebar import CASE_OPTIONS
from opfdash.web.pages.studies import fields, series_widget
from opfdash.web.pages.studies.series_choice import SeriesChoice, is_about_series
from opfdash.web.server.workspace import workspace

FORM = "study"
_EXPLORE, _SAVED = "explore", "saved"
_QUESTION_SECTIONS = 2


class StudyForm(Record):
    """What a study's page was opened with."""

    kind: str
    draft: Draft | None = None  # Explore's inputs, if they are valid
    opened: str | None = None  # a saved study
    row: str | None = None  # of that study, if this form follows it up

    @classmethod
    def of(cls, kind: str, draft: Draft | None, opened: str | None, row: str | None = None) -> Self:
        with suppress(InputError):
            if draft and draft.problem():
                return cls(kind=kind, draft=draft, opened=opened, row=row)
        return cls(kind=kind, opened=opened, row=row)

    def saved(self) -> Study | None:
        request = workspace().request(self.opened) if self.opened else None
        if not isinstance(request, Study):
            return None
        study = request if self.row is None else request.follow_up(self.row)
        if study is None or study.kind != self.kind:
            raise InputError("That row does not lead to this page.")
        return study

    def series_choice(self) -> SeriesChoice:
        return SeriesChoice(self.saved())

    def problems(self) -> dict[str, tuple[Scenario, Weights, str]]:
        """The problems that are no preset or upload, each with where it comes from."""
        found = {}
        if isinstance(saved := self.saved(), ScenarioStudy):
            found[_SAVED] = saved.scenario, saved.weights, "as in this study"
        if self.draft:
            found[_EXPLORE] = *self.draft.problem(), "as in Explore"
        return found

    def scenario(self, key: str) -> Scenario:
        known = self.problems() if key in (_SAVED, _EXPLORE) else {}
        return known[key][0] if key in known else load_base(key)

    def first_values(self, key: str | None = None) -> Values:
        """Those of the saved study; or the defaults for Explore's problem, or for scenario `key`."""
        known, chosen = self.problems(), study_type(self.kind)
        source = key or next(iter(known), DEFAULT_SCENARIO)
        scenario = self.scenario(source)
        weights = known[source][1] if source in known else resolve_weights(scenario)
        saved = self.saved() if key in (None, _SAVED) else None
        if saved is None:
            given = {each.name: each.option.show(each.default, scenario) for each in chosen.options()}
            given |= chosen.suggestions(scenario)
        else:
            given = saved.option_values()
        name = scenario.name if is_preset(scenario) and self._given_controls(source) is None else source
        problem = {"scenario": name, "case": str(case_of(weights) or source)}
        values: Values = problem | fields.to_form(fields.asked_for(chosen), given)
        if issubclass(chosen, OverAYear):
            values |= {"series": given["series"]} | SeriesChoice(saved).saved_uses()
        return values

    def _given_controls(self, source: str | None) -> dict[str, float] | None:
        """The dispatch that a study was started on, for as long as the form keeps its scenario."""
        return getattr(self.saved(), "controls", None) if source == _SAVED else None

    def _options(self, values: Values) -> list[Declared]:
        options = fields.asked_for(study_type(self.kind))
        if self._given_controls(values.get("scenario")) is None:
            return options
        return [each for each in options if not each.paths[0].startswith("settings.")]

    def fields(self, values: Values) -> list[Any]:
        chosen, form, known = study_type(self.kind), Form(FORM, values), self.problems()
        if not issubclass(chosen, ScenarioStudy):
            return fields.sections(form, self._options(values), None)
        scenarios = {key: f"{s.name}, {where}" for key, (s, _, where) in known.items()} | sources()
        cases = CASE_OPTIONS | {
            key: f"{describe(w)}, {where}" for key, (_, w, where) in known.items() if not case_of(w)
        }
        parts = [
            section(term("scenario", "Scenario"), form.select("scenario", "Scenario", scenarios, hidden=True))
        ]
        if self._given_controls(values["scenario"]) is not None:
            text = "It is the one that Explore showed. Pick another scenario to optimise one first."
            parts.append(section("Dispatch", hint(text)))
        elif chosen.takes_objective:
            parts.append(
                section(term("objective", "Objective"), form.select("case", "Objective", cases, hidden=True))
            )
        scenario, options = self.scenario(values["scenario"]), self._options(values)
        if not issubclass(chosen, OverAYear):
            return parts + fields.sections(form, options, scenario)
        # The study's own question comes first, and then its series, where a small window still shows them.
        reading = [each for each in options if is_about_series(each.name)]
        own = fields.sections(form, [each for each in options if each not in reading], scenario)
        question = min(_QUESTION_SECTIONS, len(own) - 1)  # the last is the synthetic year's seed
        series = [series_widget.widget(form, self.series_choice(), scenario)]
        return parts + own[:question] + series + fields.sections(form, reading, scenario) + own[question:]

    def study(self, values: Values) -> Study:
        chosen, given = study_type(self.kind), fields.from_form(self._options(values), values)
        if not issubclass(chosen, ScenarioStudy):
            return make_study(chosen, None, given)
        scenario, known = self.scenario(values["scenario"]), self.problems()
        case = values.get("case", "") if chosen.takes_objective else ""
        if (controls := self._given_controls(values["scenario"])) is not None:
            given["controls"], case = controls, _SAVED
        if issubclass(chosen, OverAYear):
            given |= self.series_choice().given(values)
        if case in known:
            weights = known[case][1]
        else:
            weights = resolve_weights(scenario, int(case) if case else default_case(scenario))
        return make_study(chosen, (scenario, weights), given)
