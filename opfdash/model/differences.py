"""Two points side by side."""

from collections.abc import Mapping

from opfdash.model.objective import METRICS
from opfdash.model.results import Point
from opfdash.model.table import Table, column

Values = Mapping[str, float | None]


def difference_tables(old: Point, new: Point, names: tuple[str, str]) -> list[Table]:
    """Metrics, controls, voltages and flows. What only one of the points has is listed too."""

    def table(key: str, label: str, before: Values, after: Values) -> Table:
        rows = []
        for name in {**before, **after}:
            a, b = before.get(name), after.get(name)
            rows.append(
                {"name": name, "old": a, "new": b, "change": None if a is None or b is None else b - a}
            )
        old_name, new_name = (
            f"{name} ({'feasible' if point.feasible else 'infeasible'})"
            for name, point in zip(names, (old, new), strict=True)
        )
        columns = column("name", label), column("old", old_name, 5), column("new", new_name, 5)
        return Table(key=key, title=label, columns=(*columns, column("change", "Change", 5)), rows=rows)

    both = old, new
    return [
        table(
            "metrics", "Metric", *({m.title: p.metrics.get(key) for key, m in METRICS.items()} for p in both)
        ),
        table("controls", "Control", old.controls, new.controls),
        table("voltages", "Voltage (p.u.)", *({f"bus {b.bus}": b.vm_pu for b in p.buses} for p in both)),
        table("flows", "Flow (MVA)", *({f"branch {b.branch}": b.s_mva for b in p.branches} for p in both)),
    ]
