"""A list of hand-ins on a page."""

from typing import Any

from opfdash.reports.hand_ins import hand_in_table
from opfdash.web.components.tables import table_view
from opfdash.web.components.widgets import message
from opfdash.web.server.workspace import workspace


def hand_in_list(exercise_id: str, nothing: str, owner: str = "*") -> list[Any]:
    space = workspace()
    hand_ins, damage = space.exercises.hand_ins(exercise_id, owner)
    table = hand_in_table(space.set_up(exercise_id), hand_ins)
    for row in table.rows:
        if space.store.folder(row["run"]).is_dir():
            row["href"] = f"/runs/{row['run']}"
    return [*map(message, damage), table_view(table, nothing)]
