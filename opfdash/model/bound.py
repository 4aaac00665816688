"""What a convex relaxation has proven about a problem, and how to say it."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from opfdash.model.objective import objective_metric
from opfdash.model.record import Record

_LOOSE_PERCENT = 0.5
_LOOSE_METRICS = {"loss_mw": "losses", "voltage_deviation": "voltage deviation", "l_max": "the L-index"}

IMPOSSIBLE = "It is proven impossible to keep every limit: no method can find a feasible dispatch."
UNDECIDED = "It is not proven impossible, so a feasible dispatch may exist."


def rounded(value: float, digits: int, rounding: str) -> str:
    """To significant digits, in the direction that keeps a claim true."""
    return f"{Context(prec=digits, rounding=rounding).normalize(Decimal(repr(value))):,f}"


class Bound(Record):
    """Studies and runs store it."""

    lower_bound: float | None = None  # no feasible point has a lower objective
    proven_infeasible: bool = False
    obstacle: str = ""  # why there is neither
    cones_only: bool = False  # from the second-order-cone relaxation, which is the weaker one
    stopped: bool = False  # before the solver had finished, so that it is weaker than it could be

    @property
    def absence(self) -> str:
        return f"There is no proven bound: {self.obstacle}."

    @property
    def floor(self) -> float | None:
        """For a chart. A bound that was cut short may lie so low that it would flatten the curves."""
        return None if self.stopped else self.lower_bound

    def gap_percent(self, objective: float | None) -> float | None:
        """How much better than this any point can be. A share needs both values to be positive."""
        if objective is None or self.lower_bound is None or min(objective, self.lower_bound) <= 0:
            return None
        return 100 * (objective - self.lower_bound) / objective

    def rules_out(self, objective: float) -> bool:
        return self.proven_infeasible or (self.lower_bound is not None and objective < self.lower_bound)

    def show(self, weights: Mapping[str, float]) -> str:
        """The bound with its unit, rounded down."""
        if self.lower_bound is None:
            return "–"
        return f"{rounded(self.lower_bound, 6, ROUND_FLOOR)} {objective_metric(weights).unit}".strip()

    def verdict(self, weights: Mapping[str, float], best: float | None, optimum: float | None = None) -> str:
        """`best` is the objective of a feasible point, or None if none was found.

        A local `optimum` near the bound shows that a wide gap is the point's fault, and not the bound's.
        """
        if best is None:
            return IMPOSSIBLE if self.proven_infeasible else UNDECIDED
        if self.lower_bound is None:
            return self.absence
        gap = self.gap_percent(best)
        if gap is None:
            amount = f"{rounded(best - self.lower_bound, 2, ROUND_CEILING)} {objective_metric(weights).unit}"
        else:
            amount = f"{rounded(max(gap, 0.001), 1 if gap < 0.1 else 2, ROUND_CEILING)}%"
        claim = f"No dispatch can be more than {amount.strip()} better."
        least = self.gap_percent(best if optimum is None else min(best, optimum))
        if least is not None and least < _LOOSE_PERCENT:
            return claim
        return f"{claim} The bound may be the one that is off{self._why_loose(weights)}."

    def _why_loose(self, weights: Mapping[str, float]) -> str:
        if self.stopped:
            return ": its solver was stopped early"
        if loose := [phrase for key, phrase in _LOOSE_METRICS.items() if key in weights]:
            return f": it is loose for {' and '.join(loose)}"
        return ": a network of this size gets the weaker relaxation" if self.cones_only else ""
