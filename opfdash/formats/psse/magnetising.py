"""Where a transformer's magnetising admittance lies.

PSS/E puts it at the first winding's bus. Other programs that write RAW files solve with half at each
end, and their files do not say so. Only a stored state can tell the two apart.
"""

from opfdash.formats.powerio import tables
from opfdash.model.grid import Grid
from opfdash.model.imbalance import stored_imbalance
from opfdash.model.scenario import Scenario

_CLEAR_EVIDENCE = 10  # how many times smaller the imbalance must become


def magnetising_pu(transformer: tables.Branch) -> complex:
    """As seen from the bus. powerio puts it behind the tap."""
    tap = transformer.tap or 1.0
    return complex(transformer.charging.g_fr, transformer.charging.b_fr) / tap / tap


def was_solved_with_halves(scenario: Scenario, transformers: list[tables.Branch]) -> bool:
    """`scenario` has each admittance at the first winding's bus."""
    concerned = [each for each in transformers if each.in_service and magnetising_pu(each)]
    if not concerned:
        return False
    grid = Grid(scenario)
    gained: dict[int, complex] = {}  # by each bus, if halves are moved
    for each in concerned:
        if each.from_bus in grid.position and each.to_bus in grid.position:
            for bus, share in ((each.from_bus, 0.5), (each.to_bus, -0.5)):
                i = grid.position[bus]
                mva = (
                    grid.base_mva * (grid.buses[i].stored_vm_pu or 0) ** 2 * magnetising_pu(each).conjugate()
                )
                gained[i] = gained.get(i, 0) + share * mva
    left = stored_imbalance(grid)
    judged = [i for i in gained if i not in grid.holders]
    as_read = sum(abs(left[i]) for i in judged)
    with_halves = sum(abs(left[i] + gained[i]) for i in judged)
    return bool(_CLEAR_EVIDENCE * with_halves < as_read)
