"""One branch and cut for all epsilons: the open regions, and the workers that take turns at them."""

import heapq
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from dntpdp_milp.methods.milp.expansion.dive import Dive
from dntpdp_milp.methods.milp.expansion.last_line import LastLine
from dntpdp_milp.methods.milp.expansion.plans import ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.relaxation import Relaxation
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import open_pool

# In all copies of the relaxation together, which bounds their memory.
_MOST_ROWS = 1_000_000


class Search:
    """A plan that beats the archive's best at some epsilon lies in one of `regions` that has this epsilon.

    Dives are taken in in the order in which they were handed out, so the threads' pace does not steer the search.
    """

    def __init__(self, archive: ValuedPlans, regions: Iterable[Region]) -> None:
        self._archive, self._cuts = archive, TreeCuts(archive.indexed)
        self.last_line = LastLine(archive.indexed, self._cuts)
        self.counts = Counter({"relaxations": 0, "milp_solves": 0, "regions": 0})
        self._waiting: list[tuple[int, int, int, Region]] = []
        self._out: deque[tuple[Region, Dive]] = deque()
        self._spare: list[Relaxation | None] = []
        self._arrivals, self._stuck = itertools.count(), False
        self._queue(regions)

    @property
    def regions(self) -> list[Region]:
        return [*(region for region, _ in self._out), *(entry[-1] for entry in sorted(self._waiting))]

    @property
    def epsilon(self) -> float:
        """Every step below this is finished."""
        return min((region.low for region in self.regions), default=math.inf)

    def run(self, control: Control, tick: Callable[[], None] = lambda: None) -> None:
        """Raises `OutOfTime` if it is stopped. `tick` is called often, whenever the state is fit to save."""
        solving = not all(map(self.last_line.settles, self.regions))
        first = Relaxation(self._archive.indexed, self._cuts, control) if solving else None
        self.counts["milp_solves"] += solving
        # One more than the workers, so that none waits for an earlier dive to end.
        copies = control.workers + (control.workers > 1)
        copies = min(copies, max(1, _MOST_ROWS // first.size)) if first else copies
        self._spare, ready, finished = [first], deque[Dive](), set()

        def next_task() -> tuple[Dive, Any, tuple[Control]] | None:
            return (dive := ready.popleft(), dive.run, (control,)) if ready else None

        ready += self._hand_out(control)
        # Dives heed the stop themselves, and are waited for: an abandoned one would still hold its solver.
        with open_pool(replace(control, scheduler=None)) as pool:
            for dive, _ in pool.run(next_task, Control(workers=1)):
                finished.add(dive)
                while self._out and self._out[0][1] in finished:
                    finished.remove(oldest := self._out.popleft()[1])
                    self._take_in(oldest)
                    wanted = 0 if control.should_stop() else min(copies, len(self._waiting))
                    while len(self._spare) + len(self._out) < wanted:
                        self._spare.insert(0, oldest.relaxation and oldest.relaxation.copy())
                    tick()
                    ready += self._hand_out(control)
        if self._waiting:
            raise OutOfTime("regions are still open")

    def _hand_out(self, control: Control) -> list[Dive]:
        dives = []
        while self._waiting and self._spare and not self._stuck and not control.should_stop():
            region = heapq.heappop(self._waiting)[-1]
            dives.append(Dive(region, self._archive.fork(), self._spare.pop(), self._cuts, self.last_line))
            self._out.append((region, dives[-1]))
        return dives

    def _take_in(self, dive: Dive) -> None:
        self._archive.merge(dive.archive)
        self._queue(dive.left)
        self._spare.append(dive.relaxation)
        self.counts.update(relaxations=dive.relaxations, regions=dive.regions)
        self._stuck |= dive.stuck

    def _queue(self, regions: Iterable[Region]) -> None:
        """Deepest first, which keeps them few, and then by epsilon, which finishes the steps in their order."""
        for region in regions:
            heapq.heappush(self._waiting, (-len(region.fixed), region.low, -next(self._arrivals), region))
