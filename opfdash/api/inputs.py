"""Scenarios, plants, weights and controls, from the files and words that name them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from opfdash.errors import InputError, excerpt
from opfdash.formats.reading import read_file, read_json, read_scenario
from opfdash.formats.tables.coordinates import read_coordinates
from opfdash.formats.tables.costs import read_costs
from opfdash.model.presets import PRESETS, preset
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario
from opfdash.powerflow.self_check import needs_self_check, self_check, with_verdict
from opfdash.solvers.prices import price_new_plants


def load_scenario(
    source: str | os.PathLike[str], *, adjust: bool | None = None, costs: Any = None, coordinates: Any = None
) -> Scenario:
    """Load a preset by its name, or a scenario or network file by its path.

    `adjust` says whether the ranges of taps and shunts are controls. By default a preset's are, and those
    of a PSS/E or UCTE file are not. If the file stores a solved state, the first of the scenario's `notes`
    says how closely the power flow reproduces it. `costs` and `coordinates` are tables, each a path or a
    DataFrame, of the units' costs and the buses' positions.
    """
    return with_side_tables(with_adjustment(_load(source), adjust), costs, coordinates)


def with_adjustment(scenario: Scenario, adjust: bool | None) -> Scenario:
    if adjust is None:
        return scenario
    if not isinstance(adjust, bool):
        raise InputError(f"adjust must be True or False, not {excerpt(adjust)}.")
    return scenario.model_copy(update={"adjust_taps_and_shunts": adjust})


def _load(source: str | os.PathLike[str]) -> Scenario:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a preset's name or a path, not {excerpt(source)}.")
    if isinstance(source, str) and source in PRESETS:
        return preset(source)
    if not os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, never raises
        raise InputError(f"{source} is neither a file nor a preset ({', '.join(PRESETS)}).")
    path = Path(source)
    scenario = read_scenario(read_file(path), path.name)
    return with_verdict(scenario, self_check(scenario)) if needs_self_check(scenario) else scenario


def with_plant_table(scenario: Scenario, table: Any) -> Scenario:
    """`table` is a path or a DataFrame."""
    from opfdash.formats.tables.plants import read_plants

    return price_new_plants(read_plants(*_table_file(table, "plants", "the plant table"), scenario))


def with_side_tables(scenario: Scenario, costs: Any, coordinates: Any) -> Scenario:
    """Each table is a path, a DataFrame or None."""
    if costs is not None:
        scenario = read_costs(*_table_file(costs, "costs", "the cost table"), scenario)
    if coordinates is not None:
        scenario = read_coordinates(*_table_file(coordinates, "coordinates", "the coordinates"), scenario)
    return scenario


def _table_file(table: Any, option: str, title: str) -> tuple[bytes, str]:
    """Its content, and its name for messages."""
    if hasattr(table, "to_csv"):
        return table.to_csv(index=any(table.index.names)).encode(), title
    if isinstance(table, str | os.PathLike):
        return read_file(Path(table)), Path(table).name
    raise InputError(f"{option} takes a path or a DataFrame, not {excerpt(table)}.")


def parse_weights(pairs: Iterable[str]) -> dict[str, str]:
    weights = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in str(pair).partition("="))
        if not equals:
            raise InputError(f"--weight takes KEY=W, such as loss_mw=40, not {excerpt(pair)}.")
        if key in weights:
            raise InputError(f"--weight gives {key} twice.")
        weights[key] = value
    return weights


def load_controls(source: Any) -> Mapping[str, float]:
    """From a JSON file, a point or a mapping."""
    if isinstance(source, Point):
        return source.controls
    data = source
    if isinstance(source, str | os.PathLike):
        data = read_json(read_file(Path(source)), Path(source).name)
    controls = data.get("controls", data) if isinstance(data, Mapping) else None
    if not isinstance(controls, Mapping):
        name = source if isinstance(source, str | os.PathLike) else "controls"
        raise InputError(f'{name} must hold an object of controls, such as {{"PG2": 48.0}}.')
    return controls
