"""Siting over a year: rank the buses by what a plant there saves."""

from dataclasses import dataclass
from functools import partial

from opfdash.model.objective import resolve_weights
from opfdash.model.table import Column, Row, Table, column
from opfdash.solvers.methods import INTERIOR
from opfdash.studies import assumptions
from opfdash.studies.assumptions import amount, counted, no_ratings_warning
from opfdash.studies.outcomes import Done
from opfdash.studies.placing import Placing
from opfdash.studies.site_ranking import Placement, placement_key
from opfdash.studies.study import Opening, Report, Tasks, sentences
from opfdash.studies.year import rules, yields
from opfdash.studies.year.hours import is_priced
from opfdash.studies.year.yields import Baseline, Yield

# These decide which tasks a study has, so they are part of the stored format.
_PATIENCE_SECONDS, _SCREENING_SECONDS, _FINALS_SECONDS = 60, 20, 30
_LEAST_SAMPLE, _LEAST_FINALISTS = 48, 3


@dataclass(frozen=True)
class YearSiting:
    study: Placing
    placements: list[Placement]
    keep_minimum: bool

    @property
    def _year_seconds(self) -> float:
        return rules.solving_seconds(self.study.scenario, self.study.timeline.hours)

    @property
    def _finalists(self) -> int:
        return max(int(_FINALS_SECONDS / self._year_seconds), _LEAST_FINALISTS)

    @property
    def _sample_size(self) -> int | None:
        """The hours on which each site is screened, or None if every site gets the full year."""
        seconds, hours = self._year_seconds * len(self.placements), self.study.timeline.hours
        if (
            seconds <= _PATIENCE_SECONDS
            or len(self.placements) <= self._finalists
            or hours < 4 * _LEAST_SAMPLE
        ):
            return None
        return max(int(hours * _SCREENING_SECONDS / seconds) // 8 * 8, _LEAST_SAMPLE)

    def forewarning(self) -> str:
        full, sample = self._year_seconds * (len(self.placements) + 1), self._sample_size
        if sample is None:
            return f"This will take about {rules.duration(full)}." if full > _PATIENCE_SECONDS else ""
        expected = full * sample / self.study.timeline.hours + (self._finalists + 1) * self._year_seconds
        return (
            f"Every hour at every site would take about {rules.duration(full)}. So the sites are screened on"
            f" {sample:,} sampled hours, and the best {self._finalists} get them all, in about"
            f" {rules.duration(expected)}."
        )

    def tasks(self, done: Done) -> Tasks:
        spans = yields.baseline_spans(self.study.timeline)
        tasks: Tasks = {key: partial(self._solve_without, span) for key, span in spans.items()}
        if any(key not in done for key in spans):
            return tasks
        without, finalists = [done.get(key, Baseline) for key in spans], self.placements
        if self._sample_size is not None:
            screening = {f"sample.{placement_key(each)}": each for each in self.placements}
            tasks |= {key: partial(self._solve, each, without, True) for key, each in screening.items()}
            if any(key not in done for key in screening):
                return tasks
            best_first = sorted(
                screening, key=lambda key: -self.study.saving(screening[key], done.get(key, Yield))
            )
            finalists = [screening[key] for key in best_first[: self._finalists]]
        return tasks | {
            f"year.{placement_key(each)}": partial(self._solve, each, without, False) for each in finalists
        }

    def task_count(self) -> int:
        finals = 0 if self._sample_size is None else self._finalists
        return len(yields.baseline_spans(self.study.timeline)) + len(self.placements) + finals

    def _solve_without(self, span: slice) -> Baseline:
        return yields.baseline(self.study.without, self.study.timeline, self.keep_minimum, span)

    def _solve(self, placement: Placement, without: list[Baseline], sampled: bool) -> Yield:
        study, chosen = self.study, None
        if sampled and (size := self._sample_size):
            # The same hours at every site, so that their differences are not the sample's.
            typical = rules.available_mw(study.timeline, study.plants_at(self.placements[0])).sum(axis=1)
            chosen = rules.sampled_hours(study.timeline.load, typical, size)
        return yields.yield_of(
            study.without, study.plants_at(placement), study.timeline, self.keep_minimum, without, chosen
        )

    def _best_known(self, placement: Placement, done: Done) -> Yield | None:
        key = placement_key(placement)
        return done.find(f"year.{key}", Yield) or done.find(f"sample.{key}", Yield)

    def open(self, placement: Placement, done: Done) -> Opening:
        found, study = self._best_known(placement, done), self.study
        if found is None:
            raise KeyError(placement)
        title = (
            f"When most is {'curtailed' if found.cause else 'delivered'} at bus"
            f" {' and '.join(map(str, placement))}"
        )
        return yields.opening(
            study.without,
            study.plants_at(placement),
            study.timeline,
            self.keep_minimum,
            found.worst_hour,
            title,
        )

    def assumptions(self, done: Done) -> list[str]:
        study = self.study
        tried = [each for each in self.placements if self._best_known(each, done)]
        live = sum(bus.in_service for bus in study.scenario.buses)
        sited = {}  # one of each plant for each weather that it meets
        for placement in self.placements:
            for n, plant in enumerate(study.plants_at(placement)):
                sited[n, plant.bus] = plant
        return [
            *(
                f"{name if plant.name else 'The new plant'}:"
                f" {assumptions.describe_plant(plant, with_prices=False, with_weather=False)}."
                for name, plant in zip(study.names, study.plants, strict=True)
            ),
            f"{len({bus for each in tried for bus in each}):,} of the network's {live:,} buses were tried.",
            *study.timeline.describe([*rules.running(study.without), *sited.values()]),
            assumptions.load_shape(study.scenario),
            *rules.rules(study.scenario, self.keep_minimum),
            *assumptions.existing_plants(study.without, with_prices=False),
            *assumptions.network(study.scenario),
        ]

    def findings(self, done: Done) -> Report:
        study, rows = self.study, list[Row]()
        buses = {bus.id: bus for bus in study.scenario.buses}
        saving = "saving_usd" if is_priced(study.scenario) else "saving_mwh"
        for placement in self.placements:
            if found := self._best_known(placement, done):
                rows.append(
                    {
                        "rank": None,
                        "bus": placement[0],
                        "buses": list(placement),
                        "name": ", ".join(filter(None, (buses[bus].name for bus in placement))),
                        "base_kv": buses[placement[0]].base_kv or None,
                        "saving_usd": None,
                        saving: study.saving(placement, found) if found.is_usable else None,
                        "available_mwh": found.available_mwh,
                        "delivered_mwh": found.delivered_mwh,
                        "curtailed_mwh": found.curtailed_mwh,
                        "curtailed_percent": found.curtailed_percent,
                        "displaced_mwh": found.displaced_mwh,
                        "unserved_mwh": found.unserved_mwh,
                        "unserved_change_mwh": found.unserved_change_mwh,
                        "limit": found.cause,
                        "feasible": not found.hours_unsolved,
                        "unsolved_hours": found.hours_unsolved,
                        "estimate": found.hours_tried < study.timeline.hours,
                        "connection_cost": study.connection_cost(placement),
                        "row": placement_key(placement),
                    }
                )
        # An estimate never outranks a site that was confirmed over every hour.
        rows.sort(key=lambda row: (row[saving] is None, row["estimate"], -(row[saving] or 0)))
        for rank, row in enumerate(rows, 1):
            row["rank"] = None if row[saving] is None else rank
        table = Table(key="sites", title="Sites, best first", columns=self._columns(rows, saving), rows=rows)
        data = {"plants": study.names, "saving": saving}
        return Report(
            summary=self._summary(rows, saving), notes=self._notes(rows, saving), tables=(table,), data=data
        )

    def _notes(self, rows: list[Row], saving: str) -> tuple[str, ...]:
        notes = [
            "A site's saving is the cost without the plant less that with it, over the hours that"
            " solve in both."
            " It leaves out what the plant itself costs.",
            f"{rules.PRIORITY} Open shows the worst hour.",
        ]
        if any(plant.holds_voltage for plant in self.study.plants):
            notes.append(
                "A plant without a fixed power factor also holds its bus's voltage, in any weather. Part of"
                " its saving comes from that reactive power, which a capacitor would give too."
            )
        if any(row["connection_cost"] for row in rows):
            notes.append(
                "The connection cost is taken off for every hour."
                if saving == "saving_usd"
                else "Connection costs do not affect this ranking, which is in MWh."
            )
        if any(row["estimate"] for row in rows):
            notes.append(
                f"An estimate is scaled up from {self._sample_size} sampled hours, and ranks below"
                " the sites that got them all."
            )
        return tuple(notes)

    def _columns(self, rows: list[Row], saving: str) -> tuple[Column, ...]:
        columns = (
            column("rank", "Rank"),
            column("bus", "Bus") if len(self.study.names) == 1 else column("buses", "Buses"),
            column("name", "Name"),
            column(saving, "Saving (USD)", 0)
            if saving == "saving_usd"
            else column(saving, "Saving (MWh)", 2),
            column("estimate", "Estimate"),
            *yields.COLUMNS,
            yields.DISPLACED,
            column("unsolved_hours", "Hours with no solution", 0),
            column("unserved_change_mwh", "Δ Unserved (MWh)", 1),
        )
        rare = ("name", "estimate", "displaced_mwh", "unsolved_hours", "unserved_change_mwh")
        return tuple(each for each in columns if each.key not in rare or any(row[each.key] for row in rows))

    def _summary(self, rows: list[Row], saving: str) -> str:
        if not rows:
            return "No site has been solved yet."
        study, best, parts = self.study, rows[0], []
        if len(rows) < len(self.placements):
            parts.append(f"So far, {len(rows):,} of {len(self.placements):,} sites have been tried.")
        if best[saving] is None:
            return sentences(*parts, "No hour has a solution at any site tried.")
        if best["curtailed_percent"] >= 50:
            parts.append("The grid cannot take most of this plant's energy, even at the best site.")
        period = rules.period(
            study.timeline, [*rules.running(study.without), *study.plants_at(tuple(best["buses"]))]
        )
        sites = ", ".join(
            f"{name} at bus {bus}" for name, bus in zip(study.names, best["buses"], strict=True)
        )
        curtailed = "None of that is curtailed" if best["displaced_mwh"] else "Nothing is curtailed"
        if best["limit"]:
            curtailed = (
                f"{best['curtailed_percent']:.3g}% is curtailed, and the main cause is {best['limit']}"
            )
        parts.append(
            f"Best over {period}{', as estimated' if best['estimate'] else ''}: {sites} saves"
            f" {study.show_saving(best[saving])}, and delivers {best['delivered_mwh']:,.0f} MWh. {curtailed}."
        )
        parts.append(rules.about_no_demand(best["limit"]))
        if best["displaced_mwh"]:
            lost = amount(best["displaced_mwh"])
            parts.append(f"Existing plants lose {lost} MWh to it, which the saving allows for.")
        parts.append(self._against_staying(rows, saving))
        if best["unsolved_hours"]:
            parts.append(f"The saving leaves out {counted(best['unsolved_hours'], 'hour')} with no solution.")
        if best["unserved_mwh"]:
            parts.append(f"To keep every limit, {amount(best['unserved_mwh'])} MWh of load are shed.")
        if best["unserved_change_mwh"] < -1e-3:
            parts.append(
                f"The plant serves {amount(-best['unserved_change_mwh'])} MWh that would be shed, which"
                " the saving does not value."
            )
        if study.weights != resolve_weights(study.scenario):
            parts.append("The chosen objective applies only to the ranking in one hour.")
        if study.settings.algorithm != INTERIOR:
            parts.append("The chosen method applies only to the ranking in one hour.")
        parts.append(study.unused_resources({bus for each in self.placements for bus in each}))
        if estimates := sum(row["estimate"] for row in rows):
            parts.append(f"{counted(estimates, 'row is an estimate', 'rows are estimates')}.")
        return sentences(*parts, no_ratings_warning(study.scenario))

    def _against_staying(self, rows: list[Row], saving: str) -> str:
        """A saving is measured against having no plant, so it is not what a move gains."""
        study = self.study
        if study.add:
            return ""
        present = [plant.bus for plant in study.plants]
        where = f"the present bus {' and '.join(map(str, present))}"
        staying = next((row for row in rows if row["buses"] == present and row[saving] is not None), None)
        if staying is None:
            return f"That saving is against no plant at all; include {where} to see what moving gains."
        if staying is rows[0]:
            return "No move gains anything."
        gain = study.show_saving(rows[0][saving] - staying[saving])
        return f"Moving from {where} gains {'about ' if staying['estimate'] else ''}{gain} of that saving."
