"""The power flow and its limits, relaxed to a convex set. Everything is in p.u.

With W_ab = V_a·conj(V_b) and w_a = W_aa, the flows into a branch of series admittance y, end admittance
y₀, tap τ and shift φ are linear:

    S_from = conj(y₀)·w_k/τ² − conj(y·e^{jφ})·W_kt/τ
    S_to   = conj(y₀)·w_t    − conj(y·e^{−jφ})·conj(W_kt)/τ

k is the from bus; or, if the tap is a control, a node of its own behind the tap, with τ = 1. Only
W = V·Vᴴ is not convex. It is relaxed to W being positive semidefinite on each clique of a chordal graph,
or more weakly on each branch, which is a second-order cone.

Every limit is widened by the feasibility tolerance, so that no point called feasible lies outside.
"""

import cmath
import math

from opfdash.model.grid import FEASIBILITY_TOLERANCE, Grid
from opfdash.solvers.bound.affine import Affine, total
from opfdash.solvers.bound.cliques import Clique, Pair, chordal_cliques, difference_basis, ordered
from opfdash.solvers.bound.conic import Builder

Range = tuple[float, float]

_LARGEST_CLIQUE = 12  # the solver's work on one grows with the sixth power of its size
_TAP_STIFFNESS = 10.0  # stands for |y| across a tap


