"""What power is worth on a network, and the prices that suit a new plant there.

The paper's plant prices suit a grid whose power costs about 3 USD/MWh. Where it costs 30, an
optimiser would schedule a plant's whole rating and buy the shortfall at 3, so that a windless farm
"saved" as much as a windy one. Scaling all three prices does not mend that, because the direct and
penalty prices then charge a site for being windy. So only the shortfall is priced, above the power
that it would replace.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from opfdash.model import costs
from opfdash.model.grid import Grid
from opfdash.model.objective import missing_data
from opfdash.model.presets import has_preset_costs
from opfdash.model.record import Record
from opfdash.model.scenario import Scenario
from opfdash.model.units import PRICE_FIELDS, Plant, Unit
from opfdash.solvers.driver import Search
from opfdash.solvers.local import reference_settings

RESERVE_FACTOR = 1.5
_COST = {"total_cost": 1.0}
_SEGMENTS = 20  # of each unit's range, in the merit order


class NetworkPrices(Record):
    """In USD/MWh. Without an optimum there are no nodal prices, and `marginal` is the merit order's."""

    marginal: float
    by_bus: dict[int, float] = {}  # noqa: RUF012 - pydantic copies it

    @property
    def reserve(self) -> float:
        return float(f"{RESERVE_FACTOR * max(self.marginal, 0):.4g}")

    @property
    def for_new_plant(self) -> dict[str, float]:
        return {"direct_price": 0.0, "reserve_price": self.reserve, "penalty_price": 0.0}

    def at(self, bus: int) -> float:
        return self.by_bus.get(bus, self.marginal)

    def explain(self) -> str:
        source = "the load-weighted nodal price" if self.by_bus else "from the merit order, with no optimum"
        return (
            f"direct 0, penalty 0 and a reserve price of {self.reserve:g} USD/MWh, which is"
            f" {RESERVE_FACTOR:g} times the network's marginal price of {self.marginal:.4g} ({source})"
        )


def has_costs(scenario: Scenario) -> bool:
    return "total_cost" not in missing_data(scenario)


def needs_fitted_prices(scenario: Scenario) -> bool:
    """The presets keep the paper's prices, and a network without costs has nothing to fit them to."""
    return has_costs(scenario) and not has_preset_costs(scenario)


def network_prices(scenario: Scenario, search: Search | None = None) -> NetworkPrices:
    """At the cheapest dispatch of a scenario with costs. A finished search on it may spare a solve."""
    if search is None or search.optimum is None or search.evaluator.weights != _COST:
        search = Search(scenario, _COST, reference_settings())
        search.run()
    grid, optimum = search.evaluator.grid, search.optimum
    if optimum is None or optimum.nodal_prices is None or not optimum.point.feasible:
        return NetworkPrices(marginal=_merit_order_price(grid))
    loads = np.fmax(grid.load_mw, 0)
    marginal = np.average(optimum.nodal_prices, weights=loads if loads.any() else None)
    by_bus = {bus.id: price for bus, price in zip(grid.buses, optimum.nodal_prices.tolist(), strict=True)}
    return NetworkPrices(marginal=float(marginal), by_bus=by_bus)


def _merit_order_price(grid: Grid) -> float:
    """The price of the last MW that the load needs, with the network left out."""
    needed = load = float(grid.load_mw.sum())
    offers = []  # price and MW
    for unit in grid.units:
        if isinstance(unit, Unit):
            low = min(max(unit.p_min_mw, 0), unit.p_range[1])
            high = min(unit.p_range[1], low + abs(load))
            needed -= low
            for a, b in pairwise(np.linspace(low, high, _SEGMENTS + 1) if high > low else ()):
                offers.append((float(costs.fuel_cost(b, unit) - costs.fuel_cost(a, unit)) / (b - a), b - a))
    price = 0.0
    for price, mw in sorted(offers):  # noqa: B007 - the last one taken is the answer
        needed -= mw
        if needed <= 0:
            break
    return price if math.isfinite(price) else 0.0


def lacks_prices(plant: Plant) -> bool:
    """Whether it was given without some price. Only true of a plant as it was first read."""
    return not plant.model_fields_set.issuperset(PRICE_FIELDS)


def with_fitted_prices(plant: Plant, prices: NetworkPrices) -> Plant:
    """The prices that the plant was given stay."""
    fitted = prices.for_new_plant
    return plant.replace(**{key: value for key, value in fitted.items() if key not in plant.model_fields_set})


def price_new_plants(
    scenario: Scenario, find_prices: Callable[[Scenario], NetworkPrices] = network_prices
) -> Scenario:
    """Fill in the prices that a plant table left out, from the optimum without those plants, and note it."""
    priced = [plant for plant in scenario.plants if not lacks_prices(plant)]
    if len(priced) == len(scenario.plants) or not needs_fitted_prices(scenario):
        return scenario
    prices = find_prices(scenario.replace(plants=priced))
    return scenario.replace(
        plants=[with_fitted_prices(plant, prices) for plant in scenario.plants],
        notes=[*scenario.notes, f"Plant table: Prices that were left out are {prices.explain()}."],
    )


def is_underpriced(plant: Plant, price: float) -> bool:
    """Whether a MWh that is scheduled but never generated costs less than real power at that price."""
    # At an optimum such a plant is scheduled until the price at its bus has fallen to its own.
    return price > 0 and plant.direct_price + plant.reserve_price < price * (1 + 1e-6)


def underpricing(name: str, plant: Plant, price: float) -> str:
    direct = f", plus {plant.direct_price:g} direct," if plant.direct_price else ""
    return (
        f"{name} has a reserve price of {plant.reserve_price:g} USD/MWh, which{direct} does not exceed the"
        f" {price:.4g} that power costs at its bus. It is credited for power that the weather does not give."
        f" Try a reserve price of {RESERVE_FACTOR * price:.3g}."
    )
