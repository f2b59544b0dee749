"""Plans with their exact objective values, and the best of those met so far."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.lower_level import LowerLevel
from dntpdp_milp.methods.milp.oracle import Oracle
from dntpdp_milp.model.arrays import Floats, Mask
from dntpdp_milp.runtime.control import Control

Lines = tuple[int, ...]


class ValuedPlans(Archive[Point]):
    """An archive that values the plans offered to it."""

    def __init__(self, indexed: IndexedProblem) -> None:
        super().__init__()
        self.indexed, self.valued, self._oracle = indexed, 0, Oracle(indexed)
        self._lower = LowerLevel.of(indexed)

    @cached_property
    def grain(self) -> int:
        """Every minP is a multiple of this."""
        indexed = self.indexed
        return math.gcd(*indexed.weights) * math.gcd(*indexed.lengths, *indexed.candidates.lengths) or 1

    @property
    def least_min_p(self) -> float:
        return self.points[0].min_p if self.points else math.inf

    @property
    def barren(self) -> Mask:
        """Rows of candidates, of which none holds all the lines of a plan that holds."""
        return self._lower.barren(tuple(sorted(self.indexed.sources.tolist()))).sets[:, :-1]

    def logs_to_beat(self, min_p: Floats) -> Floats:
        """The least log T of a new point at each minP."""
        logs = np.array([0.0, *(math.log(trees + 1) for trees in self._trees)])
        return logs[np.searchsorted(self._min_p, min_p, side="right")]

    def fork(self) -> "ValuedPlans":
        """A copy for another thread, to be merged later."""
        twin = ValuedPlans(self.indexed)
        twin.points, twin._min_p, twin._trees = list(self.points), list(self._min_p), list(self._trees)
        twin.grain = self.grain
        return twin

    def merge(self, fork: "ValuedPlans") -> None:
        self.valued += fork.valued
        for point in fork.points:
            self.add(point)

    def offer(self, lines: Iterable[int], control: Control, prove: bool = True) -> bool:
        """True if it is proven that the plan has nothing more to give. `prove` matters only under rules."""
        new = tuple(sorted(map(int, lines)))
        if self.indexed.restricted:
            self.valued += 1
            return self._lower.offer(self, new, (), control, prove).settled
        if not self.indexed.problem.place_sources:
            self.keep(new, self.indexed.sources.tolist())
            return True
        best = self._oracle.best(new, control)
        self.keep(new, best.sources, certified=best.bound == best.min_p)
        return best.bound == best.min_p

    def keep(
        self, new: Lines, sources: Sequence[int], certified: bool = True, closed: Sequence[int] | None = None
    ) -> None:
        """`certified` is a claim about `closed`; without that, about shortest paths, which rules can void."""
        self.valued += 1
        if point := self._lower.restored(new, sources, closed):
            self.add(point._replace(certified=certified) if closed or not self.indexed.restricted else point)
