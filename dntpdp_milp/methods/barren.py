"""Sets of candidates with which nothing holds, even if all of them are built. No plan within one needs a search."""

from collections.abc import Sequence

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.arrays import Ints, Mask
from dntpdp_milp.runtime.control import Control

# For one test: a few milliseconds. A set that needs a longer proof is taken as not barren.
_WORK = 100_000
_MOST_SETS = 64
_MOST_LINES = 20_000
# A test in vain costs this many failed plans, so that such tests never take most of the time.
_PLANS_PER_TEST = 8
_MOST_TESTS_AT_ONCE = 8


class BarrenSets:
    """A set starts as a plan that failed, and takes in groups of candidates. A group that does not fit is halved.

    Threads may share this: `sets` is replaced whole, and each of its rows was tested whole.
    """

    def __init__(self, indexed: IndexedProblem, sources: Sequence[int]) -> None:
        self._indexed, self._sources = indexed, sources
        # One more column than candidates, which is set, so that the -1 that pads a plan lies in every set.
        self.sets: Mask = np.zeros((0, len(indexed.candidates) + 1), np.bool_)
        self._groups: list[Ints] = []
        self._credit = 4 * _PLANS_PER_TEST

    def covers(self, lines: Sequence[int] | Ints) -> bool:
        return len(self.sets) > 0 and bool(self.sets[:, np.asarray(lines, np.int64)].all(axis=1).any())

    def covered(self, plans: Ints) -> Mask:
        """For rows of candidates, padded with -1."""
        return np.asarray(self.sets[:, plans].all(axis=2).any(axis=0))

    def learn_from(self, plan: Sequence[int]) -> None:
        """Widen the newest set; or, if that is done, start one from this plan, which has failed."""
        self._credit += 1
        for _ in range(_MOST_TESTS_AT_ONCE):
            if self._credit < _PLANS_PER_TEST:
                return
            try:
                fruitful = self._widen(self._groups.pop())
            except IndexError:
                if self.covers(plan) or not (fruitful := self._start(plan)):
                    self._credit -= _PLANS_PER_TEST
                    return
            self._credit += _PLANS_PER_TEST if fruitful else -_PLANS_PER_TEST

    def _start(self, plan: Sequence[int]) -> bool:
        table, barren = self._indexed.candidates, np.zeros(self.sets.shape[1], np.bool_)
        barren[[*plan, -1]] = True
        if not self._is_barren(barren):
            return False
        self.sets = np.vstack([self.sets[1 - _MOST_SETS :], barren])
        # Lines from one bus tend to help alike, so they are kept together.
        by_bus = np.argsort(np.minimum(table.tails, table.heads), kind="stable")
        self._groups = [by_bus[~barren[by_bus]]]
        return True

    def _widen(self, group: Ints) -> bool:
        wider = self.sets.copy()
        wider[-1, group] = True
        if self._is_barren(wider[-1]):
            self.sets = wider
            return True
        if len(group) > 1:
            self._groups[:0] = np.array_split(group, 2)
        return False

    def _is_barren(self, marked: Mask) -> bool:
        from dntpdp_milp.methods.switching.arrays import SwitchingArrays  # numba is slow to load
        from dntpdp_milp.methods.switching.growth import GrowthSearch

        if len(lines := np.flatnonzero(marked[:-1]).tolist()) > _MOST_LINES:
            return False
        search, size = (
            GrowthSearch(SwitchingArrays(self._indexed.with_lines(lines), self._sources)),
            self._indexed.size,
        )
        work = _WORK * size / (size + len(lines))  # it is counted in buses, each of which now has more lines
        return search.run(Control(workers=1), work, any_will_do=True) and not search.found
