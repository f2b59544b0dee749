"""Shortest paths from the sources, and the radial configuration that they give."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dntpdp_milp.core.grid import Grid

# (tail, head, length in steps)
Edge = tuple[int, int, int]
UNREACHED = -1


@dataclass(frozen=True)
class Forest:
    """For each bus: its distance, the bus that feeds it and the edge between them (-1 at a source)."""

    distance: list[int]
    parent: list[int]
    parent_edge: list[int]
    order: list[int]


def edges_of(grid: Grid) -> list[Edge]:
    return list(zip(grid.tails.tolist(), grid.heads.tolist(), grid.lengths.tolist(), strict=True))


def shortest_forest(
    size: int, edges: Sequence[Edge], sources: Iterable[int], avoid: Sequence[bool] = ()
) -> Forest:
    """Dijkstra from all sources at once. Among equally short feeds, edges marked in `avoid` come last."""
    around: list[list[tuple[int, int, int]]] = [[] for _ in range(size)]
    for at, (tail, head, length) in enumerate(edges):
        around[tail].append((head, length, at))
        around[head].append((tail, length, at))
    last = [*avoid, *[False] * (len(edges) - len(avoid))]
    forest = Forest([UNREACHED] * size, [-1] * size, [-1] * size, [])
    distance = forest.distance
    queue = sorted((0, False, -1, source, -1) for source in sources)
    while queue:
        reach, _, edge, bus, parent = heapq.heappop(queue)
        if distance[bus] == UNREACHED:
            distance[bus], forest.parent[bus], forest.parent_edge[bus] = reach, parent, edge
            forest.order.append(bus)
            for other, length, at in around[bus]:
                if distance[other] == UNREACHED:
                    heapq.heappush(queue, (reach + length, last[at], at, other, bus))
    return forest


def radial_edges(
    forest: Forest, edges: Sequence[Edge], one_tree: bool, avoid: Sequence[bool] = ()
) -> list[int]:
    """The forest's edges; with `one_tree`, joined into a spanning tree, which shortens no path."""
    closed = [edge for edge in forest.parent_edge if edge >= 0]
    if one_tree and len(closed) < len(forest.order) - 1:
        source_of = list(range(len(forest.order)))
        for bus in forest.order:
            if forest.parent[bus] >= 0:
                source_of[bus] = source_of[forest.parent[bus]]
        group = {source: source for source in source_of}
        for at in sorted(range(len(edges)), key=lambda at: at < len(avoid) and avoid[at]):
            first, second = group[source_of[edges[at][0]]], group[source_of[edges[at][1]]]
            if first != second:
                group = {source: first if label == second else label for source, label in group.items()}
                closed.append(at)
    return sorted(closed)


def total_distance(grid: Grid, forest: Forest) -> int:
    """The weighted sum of distances: minP, when the forest spans every usable line."""
    return int(grid.weights @ forest.distance)


def reliability(hops: int, failure_rate: float) -> float:
    """The probability that all lines between a bus and its source work (Li et al. 2024, eq. 3).

    >>> round(reliability(3, 0.05), 4)
    0.8574
    """
    return (1.0 - failure_rate) ** hops
