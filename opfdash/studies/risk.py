"""Draw the weather against a finished dispatch."""

import math
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError
from opfdash.model import costs
from opfdash.model.grid import FEASIBILITY_TOLERANCE, QUANTITIES, Floats, Grid
from opfdash.model.record import Number, Whole
from opfdash.model.table import Table, column
from opfdash.model.units import Plant
from opfdash.powerflow.evaluator import Evaluator
from opfdash.studies.base import Done, Opening, Outcome, Report, Tasks
from opfdash.studies.dispatch import Controls, DispatchStudy, cover_by_headroom

# A task's power flows hold about this many bus voltages, which bounds its memory. Saved studies
# name their tasks by the samples in them, so the size of a task is part of the stored format.
_BUS_SAMPLES_A_TASK = 75_000
_BINS = 50


def draw_power(plants: list[Plant], count: int, correlation: float, rng: Generator) -> Floats:
    """Available MW, a column for each plant. Plants of a kind are tied by a Gaussian copula."""
    from scipy.special import log_ndtr

    shared = {kind: rng.standard_normal(count) for kind in ("wind", "solar")}
    columns = []
    for plant in plants:
        own = rng.standard_normal(count)
        z = math.sqrt(correlation) * shared[plant.kind] + math.sqrt(1 - correlation) * own
        if plant.is_wind:
            speed = plant.weibull_c * (-log_ndtr(-z)) ** (1 / plant.weibull_k)
            columns.append(costs.wind_power(speed, plant))
        else:
            columns.append(costs.solar_power(np.exp(plant.irradiance_mu + plant.irradiance_sigma * z), plant))
    return np.column_stack(columns)


