"""The load and the weather of each hour of a study, from users' files or else invented."""

from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from opfdash.errors import excerpt, listing
from opfdash.model import costs
from opfdash.model.alignment import Alignment, align
from opfdash.model.assignment import KIND_OF, Source, Use, assign, folded, refusal
from opfdash.model.exposure import Exposure
from opfdash.model.grid import Floats
from opfdash.model.series import MW_PER_UNIT, NOMINAL_START, YEAR_HOURS, Series
from opfdash.model.synthetic import LATITUDE, SyntheticYear
from opfdash.model.units import Plant

_LOAD = Use("load")


class Timeline:
    """`start` is the local standard time of hour 0. Its year is a real one only if `is_dated`."""

    def __init__(
        self,
        files: Sequence[Series] = (),
        seed: int = 1,
        assignments: Sequence[str] = (),
        exposure: Exposure | None = None,
    ) -> None:
        self._seed, self._exposure = seed, exposure or Exposure()
        self._files = list(dict.fromkeys(files))
        self.sources = assign(self._files, assignments, self._exposure.hub_height_m)
        load = self.sources.get(_LOAD)
        # The load's file sets the period; failing that, the longest.
        used = [series for series in self._files if any(s.series == series for s in self.sources.values())]
        used.sort(key=lambda series: (load is None or series != load.series, -series.hours))
        self._alignment = align(used) if used else Alignment(YEAR_HOURS, NOMINAL_START, {}, [])
        self.hours: int = self._alignment.hours
        self.start: datetime | None = self._alignment.start
        self.is_dated = next((not series.typical for series in used if series.start), False)
        latitude = next((series.latitude for series in used if series.latitude is not None), LATITUDE)
        self._synthetic = SyntheticYear(self.start or NOMINAL_START, self.hours, seed, latitude)
        self._values: dict[Source, Floats] = {}
        self.load: Floats = self._synthetic.load if load is None else self._shares(load)
        self.load.flags.writeable = False

    def available_mw(self, plant: Plant, bus: int | None = None) -> Floats:
        """For the plant at candidate `bus`, or else where it stands. It is at most the rating."""
        use = self._use_for(plant, bus)
        curve = costs.wind_power if plant.is_wind else costs.solar_power
        if use is None:
            weather = self._synthetic.wind_speed if plant.is_wind else self._synthetic.irradiance
            power = curve(weather(plant), plant)
        elif (source := self.sources[use]).column.quantity in KIND_OF:
            power = curve(self._hourly(source), plant)
        elif self._is_in_mw(use):
            power = self._hourly(source) * MW_PER_UNIT[source.column.unit]
        else:
            power = self._shares(source) * plant.rated_mw
        available: Floats = np.minimum(power, plant.rated_mw)
        return available

    def is_synthetic(self, plants: Iterable[Plant]) -> bool:
        """Whether the load or any of these plants' weather is invented."""
        return _LOAD not in self.sources or any(self._use_for(plant) is None for plant in plants)

    def uses_a_file(self, plants: Iterable[Plant]) -> bool:
        """For the load, or for any of these plants' weather."""
        return _LOAD in self.sources or any(self._use_for(plant) is not None for plant in plants)

    def check(self, plants: Iterable[Plant]) -> None:
        """Raise now what `available_mw` could raise later."""
        for plant in plants:
            self._use_for(plant)
        for use, source in self.sources.items():
            if use.scope in ("kind", "bus") or source.assigned:
                if use != _LOAD:
                    _require_unit(source)
                self._hourly(source)

    def _use_for(self, plant: Plant, bus: int | None = None) -> Use | None:
        at = plant.bus if bus is None else bus
        own = Use("plant", plant=folded(plant.name))
        for use in (own, Use("bus", plant.kind, at), Use("bus", "", at), Use("kind", plant.kind)):
            if source := self.sources.get(use):
                _require_unit(source)
                if KIND_OF.get(source.column.quantity, plant.kind) != plant.kind:
                    raise refusal(
                        f"{source} is in {source.column.unit}, but {plant.name} is a {plant.kind} plant"
                    )
                return use
        return None

    def _is_in_mw(self, use: Use) -> bool:
        """One plant's own power is taken as it is. Power for several can only give the shape."""
        column = self.sources[use].column
        return use.scope == "plant" and column.unit in MW_PER_UNIT and column.capacity is None

    def _hourly(self, source: Source) -> Floats:
        if source not in self._values:
            values = self._exposure.values(source.series, source.column)
            self._values[source] = values[self._alignment.rows[source.series]]
        return self._values[source]

    def _shares(self, source: Source) -> Floats:
        return self._hourly(source) / _full_scale(source)

    def describe(self, plants: Iterable[Plant]) -> list[str]:
        """Sentences for a report's assumptions."""
        groups: dict[tuple[Use | None, str], list[Plant]] = {}
        for plant in plants:
            groups.setdefault((self._use_for(plant), plant.kind), []).append(plant)
        sentences = [self._describe_load()]
        sentences += [self._describe_plants(use, members) for (use, _), members in groups.items()]
        used = {_LOAD, *(use for use, _ in groups)}
        for use, source in self.sources.items():
            if use.scope == "bus" and use not in used:
                used.add(use)
                who = f"A {use.kind} plant" if use.kind else "A plant"
                sentences.append(f"{who} at bus {use.bus} follows {source}: {self._meaning(use)}.")
        sentences += self._alignment.notes
        for series in self._files:
            taken = [s.column for use, s in self.sources.items() if use in used and s.series == series]
            sentences += [f"{series.name}: {note}" for note in series.notes]
            if idle := [excerpt(column.name, 80) for column in series.columns if column not in taken]:
                sentences.append(f"{series.name}: these columns drive nothing here: {listing(idle)}.")
        return sentences

    def _describe_load(self) -> str:
        span = f"{self.hours:,} hours"
        if self.is_dated:
            span += f" from {self.start:%Y-%m-%d %H:%M}, local standard time"
        if _LOAD not in self.sources:
            cause = " No file gives it, so it has no link to the files' weather." if self._files else ""
            return (
                f"The load is synthetic (seed {self._seed}), over {span}: daily, weekly and seasonal shapes "
                f"whose yearly peak is the scenario's load.{cause}"
            )
        return f"The load follows {self.sources[_LOAD]}, over {span}: {self._meaning(_LOAD)}."

    def _describe_plants(self, use: Use | None, plants: list[Plant]) -> str:
        names = listing(list(dict.fromkeys(plant.name or f"the {plant.kind} plant" for plant in plants)), 6)
        if use is not None:
            sentence = f"The output of {names} follows {self.sources[use]}: {self._meaning(use)}."
            if self._is_in_mw(use):
                source = self.sources[use]
                power = self._hourly(source) * MW_PER_UNIT[source.column.unit]
                if over := int((power > plants[0].rated_mw * (1 + 1e-6)).sum()):
                    sentence += f" It is cut to the rating in {over:,} hours."
            return sentence
        if plants[0].is_wind:
            model = "wind speeds that persist for hours, with each plant's own Weibull distribution"
        else:
            model = "sun by day and season, with clouds, and each plant's own lognormal in daylight"
        cause = " No file gives it, so it has no link to the files' hours." if self._files else ""
        return (
            f"The weather of {names} is synthetic (seed {self._seed}): {model}. All sites share one"
            f" draw.{cause}"
        )

    def _meaning(self, use: Use) -> str:
        source = self.sources[use]
        column, whole = source.column, "the scenario's load" if use == _LOAD else "the rating"
        if column.quantity in KIND_OF:
            return self._exposure.describe(column)
        if column.unit in ("share", "%"):
            return f"{'a percentage' if column.unit == '%' else 'a share'} of {whole}"
        if self._is_in_mw(use):
            return f"its available power in {column.unit}"
        size = f"{_full_scale(source):,.6g} {column.unit}".strip()
        return f"scaled so that its {'capacity' if column.capacity else 'peak'} of {size} is {whole}"


def _full_scale(source: Source) -> float:
    """The value that stands for the scenario's load, or for a plant's rating."""
    column = source.column
    if column.unit in ("share", "%"):
        return 100.0 if column.unit == "%" else 1.0
    return column.capacity or float(column.hourly.max()) or 1.0


def _require_unit(source: Source) -> None:
    if not source.column.unit:
        raise refusal(
            f"{source} reaches {source.column.hourly.max():g}, so it is not a share of the rating; "
            "put (MW), (%), (m/s) or (W/m2) after its title"
        )
