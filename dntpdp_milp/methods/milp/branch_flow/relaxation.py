"""The linear relaxation of a branch-flow model, tightened by cuts as a search moves over it."""

import math
from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.milp.solver import Model, Row, Solver
from dntpdp_milp.model.arrays import Floats, Ints, Mask
from dntpdp_milp.runtime.control import Control

# Devex needs no set-up after a cut, and the model is scaled already.
LP_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}
# Cuts are weeded out after this many solves, if they were slack in all of them.
_WEEDING_PERIOD = 30
# A round of tangents leaves out cones that lack this many times less than the worst.
_CUT_RANGE = 40


class Cones(NamedTuple):
    """The columns of each cone. Its squared voltage is `factor` times that in `sent`. `weight` is its importance."""

    current: Ints
    p: Ints
    q: Ints
    sent: Ints
    factor: Floats
    weight: Floats


def cones_of(model: Model, solver: Solver, weights: dict[tuple[int, int], float]) -> Cones:
    """`weights` are by scenario and arc."""
    keys = [(model.scenario[scenario], arc) for scenario, arc in weights]
    current, p, q = (
        solver.columns(getattr(block, name)[arc] for block, arc in keys) for name in ("current", "p", "q")
    )
    sent, factor = solver.columns(b.cones[arc][1] for b, arc in keys), [b.cones[arc][0] for b, arc in keys]
    return Cones(current, p, q, sent, np.array(factor), np.array([*weights.values()]))


class Relaxation:
    """One worker's copy. `binaries` are the columns that the search bounds."""

    def __init__(self, solver: Solver, binaries: Ints, cones: Cones) -> None:
        self._solver, self._binaries, self._cones = solver, binaries, cones
        self._lower, self._upper = np.zeros(len(binaries), np.bool_), np.ones(len(binaries), np.bool_)
        self._first_cut = solver.row_count
        self._used = np.zeros(0, np.bool_)
        self._solves = 0
        self.columns, self.reduced_costs = np.empty(0), np.empty(0)

    def copy(self) -> "Relaxation":
        twin = Relaxation(self._solver.copy(), self._binaries, self._cones)
        twin._lower, twin._upper, twin._used = self._lower.copy(), self._upper.copy(), self._used.copy()
        twin._first_cut = self._first_cut
        return twin

    @property
    def binaries(self) -> Floats:
        return self.columns[self._binaries]

    def restrict(self, lower: Mask, upper: Mask) -> None:
        if self._solves >= _WEEDING_PERIOD:
            self._solver.drop_rows(self._first_cut + np.flatnonzero(~self._used))
            self._used, self._solves = np.zeros(int(self._used.sum()), np.bool_), 0
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self._solver.set_bounds(
            self._binaries[changed], lower[changed].astype(np.float64), upper[changed].astype(np.float64)
        )
        self._lower, self._upper = lower.copy(), upper.copy()

    def solve(self, control: Control, cutoff: float) -> float:
        """The optimum; infinite if it lies above `cutoff` or there is none; NaN if the solver did not finish."""
        value, solution = self._solver.relax_here(control, cutoff)
        if solution is not None:
            self.columns, reduced, duals = solution
            self.reduced_costs = reduced[self._binaries]
            self._used |= duals[self._first_cut :] != 0
            self._solves += 1
        return value

    def add(self, rows: list[Row]) -> None:
        self._solver.add_rows(rows)
        self._used = np.append(self._used, np.ones(len(rows), np.bool_))

    def add_tangents(self, enough: float) -> bool:
        """Where the solution lies outside the cones, if its weighted distance from them is above `enough`."""
        cones, values = self._cones, self.columns
        p, q, sent = values[cones.p], values[cones.q], np.maximum(values[cones.sent] * cones.factor, 1e-3)
        short = (p * p + q * q) / sent - values[cones.current]
        gaps = np.where(short > 1e-6, short, 0.0) * cones.weight
        if gaps.sum() <= enough:
            return False
        chosen = np.flatnonzero(gaps > min(gaps.max() / 2, max(enough / len(gaps), gaps.max() / _CUT_RANGE)))
        a, b = p[chosen] / sent[chosen], q[chosen] / sent[chosen]
        columns = np.column_stack(
            [cones.current[chosen], cones.p[chosen], cones.q[chosen], cones.sent[chosen]]
        )
        factors = np.column_stack([np.ones(len(a)), -2 * a, -2 * b, (a * a + b * b) * cones.factor[chosen]])
        self.add([(*row, 0.0, math.inf) for row in zip(columns, factors, strict=True)])
        return True
