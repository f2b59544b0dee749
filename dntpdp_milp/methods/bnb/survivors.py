"""The plans that the bounds cannot rule out. Under rules, each is a search of its own."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.bnb.kernels.state import DEPTH, Stack
from dntpdp_milp.methods.lower_level import LowerLevel
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.control import Control

# A plan that resists gets this long, and each further time this many times as long.
_FIRST_SECONDS, _LONGER = 0.1, 8
_MOST_IN_A_TASK = 256
# Hard plans wait for the rest of the tree, which may rule them out, unless there are this many.
_MOST_PUT_OFF = 20_000
_GIVEN_UP = -1


class Survivor(NamedTuple):
    """A plan with bounds on its objectives. `tries` counts the searches that have not settled it."""

    new: tuple[int, ...]
    sources: tuple[int, ...]
    least_min_p: int
    most_trees: int
    tries: int = 0

    @property
    def seconds(self) -> float:
        return float(_FIRST_SECONDS * _LONGER ** min(self.tries, 12))


class Sieve:
    """One task's dealings with survivors. After `seconds` it starts no search, and leaves them undecided."""

    def __init__(
        self, indexed: IndexedProblem, front: Iterable[Point], seconds: float, control: Control | None = None
    ) -> None:
        self.archive, self.undecided = Archive(front), list[Survivor]()
        self._lower, self._entered, self._seconds = LowerLevel.of(indexed), Archive[Point](), seconds
        self._control = control or Control(workers=1)

    @property
    def entered(self) -> list[Point]:
        return self._entered.points

    def hopeful(self, stack: Stack, rows: Ints, sources: tuple[int, ...]) -> Ints:
        """Those of the buffer's rows that lie in no barren set. Subtrees that lie in one are dropped as well."""
        barren = self._lower.barren(sources)
        for depth in range(stack.tally[DEPTH] + 1 if len(barren.sets) else 0):
            node = stack.nodes[depth]
            later = stack.entries[depth, node["cursor"] : node["count"]]["line"]
            if barren.covers(np.concatenate([stack.nodes["line"][: depth + 1], later])):
                node["cursor"] = node["count"]
        return np.asarray(rows[~barren.covered(stack.found[rows])])

    def offer(self, plan: Survivor, first: bool = False) -> bool:
        """True if it entered the archive. The `first` of a task is searched in any case."""
        rival = self.archive.best_from(plan.most_trees)
        cutoff = math.inf if rival is None else rival.min_p
        if plan.least_min_p >= cutoff:
            return False
        in_time = first or self._control.elapsed() < self._seconds
        control = self._control.within(plan.seconds * in_time)
        point, floor, settled = self._lower.value(
            plan.new, plan.sources, control, cutoff, True, plan.least_min_p
        )
        if not settled:
            # A search that ends with time to spare has failed, and more time would not help it.
            tries = plan.tries + in_time if control.remaining() < plan.seconds / 2 else _GIVEN_UP
            self.undecided.append(plan._replace(least_min_p=int(floor), tries=tries))
        return point is not None and self.archive.add(point) and self._entered.add(point)


class Undecided:
    """Survivors that wait for a worker: those least tried first, and among them those of largest T."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, int, Survivor]] = []
        self.given_up: list[Survivor] = []

    def __iter__(self) -> Iterator[Survivor]:
        return iter([*(entry[-1] for entry in self._waiting), *self.given_up])

    def __len__(self) -> int:
        return len(self._waiting) + len(self.given_up)

    @property
    def urgent(self) -> bool:
        return bool(self._waiting) and (self._waiting[0][0] == 0 or len(self._waiting) > _MOST_PUT_OFF)

    def add(self, plans: Iterable[Survivor]) -> None:
        for plan in plans:
            if plan.tries == _GIVEN_UP:
                self.given_up.append(plan)
            else:
                heapq.heappush(self._waiting, (plan.tries, -plan.most_trees, plan))

    def take(self, workers: int) -> tuple[Survivor, ...]:
        count = min(_MOST_IN_A_TASK, -(-len(self._waiting) // workers))
        count = min(count, 1) if count and self._waiting[0][0] else count
        return tuple(heapq.heappop(self._waiting)[-1] for _ in range(count))
