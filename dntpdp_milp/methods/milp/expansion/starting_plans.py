"""Good plans to start from, by exchanging one line at a time. They set cutoffs, and prove nothing."""

import math

import numpy as np

from dntpdp_milp.core.archive import Point
from dntpdp_milp.core.distances import Distances
from dntpdp_milp.methods.milp.expansion.plans import Lines, ValuedPlans
from dntpdp_milp.methods.milp.expansion.tree_cuts import MARGIN, TreeCuts
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.runtime.control import Control


class Exchanges:
    def __init__(self, archive: ValuedPlans, cuts: TreeCuts) -> None:
        self._archive, self._cuts = archive, cuts
        self._tried: set[tuple[Lines, tuple[int, ...]]] = set()

    def improve(self, control: Control) -> None:
        """Add or exchange a line in each of the archive's plans, until that finds nothing new."""
        while untried := [
            move for p in self._archive.points for move in _moves(p) if move not in self._tried
        ]:
            for move in dict.fromkeys(untried):
                if control.should_stop():
                    return
                self._tried.add(move)
                self._complete(*move, control)

    def _complete(self, part: Lines, sources: tuple[int, ...], control: Control) -> None:
        """Offer `part` with each further line that promises a point beyond the archive."""
        log_trees, gains, allowed = self._cuts.gains(part)
        if not allowed.any():
            return
        lines = np.flatnonzero(allowed)
        min_p, logs = self._min_p_with_each(part, sources)[lines], log_trees + gains[lines]
        highest = -math.inf
        for at in np.lexsort((-logs, min_p)).tolist():
            if logs[at] > highest + MARGIN and not control.should_stop():
                highest = logs[at]
                known = self._archive.best_trees(min_p[at])
                if not known or highest > math.log(known) + MARGIN:
                    self._archive.offer([*part, lines[at]], control)

    def _min_p_with_each(self, part: Lines, sources: tuple[int, ...]) -> Floats:
        indexed = self._archive.indexed
        lines, distances = indexed.candidates, Distances(indexed.size, indexed.edges(part))
        return distances.totals_with_each(sources, lines.tails, lines.heads, lines.lengths, indexed.weights)


def _moves(point: Point) -> list[tuple[Lines, tuple[int, ...]]]:
    new = point.new
    return [(part, point.sources) for part in (new, *(new[:at] + new[at + 1 :] for at in range(len(new))))]
