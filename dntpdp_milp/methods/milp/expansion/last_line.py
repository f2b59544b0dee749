"""Plans with one line to go. Their relaxation picks a single column, so it is read off without the solver."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from dntpdp_milp.core.distances import Distances
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.plans import Lines, ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.tree_cuts import MARGIN, TreeCuts
from dntpdp_milp.model.arrays import Floats, Ints

# Placements times lines times buses.
_MOST_NUMBERS = 4_000_000


class LastLine:
    def __init__(self, indexed: IndexedProblem, cuts: TreeCuts) -> None:
        self._indexed, self._lines, self._cuts = indexed, indexed.candidates, cuts
        self._placed = indexed.problem.place_sources or 0
        self._between = Distances(indexed.size, indexed.edges()).from_each(range(indexed.size))

    def settles(self, region: Region) -> bool:
        placements = math.comb(len(region.sites), self._placed)
        few = placements == 1 or placements * len(region.live) * self._indexed.size <= _MOST_NUMBERS
        return few and len(region.fixed) + 1 >= self._lines.most

    def promising(self, region: Region, archive: ValuedPlans) -> Iterator[int]:
        """The live lines that may give a point beyond the archive, which can grow meanwhile. Least minP first."""
        log_trees, gains, allowed = self._cuts.gains(region.fixed)
        logs = log_trees + gains + MARGIN
        barren = archive.barren
        allowed = allowed & ~barren[barren[:, list(region.fixed)].all(axis=1)].any(axis=0)
        lines = region.live[(allowed & (logs >= math.log(region.low)))[region.live]]
        if not len(lines):
            return
        min_p, logs = self._min_p_with_each(region, lines), logs[lines]
        hopeful = np.flatnonzero(logs >= archive.logs_to_beat(min_p))
        for at in hopeful[np.lexsort((-logs[hopeful], min_p[hopeful]))].tolist():
            epsilon = archive.best_trees(min_p[at]) + 1
            if epsilon <= region.high and logs[at] >= math.log(epsilon):
                yield int(lines[at])

    def _min_p_with_each(self, region: Region, lines: Ints) -> Floats:
        """By shortest paths from the best placement. Doubles hold every sum exactly."""
        between, given = self._distances(region.fixed), self._indexed.sources.tolist()
        placements = np.array([[*given, *x] for x in combinations(region.sites.tolist(), self._placed)])
        today = between[placements].min(axis=1)
        ends = np.stack([self._lines.tails[lines], self._lines.heads[lines]])
        reached = today[:, ends]
        far = np.where(reached[:, 0] > reached[:, 1], *ends)
        over = (reached.min(axis=1) + self._lines.lengths[lines])[..., None] + between[far]
        return np.asarray(
            (np.minimum(over, today[:, None]) @ self._indexed.weights.astype(float)).min(axis=0)
        )

    def _distances(self, part: Lines) -> Floats:
        between, lines = self._between, self._lines
        for line in part:
            over = between[lines.tails[line], :, None] + lines.lengths[line] + between[lines.heads[line]]
            between = np.minimum(between, np.minimum(over, over.T))
        return between
