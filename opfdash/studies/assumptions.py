"""The sentences with which a report states what it assumed."""

from opfdash.errors import listing
from opfdash.model import costs
from opfdash.model.grid import Grid
from opfdash.model.presets import has_preset_costs, is_preset
from opfdash.model.scenario import Scenario
from opfdash.model.units import Plant

_MOST_PLANTS = 6


def counted(count: int, singular: str, plural: str = "") -> str:
    """Such as "1 bus" or "1,354 buses"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def amount(value: float, digits: int = 4) -> str:
    """To so many significant digits, or more, but never with an exponent."""
    text = f"{value:z,.{digits}g}"
    if "e+" in text:
        return f"{value:,.0f}"
    return f"{value:z.7f}".rstrip("0").rstrip(".") if "e-" in text else text


def describe_plant(plant: Plant, with_prices: bool = True, with_weather: bool = True) -> str:
    if plant.is_wind:
        speeds = f"{plant.cut_in_speed:g}, {plant.rated_speed:g} and {plant.cut_out_speed:g} m/s"
        resource = (
            f"Weibull scale {plant.weibull_c:g} m/s and shape {plant.weibull_k:g};"
            f" cut-in, rated and cut-out at {speeds}"
        )
    else:
        resource = f"lognormal irradiance with μ {plant.irradiance_mu:.4g} and σ {plant.irradiance_sigma:g}"
    if plant.power_factor is None:
        reactive = f"{plant.q_range[0]:z.4g} to {plant.q_range[1]:z.4g} MVAr, whatever the weather"
    else:
        reactive = describe_power_factor(plant.power_factor)
    parts = [
        f"{plant.rated_mw:g} MW of {plant.kind}, with {costs.mean_power(plant):.4g} MW available on average",
        resource,
        reactive,
    ]
    if not with_weather:
        parts[:2] = [f"{plant.rated_mw:g} MW of {plant.kind}"]
    if plant.p_range != (0, plant.rated_mw):
        parts.append(f"scheduled from {plant.p_range[0]:g} to {plant.p_range[1]:g} MW")
    if with_prices:
        parts.append(
            f"direct, reserve and penalty prices of {plant.direct_price:g}, {plant.reserve_price:g} and"
            f" {plant.penalty_price:g} USD/MWh"
        )
    return "; ".join(parts)


def describe_power_factor(power_factor: float) -> str:
    if abs(power_factor) == 1:
        return "unity power factor"
    return f"a power factor of {abs(power_factor):g}, {'supplying' if power_factor > 0 else 'absorbing'} MVAr"


def load_level(scenario: Scenario) -> str:
    grid = Grid(scenario)
    text = f"Load: {grid.load_mw.sum():,.6g} MW, at a load level of {scenario.load_scale:g}, for one hour."
    if scenario.carbon_price:
        text += f" Carbon costs {scenario.carbon_price:g} USD/t."
    return text


def load_shape(scenario: Scenario) -> str:
    text = (
        "Every load follows the same shape, in which 1 is the scenario's"
        f" {Grid(scenario).load_mw.sum():,.6g} MW."
    )
    if scenario.carbon_price:
        text += f" Carbon costs {scenario.carbon_price:g} USD/t."
    return text


def existing_plants(scenario: Scenario, but: tuple[int, ...] = (), with_prices: bool = True) -> list[str]:
    """`but` are the positions of plants that the study describes itself.

    Without prices, a plant's distribution of weather does not matter either.
    """
    plants = [p for row, p in enumerate(scenario.plants) if p.in_service and row not in but]
    lines = [
        f"{p.name or 'The plant'} at bus {p.bus}: {describe_plant(p, with_prices, with_prices)}."
        for p in plants[:_MOST_PLANTS]
    ]
    if rest := plants[_MOST_PLANTS:]:
        buses = listing([plant.bus for plant in rest])
        lines.append(f"More plants, {sum(p.rated_mw for p in rest):,.6g} MW in all, stand at buses {buses}.")
    return lines


def no_ratings_warning(scenario: Scenario) -> str:
    """For a summary whose answer would rest on ratings."""
    live = [branch for branch in scenario.branches if branch.in_service]
    if live and all(branch.rating_mva is None for branch in live):
        return "No line has a rating, so overloads are not checked."
    return ""


def network(scenario: Scenario) -> list[str]:
    live = [branch for branch in scenario.branches if branch.in_service]
    unrated = sum(branch.rating_mva is None for branch in live)
    lines = []
    if warning := no_ratings_warning(scenario):
        lines.append(warning)
    elif unrated:
        lines.append(f"Branches with no rating, which may carry any flow: {unrated:,} of {len(live):,}.")
    if any(bus.internal and bus.in_service for bus in scenario.buses):
        lines.append("Where outages count, a three-winding transformer loses one winding at a time.")
    return lines + [f"On import, before any edit: {note}" for note in scenario.notes]


def named(scenario: Scenario) -> str:
    """With what would make the bare name mislead, where nothing else describes the scenario."""
    remarks = []
    if has_preset_costs(scenario) and not is_preset(scenario):
        remarks.append("edited")
    if scenario.load_scale != 1:
        remarks.append(f"load level {scenario.load_scale:g}")
    if out := out_of_service(scenario):
        remarks.append(f"{len(out)} out of service")
    return f"{scenario.name} ({', '.join(remarks)})" if remarks else scenario.name


def out_of_service(scenario: Scenario) -> list[str]:
    branches = [
        f"branch {number} ({branch.from_bus}–{branch.to_bus})"
        for number, branch in enumerate(scenario.branches, 1)
        if not branch.in_service
    ]
    return branches + [f"a unit at bus {unit.bus}" for unit in scenario.units if not unit.in_service]
