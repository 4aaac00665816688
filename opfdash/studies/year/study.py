"""The Year study: energy, curtailment and cost, hour by hour."""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np

from opfdash.model.grid import Floats, Grid
from opfdash.model.packing import pack, unpack
from opfdash.model.record import Many, Record
from opfdash.model.table import FEASIBLE, Row, Table, column
from opfdash.studies import assumptions
from opfdash.studies.assumptions import amount, counted, no_ratings_warning
from opfdash.studies.options import Option
from opfdash.studies.outcomes import Done
from opfdash.studies.over_a_year import OverAYear
from opfdash.studies.study import NOTHING_YET, Opening, Page, Report, Tasks, sentences
from opfdash.studies.year import rules, yields
from opfdash.studies.year.hours import NOT_CURTAILED, Hours, is_priced

_BUS_HOURS_A_TASK = 24_000  # part of the stored format: saved studies name their tasks by their first hour
_HOUR_COLUMNS = (
    column("hour", "Hour"),
    column("time", "Time"),
    FEASIBLE,
    column("load_mw", "Load (MW)", 2),
    column("thermal_mw", "Thermal (MW)", 2),
    column("wind_mw", "Wind (MW)", 2),
    column("solar_mw", "Solar (MW)", 2),
    column("curtailed_mw", "Curtailed (MW)", 2),
    column("cause", "Cause"),
    column("unserved_mw", "Unserved (MW)", 2),
    column("loss_mw", "Loss (MW)", 3),
    column("fuel_cost", "Fuel cost (USD/h)", 2),
    column("emission_t_h", "Emission (t/h)", 4),
)


class Stretch(Record):
    """Consecutive hours. Totals are over those that were solved."""

    hourly: dict[str, str]  # packed, by the keys of the table of hours
    causes: Many[str]  # `hourly["cause"]` holds positions in this
    unit_mwh: Many[float]
    available_mwh: Many[float]
    delivered_mwh: Many[float]


@dataclass(frozen=True)
class _Totals:
    """Every finished stretch, joined. An hour that is still to do is NaN, even in "feasible"."""

    hourly: dict[str, Floats]
    causes: list[str]
    unit_mwh: Floats
    available_mwh: Floats
    delivered_mwh: Floats

    def of(self, key: str) -> float:
        return float(np.nansum(self.hourly[key]))


