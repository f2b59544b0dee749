"""The best plans so far, with exact values."""

import bisect
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar

from dntpdp_milp.core.indexed import IndexedProblem

Item = TypeVar("Item")


class Point(NamedTuple):
    """A plan by candidate indices. `min_p` is for these `sources`, which are the best ones if `certified`.

    Under rules `closed` is a configuration that holds, numbered as by `IndexedProblem.edges`. None: shortest paths.
    """

    min_p: int
    trees: int
    new: tuple[int, ...]
    sources: tuple[int, ...]
    certified: bool = False
    closed: tuple[int, ...] | None = None


def exact_point(indexed: IndexedProblem, new: Iterable[int], sources: Iterable[int]) -> Point:
    """By shortest paths. Under rules its minP is only a lower bound."""
    lines, buses = tuple(sorted(map(int, new))), tuple(sorted(map(int, sources)))
    return Point(indexed.min_p(lines, buses), indexed.trees(lines), lines, buses)


class Archive(Generic[Item]):
    """Mutually non-dominated items, ascending in minP and so in T. The first of equals stays."""

    def __init__(
        self,
        items: Iterable[Item] = (),
        pair: Callable[[Item], tuple[int, int]] = attrgetter("min_p", "trees"),
    ) -> None:
        self.points: list[Item] = []
        self._pair = pair
        self._min_p: list[int] = []
        self._trees: list[int] = []
        for item in items:
            self.add(item)

    def best_trees(self, min_p: float) -> int:
        """The largest T held at this minP or below; 0 if there is none."""
        after = bisect.bisect_right(self._min_p, min_p)
        return self._trees[after - 1] if after else 0

    def best_from(self, trees: int) -> Item | None:
        """The item of least minP among those with at least this T."""
        at = bisect.bisect_left(self._trees, trees)
        return self.points[at] if at < len(self.points) else None

    def add(self, item: Item) -> bool:
        min_p, trees = self._pair(item)
        if (after := bisect.bisect_right(self._min_p, min_p)) and trees <= self._trees[after - 1]:
            return False
        start = bisect.bisect_left(self._min_p, min_p)
        beaten = slice(start, max(start, bisect.bisect_right(self._trees, trees)))
        self.points[beaten], self._min_p[beaten], self._trees[beaten] = [item], [min_p], [trees]
        return True
