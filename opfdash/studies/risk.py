"""Draw the weather against a finished dispatch."""

import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError
from opfdash.model import costs
from opfdash.model.grid import QUANTITIES, Floats, Grid
from opfdash.model.record import Many, Number, Record, Whole
from opfdash.model.results import LimitResult
from opfdash.model.table import Table, column
from opfdash.model.units import Plant
from opfdash.powerflow.evaluator import Evaluator
from opfdash.studies import disturbance
from opfdash.studies.assumptions import amount, no_ratings_warning
from opfdash.studies.disturbance import Settled, breaches, settle
from opfdash.studies.options import Option
from opfdash.studies.outage_limits import with_bands
from opfdash.studies.outcomes import Done, Solution
from opfdash.studies.stress import Controls, StressStudy
from opfdash.studies.study import Opening, Page, Report, Tasks, sentences

# A task's power flows hold about this many bus voltages, which bounds its memory. Saved studies
# name their tasks by the samples in them, so the size of a task is part of the stored format.
_BUS_SAMPLES_A_TASK = 75_000
_BINS = 50

_Figure = tuple[str, float, str]  # label, value and unit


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


class WorstSample(LimitResult):
    """The sample that exceeds one limit most, and how many exceed it."""

    count: int
    marginal: int = 0  # further samples, which exceed it by next to nothing
    excess: float
    controls: Many[float]


class Harms(Record):
    """Counts of samples. One sample may count under several."""

    overload: int
    voltage: int
    uncovered: int
    marginal: int  # samples with nothing worse
    released: int
    most_uncovered_mw: float


class Draw(Record):
    plant_cost: Many[float]
    shortfall_mw: Many[float]
    diverged: int
    insecure: int
    limits: dict[str, WorstSample]  # by the limit's position in the grid
    harms: Harms | None = None  # release 1 did not tell them apart, and ignored reactive limits


def _worst_samples(evaluator: Evaluator, settled: Settled) -> dict[str, WorstSample]:
    solved = settled.solved
    found, samples = breaches(evaluator.grid, solved.excess), {}
    for n in np.flatnonzero((found.serious | found.marginal).any(axis=0)).tolist():
        worst = np.nanargmax(solved.excess[:, n])
        samples[str(n)] = WorstSample(
            **dict(evaluator.describe(n, solved.limited[worst, n])),
            count=int(found.serious[:, n].sum()),
            marginal=int(found.marginal[:, n].sum()),
            excess=solved.excess[worst, n],
            controls=settled.x[worst].tolist(),
        )
    return samples


