"""Scenarios, plants, weights and controls, from the files and words that name them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from opfdash.errors import InputError, excerpt
from opfdash.formats.reading import read_file, read_json, read_scenario
from opfdash.model.presets import PRESETS, preset
from opfdash.model.results import Point
from opfdash.model.scenario import Scenario
from opfdash.solvers.prices import price_new_plants


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Load a preset by its name, or a scenario or network file by its path."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a preset's name or a path, not {excerpt(source)}.")
    if isinstance(source, str) and source in PRESETS:
        return preset(source)
    if not os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, never raises
        raise InputError(f"{source} is neither a file nor a preset ({', '.join(PRESETS)}).")
    path = Path(source)
    return read_scenario(read_file(path), path.name)


def with_plant_table(scenario: Scenario, table: Any) -> Scenario:
    """`table` is a path or a DataFrame."""
    from opfdash.formats.tables.plants import read_plants

    if hasattr(table, "to_csv"):
        data, name = table.to_csv(index=False).encode(), "the plant table"
    elif isinstance(table, str | os.PathLike):
        data, name = read_file(Path(table)), Path(table).name
    else:
        raise InputError(f"plants takes a path or a DataFrame, not {excerpt(table)}.")
    return price_new_plants(read_plants(data, name, scenario))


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
