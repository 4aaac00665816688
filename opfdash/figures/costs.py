"""How the cost splits, by unit."""

from opfdash.figures.style import AMBER, BLUE, GREEN, GREY, PINK, Figure, axis, empty, figure, plain
from opfdash.model.point_tables import COST_PARTS
from opfdash.model.table import Table

PART_COLOURS = dict(zip(COST_PARTS, (GREY, GREEN, BLUE, AMBER, PINK), strict=True))


def cost_split(costs: Table) -> Figure:
    names = [plain(row["name"]) for row in costs.rows]
    x = list(range(len(names)))
    traces = [
        {
            "type": "bar",
            "name": label,
            "x": x,
            "y": [row.get(key) for row in costs.rows],
            "hovertext": names,
            "hovertemplate": "%{hovertext}: %{y:,.2f} USD/h",
            "marker": {"color": PART_COLOURS[key], "line": {"width": 0}},
        }
        for key, label in COST_PARTS.items()
        if any(key in row for row in costs.rows)
    ]
    if not traces:
        return empty("This scenario has no cost data.")
    every = 1 + len(x) // 60
    ticks = axis(tickvals=x[::every], ticktext=names[::every], showgrid=False)
    return figure(traces, ticks, axis("Cost (USD/h)"), barmode="relative", showlegend=True)
