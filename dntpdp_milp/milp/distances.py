"""Many shortest distances at once, as doubles, which hold them exactly."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dntpdp_milp.metrics.paths import Edge
from dntpdp_milp.model.grid import Floats, Ints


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


def _graph(size: int, ends: Any, lengths: Floats) -> Any:
    return csr_array((lengths, (ends[0], ends[1])), shape=(size, size))
