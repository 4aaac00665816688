"""Explore's inputs as the browser holds them: a base scenario, and edits exactly as typed.

The base stays on the server, so a large network never travels to the browser and back.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from opfdash.errors import InputError, Problem
from opfdash.model.objective import CASES, METRICS, Weights, default_case, missing_data, resolve_weights
from opfdash.model.presets import PRESETS, is_preset, preset
from opfdash.model.record import Record
from opfdash.model.results import Step
from opfdash.model.scenario import Scenario
from opfdash.model.units import COST_TERMS, Plant
from opfdash.runs.records import Reference, RunRequest
from opfdash.solvers.methods import INTERIOR
from opfdash.solvers.settings import LARGE_NETWORK, Settings
from opfdash.studies.study import ScenarioStudy
from opfdash.web.components.fields import as_text, optional
from opfdash.web.server.access import owns
from opfdash.web.server.workspace import workspace

_T = TypeVar("_T")
SCENARIO_FIELDS = (
    "load_scale",
    "carbon_price",
    "unit_vm_min_pu",
    "unit_vm_max_pu",
    "adjust_taps_and_shunts",
    "tap_step",
    "shunt_step_mvar",
)
SEARCH_FIELDS = ("seed", "population", "iterations", "evaluations", "constraints", "polish")
EDITABLE_TABLES = ("buses", "branches", "units")
_SIZED_LIMITS = ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")


def sources() -> dict[str, str]:
    """The scenarios that this browser can pick."""
    uploads = {f"file:{id_}": name for id_, name, owner in workspace().networks.heads() if owns(owner)}
    return PRESETS | uploads


def load_base(base: str) -> Scenario:
    """A preset's name, "file:<id>", "exercise:<id>", "run:<id>", or "run:<id>:<row>" for a row of a study."""
    if base in PRESETS:
        return preset(base)
    match base.split(":", 2):
        case ["file", network_id]:
            return workspace().network(network_id)
        case ["exercise", exercise_id]:
            return workspace().set_up(exercise_id).scenario
        case ["run", run_id, row]:
            return workspace().row_scenario(run_id, row)
        case ["run", run_id] if isinstance(
            request := workspace().request(run_id), RunRequest | ScenarioStudy
        ):
            return request.scenario
    raise InputError("There is no such scenario.")


def weight_values(weights: Mapping[str, float]) -> dict[str, str]:
    return {f"weights.{key}": as_text(weights.get(key)) for key in METRICS}


def plant_values(plant: Plant) -> dict[str, str]:
    return {key: str(value).lower() if isinstance(value, bool) else as_text(value) for key, value in plant}


def _given(record: type[Record], values: Mapping[str, Any]) -> dict[str, Any]:
    """An empty field is None where the record allows that, and otherwise an error."""
    fields = record.model_fields
    return {k: optional(v) if k in fields and fields[k].default is None else v for k, v in values.items()}


def _number(text: Any) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