class Network:
    """`semidefinite` is a wish. The attribute says whether the cliques were small enough to grant it."""

    def __init__(self, grid: Grid, builder: Builder, semidefinite: bool) -> None:
        self.grid, self.builder = grid, builder
        self._limits = {
            (limit.quantity, limit.index): (
                limit.lower * limit.per_unit - FEASIBILITY_TOLERANCE,
                limit.upper * limit.per_unit + FEASIBILITY_TOLERANCE,
            )
            for limit in grid.limits
        }
        buses = range(len(grid.buses))
        self.vm = [(max(low, 0.0), high) for low, high in (self._limits["vm_pu", i] for i in buses)]
        self.behind_tap: dict[int, int] = {}  # the node of each branch whose tap is a control
        for n, (start, _) in enumerate(grid.links):
            if taps := self._limits.get(("tap", n)):
                self.behind_tap[n] = len(self.vm)
                self.vm.append((self.vm[start][0] / taps[1], self.vm[start][1] / taps[0]))
        self.w = [builder.limited(low**2, high**2) for low, high in self.vm]
        self.products: dict[Pair, Affine] = {}
        self.p: dict[int, Affine] = {}  # by unit
        self.q: dict[int, Affine] = {}  # by bus: the sum of its units whose Q is free
        self.shunt_q: dict[int, Affine] = {}  # by bus, where the shunt is a control

        self.semidefinite = self._relax_products(semidefinite)
        for n in self.behind_tap:
            self._tap(n)
        leaving: list[list[Affine]] = [[] for _ in buses]
        for n, link in enumerate(grid.links):
            for bus, flow in zip(link, self._branch(n), strict=True):
                leaving[bus].append(flow)
        self.loss = total(flow for flows in leaving for flow in flows).real
        hosted: list[list[int]] = [[] for _ in buses]
        for k, bus in enumerate(grid.unit_bus):
            hosted[bus].append(k)
        for i in buses:
            self._balance(i, total(leaving[i]), hosted[i])

    def product(self, a: int, b: int) -> Affine:
        """W_ab."""
        if a == b:
            return self.w[a]
        if a > b:
            return self.product(b, a).conjugate()
        if (a, b) not in self.products:
            most = self.vm[a][1] * self.vm[b][1]
            self.products[a, b] = self.builder.variable(-most, most) + self.builder.variable(-most, most) * 1j
        return self.products[a, b]

    def is_tied(self, k: int) -> bool:
        """Whether a unit's Q follows its P. A slack unit's never does."""
        return self.grid.units[k].q_per_mw is not None and k not in self.grid.slack_units

    def _relax_products(self, semidefinite: bool) -> bool:
        stiffness: dict[Pair, float] = {}
        for n, (branch, (start, end)) in enumerate(zip(self.grid.branches, self.grid.links, strict=True)):
            pair = ordered(self.behind_tap.get(n, start), end)
            stiffness[pair] = stiffness.get(pair, 0.0) + 1 / math.hypot(branch.r_pu, branch.x_pu)
        across = {(self.grid.links[n][0], node): _TAP_STIFFNESS for n, node in self.behind_tap.items()}
        chordal = None
        if semidefinite:
            chordal = chordal_cliques([*stiffness, *across, *self.grid.links], _LARGEST_CLIQUE)
        cliques: list[Clique] = list(stiffness) if chordal is None else chordal
        stiffness |= across
        for clique in cliques:
            basis = difference_basis(clique, stiffness)
            self.builder.semidefinite([[self._between(row, column) for column in basis] for row in basis])
        return chordal is not None

    def _between(self, row: dict[int, float], column: dict[int, float]) -> Affine:
        return total(self.product(a, b) * (s * t) for a, s in row.items() for b, t in column.items())

    def _tap(self, n: int) -> None:
        """V_f = tap·V_k, with (tap − low)·(high − tap) ≥ 0."""
        (low, high), start, node = self._limits["tap", n], self.grid.links[n][0], self.behind_tap[n]
        if self.semidefinite:
            across = self.product(start, node)
            self.builder.zero(across.imag)
            self.builder.non_negative(
                across.real * (low + high) - self.w[start] - self.w[node] * (low * high)
            )
        else:
            self.builder.non_negative(self.w[start] - self.w[node] * low**2)
            self.builder.non_negative(self.w[node] * high**2 - self.w[start])

    def _branch(self, n: int) -> tuple[Affine, Affine]:
        """Keeps its limits, and returns the power that enters it at each end."""
        branch, (start, end) = self.grid.branches[n], self.grid.links[n]
        near = self.behind_tap.get(n, start)
        tap = 1.0 if n in self.behind_tap else branch.tap
        series = 1 / complex(branch.r_pu, branch.x_pu)
        own = (series + complex(branch.g_pu, branch.b_pu) / 2).conjugate()
        turn, product = cmath.rect(1, math.radians(branch.shift_deg)), self.product(near, end)
        flows = (
            self.w[near] * (own / tap**2) - product * ((series * turn).conjugate() / tap),
            self.w[end] * own - product.conjugate() * ((series / turn).conjugate() / tap),
        )
        if limit := self._limits.get(("s_mva", n)):
            for side, (flow, bus) in enumerate(zip(flows, (start, end), strict=True)):
                if branch.rated_at_pu:
                    share = flow * (branch.rated_at_pu[side] / limit[1])
                    self.builder.squares_below(self.w[bus], share.real, share.imag)
                else:
                    self.builder.norm_below(Affine(constant=limit[1]), flow.real, flow.imag)
        angles = self._limits.get(("angle_deg", n))
        if angles and angles[1] - angles[0] <= math.pi:  # a wider sector is not convex
            self._angle(near, end, *angles)
        return flows

    def _angle(self, a: int, b: int, low: float, high: float) -> None:
        """The sector, and the two cuts with which PowerModels joins it to the magnitudes."""
        product = self.product(a, b)
        self.builder.non_negative((product * cmath.rect(1, -low)).imag)
        self.builder.non_negative((product * cmath.rect(1, -high)).imag * -1.0)
        (a_low, a_high), (b_low, b_high) = self.vm[a], self.vm[b]
        a_sum, b_sum, cos = a_low + a_high, b_low + b_high, math.cos((high - low) / 2)
        along = (product * cmath.rect(a_sum * b_sum, -(low + high) / 2)).real
        spread = a_low * b_low - a_high * b_high
        for a_end, b_end, sign in ((a_high, b_high, 1), (a_low, b_low, -1)):
            magnitudes = self.w[a] * (b_end * b_sum) + self.w[b] * (a_end * a_sum)
            self.builder.non_negative(along - (magnitudes + sign * a_end * b_end * spread) * cos)

    def _shunt(self, i: int) -> Affine:
        """What the shunt at a bus draws."""
        bus, w, base = self.grid.buses[i], self.w[i], self.grid.base_mva
        if ("shunt_mvar", i) not in self._limits:
            return w * (complex(bus.shunt_mw, -bus.shunt_mvar) / base)
        low, high = self._limits["shunt_mvar", i]
        most = max(abs(low), abs(high)) * self.vm[i][1] ** 2
        q = self.shunt_q[i] = self.builder.variable(-most, most)
        self.builder.non_negative(q - w * low)
        self.builder.non_negative(w * high - q)
        return w * (bus.shunt_mw / base) - q * 1j

    def _balance(self, i: int, leaving: Affine, units: list[int]) -> None:
        """A unit without limits still has a finite box: no bus can pass on more than its branches take."""
        grid = self.grid
        needed = leaving + self._shunt(i) + complex(grid.load_mw[i], grid.load_mvar[i]) / grid.base_mva
        active, reactive = needed.real, needed.imag
        if units:
            least, most = self._reach(active)
            for k in units:
                others = [self._limits["p_mw", other] for other in units if other != k]
                implied = least - sum(high for _, high in others), most - sum(low for low, _ in others)
                self.p[k] = self.builder.limited(*self._limits["p_mw", k], implied)
            active -= total(self.p[k] for k in units)
            reactive -= total(self.p[k] * (grid.units[k].q_per_mw or 0.0) for k in units if self.is_tied(k))
        if free := [self._limits["q_mvar", k] for k in units if not self.is_tied(k)]:
            low, high = (sum(ends) for ends in zip(*free, strict=True))
            self.q[i] = self.builder.limited(low, high, self._reach(reactive))
            reactive -= self.q[i]
        self.builder.zero(active)
        self.builder.zero(reactive)

    def _reach(self, power: Affine) -> Range:
        """A range that holds a real expression all over the variables' box, with room to spare."""
        most = abs(power.constant) + 1.0
        for i, value in power.terms.items():
            most += abs(value) * max(map(abs, self.builder.range_of(Affine({i: 1.0}))))
        return -most, most
