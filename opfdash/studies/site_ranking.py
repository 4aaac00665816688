"""The sites that a siting study has solved, as a table and in a few sentences."""

from dataclasses import dataclass

from opfdash.model.objective import MAIN_METRICS, METRICS, Weights, missing_data, objective_metric
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Column, Row, Table, column
from opfdash.solvers.prices import NetworkPrices
from opfdash.studies.assumptions import amount, counted, no_ratings_warning
from opfdash.studies.outcomes import Solution, feasible_value
from opfdash.studies.study import sentences

Placement = tuple[int, ...]  # a bus for each plant being sited


def placement_key(placement: Placement) -> str:
    return ".".join(map(str, placement))


class Present(Solution):
    prices: NetworkPrices | None = None  # where the study needs them


class SiteSolution(Solution):
    """The objective includes the connection cost."""

    connection_cost: float = 0.0
    binding: str = ""
    accepted_mw: float | None = None  # how much of the rating the grid can take
    refusal: str = ""  # what stops the rest


@dataclass(frozen=True)
class Candidate:
    key: str
    buses: Placement
    solution: SiteSolution
    scheduled_mw: float
    mean_available_mw: float
    shares_bus: bool
    price_warning: str

    @property
    def where(self) -> str:
        return f"bus {' and '.join(map(str, self.buses))}"

    @property
    def takes_rating(self) -> bool | None:
        """None if that is not known."""
        return None if self.solution.accepted_mw is None else not self.solution.refusal

    @property
    def limit(self) -> str:
        solution = self.solution
        if not solution.feasible:
            return f"No feasible point found: {solution.violations}"
        if solution.refusal:
            return f"The grid takes only {amount(solution.accepted_mw or 0)} MW: {solution.refusal}"
        return solution.binding