class Draft(Record):
    base: str
    values: dict[str, Any]
    plants: list[dict[str, Any]]
    cells: dict[str, Any] = {}  # noqa: RUF012 - edits to the network's tables, as "buses.3.load_mw"
    notes: list[str] = []  # noqa: RUF012 - what was assumed when a plant table was read
    shelved: dict[str, dict[str, Any]] = {}  # noqa: RUF012 - the edits to other scenarios, by base
    unfolded: int | None = None  # the plant whose details are open

    @classmethod
    def of(cls, base: str, weights: Weights | None = None, request: RunRequest | None = None) -> Self:
        scenario = load_base(base)
        if is_preset(scenario):
            base = scenario.name
        large = len(scenario.buses) >= LARGE_NETWORK
        settings = request.settings if request else Settings()
        values = {
            **{name: as_text(getattr(scenario, name)) for name in SCENARIO_FIELDS},
            **{name: as_text(getattr(settings, name)) for name in SEARCH_FIELDS},
            **weight_values(weights or CASES[default_case(scenario)][1]),
            "adjust_taps_and_shunts": str(scenario.adjust_taps_and_shunts).lower(),
            "polish": str(settings.polish).lower(),
            "algorithms": list(request.algorithms) if request else [INTERIOR if large else "grom"],
            "outages": [],
        }
        return cls(base=base, values=values, plants=[plant_values(plant) for plant in scenario.plants])

    def typed(self, fields: Mapping[str, Any]) -> Self:
        """Take in what the form's fields hold now."""
        values, plants = dict(self.values), [dict(plant) for plant in self.plants]
        for name, value in fields.items():
            table, _, rest = name.partition(".")
            row, _, key = rest.partition(".")
            if table == "plants" and int(row) < len(plants):
                plants[int(row)][key] = value or ""
            elif name in values:
                values[name] = "" if value is None else value
        return self.model_copy(update={"values": values, "plants": plants})

    def resized(self, index: int, rating: str) -> Self:
        """With another rating for a plant, and the limits that were given for it scaled in proportion."""
        plant, changes = self.plants[index], {"rated_mw": rating}
        before = _number(plant["rated_mw"])
        for key in _SIZED_LIMITS if before > 0 else ():
            scaled = _number(plant[key]) * _number(rating) / before
            if math.isfinite(scaled):
                changes[key] = f"{scaled:.8g}"
        return self.typed({f"plants.{index}.{key}": text for key, text in changes.items()})

    def rebased(self, base: str) -> Self:
        """Another scenario, with the same search and, if it has the data, the same objective.

        Edits wait for the return to their scenario.
        """
        fresh, missing = self.of(base), missing_data(load_base(base))
        kept = list(SEARCH_FIELDS)
        if fresh.values["algorithms"] != [INTERIOR]:
            kept.append("algorithms")
        if not any(optional(self.values[f"weights.{key}"]) for key in missing):
            kept += list(weight_values({}))
        shelved = {**self.shelved, self.base: self._edits()}
        edits = shelved.pop(base, None) or fresh._edits()
        values = fresh.values | edits["values"] | {name: self.values[name] for name in kept}
        return fresh.replace(**edits | {"values": values, "shelved": shelved})

    def _edits(self) -> dict[str, Any]:
        conditions = {name: self.values[name] for name in (*SCENARIO_FIELDS, "outages")}
        return {"values": conditions, "plants": self.plants, "cells": self.cells, "notes": self.notes}

    def reverted(self) -> Self:
        """Without any edit to the scenario."""
        edits = self.of(self.base)._edits()
        return self.replace(**edits | {"values": self.values | edits["values"], "unfolded": None})

    def scenario(self) -> Scenario:
        base = load_base(self.base)
        changes = _given(Scenario, {name: self.values[name] for name in SCENARIO_FIELDS})
        changes["plants"] = [_given(Plant, plant) for plant in self.plants]
        changes["notes"] = [*base.notes, *self.notes]
        for path, value in {
            **self.cells,
            **{f"{p}.in_service": False for p in self.values["outages"]},
        }.items():
            table, row, key = path.split(".")
            if table not in EDITABLE_TABLES:
                raise InputError("Only buses, branches and units can be edited.")
            rows = changes.setdefault(table, list(getattr(base, table)))
            edited = dict(rows[int(row)])
            if key == "cost" and isinstance(value, str):
                value = value.replace(";", " ").split()[: COST_TERMS + 1] or None
            rows[int(row)] = edited | _given(type(getattr(base, table)[0]), {key: value})
        return base.replace(**changes)

    def typed_weights(self) -> dict[str, Any]:
        return {key: text for key in METRICS if (text := optional(self.values[f"weights.{key}"])) is not None}

    def problem(self) -> tuple[Scenario, Weights]:
        """Raises one InputError with the problems of all the fields."""
        problems: list[Problem] = []
        scenario = _collect(self.scenario, problems)
        against = scenario or load_base(self.base)
        weights = _collect(lambda: resolve_weights(against, weights=self.typed_weights()), problems)
        if scenario is None or weights is None:
            raise InputError(*problems)
        return scenario, weights

    def request(self, pace: str = "full") -> RunRequest:
        problems: list[Problem] = []
        problem = _collect(self.problem, problems)
        search = _given(Settings, {name: self.values[name] for name in SEARCH_FIELDS})
        # With a local method as the method, the budget is checked later, against each method that was chosen.
        settings = _collect(lambda: Settings.parse({**search, "algorithm": INTERIOR}), problems)
        if problem is None or settings is None:
            raise InputError(*problems)
        chosen = {"algorithms": self.values["algorithms"], "pace": pace}
        return RunRequest.parse(
            {"scenario": problem[0], "weights": problem[1], "settings": settings, **chosen}
        )


def _collect(make: Callable[[], _T], problems: list[Problem]) -> _T | None:
    try:
        return make()
    except InputError as error:
        problems.extend(error.problems)
        return None


class View(Record):
    """What Explore shows: a saved run, or an unsaved point given by its inputs and controls."""

    run: str | None = None
    algorithm: str | None = None
    iteration: int | None = None  # the one being replayed
    status: str = ""  # so that a view changes when its run ends
    draft: Draft | None = None
    controls: dict[str, float] = {}  # noqa: RUF012 - pydantic copies it
    title: str = ""
    reference: Reference | None = None  # only of a what-if
    warnings: tuple[str, ...] = ()
    solved_by: str = ""  # only of a what-if, as is its history
    history: tuple[Step, ...] = ()
