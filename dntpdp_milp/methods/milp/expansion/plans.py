"""Plans with their exact objective values, and the best of those met so far."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.core.candidates import Candidates
from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.methods.milp.oracle import Oracle
from dntpdp_milp.model.results import non_dominated
from dntpdp_milp.runtime.control import Control

Lines = tuple[int, ...]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Point:
    """Candidates by index, and the minP that they give with these sources: the best ones, if `certified`."""

    min_p: int
    trees: int
    new: Lines
    sources: tuple[int, ...]
    certified: bool


class Archive:
    """The non-dominated plans among those that were offered, ascending in minP."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.points: list[Point] = []
        self.valued = 0
        self._oracle = Oracle(evaluator)

    def offer(self, lines: Iterable[int], control: Control) -> Point:
        new, evaluator = tuple(sorted(map(int, lines))), self.evaluator
        if not evaluator.problem.place_sources:
            return self.keep(new, evaluator.grid.sources.tolist())
        best = self._oracle.best(new, control)
        return self.keep(new, best.sources, certified=best.bound == best.min_p)

    def keep(self, new: Lines, sources: Sequence[int], certified: bool = True) -> Point:
        min_p, trees = self.evaluator.min_p(new, sources), self.evaluator.trees(new)
        point = Point(min_p, trees, new, tuple(sorted(sources)), certified)
        self.points = non_dominated([*self.points, point], lambda kept: (kept.min_p, kept.trees))
        self.valued += 1
        return point

    def best_from(self, epsilon: int) -> Point | None:
        """The point of least minP among those with T >= epsilon."""
        return next((point for point in self.points if point.trees >= epsilon), None)


def addable(lines: Candidates, plan: Lines) -> Mask:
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