@dataclass(frozen=True)
class Ranking:
    scenario: Scenario
    weights: Weights
    names: list[str]
    rated_mw: float
    weather_is_priced: bool
    present: Present | None
    candidates: list[Candidate]  # best first
    expected: int

    @property
    def present_value(self) -> float | None:
        return feasible_value(self.present)

    def table(self, objective: Column, change: Column) -> Table:
        rows = self._rows()
        columns = [
            column("rank", "Rank"),
            column("bus", "Bus") if len(self.names) == 1 else column("buses", "Buses"),
        ]
        if any(row["name"] for row in rows):
            columns.append(column("name", "Name"))
        columns += [
            objective,
            FEASIBLE,
            change,
            column("scheduled_mw", "Scheduled (MW)", 3),
            column("mean_available_mw", "Mean available (MW)", 3),
            column("takes_rating", "Grid takes the rating"),
            column("shares_bus", "Shares a bus"),
        ]
        if any(row["connection_cost"] for row in rows):
            columns.append(column("connection_cost", "Connection (USD/h)", 2))
        if any(row["underpriced"] for row in rows):
            columns.append(column("underpriced", "Reserve price too low"))
        columns.append(column("limit", "Binding limit"))
        for key in MAIN_METRICS:
            if key not in missing_data(self.scenario):
                columns.append(column(f"{key}_change", f"Δ {METRICS[key].title}", METRICS[key].decimals))
        return Table(key="sites", title="Sites, best first", columns=tuple(columns), rows=rows)

    def _rows(self) -> list[Row]:
        buses, rows = {bus.id: bus for bus in self.scenario.buses}, []
        for rank, each in enumerate(self.candidates, 1):
            solution, first = each.solution, buses[each.buses[0]]
            row = {
                "rank": rank if solution.feasible else None,
                "bus": first.id,
                "buses": list(each.buses),
                "name": ", ".join(filter(None, (buses[bus].name for bus in each.buses))),
                "base_kv": first.base_kv or None,
                "objective": solution.objective,
                "feasible": solution.feasible,
                "scheduled_mw": each.scheduled_mw,
                "mean_available_mw": each.mean_available_mw,
                "accepted_mw": solution.accepted_mw,
                "takes_rating": each.takes_rating,
                "underpriced": bool(each.price_warning),
                "connection_cost": solution.connection_cost,
                "metrics": solution.metrics,
                "shares_bus": each.shares_bus,
                "limit": each.limit,
                "row": each.key,
            }
            for key in ("objective", *METRICS):
                new, old = feasible_value(solution, key), feasible_value(self.present, key)
                row[f"{key}_change"] = None if new is None or old is None else new - old
            rows.append(row)
        return rows

    def summary(self) -> str:
        if not self.candidates:
            return "No site has been solved yet."
        partial = ""
        if len(self.candidates) < self.expected:
            partial = f"So far, {len(self.candidates):,} of {self.expected:,} sites have been tried."
        feasible = [each for each in self.candidates if each.solution.feasible]
        if not feasible:
            return sentences(partial, "No feasible point was found at any site tried.")
        best = feasible[0]
        return sentences(
            self._refusal(feasible),
            best.price_warning,
            partial,
            self._best(best),
            self._alternatives(feasible),
            self._others(feasible),
            no_ratings_warning(self.scenario),
        )

    def _refusal(self, feasible: list[Candidate]) -> str:
        best = feasible[0]
        if best.takes_rating is not False:
            return ""
        where = f"at {best.where}"
        if len(feasible) > 1 and all(each.takes_rating is False for each in feasible):
            where = f"at any site tried. At {best.where}"
        else:
            where += ", where"
        return (
            f"The grid cannot take the full {self.rated_mw:g} MW {where} it takes at most"
            f" {amount(best.solution.accepted_mw or 0)} MW ({best.solution.refusal})."
        )

    def _show(self, value: float | None, with_unit: bool = True) -> str:
        metric = objective_metric(self.weights)
        if metric.unit == "MW" and value is not None and abs(value) < 1:
            return f"{amount(1000 * value, 5)} kW"  # a feeder's losses
        return f"{metric.show(value)} {metric.unit if with_unit else ''}".strip()

    def _best(self, best: Candidate) -> str:
        sites = ", ".join(f"{name} at bus {bus}" for name, bus in zip(self.names, best.buses, strict=True))
        text = (
            f"Best: {sites}, scheduled at {amount(best.scheduled_mw)} MW with"
            f" {amount(best.mean_available_mw)} MW available on average. That schedule is feasible at"
            f" {self._show(best.solution.objective)}"
        )
        if self.present_value is not None:
            text += f", against {self._show(self.present_value, with_unit=False)} at present"
        elif self.present is not None:
            text += f"; the present scenario is infeasible ({self.present.violations})"
        if not self.weather_is_priced:
            return f"{text}. The objective ignores the weather, so this holds only at the scheduled output."
        return f"{text}."

    def _alternatives(self, feasible: list[Candidate]) -> str:
        wanted = {
            "without sharing a bus": [each for each in feasible if not each.shares_bus],
            "that takes the full rating": [each for each in feasible if each.takes_rating],
        }
        parts = []
        for quality, found in wanted.items():
            if found and found[0] is not feasible[0]:
                value = self._show(found[0].solution.objective, with_unit=False)
                part = (
                    f"Best {quality}: {found[0].where}, at {value}, scheduled at"
                    f" {amount(found[0].scheduled_mw)} MW"
                )
                if found[0].takes_rating is False:
                    part += ", though the grid cannot take the rating there"
                parts.append(f"{part}.")
        return sentences(*parts)

    def _others(self, feasible: list[Candidate]) -> str:
        parts = []
        refused = sum(each.takes_rating is False for each in feasible)
        if refused and feasible[0].takes_rating:
            parts.append(f"The grid cannot take the rating at {counted(refused, 'other site')}.")
        cheap = sum(bool(each.price_warning) for each in feasible)
        if cheap and not feasible[0].price_warning:
            parts.append(f"At {counted(cheap, 'other site')} the reserve price is below the price of power.")
        return sentences(*parts)
