"""Plans with their exact objective values, and the best of those met so far."""

from collections.abc import Iterable, Sequence

import numpy as np

from dntpdp_milp.core.archive import Archive, Point, exact_point
from dntpdp_milp.core.candidates import CandidateTable
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.oracle import Oracle
from dntpdp_milp.model.arrays import Mask
from dntpdp_milp.runtime.control import Control

Lines = tuple[int, ...]


class ValuedPlans(Archive[Point]):
    """An archive that values the plans offered to it."""

    def __init__(self, indexed: IndexedProblem) -> None:
        super().__init__()
        self.indexed, self.valued, self._oracle = indexed, 0, Oracle(indexed)

    def offer(self, lines: Iterable[int], control: Control) -> Point:
        new = tuple(sorted(map(int, lines)))
        if not self.indexed.problem.place_sources:
            return self.keep(new, self.indexed.sources.tolist())
        best = self._oracle.best(new, control)
        return self.keep(new, best.sources, certified=best.bound == best.min_p)

    def keep(self, new: Lines, sources: Sequence[int], certified: bool = True) -> Point:
        point = exact_point(self.indexed, new, sources)._replace(certified=certified)
        self.add(point)
        self.valued += 1
        return point


def addable(lines: CandidateTable, plan: Lines) -> Mask:
    """The candidates that the limits allow on top of `plan`."""
    chosen = list(plan)
    allowed = lines.costs <= lines.budget - sum(lines.costs[chosen].tolist())
    allowed[chosen] = False
    if len(plan) >= lines.most:
        allowed[:] = False
    elif len(plan) >= lines.per_bus:
        buses, ends = np.unique([lines.tails[chosen], lines.heads[chosen]], return_counts=True)
        for full in buses[ends >= lines.per_bus]:
            allowed &= (lines.tails != full) & (lines.heads != full)
    return allowed
