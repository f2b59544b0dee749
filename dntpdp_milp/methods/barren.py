"""Sets of candidates with which nothing holds, even if all of them are built. No plan within one needs a search."""

from collections.abc import Sequence

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.arrays import Ints, Mask
from dntpdp_milp.runtime.control import Control

# For one test: a few milliseconds. A set that needs a longer proof is taken as not barren.
_WORK = 150_000
_MOST_SETS = 64
_MOST_LINES = 20_000


class BarrenSets:
    """Each plan that fails pays for one test, so tests that lead nowhere take about half of the time at most.

    A set starts as such a plan and takes in groups of candidates. A group that does not fit is halved.
    Threads may share this: a set is replaced whole, and only by one that was tested whole.
    """

    def __init__(self, indexed: IndexedProblem, sources: Sequence[int]) -> None:
        self._indexed, self._sources = indexed, sources
        # One more place than candidates, which is set, so that the -1 that pads a plan lies in every set.
        self.sets: list[Mask] = []
        self._groups: list[Ints] = []

    def covers(self, lines: Sequence[int] | Ints) -> bool:
        return any(barren[np.asarray(lines, np.int64)].all() for barren in self.sets)

    def covered(self, plans: Ints) -> Mask:
        """For rows of candidates, padded with -1."""
        found = np.zeros(len(plans), np.bool_)
        for barren in self.sets:
            found |= barren[plans].all(axis=1)
        return found

    def learn_from(self, plan: Sequence[int]) -> None:
        """One test, which widens the newest set, or else starts one from this plan."""
        table = self._indexed.candidates
        try:
            group = self._groups.pop()
        except IndexError:
            barren = np.zeros(len(table) + 1, np.bool_)
            barren[[*plan, -1]] = True
            if self._is_barren(barren):
                self.sets = [*self.sets[1 - _MOST_SETS :], barren]
                # Lines from one bus tend to help alike, so they are kept together.
                by_bus = np.argsort(np.minimum(table.tails, table.heads), kind="stable")
                self._groups = [by_bus[~barren[by_bus]]]
            return
        *older, newest = self.sets
        wider = newest.copy()
        wider[group] = True
        if self._is_barren(wider):
            self.sets = [*older, wider]
        elif len(group) > 1:
            self._groups[:0] = np.array_split(group, 2)[::-1]

    def _is_barren(self, marked: Mask) -> bool:
        from dntpdp_milp.methods.switching.arrays import SwitchingArrays  # numba is slow to load
        from dntpdp_milp.methods.switching.growth import GrowthSearch

        if len(lines := np.flatnonzero(marked[:-1]).tolist()) > _MOST_LINES:
            return False
        search = GrowthSearch(SwitchingArrays(self._indexed.with_lines(lines), self._sources))
        return search.run(Control(workers=1), _WORK, any_will_do=True) and not search.found
