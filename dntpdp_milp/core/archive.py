"""The best plans so far, with exact values."""

import bisect
from collections.abc import Iterable
from typing import NamedTuple

from dntpdp_milp.core.indexed import Evaluator


class Point(NamedTuple):
    """A plan by candidate indices. `min_p` is for these `sources`, given as bus indices."""

    min_p: int
    trees: int
    new: tuple[int, ...]
    sources: tuple[int, ...]


def exact_point(evaluator: Evaluator, new: Iterable[int], sources: Iterable[int]) -> Point:
    lines, buses = tuple(sorted(map(int, new))), tuple(sorted(map(int, sources)))
    return Point(evaluator.min_p(lines, buses), evaluator.trees(lines), lines, buses)


class Archive:
    """Mutually non-dominated points, ascending in minP and so in T."""

    def __init__(self, points: Iterable[Point] = ()) -> None:
        self.points: list[Point] = []
        for point in points:
            self.add(point)

    def best_trees(self, min_p: int) -> int:
        """The largest T held at this minP or below; 0 if there is none."""
        after = bisect.bisect_right(self.points, min_p, key=lambda point: point.min_p)
        return self.points[after - 1].trees if after else 0

    def add(self, point: Point) -> bool:
        if point.trees <= self.best_trees(point.min_p):
            return False
        start = bisect.bisect_left(self.points, point.min_p, key=lambda held: held.min_p)
        stop = bisect.bisect_right(self.points, point.trees, key=lambda held: held.trees)
        self.points[start : max(start, stop)] = [point]
        return True
