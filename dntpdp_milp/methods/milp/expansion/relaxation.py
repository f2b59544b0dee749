"""The linear relaxation of the routes model: built once, then moved from region to region by its bounds."""

import copy
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.plan_model import routes_model
from dntpdp_milp.methods.milp.expansion.plans import Lines
from dntpdp_milp.methods.milp.expansion.region import Region, whole_region
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.model.arrays import Floats, Mask, ints
from dntpdp_milp.runtime.control import Control

_LP_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}  # Devex: no set-up after each cut
_VIOLATION = 1e-3
_MOST_PARTS = 40
_MOST_ROUNDS = 2
# Cuts that are slack are dropped once there are so many.
_MOST_SLACK = 12
# A move is far if it builds other lines, or changes this share of the live ones.
_FAR = 0.05
# Far moves give up the basis if they take so many pivots on average, and this share of those of the first solve.
_MANY_PIVOTS, _SHARE_OF_FIRST = 500, 0.25


class Solution(NamedTuple):
    """`builds` is by candidate. The floors bound minP from below, with each line built or each site chosen."""

    value: float
    builds: Floats
    line_floors: Floats
    site_floors: Floats


class _Cut(NamedTuple):
    """`factors @ build >= least` in the plans that hold `fixed`, lie `within` and reach `epsilon`."""

    factors: Floats
    least: float
    fixed: frozenset[int]
    within: Mask
    epsilon: int


class Relaxation:
    """One worker's copy, with its basis and its cuts for T. A `part` is some lines beyond the fixed ones."""

    def __init__(self, indexed: IndexedProblem, cuts: TreeCuts, control: Control) -> None:
        model = routes_model(indexed, whole_region(indexed), control)
        self._solver, self._tree_cuts = Solver(model, control, whole=False, **_LP_OPTIONS), cuts
        self._builds, self._sites = self._solver.columns(model.build.values()), indexed.sites
        self._sources = self._solver.columns(model.source[site] for site in indexed.sites.tolist())
        self._flows = self._solver.columns(flow for flow, _ in model.over_candidates)
        self._flow_lines = ints(line for _, line in model.over_candidates)
        self._first_cut = self._solver.row_count
        self._cuts: list[_Cut] = []
        self._bounds = np.zeros((2, len(self._builds)), np.bool_)
        self._first_pivots, self._far_pivots, self._far_moves = 0, 0, 0
        self.size = self._first_cut

    def copy(self) -> "Relaxation":
        twin = copy.copy(self)
        twin._solver, twin._cuts = self._solver.copy(), list(self._cuts)
        return twin

    def solve(
        self, region: Region, cutoff: float, ceiling: float, barren: Mask, control: Control
    ) -> Solution | float:
        """The least minP at the region's first epsilon. Cuts are sought while it lies below `cutoff`.

        Only a number comes back if there is no solution: infinite above `ceiling`, NaN if the solver did not finish.
        A plan needs a line outside each row of `barren`.
        """
        live = self._tree_cuts.mask(region.live)
        is_far = self._move_to(region, live)
        self._add(self._cuts_at([()], region, live))
        for done in range(1, _MOST_ROUNDS + 1):
            value, found = self._relax(ceiling, is_far and done == 1, control)
            if found is None:
                return value
            columns, reduced, _ = found
            builds = columns[self._builds]
            self._drop_slack(builds)
            if value > cutoff or done == _MOST_ROUNDS:
                break
            cuts = [
                *self._cuts_at(self._parts_of(builds * live, len(region.fixed)), region, live),
                *(_Cut((~inside).astype(float), 1, frozenset(), np.ones_like(live), 1) for inside in barren),
            ]
            if not (violated := [cut for cut in cuts if cut.factors @ builds < cut.least - _VIOLATION]):
                break
            self._add(violated)
        floors = value + np.where(columns < 0.5, np.maximum(reduced, 0), 0)
        sites = self._sources[np.searchsorted(self._sites, region.sites)]
        return Solution(value, builds, floors[self._builds], floors[sites])

    def _relax(
        self, ceiling: float, is_far: bool, control: Control
    ) -> tuple[float, tuple[Floats, ...] | None]:
        solver, before = self._solver, self._solver.pivots
        bearable = max(_MANY_PIVOTS, _SHARE_OF_FIRST * self._first_pivots) * self._far_moves
        if afresh := is_far and self._far_pivots > bearable:
            solver.restart(control)
        answer = solver.relax_here(control, ceiling)
        if not before:
            self._first_pivots = solver.pivots
        elif is_far and not afresh:
            self._far_pivots, self._far_moves = self._far_pivots + solver.pivots - before, self._far_moves + 1
        return answer

    def _move_to(self, region: Region, live: Mask) -> bool:
        """True if the region is far from the last one."""
        fixed = self._tree_cuts.mask(region.fixed)
        within = live | fixed
        self._solver.set_bounds(self._builds, fixed.astype(float), within.astype(float))
        # The rows imply this, but the solver would need a pivot for each flow to find that out.
        self._solver.set_bounds(self._flows, 0, within[self._flow_lines].astype(float))
        self._solver.set_bounds(self._sources, 0, np.isin(self._sites, region.sites).astype(float))
        for at, cut in enumerate(self._cuts):
            if (
                cut.epsilon > region.low
                or not cut.fixed.issubset(region.fixed)
                or (within > cut.within).any()
            ):
                # Dropping a row that binds would cost the basis, so it is first made one that cannot bind.
                least = cut.factors.clip(max=0).sum() - 1
                self._solver.set_row_bounds(self._first_cut + at, least, math.inf)
                self._cuts[at] = _Cut(cut.factors, least, frozenset(), np.ones_like(live), 1)
        before, self._bounds = self._bounds, np.stack([fixed, within])
        return bool((before[0] != fixed).any() or (before[1] != within).sum() > _FAR * within.sum())

    def _cuts_at(self, parts: Iterable[Lines], region: Region, live: Mask) -> Iterator[_Cut]:
        fixed, within = frozenset(region.fixed), live | self._tree_cuts.mask(region.fixed)
        for part in parts:
            if (factors := self._tree_cuts.cut((*region.fixed, *part), region.low, live)) is not None:
                factors[list(part)] = -1  # the cut lapses when a line of the part is not built
                yield _Cut(factors, 1 - len(part), fixed, within, region.low)

    def _add(self, cuts: Iterable[_Cut]) -> None:
        new = list(cuts)
        self._solver.add_rows(
            [(self._builds[x.factors != 0], x.factors[x.factors != 0], x.least, math.inf) for x in new]
        )
        self._cuts += new

    def _drop_slack(self, builds: Floats) -> None:
        slack = np.array([cut.factors @ builds > cut.least + _VIOLATION for cut in self._cuts])
        if slack.sum() > _MOST_SLACK:
            self._solver.drop_rows(self._first_cut + np.flatnonzero(slack))
            self._cuts = [cut for cut, gone in zip(self._cuts, slack, strict=True) if not gone]

    def _parts_of(self, builds: Floats, fixed: int) -> list[Lines]:
        """The parts whose cut can be violated: together they fall short of being built by less than 1."""
        support = np.flatnonzero(builds > _VIOLATION).tolist()
        found: list[tuple[Lines, int, float]] = [((), 0, 0.0)]
        for part, first, short in found:
            if len(found) <= _MOST_PARTS and fixed + len(part) + 1 < self._tree_cuts.most:
                for at, line in enumerate(support[first:], first):
                    if short + 1 - builds[line] < 1 - _VIOLATION:
                        found.append(((*part, line), at + 1, short + 1 - builds[line]))
        return [part for part, _, _ in found[1:]]
