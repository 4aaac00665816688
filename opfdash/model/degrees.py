"""Positions in degrees, each written as longitude + j·latitude, and their places on a map."""

import cmath
import math
from collections.abc import Collection

_KM_PER_DEGREE = 111.195
# Drawn layouts lie around the origin, where degrees are within 4% of true shape anyway.
_LEAST_LATITUDE, _MOST_LATITUDE_SPAN = 15, 40


def projected(degrees: dict[int, complex]) -> dict[int, complex]:
    """Kilometres east and north of the middle, true to scale along its latitude."""
    if not degrees:
        return {}
    latitude = sum(z.imag for z in degrees.values()) / len(degrees)
    # The mean of directions, so that a network may lie across the 180th meridian.
    longitude = math.degrees(cmath.phase(sum(cmath.rect(1, math.radians(z.real)) for z in degrees.values())))
    shrink = math.cos(math.radians(latitude))
    return {
        bus: _KM_PER_DEGREE * complex(((z.real - longitude + 180) % 360 - 180) * shrink, z.imag - latitude)
        for bus, z in degrees.items()
    }


def look_like_degrees(points: Collection[complex]) -> bool:
    """For a file that does not say whether its positions are on the globe or in a drawing."""
    if len(set(points)) < 2 or not all(abs(z.real) <= 180 and abs(z.imag) <= 90 for z in points):
        return False
    if all(z.real.is_integer() and z.imag.is_integer() for z in points):
        return False
    latitudes = [z.imag for z in points]
    middle, span = sum(latitudes) / len(latitudes), max(latitudes) - min(latitudes)
    return abs(middle) >= _LEAST_LATITUDE and span <= _MOST_LATITUDE_SPAN
