"""Plans with their exact objective values."""

from collections.abc import Iterable
from dataclasses import dataclass

from dntpdp_milp.metrics.evaluator import Evaluator
from dntpdp_milp.milp.oracle import Oracle
from dntpdp_milp.runtime.control import Control


@dataclass(frozen=True)
class Point:
    """Candidates by index, and the minP that they give with these sources."""

    min_p: int
    trees: int
    new: tuple[int, ...]
    sources: tuple[int, ...]


class Valuer:
    """Values plans, each with its best sources, and remembers them."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._oracle = Oracle(evaluator)
        self.points: dict[tuple[int, ...], Point] = {}

    def point(self, lines: Iterable[int], control: Control) -> Point:
        new, evaluator = tuple(sorted(map(int, lines))), self._evaluator
        if new not in self.points:
            if evaluator.problem.place_sources:
                sources = self._oracle.best(new, control).sources
            else:
                sources = tuple(sorted(evaluator.grid.sources.tolist()))
            self.points[new] = Point(evaluator.min_p(new, sources), evaluator.trees(new), new, sources)
        return self.points[new]
