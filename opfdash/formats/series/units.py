"""A column's values in a unit that the model knows, and refusals of those that cannot be what they seem."""

from dataclasses import replace

import numpy as np

from opfdash.errors import InputError, excerpt
from opfdash.formats.series.readings import RawColumn
from opfdash.formats.series.titles import ENERGY_TO_POWER, TO_METRES_A_SECOND, TO_WATTS_A_SQUARE_METRE

_MISSING_MARKS = (-999, -9900, -9999, -99999)
_MOST_OF_RATING = 1.05
_MOST_OF_LOAD = 2.0
_MOST_PERCENT_OF_LOAD = 200.0
_MOST_SPEED, _MOST_IRRADIANCE, _MOST_POWER = 100.0, 2000.0, 1e12
_NOISE = 0.05  # of the peak: as far below zero as a sensor's offset or a plant's own use goes


def in_known_unit(column: RawColumn, rows: list[int], step_hours: float, notes: list[str]) -> RawColumn:
    name, quantity, unit = excerpt(column.name, 80), column.meaning.quantity, column.meaning.unit
    values = np.where(np.isin(column.values, _MISSING_MARKS), np.nan, column.values)
    if np.isnan(values).all():
        return replace(column, values=values)
    high, low = int(np.nanargmax(values)), int(np.nanargmin(values))

    def refusal(position: int, why: str) -> InputError:
        return InputError(f"row {rows[position]}, column {name}: {column.values[position]:g} {why}.")

    if values[low] < 0:
        if values[low] < -_NOISE * values[high]:
            if not unit and column.meaning.use.startswith("plant:"):
                notes.append(f"Column {name} was left out, as it has negative values.")
                return replace(column, values=values[:0])
            raise refusal(low, "is negative. Leave the cell empty if the value is missing")
        notes.append(f"Column {name}: {(values < 0).sum():,} slightly negative values were set to 0.")
    values, peak = np.maximum(values, 0.0) + 0.0, values[high]
    if unit in ENERGY_TO_POWER:
        notes.append(f"Column {name} was converted from {unit} in each step to {ENERGY_TO_POWER[unit]}.")
        values, unit = values / step_hours, ENERGY_TO_POWER[unit]

    if quantity in ("wind_speed", "irradiance"):
        is_wind = quantity == "wind_speed"
        factors = TO_METRES_A_SECOND if is_wind else TO_WATTS_A_SQUARE_METRE
        wanted, most = ("m/s", _MOST_SPEED) if is_wind else ("W/m²", _MOST_IRRADIANCE)
        if unit and unit not in factors:
            raise InputError(f"column {name} cannot be in {column.meaning.unit}; give it in {wanted}.")
        if not unit and not is_wind and 0 < peak < 5 and len(values) * step_hours >= 24:
            raise refusal(high, "is its highest value, too low for W/m². Put the unit in the title")
        if unit != wanted:
            done = f"converted from {unit} to" if unit else "taken to be in"
            notes.append(f"Column {name} was {done} {wanted}.")
        values, unit = values * factors[unit or wanted], wanted
        if values[high] > most:
            raise refusal(high, f"is beyond any weather in {wanted}. Leave the cell empty if it is missing")
    elif unit in TO_METRES_A_SECOND or unit in TO_WATTS_A_SQUARE_METRE:
        raise InputError(
            f"column {name} cannot be in {column.meaning.unit}; give it in MW, in % or as a share."
        )
    elif peak > _MOST_POWER:
        raise refusal(high, "is too large")
    elif unit in ("", "share", "%"):
        whole = "the scenario's load" if quantity == "load" else "the rating"
        most = _MOST_OF_LOAD if quantity == "load" else _MOST_OF_RATING
        if unit == "%" and 0 < peak <= 1:
            raise refusal(high, "is its highest value, so it looks like a share. Take the % out of the title")
        if peak <= most * (100 if unit == "%" else 1):
            unit = unit or "share"
        elif not unit and quantity == "load" and np.nanmedian(values) > _MOST_PERCENT_OF_LOAD:
            notes.append(f"Column {name} states no unit, and is too large for a share or a percentage.")
        elif unit or not column.meaning.use.startswith("plant:"):
            kind = "percentage" if unit == "%" else "share"
            examples = "(MW) or (%)" if quantity == "load" else "(MW), (%), (m/s) or (W/m2)"
            raise refusal(
                high, f"is too large for a {kind} of {whole}. Put its unit in the title: {examples}"
            )
    return RawColumn(column.name, replace(column.meaning, unit=unit), values)
