"""Many shortest distances at once, as doubles, which hold them exactly."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dntpdp_milp.core.paths import Edge
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control


class Distances:
    """Shortest distances over a set of lines. Parallel lines and zero lengths are allowed."""

    def __init__(self, size: int, edges: Iterable[Edge]) -> None:
        shortest: dict[tuple[int, int], int] = {}
        for tail, head, length in edges:
            shortest[tail, head] = shortest[head, tail] = min(length, shortest.get((tail, head), length))
        self._size = size
        self._ends = np.array(list(shortest), dtype=np.int32).reshape(-1, 2).T
        self._lengths = np.array(list(shortest.values()), dtype=np.float64)
        self._graph = _graph(size, self._ends, self._lengths)

    def from_each(self, buses: Sequence[int] | Ints) -> Floats:
        """One row for each of `buses`."""
        return np.asarray(dijkstra(self._graph, indices=buses)).reshape(len(buses), self._size)

    def from_nearest(self, buses: Sequence[int] | Ints) -> Floats:
        return np.asarray(dijkstra(self._graph, indices=buses, min_only=True))

    def spread(self, reached: Floats) -> Floats:
        """The distances when each bus can also be reached at its value in `reached`."""
        buses = np.flatnonzero(np.isfinite(reached))
        ends = np.hstack([self._ends, [np.full(len(buses), self._size), buses]]).astype(np.int32)
        graph = _graph(self._size + 1, ends, np.concatenate([self._lengths, reached[buses]]))
        return np.asarray(dijkstra(graph, indices=self._size))[:-1]


class Reach:
    """How near each bus can come with some of these new lines."""

    def __init__(self, distances: Distances, tails: Ints, heads: Ints, lengths: Ints) -> None:
        self._distances, self._tails, self._heads, self._lengths = distances, tails, heads, lengths

    def over_new_line(self, reached: Floats) -> Floats:
        """The soonest arrival at each bus over a new line, from buses that lie at `reached`."""
        arrivals = np.full(len(reached), np.inf)
        np.minimum.at(arrivals, self._heads, reached[self._tails] + self._lengths)
        np.minimum.at(arrivals, self._tails, reached[self._heads] + self._lengths)
        return arrivals

    def by_count(self, today: Floats, most: int, control: Control) -> list[Floats]:
        """Lower bounds on the distances with at most 0, 1, ... new lines. The last holds up to `most`."""
        reached = [today]
        for _ in range(most):
            if control.should_stop():
                return [*reached, np.zeros(len(today))]
            nearer = np.minimum(reached[-1], self.over_new_line(reached[-1]))
            if np.array_equal(nearer, reached[-1]):
                break
            reached.append(self._distances.spread(nearer))
        return reached


def _graph(size: int, ends: Any, lengths: Floats) -> Any:
    return csr_array((lengths, (ends[0], ends[1])), shape=(size, size))
