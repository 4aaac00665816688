"""The list of an exercise's hand-ins, for the page and for a spreadsheet."""

from collections import Counter
from collections.abc import Sequence

from opfdash.errors import listing
from opfdash.model.objective import describe, objective_metric
from opfdash.model.table import FEASIBLE, Table, column
from opfdash.runs.exercises import HandIn
from opfdash.runs.records import RunRequest
from opfdash.studies.assumptions import out_of_service

ABOUT_GAPS = (
    "A gap is measured from the local optimum of the run's own problem, and only for a feasible point."
    " Where the problem differs from the exercise's, neither objective nor gap compares with the others."
)


def describe_problem(set_up: RunRequest) -> str:
    scenario = set_up.scenario
    plants = [f"{plant.rated_mw:g} MW of {plant.kind} at bus {plant.bus}" for plant in scenario.plants]
    text = (
        f"{scenario.name}, {describe(set_up.weights)}. Buses: {len(scenario.buses)}."
        f" Load level: {scenario.load_scale:g}. Plants: {listing(plants, 6) or 'none'}."
    )
    out = out_of_service(scenario)
    return f"{text} Out of service: {listing(out, 6)}." if out else text


def hand_in_table(set_up: RunRequest, hand_ins: Sequence[HandIn]) -> Table:
    names, rows = Counter(work.name.casefold() for work in hand_ins), []
    for work in hand_ins:
        problem = f"differs: {', '.join(work.differences)}" if work.differences else "as set"
        row = work.model_dump(exclude={"format", "owner", "differences"})
        row |= {"problem": problem, "created": work.created[:19].replace("T", " ")}
        row["remark"] = "another browser gave this name too" if names[work.name.casefold()] > 1 else ""
        rows.append(row)
    columns = (
        column("name", "Name"),
        column("problem", "Problem"),
        FEASIBLE,
        column("objective", "Objective", objective_metric(set_up.weights).decimals),
        column("unit", "Unit"),
        column("gap_percent", "Gap (%)", 3),
        column("method", "Method"),
        column("evaluations", "Evaluations", 0),
        column("created", "Handed in (UTC)"),
    )
    remarks = (column("remark", "Remark"),) if any(row["remark"] for row in rows) else ()
    return Table(key="hand_ins", title="Hand-ins", columns=columns + remarks, rows=rows)