class Risk(StressStudy):
    page = Page(
        "/risk",
        "Risk",
        "How does a dispatch fare when the wind and sun differ from their schedules?",
        in_menu=False,
    )

    kind: Literal["risk"] = "risk"
    samples: Annotated[
        Whole,
        Field(ge=100, le=caps.SAMPLES),
        Option("Samples", "How many times the weather is drawn.", section="Weather"),
    ] = 10_000
    correlation: Annotated[
        Number,
        Field(ge=0, le=1),
        Option(
            "Correlation",
            "How alike the weather is at plants of one kind: 0 independent, 1 identical.",
            section="Weather",
        ),
    ] = 0.0
    seed: Annotated[Whole, Option("Seed", "The same seed gives the same result.", section="Weather")] = 1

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

    def is_outdated(self, key: str, done: Done) -> bool:
        return key != "dispatch" and done.get(key, Draw).harms is None

    def assumptions(self, done: Done) -> list[str]:
        weather = (
            f"The weather is drawn from each plant's distribution with seed {self.seed}. Plants of"
            " one kind have a"
            f" correlation of {self.correlation:g}, and wind is independent of sun. Load does not vary."
        )
        if self.correlation == 0:
            weather += (
                " Neighbouring plants share their weather, so with no correlation the reserve may be too low."
            )
        return [weather, *super().assumptions(done)]

    def _draw(self, controls: Controls, first: int, count: int) -> Draw:
        grid = Grid(with_bands(self.scenario))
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
        settled = settle(evaluator, x, schedule)

        found, uncovered = breaches(grid, settled.solved.excess), settled.uncovered_mw != 0
        insecure = settled.collapsed | uncovered | found.serious.any(axis=1)
        harms = Harms(
            overload=int(found.overloads.any(axis=1).sum()),
            voltage=int(found.voltages.any(axis=1).sum()),
            uncovered=int(uncovered.sum()),
            marginal=int((found.marginal.any(axis=1) & ~insecure).sum()),
            released=int(settled.released.any(axis=1).sum()),
            most_uncovered_mw=np.abs(settled.uncovered_mw).max(),
        )
        return Draw(
            plant_cost=np.asarray(plant_cost).tolist(),
            shortfall_mw=short.sum(axis=1).tolist(),
            diverged=int(settled.collapsed.sum()),
            insecure=int(insecure.sum()),
            limits=_worst_samples(evaluator, settled),
            harms=harms,
        )

    def _draws(self, done: Done) -> list[Draw]:
        return [done.get(key, Draw) for key in self.stress_tasks({}) if key in done]

    def _limits(self, done: Done) -> dict[str, WorstSample]:
        """Each limit's worst sample, with its counts over all the draws."""
        merged: dict[str, WorstSample] = {}
        for draw in self._draws(done):
            for key, sample in draw.limits.items():
                if known := merged.get(key):
                    counts = {
                        "count": known.count + sample.count,
                        "marginal": known.marginal + sample.marginal,
                    }
                    sample = max(known, sample, key=lambda each: each.excess).model_copy(update=counts)
                merged[key] = sample
        return merged

    def open(self, row: str, done: Done) -> Opening:
        sample, names = self._limits(done)[row], [control.name for control in Grid(self.scenario).controls]
        title = f"The worst sample for {sample.element}, priced as if these outputs had been scheduled"
        return Opening(self.scenario, self.weights, dict(zip(names, sample.controls, strict=True)), title)

    def stress_report(self, done: Done) -> Report:
        draws, metrics = self._draws(done), done.get("dispatch", Solution).metrics
        plant_cost = np.concatenate([draw.plant_cost for draw in draws])
        shortfall = np.concatenate([draw.shortfall_mw for draw in draws])
        count, expected = len(plant_cost), (metrics["wind_cost"] or 0) + (metrics["solar_cost"] or 0)
        cost, whose = plant_cost, "Plant cost"
        if metrics["total_cost"] is not None:
            cost, whose = plant_cost + metrics["total_cost"] - expected, "Total cost"
        reserve = float(np.quantile(shortfall, 0.95))
        insecure = 100 * sum(draw.insecure for draw in draws) / count
        diverged = 100 * sum(draw.diverged for draw in draws) / count
        figures: dict[str, _Figure] = {
            "samples": ("Samples", count, ""),
            "cost_mean": (f"{whose}, mean", cost.mean(), "USD/h"),
            **{
                f"cost_p{p}": (f"{whose}, {p}th percentile", float(np.percentile(cost, p)), "USD/h")
                for p in (5, 50, 95)
            },
            "plant_cost_mean": ("Plant cost, sampled mean", plant_cost.mean(), "USD/h"),
            "plant_cost_error": ("Standard error of that mean", plant_cost.std(ddof=1) / count**0.5, "USD/h"),
            "plant_cost_exact": ("Plant cost, exact expectation", expected, "USD/h"),
            "reserve_95_mw": ("Reserve that covers 95% of samples", reserve, "MW"),
            "violation_percent": ("Samples that break a limit, lack supply or collapse", insecure, "%"),
            "diverged_percent": ("Samples that collapse", diverged, "%"),
        }
        harms = [draw.harms for draw in draws if draw.harms is not None]
        verdict = f"By release 1's rules, {insecure:.1f}% of them break a limit."
        notes = [
            "A sample's cost is the scheduled thermal cost plus each plant's direct, reserve and penalty"
            " cost in that weather. The reserve price pays for the power that covers a shortfall."
        ]
        if len(harms) == len(draws):
            figures |= _harm_figures(harms, count)
            verdict = sentences(_verdict(figures), no_ratings_warning(self.scenario))
            notes += [
                "Surplus is curtailed. Ratings and voltage bands are the normal ones.",
                *disturbance.RULES,
            ]
        statistics = Table(
            key="statistics",
            title="Statistics",
            columns=(column("label", "Figure"), column("value", "Value", 2), column("unit", "Unit")),
            rows=[{"key": k, "label": a, "value": float(b), "unit": c} for k, (a, b, c) in figures.items()],
        )
        return Report(
            summary=(
                f"A reserve of {reserve:,.1f} MW covers the shortfall in 95% of {count:,} samples. {verdict}"
            ),
            notes=tuple(notes),
            tables=(self._limits_table(done, count), statistics),
            data={"cost_title": whose, "cost": _histogram(cost), "shortfall": _histogram(shortfall)},
        )

    def _limits_table(self, done: Done, count: int) -> Table:
        rows = [
            {
                "element": sample.element,
                "quantity": QUANTITIES[sample.quantity][0],
                "probability_percent": 100 * sample.count / count,
                "marginal_percent": 100 * sample.marginal / count,
                "worst": sample.value,
                "limit": sample.limit,
                "unit": QUANTITIES[sample.quantity][1],
                "row": key,
            }
            for key, sample in sorted(
                self._limits(done).items(), key=lambda item: (-item[1].count, -item[1].marginal)
            )
        ]
        columns = (
            column("element", "Element"),
            column("quantity", "Quantity"),
            column("probability_percent", "Probability of violation (%)", 2),
            column("marginal_percent", "Of a marginal excess (%)", 2),
            column("worst", "Worst value", 4),
            column("limit", "Limit", 4),
            column("unit", "Unit"),
        )
        return Table(key="limits", title="Limits exceeded in any sample", columns=columns, rows=rows)


