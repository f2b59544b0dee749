"""The compiled exact search over one network's configurations."""

import math

import numpy as np

from dntpdp_milp.core.kernels.sweep import DARK
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.kernels import growth
from dntpdp_milp.methods.switching.kernels.islands import Partial
from dntpdp_milp.methods.switching.kernels.judging import MOST_CHANGES
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control

# A unit of work takes 10 to 20 ns. It is counted rather than timed, so that a result does not depend on the machine.
WORK_PER_SECOND = 60_000_000
_WORK_BETWEEN_POLLS = WORK_PER_SECOND // 20


class GrowthSearch:
    """Finds the least minP below `cutoff` among configurations that supply every bus and hold, or counts them."""

    def __init__(
        self,
        arrays: SwitchingArrays,
        cutoff: float = math.inf,
        most_changes: float = math.inf,
        counting: bool = False,
    ) -> None:
        size, arcs, limits = arrays.indexed.size, len(arrays.starts), arrays.rules.limits.copy()
        limits[MOST_CHANGES] = min(limits[MOST_CHANGES], most_changes)

        def whole(*shape: int) -> Ints:
            return np.zeros(shape or size, np.int64)

        def real(width: int) -> Floats:
            return np.zeros((size, width))

        scratch = (*(whole() for _ in range(8)), *map(real, (4, 4, 5, 4, 4, 4, 2, 2, 2, 6)))
        partial = Partial(whole(), whole() + DARK, 1 - arrays.rules.allowed, *scratch)  # type: ignore[arg-type]
        self._state = growth.Growth(
            whole(7), whole(arcs + 1, 2), whole(), whole(), whole(), whole(arcs + 1, 2), whole()
        )
        self._state.tally[[growth.CUTOFF, growth.COUNTING]] = growth.FAR, counting
        self.lower_cutoff(cutoff)
        rules = arrays.rules._replace(limits=limits)
        self._arguments = (rules, arrays.circuit, arrays.ranges, partial, self._state, *arrays.scratch())
        self.finished = False

    @property
    def found(self) -> int:
        return int(self._state.tally[growth.FOUND])

    @property
    def best(self) -> Ints | None:
        return self._state.best.copy() if self.found else None

    @property
    def nodes(self) -> int:
        return int(self._state.tally[growth.NODES])

    @property
    def cutoff(self) -> float:
        cutoff = int(self._state.tally[growth.CUTOFF])
        return math.inf if cutoff == growth.FAR else cutoff

    def lower_cutoff(self, cutoff: float) -> None:
        self._state.tally[growth.CUTOFF] = math.ceil(min(cutoff, self.cutoff, growth.FAR))

    def run(self, control: Control, work: float = math.inf, any_will_do: bool = False) -> bool:
        """Search on, for about this much `work`, or until one is found. True once the search is complete."""
        tally = self._state.tally
        end = tally[growth.WORK] + work
        while not self.finished and tally[growth.WORK] < end and not control.should_stop():
            self.finished = growth.search(
                *self._arguments, math.ceil(min(end, tally[growth.WORK] + _WORK_BETWEEN_POLLS))
            )
            if any_will_do and self.found:
                break
        return self.finished
