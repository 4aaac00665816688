"""Every study, by the name of its command.

The modules are named and not imported, so that `opfdash --help` loads none of them.
"""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Entry:
    summary: str
    study: str  # a subclass of Study
    figures: str  # its Panels

    def load_study(self) -> Any:
        return resolve_name(f"opfdash.{self.study}")

    def load_figures(self) -> Any:
        return resolve_name(f"opfdash.{self.figures}")


REGISTRY = {
    "compare": Entry(
        "Compare methods over many seeds.", "studies.compare:Compare", "figures.comparison:PANELS"
    ),
    "site": Entry(
        "Rank the buses at which plants could stand.", "studies.siting:Siting", "figures.sites:PANELS"
    ),
    "hosting": Entry(
        "Find the most MW that each bus can take.",
        "studies.capacity.study:Hosting",
        "figures.capacity:PANELS",
    ),
    "year": Entry(
        "Solve every hour of a year of load and weather.", "studies.year.study:Year", "figures.year:PANELS"
    ),
    "connection": Entry(
        "Report on connecting one plant at one bus.",
        "studies.capacity.connection:Connection",
        "figures.capacity:CONNECTION_PANELS",
    ),
    "pareto": Entry(
        "Trace the trade-off between two metrics.", "studies.pareto:Pareto", "figures.tradeoffs:PANELS"
    ),
    "replicate": Entry(
        "Recompute the paper's tables and figures.", "studies.replicate:Replicate", "figures.paper:PANELS"
    ),
    "risk": Entry("Draw wind and sun against a dispatch.", "studies.risk:Risk", "figures.stress:RISK_PANELS"),
    "outages": Entry(
        "Screen every single outage against a dispatch.",
        "studies.outages:Outages",
        "figures.stress:OUTAGE_PANELS",
    ),
}
