"""Good plans to start from, by exchanging one line at a time. They set cutoffs, and prove nothing."""

import numpy as np

from dntpdp_milp.core.archive import Point
from dntpdp_milp.methods.milp.expansion.last_line import LastLine
from dntpdp_milp.methods.milp.expansion.plans import Lines, ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.model.arrays import ints
from dntpdp_milp.runtime.control import Control


class Exchanges:
    def __init__(self, archive: ValuedPlans, last_line: LastLine) -> None:
        self._archive, self._last_line = archive, last_line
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
        indexed = self._archive.indexed
        region = Region(part, np.arange(len(indexed.candidates)), ints(sources if len(indexed.sites) else ()))
        for line in self._last_line.promising(region, self._archive):
            if control.should_stop():
                return
            self._archive.offer([*part, line], control)


def _moves(point: Point) -> list[tuple[Lines, tuple[int, ...]]]:
    new = point.new
    return [(part, point.sources) for part in (new, *(new[:at] + new[at + 1 :] for at in range(len(new))))]
