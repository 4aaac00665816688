"""What the studies over a year have in common."""

import numpy as np

from opfdash.model.grid import Floats
from opfdash.model.scenario import Scenario
from opfdash.model.timeline import Timeline
from opfdash.model.units import Plant
from opfdash.studies.assumptions import counted
from opfdash.studies.options import Option
from opfdash.studies.year.hours import NO_DEMAND_NAME, is_must_run, is_priced

HOURS_A_YEAR = 8760
PRIORITY = (
    "A new plant is curtailed before existing ones, unless curtailing those saves more. What they lose"
    " is then given."
)
KEEP_MINIMUM = Option(
    "Keep units' minimums",
    "Hold each unit at its minimum or above, instead of letting it run down to zero.",
    section="Year",
)


def available_mw(timeline: Timeline, plants: list[Plant]) -> Floats:
    """A column for each plant."""
    columns = [timeline.available_mw(plant, plant.bus) for plant in plants]
    return np.column_stack(columns) if columns else np.empty((timeline.hours, 0))


def running(scenario: Scenario) -> list[Plant]:
    return [plant for plant in scenario.plants if plant.in_service]


def how_synthetic(timeline: Timeline, plants: list[Plant]) -> str:
    """Nothing if files give the load and all of these plants' weather."""
    if not timeline.is_synthetic(plants):
        return ""
    return "partly synthetic" if timeline.uses_a_file(plants) else "synthetic"


def period(timeline: Timeline, plants: list[Plant]) -> str:
    """For a sentence that begins "Over ..."."""
    is_year = timeline.hours in (HOURS_A_YEAR, HOURS_A_YEAR + 24)
    if kind := how_synthetic(timeline, plants):
        return f"a {kind} year" if is_year else counted(timeline.hours, f"{kind} hour")
    return "the year" if is_year else counted(timeline.hours, "hour")


def rules(scenario: Scenario, keep_minimum: bool) -> list[str]:
    objective = "fuel plus carbon"
    if not is_priced(scenario):
        objective = (
            "the power that the thermal units and grid connections supply, as the network has no costs"
        )
    minimum = (
        "every unit keeps its minimum" if keep_minimum else "a unit may run down to zero along its cost curve"
    )
    lines = [
        "Each hour is its own AC optimal power flow, with its weather known and no outage. It"
        f" minimises {objective}."
        " Plants are free, and valve points, reserve and penalty prices do not apply.",
        f"There is no unit commitment, ramping or storage: {minimum}. Load that cannot be met is"
        " shed, as little as can be.",
    ]
    if any(unit.in_service and is_must_run(unit) for unit in scenario.units):
        lines.append(
            "Generators whose output the file fixes give it in every hour. Make them plants to give"
            " them weather."
        )
    if any(unit.cost_points for unit in scenario.units):
        lines.append("A piecewise-linear cost is taken along its lower convex hull.")
    if scenario.adjust_taps_and_shunts and (scenario.tap_step or scenario.shunt_step_mvar):
        lines.append("Taps and shunts move continuously here, not in their steps.")
    return lines


def about_no_demand(cause: str) -> str:
    """For a study that has no option to allow export."""
    if cause != NO_DEMAND_NAME:
        return ""
    return "If the wider grid would take that surplus, give the slack unit a negative minimum output."


def solving_seconds(scenario: Scenario, hours: int) -> float:
    """Roughly, on two cores. It decides which tasks a study has, so it is part of the stored format."""
    buses = len(scenario.buses)
    return hours * buses * 1.3e-6 * min(1 + buses / 300, 8)


def sampled_hours(level: Floats, available: Floats, count: int) -> list[int]:
    """Evenly through the hours when sorted by available power, and among equals by load."""
    order = np.lexsort((level, available.round(6)))
    return sorted(order[((np.arange(count) + 0.5) * len(order) / count).astype(int)].tolist())


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(round(seconds, -1), 10):.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
