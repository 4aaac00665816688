"""The population methods, by name."""

from dataclasses import dataclass

from opfdash.solvers.methods.cgsa import cgsa1, cgsa2
from opfdash.solvers.methods.cgwo import cgwo
from opfdash.solvers.methods.grom import grom, grom_blend
from opfdash.solvers.methods.mpso import mpso
from opfdash.solvers.methods.population import Method
from opfdash.solvers.methods.sdo import sdo
from opfdash.solvers.methods.tlbo import tlbo


@dataclass(frozen=True)
class Entry:
    """A method that ranks start·N candidates at first, and batches·N + extra in each iteration."""

    run: Method
    label: str
    summary: str
    batches: int = 1
    extra: int = 0
    start: int = 1


METHODS = {
    "grom": Entry(grom, "GROM", "Golden ratio optimisation, the paper's method", 2, 1),
    "grom-blend": Entry(grom_blend, "GROM-blend", "This project's variant of GROM", 2, 1),
    "tlbo": Entry(tlbo, "TLBO", "Teaching-learning-based optimisation", 2),
    "mpso": Entry(mpso, "MPSO", "Particle swarm with time-varying coefficients"),
    "cgsa1": Entry(cgsa1, "CGSA1", "Gravitational search, Chebyshev map"),
    "cgsa2": Entry(cgsa2, "CGSA2", "Gravitational search, circle map"),
    "sdo": Entry(sdo, "SDO", "Supply-demand-based optimisation", 2, start=2),
    "cgwo": Entry(cgwo, "CGWO", "Chaotic grey wolf optimisation"),
}
INTERIOR, IPOPT = "interior", "ipopt"
LABELS = {
    **{name: entry.label for name, entry in METHODS.items()},
    INTERIOR: "Interior point",
    IPOPT: "IPOPT",
}
