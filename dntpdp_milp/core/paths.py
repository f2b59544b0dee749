"""Walks over buses and lines, in plain Python and exact integers."""

import heapq
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass

# (tail, head, length in steps)
Edge = tuple[int, int, int]
# A line and a direction: 0 runs from its tail to its head, 1 runs back.
Arc = tuple[int, int]
# For each bus: (the other bus, the line).
Neighbours = list[list[tuple[int, int]]]
UNREACHED = -1


@dataclass(frozen=True)
class Forest:
    """For each bus: its distance, the bus that feeds it and the line between them (-1 at a source)."""

    distance: list[int]
    parent: list[int]
    parent_edge: list[int]
    order: list[int]

    @classmethod
    def of_sources(cls, size: int, sources: Iterable[int]) -> "Forest":
        forest = cls([UNREACHED] * size, [-1] * size, [-1] * size, list(sources))
        for source in forest.order:
            forest.distance[source] = 0
        return forest


class Groups:
    """Buses joined so far (union-find). Those in `joined` start as one."""

    def __init__(self, size: int, joined: Sequence[int] = ()) -> None:
        self._above = list(range(size))
        for bus in joined:
            self._above[bus] = joined[0]

    def of(self, bus: int) -> int:
        while self._above[bus] != bus:
            self._above[bus] = self._above[self._above[bus]]
            bus = self._above[bus]
        return bus

    def join(self, first: int, second: int) -> bool:
        """False if they were joined already."""
        first, second = self.of(first), self.of(second)
        self._above[second] = first
        return first != second


def neighbours(size: int, ends: Iterable[Sequence[int]]) -> Neighbours:
    around: Neighbours = [[] for _ in range(size)]
    for at, (tail, head, *_) in enumerate(ends):
        around[tail].append((head, at))
        around[head].append((tail, at))
    return around


def breadth_first(around: Neighbours, starts: Iterable[int], over: Container[int] | None = None) -> Forest:
    """The fewest hops from `starts`, over all lines or over those in `over`."""
    forest = Forest.of_sources(len(around), starts)
    hops, parent, feed, order = forest.distance, forest.parent, forest.parent_edge, forest.order
    for bus in order:
        for other, at in around[bus]:
            if hops[other] < 0 and (over is None or at in over):
                hops[other], parent[other], feed[other] = hops[bus] + 1, bus, at
                order.append(other)
    return forest


def shortest_forest(
    size: int,
    edges: Mapping[int, Edge],
    sources: Iterable[int],
    avoid: Container[int] = (),
    barred: Container[Arc] = (),
    first_source: bool = False,
) -> Forest:
    """Dijkstra from all sources at once, over every arc that is not `barred`.

    Among equally short feeds, lines in `avoid` come last; with `first_source`, the lowest source comes first.
    """
    around: list[list[tuple[int, int, int]]] = [[] for _ in range(size)]
    for at, (tail, head, length) in edges.items():
        if not barred or (at, 0) not in barred:
            around[tail].append((head, length, at))
        if not barred or (at, 1) not in barred:
            around[head].append((tail, length, at))
    forest = Forest.of_sources(size, sorted(sources))
    distance = forest.distance
    queue = sorted(
        (length, bus * first_source, at in avoid, at, other, bus)
        for bus in forest.order
        for other, length, at in around[bus]
    )
    while queue:
        reach, rank, _, edge, bus, parent = heapq.heappop(queue)
        if distance[bus] == UNREACHED:
            distance[bus], forest.parent[bus], forest.parent_edge[bus] = reach, parent, edge
            forest.order.append(bus)
            for other, length, at in around[bus]:
                if distance[other] == UNREACHED:
                    heapq.heappush(queue, (reach + length, rank, at in avoid, at, other, bus))
    return forest


def reliability(hops: int, failure_rate: float) -> float:
    """The probability that all lines between a bus and its source work (Li et al. 2024, eq. 3).

    >>> round(reliability(3, 0.05), 4)
    0.8574
    """
    return (1.0 - failure_rate) ** hops
