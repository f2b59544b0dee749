"""Many shortest distances at once, as doubles, which hold them exactly."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dntpdp_milp.core.adjacency import adjacency
from dntpdp_milp.core.paths import Edge
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control


def graph_of(size: int, tails: Ints, heads: Ints, lengths: Ints | Floats) -> csr_array:
    """The same as `adjacency`, for csgraph."""
    first, ends, weights = adjacency(size, tails, heads, lengths)
    return csr_array((weights, ends.astype(np.int32), first.astype(np.int32)), shape=(size, size))


class Distances:
    """Shortest distances over a set of lines. Parallel lines and zero lengths are allowed."""

    def __init__(self, size: int, edges: Mapping[int, Edge]) -> None:
        self._size = size
        self._graph = graph_of(size, *np.array(list(edges.values()), dtype=np.int64).reshape(-1, 3).T)

    def from_each(self, buses: Sequence[int] | Ints) -> Floats:
        """One row for each of `buses`."""
        return np.asarray(dijkstra(self._graph, indices=buses)).reshape(len(buses), self._size)

    def from_nearest(self, buses: Sequence[int] | Ints) -> Floats:
        return np.asarray(dijkstra(self._graph, indices=buses, min_only=True))

    def totals_with_each(
        self, sources: Sequence[int], tails: Ints, heads: Ints, lengths: Ints, weights: Ints
    ) -> Floats:
        """The weighted distance of all buses from the sources, with each of some further lines on its own."""
        today = self.from_nearest(sources)
        swapped = today[tails] > today[heads]
        near, far = np.where(swapped, heads, tails), np.where(swapped, tails, heads)
        ends, rows = np.unique(far, return_inverse=True)
        return np.asarray(
            np.minimum(today, (today[near] + lengths)[:, None] + self.from_each(ends)[rows]) @ weights
        )

    def spread(self, reached: Floats) -> Floats:
        """The distances when each bus can also be reached at its value in `reached`."""
        buses = np.flatnonzero(np.isfinite(reached))
        lines, size = self._graph, self._size + 1
        rows = np.append(lines.indptr, lines.nnz + len(buses)).astype(np.int32)
        ends = np.concatenate([lines.indices, buses]).astype(np.int32)
        graph = csr_array((np.concatenate([lines.data, reached[buses]]), ends, rows), shape=(size, size))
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
