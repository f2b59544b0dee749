"""One worker's turn at a region: solve its relaxation, raise its epsilon or split off a line, and repeat."""

import math
from dataclasses import replace
from itertools import combinations
from typing import TypeVar

import numpy as np

from dntpdp_milp.methods.milp.expansion.last_line import LastLine
from dntpdp_milp.methods.milp.expansion.plan_model import takes_all_lines
from dntpdp_milp.methods.milp.expansion.plans import Lines, ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.relaxation import Relaxation, Solution
from dntpdp_milp.methods.milp.expansion.tree_cuts import MARGIN, TreeCuts
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.arrays import Floats, Ints, ints
from dntpdp_milp.runtime.control import Control

Number = TypeVar("Number", float, Floats)

# The solver sees minP only to about this share; plans within it of the best are never dropped on its word.
_PRECISION = 1e-5
_WHOLE = 1e-6
# A turn ends after so many relaxations or valued plans, so that a checkpoint is never far behind.
_TURN = 8
# With two lines to go, one relaxation splits off at least this share of the candidates.
_SHARE = 0.25
_DEEP, _MOST_PLACEMENTS = 3, 100


class Dive:
    """Works on its own `archive`. `left` always holds what remains to be proven of the region."""

    def __init__(
        self,
        region: Region,
        archive: ValuedPlans,
        relaxation: Relaxation | None,
        cuts: TreeCuts,
        last_line: LastLine,
    ) -> None:
        self.left, self.archive, self.relaxation = [region], archive, relaxation
        self.relaxations, self.regions, self.stuck = 0, 0, False
        self._cuts, self._last_line, indexed = cuts, last_line, archive.indexed
        self._lines, self._placed = indexed.candidates, indexed.problem.place_sources or 0
        self._takes_all = takes_all_lines(self._lines)

    def run(self, control: Control) -> None:
        """`stuck` is set if a plan's minP could not be certified."""
        try:
            while self.left and not self._is_tired and not control.should_stop():
                self.left[-1:] = self._next(self.left[-1], control)
                self.regions += 1
        except OutOfTime:
            self.stuck = True

    @property
    def _is_tired(self) -> bool:
        return self.relaxations + self.archive.valued >= _TURN

    def _next(self, region: Region, control: Control) -> list[Region]:
        """What takes the region's place. The last is worked on first."""
        if len(region.sites) < self._placed or region.low > region.high:
            return []
        if self.archive.barren[:, np.append(ints(region.fixed), region.live)].all(axis=1).any():
            return []
        if self._last_line.settles(region) and len(region.live):
            return self._with_last_line(region, control)
        live, reach = self._cuts.reaching(region.fixed, region.low, region.live)
        room = self._lines.most - len(region.fixed)
        if self._takes_all and len(live) < room:
            return []
        if not len(live) or (self._takes_all and len(live) == room):
            self._offer((*region.fixed, *live.tolist()), region, control)
            return []
        return self._by_relaxation(replace(region, live=live), reach, control)

    def _with_last_line(self, region: Region, control: Control) -> list[Region]:
        if not self._cuts.gains(region.fixed)[2][region.live].any():
            return [replace(region, live=region.live[:0])]
        done: list[int] = []
        for line in self._last_line.promising(region, self.archive):
            if self._is_tired or control.should_stop():
                return [replace(region, live=np.setdiff1d(region.live, done))]
            self._offer((*region.fixed, line), region, control)
            done.append(line)
        return []

    def _by_relaxation(self, region: Region, reach: Floats, control: Control) -> list[Region]:
        """`reach` bounds log T with each live line."""
        assert self.relaxation is not None
        self.relaxations += 1
        archive = self.archive
        highest = min(reach.max(), math.log(region.high) + MARGIN)
        last = next((point for point in archive.points if math.log(point.trees) >= highest), None)
        first = archive.best_from(region.low)
        cutoff, ceiling = (self._cutoff(point.min_p if point else math.inf) for point in (first, last))
        found = self.relaxation.solve(region, cutoff, ceiling, archive.barren, control)
        if not isinstance(found, Solution):
            if found == math.inf:
                return []
            # A relaxation that fails proves nothing, so the region is split blindly.
            return [region] if control.should_stop() else self._split(region, region.live[:1], [-math.inf])
        if found.value <= cutoff and np.minimum(found.builds, 1 - found.builds).max() < _WHOLE:
            plan = tuple(np.flatnonzero(found.builds > 0.5).tolist())
            if self._lines.allows(plan) and archive.indexed.trees(plan) >= region.low:
                archive.offer(plan, control, prove=False)
        floors = self._least(found.line_floors)
        rest = replace(
            region,
            live=region.live[archive.logs_to_beat(floors[region.live]) <= np.minimum(reach, highest)],
            sites=region.sites[archive.logs_to_beat(self._least(found.site_floors)) <= highest],
            low=max(region.low, archive.best_trees(self._least(found.value)) + 1),
        )
        if rest.low > region.low or not len(rest.live):
            return [rest]
        if self._is_worth_placing(rest):
            placements = combinations(rest.sites.tolist(), self._placed)
            return [replace(rest, sites=ints(sites)) for sites in placements]
        lines = self._to_split_off(rest, found)
        return self._split(rest, lines, floors[lines].tolist())

    def _is_worth_placing(self, region: Region) -> bool:
        """Routes from whole sources bound better, which repays a region for each placement in a deep search."""
        deep = self._lines.most - len(region.fixed) >= _DEEP
        return deep and 1 < math.comb(len(region.sites), self._placed) <= _MOST_PLACEMENTS

    def _to_split_off(self, region: Region, found: Solution) -> Ints:
        builds, gains = found.builds[region.live], self._cuts.gains(region.fixed)[1][region.live]
        order = np.lexsort((found.line_floors[region.live], -builds * (gains + 1e-3)))
        if len(region.fixed) + 2 < self._lines.most:
            return region.live[order[:1]]
        return region.live[order[: max(1, (builds > _WHOLE).sum(), int(_SHARE * len(self._lines)))]]

    def _split(self, region: Region, lines: Ints, floors: list[float]) -> list[Region]:
        """One region for each of `lines` that is the first of them to be built, and one with none of them."""
        parts, live = [], region.live
        for line, floor in zip(lines.tolist(), floors, strict=True):
            live, low = live[live != line], max(region.low, self.archive.best_trees(floor) + 1)
            parts.append(replace(region, fixed=(*region.fixed, line), live=live, low=low))
        rest = replace(region, live=live)
        if self._last_line.settles(parts[0]):
            return [rest, *reversed(parts)]
        return [*reversed(parts), rest]  # the solver's basis suits the rest best

    def _offer(self, plan: Lines, region: Region, control: Control) -> None:
        """Under rules the model only bounds a plan's minP, and the lower level has the last word."""
        if self.archive.indexed.trees(plan) >= region.low and not self.archive.offer(plan, control):
            raise OutOfTime("the minP of a plan was not certified")

    def _cutoff(self, min_p: float) -> float:
        """A relaxation above this has no plan below `min_p`."""
        return min_p * (1 + _PRECISION) - self.archive.grain / 2

    def _least(self, value: Number) -> Number:
        """The inverse of `_cutoff`."""
        return (value + self.archive.grain / 2) / (1 + _PRECISION)