class Risk(DispatchStudy):
    kind: Literal["risk"] = "risk"
    samples: Annotated[Whole, Field(ge=100, le=caps.SAMPLES)] = 10_000
    correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    seed: Whole = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(plant.in_service for plant in self.scenario.plants):
            raise InputError(f"{self.scenario.name} has no wind or solar plant, so nothing is uncertain.")
        return self

    @property
    def title(self) -> str:
        return f"Weather risk on {self.subject}"

    def stress_tasks(self, controls: Controls) -> Tasks:
        size = min(max(_BUS_SAMPLES_A_TASK // len(self.scenario.buses), 16), 2500)
        return {
            f"draw.{first}": partial(self._draw, controls, first, min(size, self.samples - first))
            for first in range(0, self.samples, size)
        }

    def _draw(self, controls: Controls, first: int, count: int) -> Outcome:
        grid = Grid(self.scenario)
        evaluator, planned = Evaluator(grid, self.weights), grid.vector(controls)
        schedule = np.array([unit.p_mw for unit in evaluator.point(planned).units])
        plants = {k: unit for k, unit in enumerate(grid.units) if isinstance(unit, Plant)}
        rng = np.random.default_rng([self.seed, first])
        available = draw_power(list(plants.values()), count, self.correlation, rng)
        promised = schedule[list(plants)]
        short = np.fmax(promised - available, 0)
        plant_cost = sum(
            sum(costs.plant_costs(promised[n], short[:, n], available[:, n], plant))
            for n, plant in enumerate(plants.values())
        )
        x = np.tile(planned, (count, 1))
        x[:, [grid.control_of("p_mw", k) for k in plants]] = promised - short
        solved = cover_by_headroom(evaluator, x, schedule)

        diverged = np.isnan(solved.states[:, 0])
        broken = solved.excess > FEASIBILITY_TOLERANCE
        # A plant's active limits bound its schedule, not what the weather lets it deliver.
        broken[:, [lim.quantity == "p_mw" and lim.index in plants for lim in grid.limits]] = False
        limits = {}
        for k in np.flatnonzero(broken.any(axis=0)).tolist():
            worst = np.nanargmax(solved.excess[:, k])
            limits[str(k)] = {
                **evaluator.describe(k, solved.limited[worst, k]).to_dict(),
                "count": int(broken[:, k].sum()),
                "excess": float(solved.excess[worst, k]),
                "controls": x[worst].tolist(),
            }
        return {
            "plant_cost": np.asarray(plant_cost).tolist(),
            "shortfall_mw": short.sum(axis=1).tolist(),
            "diverged": int(diverged.sum()),
            "insecure": int((diverged | broken.any(axis=1)).sum()),
            "limits": limits,
        }

    def _draws(self, done: Done) -> list[Outcome]:
        return [done[key] for key in self.stress_tasks({}) if key in done]

    def _limits(self, done: Done) -> dict[str, dict[str, Any]]:
        """Each limit's worst sample, with its count over all the draws."""
        merged: dict[str, dict[str, Any]] = {}
        for draw in self._draws(done):
            for key, found in draw["limits"].items():
                known = merged.get(key, {"count": 0, "excess": 0})
                worst = max(known, found, key=lambda each: each["excess"])
                merged[key] = {**worst, "count": known["count"] + found["count"]}
        return merged

    def open(self, row: str, done: Done) -> Opening:
        limit, names = self._limits(done)[row], [control.name for control in Grid(self.scenario).controls]
        controls = dict(zip(names, limit["controls"], strict=True))
        return Opening(
            self.scenario,
            self.weights,
            controls,
            f"The worst sample for {limit['element']}, priced as if these outputs had been scheduled",
        )

    def stress_report(self, done: Done) -> Report:
        draws, metrics = self._draws(done), done["dispatch"]["metrics"]
        plant_cost, shortfall = (
            np.concatenate([d[k] for d in draws]) for k in ("plant_cost", "shortfall_mw")
        )
        count, expected = len(plant_cost), metrics["wind_cost"] + metrics["solar_cost"]
        priced = metrics["total_cost"] is not None
        cost = plant_cost + (metrics["total_cost"] - expected if priced else 0)
        whose = "Total cost" if priced else "Plant cost"
        reserve = float(np.quantile(shortfall, 0.95))
        insecure, diverged = (100 * sum(d[k] for d in draws) / count for k in ("insecure", "diverged"))
        figures = {
            "samples": ("Samples", count, ""),
            "cost_mean": (f"{whose}, mean", cost.mean(), "USD/h"),
            **{
                f"cost_p{p}": (f"{whose}, {p}th percentile", np.percentile(cost, p), "USD/h")
                for p in (5, 50, 95)
            },
            "plant_cost_mean": ("Plant cost, sampled mean", plant_cost.mean(), "USD/h"),
            "plant_cost_error": ("Standard error of that mean", plant_cost.std(ddof=1) / count**0.5, "USD/h"),
            "plant_cost_exact": ("Plant cost, exact expectation", expected, "USD/h"),
            "reserve_95_mw": ("Reserve that covers 95% of samples", reserve, "MW"),
            "violation_percent": ("Samples that break a limit or diverge", insecure, "%"),
            "diverged_percent": ("Samples that diverge", diverged, "%"),
        }
        statistics = Table(
            key="statistics",
            title="Statistics",
            columns=(column("label", "Figure"), column("value", "Value", 2), column("unit", "Unit")),
            rows=[{"key": k, "label": a, "value": float(b), "unit": c} for k, (a, b, c) in figures.items()],
        )
        return Report(
            summary=f"A reserve of {reserve:,.1f} MW covers the shortfall in 95% of {count:,} samples,"
            f" and {insecure:.1f}% of them break a limit.",
            notes=(
                "Surplus is curtailed. Thermal units cover the shortfall, and the change in losses, in"
                " proportion to their headroom. Voltage set-points, taps and shunts stay as dispatched.",
                "An optimum usually sits on some limits, so the least disturbance crosses them. The worst"
                " value shows by how much.",
                "A sample's cost is the scheduled thermal cost plus each plant's direct, reserve and penalty"
                " cost in that weather. The reserve price pays for the power that covers a shortfall.",
            ),
            tables=(self._limits_table(done, count), statistics),
            data={"cost_title": whose, "cost": _histogram(cost), "shortfall": _histogram(shortfall)},
        )

    def _limits_table(self, done: Done, count: int) -> Table:
        rows = [
            {
                "element": limit["element"],
                "quantity": QUANTITIES[limit["quantity"]][0],
                "probability_percent": 100 * limit["count"] / count,
                "worst": limit["value"],
                "limit": limit["limit"],
                "unit": QUANTITIES[limit["quantity"]][1],
                "row": key,
            }
            for key, limit in sorted(self._limits(done).items(), key=lambda item: -item[1]["count"])
        ]
        columns = (
            column("element", "Element"),
            column("quantity", "Quantity"),
            column("probability_percent", "Probability of violation (%)", 2),
            column("worst", "Worst value", 4),
            column("limit", "Limit", 4),
            column("unit", "Unit"),
        )
        return Table(key="limits", title="Limits broken in any sample", columns=columns, rows=rows)


def _histogram(values: Floats) -> dict[str, list[float]]:
    # The margin gives the bins a width when all samples are equal.
    margin = 1e-6 * (1 + float(np.abs(values).max()))
    counts, edges = np.histogram(values, _BINS, (values.min() - margin, values.max() + margin))
    return {"edges": edges.tolist(), "percent": (100 * counts / len(values)).tolist()}
