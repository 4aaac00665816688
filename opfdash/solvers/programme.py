"""A small builder for nonlinear programmes, solved by CasADi's IPOPT."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from opfdash.model.grid import Floats

Expression = Any  # a CasADi column

# The shared cost formulas call NumPy's functions on symbols. CasADi's default mode does what they
# need, but warns; -1 is the same mode without the warning.
if ca.GlobalOptions.getNumpyMode() == 0:
    ca.GlobalOptions.setNumpyMode(-1)

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",  # otherwise an ipopt.opt in the working folder is obeyed
    "ipopt.tol": 1e-8,
    "ipopt.constr_viol_tol": 1e-9,
    "ipopt.acceptable_constr_viol_tol": 1e-8,
    # By default IPOPT widens every bound a little, which breaks the feasibility tolerance.
    "ipopt.bound_relax_factor": 0.0,
    "ipopt.max_iter": 500,
}


@dataclass(frozen=True)
class Solution:
    solved: bool
    x: Floats
    bound_prices: Floats
    constraint_prices: Floats
    evaluations: int


class Programme:
    def __init__(self) -> None:
        self._variables: list[Expression] = []
        self._constraints: list[Expression] = []
        self.lower, self.upper, self.initial = np.empty(0), np.empty(0), np.empty(0)
        self._floor, self._ceiling = np.empty(0), np.empty(0)
        self._solver: Any = None

    def variables(self, size: int, lower: Any, upper: Any, initial: Any) -> Expression:
        """Add a column of variables, which take the next positions in `x`."""
        self._variables.append(ca.SX.sym("x", size))
        self.lower = np.append(self.lower, np.broadcast_to(lower, size))
        self.upper = np.append(self.upper, np.broadcast_to(upper, size))
        self.initial = np.append(self.initial, np.broadcast_to(initial, size))
        return self._variables[-1]

    def require(self, expression: Expression, lower: Any = -np.inf, upper: Any = np.inf) -> slice:
        """Add constraints, and return their positions."""
        first, size = len(self._floor), expression.numel()
        self._constraints.append(ca.vec(expression))
        self._floor = np.append(self._floor, np.broadcast_to(lower, size))
        self._ceiling = np.append(self._ceiling, np.broadcast_to(upper, size))
        return slice(first, first + size)

    def at_least(self, *expressions: Expression) -> Expression:
        """New variables that bound the expressions from above: their maximum, once minimised."""
        bound = self.variables(expressions[0].numel(), -np.inf, np.inf, 0.1)
        for expression in expressions:
            self.require(bound - expression, lower=0)
        return bound

    def minimise(self, objective: Expression) -> None:
        problem = {
            "x": ca.vertcat(*self._variables),
            "f": ca.densify(ca.SX(objective)),
            "g": ca.densify(ca.vertcat(*self._constraints)),
        }
        self._solver = ca.nlpsol("opf", "ipopt", problem, _OPTIONS)

    def solve(self, start: Floats) -> Solution:
        found = self._solver(x0=start, lbx=self.lower, ubx=self.upper, lbg=self._floor, ubg=self._ceiling)
        stats = self._solver.stats()
        if stats["return_status"] in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):
            raise KeyboardInterrupt  # CasADi catches Ctrl-C, and reports it only in this way
        x, bounds, constraints = (found[key].full().ravel() for key in ("x", "lam_x", "lam_g"))
        return Solution(bool(stats["success"]), x, bounds, constraints, stats["iter_count"] + 1)


def pick(column: Expression, positions: Any) -> Expression:
    """Rows of a column. Plain indexing would turn the result into a row if the column has one entry."""
    return column[[int(i) for i in positions], 0] if len(positions) else ca.SX(0, 1)


def gather(size: int, positions: Any, column: Expression) -> Expression:
    """Add each entry of the column into its position in a new one."""
    count = len(positions)
    pattern = ca.Sparsity.triplet(size, count, [int(i) for i in positions], list(range(count)))
    return ca.mtimes(ca.DM(pattern, 1.0), column) if count else ca.SX(size, 1)
