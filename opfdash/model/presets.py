"""The scenarios that ship with opfdash. Each is an ordinary scenario file."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from opfdash.model.scenario import Scenario

PRESETS = {
    "ieee30": "IEEE 30-bus, thermal only",
    "ieee30-mod1": "IEEE 30-bus, plants at 24 and 30",
    "ieee30-mod2": "IEEE 30-bus, plants at 17 and 28",
    "ieee30-mod2-bus25": "IEEE 30-bus, plants at 17 and 25",
    "ieee118": "IEEE 118-bus",
}


def read_data(name: str) -> Any:
    return json.loads((files("opfdash.model") / "data" / f"{name}.json").read_text("utf-8"))


@cache
def preset(name: str) -> Scenario:
    return Scenario.parse(read_data(name))


def has_preset_costs(scenario: Scenario) -> bool:
    """Whether it is one of the presets, perhaps edited, and not a user's file of the same name."""
    if scenario.name not in PRESETS:
        return False
    return [(u.bus, u.cost) for u in scenario.units] == [(u.bus, u.cost) for u in preset(scenario.name).units]


def is_preset(scenario: Scenario) -> bool:
    """Whether it is one of the presets, unchanged."""
    return scenario.name in PRESETS and scenario == preset(scenario.name)