def _harm_figures(harms: list[Harms], count: int) -> dict[str, _Figure]:
    labels = {
        "overload": "Samples that overload a branch",
        "voltage": "Samples that break a voltage limit",
        "uncovered": "Samples that the thermal units cannot cover",
        "marginal": "Samples with only a marginal excess",
        "released": "Samples in which a unit reaches a reactive limit",
    }
    figures: dict[str, _Figure] = {
        f"{key}_percent": (label, 100 * sum(getattr(each, key) for each in harms) / count, "%")
        for key, label in labels.items()
    }
    most = max(each.most_uncovered_mw for each in harms)
    return figures | {"uncovered_max_mw": ("The most that is not covered", most, "MW")}


def _verdict(figures: dict[str, _Figure]) -> str:
    phrases = {
        "diverged_percent": "end in collapse",
        "uncovered_percent": (
            f"lack up to {amount(figures['uncovered_max_mw'][1])} MW that the units cannot cover"
        ),
        "overload_percent": "overload a branch",
        "voltage_percent": "break a voltage limit",
    }
    parts = [f"{figures[key][1]:.3g}% {phrase}" for key, phrase in phrases.items() if figures[key][1]]
    if parts:
        return f"Of the samples, {', '.join(parts)}."
    return "No sample lacks supply, or exceeds a rating or a voltage limit more than marginally."


def _histogram(values: Floats) -> dict[str, list[float]]:
    # The margin gives the bins a width when all samples are equal.
    margin = 1e-6 * (1 + float(np.abs(values).max()))
    counts, edges = np.histogram(values, _BINS, (values.min() - margin, values.max() + margin))
    return {"edges": edges.tolist(), "percent": (100 * counts / len(values)).tolist()}