class Year(OverAYear):
    page = Page(
        "/year",
        "Year",
        "What happens over a whole year of load and weather? Each hour is its own AC optimal power flow.",
    )
    takes_objective = False
    packed_tables: ClassVar[dict[str, str]] = {"hours": "Every hour"}
    settings_options: ClassVar[dict[str, Option]] = {
        "seed": Option("Seed", "Of the synthetic load and weather.", section="Synthetic year")
    }

    kind: Literal["year"] = "year"
    keep_minimum: Annotated[bool, rules.KEEP_MINIMUM] = False

    @property
    def title(self) -> str:
        kind = rules.how_synthetic(self.timeline, rules.running(self.scenario))
        return f"A {kind} year on {self.scenario.name}" if kind else f"A year on {self.scenario.name}"

    def forewarning(self) -> str:
        seconds = rules.solving_seconds(self.scenario, self.timeline.hours)
        return f"This will take about {rules.duration(seconds)}." if seconds > 60 else ""

    def _spans(self) -> dict[str, range]:
        size = min(max(_BUS_HOURS_A_TASK // len(self.scenario.buses) // 24, 1), 31) * 24
        hours = self.timeline.hours
        return {f"from.{first}": range(first, min(first + size, hours)) for first in range(0, hours, size)}

    def tasks(self, done: Done) -> Tasks:
        return {key: partial(self._solve, span) for key, span in self._spans().items()}

    def _solve(self, span: range) -> Stretch:
        plants, chosen = rules.running(self.scenario), slice(span.start, span.stop)
        level, available = self.timeline.load[chosen], rules.available_mw(self.timeline, plants)[chosen]
        hours = Hours(self.scenario, self.keep_minimum)
        found = hours.solve(level, available)
        windy, unsolved = (
            np.array([plant.is_wind for plant in plants], bool),
            np.where(found.solved, 0, np.nan),
        )
        causes = sorted(set(found.cause.tolist()) - {NOT_CURTAILED})
        hourly = {
            "feasible": found.solved.astype(float),
            "load_mw": level * hours.grid.load_mw.sum(),
            "thermal_mw": found.thermal_mw.sum(axis=1),
            "wind_mw": found.delivered_mw[:, windy].sum(axis=1) + unsolved,
            "solar_mw": found.delivered_mw[:, ~windy].sum(axis=1) + unsolved,
            "curtailed_mw": (available - found.delivered_mw).sum(axis=1) + unsolved,
            "cause": np.where(found.cause == NOT_CURTAILED, np.nan, np.searchsorted(causes, found.cause)),
            "unserved_mw": found.shed_mw.sum(axis=1),
            "loss_mw": found.loss_mw,
        }
        if is_priced(self.scenario):
            hourly["fuel_cost"] = found.fuel_cost
        if self.scenario.has_emission_data:
            hourly["emission_t_h"] = found.emission_t_h
        return Stretch(
            hourly={key: pack(values) for key, values in hourly.items()},
            causes=tuple(map(hours.describe_cause, causes)),
            unit_mwh=found.thermal_mw[found.solved].sum(axis=0).tolist(),
            available_mwh=available[found.solved].sum(axis=0).tolist(),
            delivered_mwh=found.delivered_mw[found.solved].sum(axis=0).tolist(),
        )

    def open(self, row: str, done: Done) -> Opening:
        hour = int(row)
        if not 0 <= hour < self.timeline.hours:
            raise KeyError(row)
        return yields.opening(self.scenario, [], self.timeline, self.keep_minimum, hour)

    def _totals(self, done: Done) -> _Totals:
        stretches = {span: done.get(key, Stretch) for key, span in self._spans().items() if key in done}
        causes = sorted({cause for stretch in stretches.values() for cause in stretch.causes})
        hourly: dict[str, Floats] = {}
        for span, stretch in stretches.items():
            for key, text in stretch.hourly.items():
                values = unpack(text)
                if key == "cause":
                    positions = np.array([*map(causes.index, stretch.causes), np.nan])
                    values = positions[np.nan_to_num(values, nan=-1).astype(int)]
                if key not in hourly:
                    hourly[key] = np.full(self.timeline.hours, np.nan)
                hourly[key][span.start : span.stop] = values
        names = ("unit_mwh", "available_mwh", "delivered_mwh")
        sums = [np.sum([getattr(stretch, name) for stretch in stretches.values()], axis=0) for name in names]
        return _Totals(hourly, causes, *sums)

    def findings(self, done: Done) -> Report:
        if not any(key in done for key in self._spans()):
            return Report(summary=NOTHING_YET)
        totals, start = self._totals(done), self.timeline.start
        causes = _causes(totals)
        notes = (
            "The cause of an hour's curtailment is the limit with the largest price in it, or no demand where"
            " more power would be worth nothing at any bus.",
            "Plants are curtailed where that costs least, and not in proportion, so one may bear it all.",
            "Totals leave out any hour with no solution. Hours count from 0.",
        )
        return Report(
            summary=self._summary(totals, causes.rows),
            notes=notes,
            tables=(self._figures(totals), self._plants(totals), causes, self._units(totals)),
            data={
                "hourly": {key: pack(values) for key, values in totals.hourly.items()},
                "causes": totals.causes,
                "start": start.isoformat() if start else None,
            },
        )

    def all_tables(self, report: Report) -> tuple[Table, ...]:
        """The table of hours is kept packed, and spelled out only here."""
        hourly = {key: unpack(text) for key, text in report.data.get("hourly", {}).items()}
        if not hourly:
            return report.tables
        hours, start = np.flatnonzero(~np.isnan(hourly["feasible"])).tolist(), self.timeline.start
        stamp = "%Y-%m-%d %H:%M" if self.timeline.is_dated else "%d %b %H:%M"
        rows: list[Row] = [
            {"hour": hour, **dict.fromkeys(("time", "fuel_cost", "emission_t_h")), "row": str(hour)}
            for hour in hours
        ]
        for key, values in hourly.items():
            for row, value in zip(rows, values[hours].tolist(), strict=True):
                row[key] = float(f"{value:.7g}") if value == value else None  # as precise as they were packed
        for row in rows:
            row["feasible"] = bool(row["feasible"])
            row["cause"] = "" if row["cause"] is None else report.data["causes"][int(row["cause"])]
            if start is not None:
                row["time"] = (start + timedelta(hours=row["hour"])).strftime(stamp)
        columns = tuple(
            each for each in _HOUR_COLUMNS if each.key in ("hour", *hourly) or (each.key == "time" and start)
        )
        return (
            *(_as_numbers(table) if table.key == "totals" else table for table in report.tables),
            Table.model_construct(key="hours", title="Every hour", columns=columns, rows=rows),
        )

    def _summary(self, totals: _Totals, causes: list[Row]) -> str:
        feasible, plants = totals.hourly["feasible"], rules.running(self.scenario)
        done, unsolved = int(np.sum(~np.isnan(feasible))), int(np.sum(feasible == 0))
        period, parts = rules.period(self.timeline, plants), []
        if done < len(feasible):
            period = f"the {done:,} hours so far, of {period}"
        if unsolved:
            parts.append(f"No solution was found in {counted(unsolved, 'hour')}, which the totals leave out.")
        if shed := int(np.sum(totals.hourly["unserved_mw"] > 0)):
            parts.append(
                f"Load is shed in {counted(shed, 'hour')}, {amount(totals.of('unserved_mw'), 5)} MWh in all."
            )
        available, delivered = totals.available_mwh.sum(), totals.delivered_mwh.sum()
        if not plants:
            parts.append(f"Over {period}, there is no wind or solar plant to curtail.")
        elif causes:
            parts.append(
                f"Over {period}, plants deliver {delivered:,.0f} MWh, and"
                f" {100 * (1 - delivered / available):.3g}% of"
                f" their energy is curtailed. The main cause is {causes[0]['cause']}."
            )
            parts.append(rules.about_no_demand(causes[0]["cause"]))
        else:
            parts.append(f"Over {period}, plants deliver {delivered:,.0f} MWh, and nothing is curtailed.")
        if "fuel_cost" in totals.hourly:
            parts.append(f"Fuel costs {totals.of('fuel_cost'):,.0f} USD.")
        if not unsolved and not shed:
            parts.append("Every hour is feasible.")
        return sentences(*parts, no_ratings_warning(self.scenario))

    def _figures(self, totals: _Totals) -> Table:
        solved = totals.hourly["feasible"] == 1
        figures = {
            "hours": ("Hours solved", solved.sum(), "h"),
            "unsolved_hours": ("Hours with no solution", np.sum(totals.hourly["feasible"] == 0), "h"),
            "load_mwh": ("Load", totals.hourly["load_mw"][solved].sum(), "MWh"),
        }
        labels = {"thermal": "Thermal units and grid connections", "wind": "Wind", "solar": "Solar"}
        labels |= {"curtailed": "Curtailed", "unserved": "Unserved", "loss": "Losses"}
        figures |= {f"{key}_mwh": (label, totals.of(f"{key}_mw"), "MWh") for key, label in labels.items()}
        if "fuel_cost" in totals.hourly:
            figures["fuel_usd"] = "Fuel", totals.of("fuel_cost"), "USD"
        if "emission_t_h" in totals.hourly:
            figures["emission_t"] = "Emission", totals.of("emission_t_h"), "t"
        if "fuel_cost" in totals.hourly and self.scenario.carbon_price:
            figures["carbon_usd"] = "Carbon", self.scenario.carbon_price * totals.of("emission_t_h"), "USD"
        rows: list[Row] = [
            {"key": key, "label": a, "value": float(b), "unit": c} for key, (a, b, c) in figures.items()
        ]
        for row in rows:
            decimals = 0 if row["unit"] in ("h", "USD") else 1
            row["text"] = f"{row['value']:z,.{decimals}f} {row['unit']}"
        columns = column("label", "Figure"), column("text", "Total")
        return Table(key="totals", title="Totals", columns=columns, rows=rows)

    def _plants(self, totals: _Totals) -> Table:
        grid, rows = Grid(self.scenario), []
        for n, (available, delivered) in enumerate(
            zip(totals.available_mwh.tolist(), totals.delivered_mwh.tolist(), strict=True)
        ):
            k = len(totals.unit_mwh) + n
            rows.append(
                {
                    "name": grid.unit_names[k],
                    "kind": grid.units[k].kind,
                    "bus": grid.units[k].bus,
                    "available_mwh": available,
                    "delivered_mwh": delivered,
                    "curtailed_mwh": available - delivered,
                    "curtailed_percent": 100 * (1 - delivered / available) if available else None,
                }
            )
        columns = (
            column("name", "Plant"),
            column("kind", "Kind"),
            column("bus", "Bus"),
            *(
                column(f"{key}_mwh", f"{key.title()} (MWh)", 1)
                for key in ("available", "delivered", "curtailed")
            ),
            column("curtailed_percent", "Curtailed (%)", 2),
        )
        return Table(key="plants", title="Plants", columns=columns, rows=rows)

    def _units(self, totals: _Totals) -> Table:
        grid = Grid(self.scenario)
        rows = [
            {"name": grid.unit_names[k], "bus": grid.units[k].bus, "energy_mwh": mwh}
            for k, mwh in enumerate(totals.unit_mwh.tolist())
        ]
        columns = column("name", "Unit"), column("bus", "Bus"), column("energy_mwh", "Energy (MWh)", 1)
        return Table(key="units", title="Thermal units and grid connections", columns=columns, rows=rows)

    def assumptions(self, done: Done) -> list[str]:
        scenario, plants = self.scenario, rules.running(self.scenario)
        return [
            *self.timeline.describe(plants),
            assumptions.load_shape(scenario),
            *rules.rules(scenario, self.keep_minimum),
            *assumptions.existing_plants(scenario, with_prices=False),
            *assumptions.network(scenario),
        ]


def _as_numbers(totals: Table) -> Table:
    """Readers get each total with the decimals of its unit, and files get the number beside the unit."""
    columns = column("label", "Figure"), column("value", "Value", 1), column("unit", "Unit")
    rows = [{key: cell for key, cell in row.items() if key != "text"} for row in totals.rows]
    return totals.replace(columns=columns, rows=rows)


def _causes(totals: _Totals) -> Table:
    positions, curtailed, rows = totals.hourly["cause"], totals.hourly["curtailed_mw"], []
    for position, hours in Counter(positions[~np.isnan(positions)].astype(int).tolist()).items():
        lost = np.where(positions == position, curtailed, 0)
        worst = int(lost.argmax())
        rows.append(
            {
                "cause": totals.causes[position],
                "hours": hours,
                "curtailed_mwh": float(lost.sum()),
                "worst_hour": worst,
                "row": str(worst),
            }
        )
    rows.sort(key=lambda row: -row["curtailed_mwh"])
    columns = (
        column("cause", "Cause"),
        column("hours", "Hours", 0),
        column("curtailed_mwh", "Curtailed (MWh)", 1),
        column("worst_hour", "Worst hour"),
    )
    return Table(key="causes", title="Causes of curtailment", columns=columns, rows=rows)
