"""Good multipliers for a conic programme, from Clarabel.

Clarabel is given the dual, on which it converges where it stalls on the primal: with P the curvature,
minimise ½·uᵀPu + h·z, where Gᵀz − P·u = slope and z lies in the dual cones. u exists only where P does.
"""

from collections.abc import Callable

import clarabel
import numpy as np
from scipy import sparse

from opfdash.model.grid import Floats
from opfdash.solvers.bound.conic import Conic

_SCALED_OBJECTIVE = 100.0


def find_multipliers(conic: Conic, size: float, should_stop: Callable[[], bool]) -> tuple[Floats, bool]:
    """The multipliers, and whether the solver was stopped. `should_stop` is asked at each iteration.

    `size` is roughly the optimum's, or 0 if that is unknown.
    """
    steepest = float(np.abs(conic.slope).max() + conic.curvature.max()) or 1.0
    scale = _SCALED_OBJECTIVE / (max(size, 1e-6 * steepest) if size else steepest)
    cones, (rows, columns) = conic.cones, conic.g.shape
    curved = np.flatnonzero(conic.curvature)
    curvature, count = conic.curvature[curved] * scale, len(curved)
    pull = sparse.csc_array((-curvature, (curved, np.arange(count))), shape=(columns, count))
    in_cones = -sparse.eye_array(rows - cones.equalities, count + rows, k=count + cones.equalities)

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False  # the cliques are made already
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(np.concatenate([curvature, np.zeros(rows)]))),
        np.concatenate([np.zeros(count), conic.h]),
        sparse.csc_matrix(sparse.vstack([sparse.hstack([pull, conic.g.T]), in_cones])),
        np.concatenate([conic.slope * scale, np.zeros(rows - cones.equalities)]),
        [
            clarabel.ZeroConeT(columns),
            clarabel.NonnegativeConeT(cones.box + cones.inequalities),
            *map(clarabel.SecondOrderConeT, cones.second_order),
            *map(clarabel.PSDTriangleConeT, cones.semidefinite),
        ],
        settings,
    )
    solver.set_termination_callback(lambda _: bool(should_stop()))
    solution = solver.solve()
    stopped = solution.status == clarabel.SolverStatus.CallbackTerminated
    return np.array(solution.x[count:]) / scale, stopped
