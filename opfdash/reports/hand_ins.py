"""The list of an exercise's hand-ins, for the page and for a spreadsheet."""

from collections import Counter
from collections.abc import Sequence

from opfdash.model.objective import describe, objective_metric
from opfdash.model.table import FEASIBLE, Table, column
from opfdash.runs.exercises import HandIn
from opfdash.runs.records import RunRequest

ABOUT_GAPS = (
    "A gap is measured from the local optimum of the run's own problem, and only for a feasible point."
    " Where the problem differs from the exercise's, neither objective nor gap compares with the others."
)


def describe_problem(set_up: RunRequest) -> str:
    scenario = set_up.scenario
    return (
        f"{scenario.name}, {describe(set_up.weights)}. Buses: {len(scenario.buses)}."
        f" Plants: {len(scenario.plants)}. Load level: {scenario.load_scale:g}."
    )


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
