"""Positions for a network's buses, from a table of latitude and longitude or of x and y."""

import cmath
import math
from collections import Counter, defaultdict, deque
from typing import Annotated, Self

from pydantic import Field, model_validator

from opfdash.errors import InputError, Problem, listing
from opfdash.formats.tables.records import read_rows
from opfdash.formats.tables.side_tables import COORDINATES, reading_notes, with_notes
from opfdash.model.degrees import projected
from opfdash.model.record import Number, Record, Whole, require_together
from opfdash.model.scenario import Scenario

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_APART = 0.008  # of the map's extent, between buses that share a place
_SYNONYMS = {
    **dict.fromkeys(("lat", "latdeg", "latitudedeg"), "latitude"),
    **dict.fromkeys(("lng", "lon", "long", "lngdeg", "londeg", "longitudedeg"), "longitude"),
    **dict.fromkeys(("easting", "xm", "xkm"), "x"),
    **dict.fromkeys(("northing", "ym", "ykm"), "y"),
    **dict.fromkeys(("busi", "busnum"), "bus"),
}


class Place(Record):
    bus: Whole
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=360)] | None = None
    x: Number | None = None
    y: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_together(self, "latitude", "longitude")
        require_together(self, "x", "y")
        return self


def read_coordinates(data: bytes, name: str, scenario: Scenario) -> Scenario:
    """The table's positions replace the whole drawing, with its busbars and routes."""
    rows = read_rows(data, name, Place, _SYNONYMS)
    problems, known = list(rows.problems), {bus.id for bus in scenario.buses}
    first_row: dict[int, int] = {}
    for number, place in rows.records.items():
        earlier = first_row.setdefault(place.bus, number)
        if rows.records[earlier] != place:
            message = f"puts bus {place.bus} elsewhere than row {earlier} does; remove one"
            problems.append(Problem(message, where=f"row {number}"))
    if problems:
        raise InputError(*problems)
    unmatched = [f"row {n} (bus {place.bus})" for n, place in rows.records.items() if place.bus not in known]
    notes = reading_notes(rows, name, unmatched, "bus")

    places = [place for place in rows.records.values() if place.bus in known]
    on_globe = projected(_degrees(places))
    on_plane = {p.bus: complex(p.x, p.y) for p in places if p.x is not None and p.y is not None}
    if on_globe and on_plane.keys() - on_globe.keys():
        raise InputError(f"{name} gives some buses latitude and longitude, and others x and y. Use one pair.")
    if on_globe and on_plane:
        notes.append("Latitude and longitude were used, and not x and y.")
    given = on_globe or on_plane
    if len(set(given.values())) < min(2, len(known)):
        raise InputError(f"{name} must give latitude and longitude, or x and y, for two places or more.")
    notes.insert(0, f"{len(given):,} of {len(known):,} buses took their positions from {name}.")
    if missing := [bus.id for bus in scenario.buses if bus.id not in given and not bus.internal]:
        notes.append(f"Buses with no position are drawn beside the nearest that has one: {listing(missing)}.")

    points = _spread(_completed(given, scenario))
    return scenario.replace(
        buses=[bus.replace(x=points[bus.id].real, y=points[bus.id].imag, bar=0) for bus in scenario.buses],
        branches=[branch.model_copy(update={"route": ()}) for branch in scenario.branches],
        notes=with_notes(scenario, COORDINATES, notes),
    )


def _degrees(places: list[Place]) -> dict[int, complex]:
    return {
        place.bus: complex(place.longitude, place.latitude)
        for place in places
        if place.latitude is not None and place.longitude is not None
    }


def _completed(given: dict[int, complex], scenario: Scenario) -> dict[int, complex]:
    """A bus with no position takes that of the bus which is the fewest branches away."""
    neighbours = defaultdict(list)
    for branch in scenario.branches:
        neighbours[branch.from_bus].append(branch.to_bus)
        neighbours[branch.to_bus].append(branch.from_bus)
    points = dict(sorted(given.items()))
    waiting = deque(points)
    while waiting:
        bus = waiting.popleft()
        for other in neighbours[bus]:
            if other not in points:
                points[other] = points[bus]
                waiting.append(other)
    corner = complex(min(z.real for z in given.values()), min(z.imag for z in given.values()))
    return points | {bus.id: corner for bus in scenario.buses if bus.id not in points}


def _spread(points: dict[int, complex]) -> dict[int, complex]:
    """The first bus at a place stays there, and the others wind around it so that each can be seen."""
    xs, ys = [z.real for z in points.values()], [z.imag for z in points.values()]
    step = _APART * max(max(xs) - min(xs), max(ys) - min(ys))
    taken: Counter[complex] = Counter()
    spread = {}
    for bus, point in points.items():
        spread[bus] = point + cmath.rect(step * math.sqrt(taken[point]), _GOLDEN_ANGLE * taken[point])
        taken[point] += 1
    return spread
