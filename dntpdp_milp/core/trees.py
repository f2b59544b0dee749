"""Exact numbers of spanning trees of multigraphs."""

import heapq
from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq, fmpz_mat

from dntpdp_milp.core.paths import breadth_first, neighbours

Pair = tuple[int, int]


def _few_loops(loops: int, nodes: int) -> bool:
    """Whether the dense determinant beats sparse elimination, whose fill is worst for few, long loops."""
    return loops <= max(150, min(nodes // 8, 1000))


def count_trees(nodes: Iterable[int], edges: Iterable[Pair]) -> int:
    """The number of spanning trees, by Kirchhoff's theorem. Self-loops count for nothing.

    Eliminates the Laplacian in rational arithmetic, lowest degree first, so sparse networks stay sparse.

    >>> count_trees(range(4), [(a, b) for a in range(4) for b in range(a)])  # Cayley: 4 ** 2
    16
    """
    links: dict[int, dict[int, Any]] = {node: {} for node in nodes}
    zero = fmpq(0)
    for a, b in edges:
        if a != b:
            links[a][b] = links[b][a] = links[a].get(b, zero) + 1
    queue = [(len(around), node) for node, around in links.items()]
    heapq.heapify(queue)
    count = fmpq(1)
    while len(links) > 1:
        degree, node = heapq.heappop(queue)
        if node not in links or degree != len(links[node]):
            continue
        if degree == 0:
            return 0
        star = list(links.pop(node).items())
        pivot = sum((conductance for _, conductance in star), zero)
        count *= pivot
        for at, (a, conductance) in enumerate(star):
            del links[a][node]
            share = conductance / pivot
            for b, other in star[:at]:
                links[a][b] = links[b][a] = links[a].get(b, zero) + share * other
        for a, _ in star:
            heapq.heappush(queue, (len(links[a]), a))
    return int(count.p)


class TreeCounter:
    """Counts the spanning trees of one multigraph with various extra edges.

    Every edge outside a fixed spanning tree closes one loop, and the count is the determinant of the loops'
    signed overlaps. Feeders have few loops, so that matrix is small however many buses there are.
    """

    def __init__(self, nodes: Iterable[int], edges: Iterable[Pair]) -> None:
        self._nodes = list(nodes)
        self._edges = [(a, b) for a, b in edges if a != b]
        self._root_path, self._chords = _spanning_tree(self._nodes, self._edges)
        self.loops = len(self._chords)
        self._connected = len(self._root_path) == len(self._nodes)
        dense = self._connected and _few_loops(self.loops, len(self._nodes))
        self._base_loops = [self._loop(chord) for chord in self._chords] if dense else []
        self._base_rows = [_overlaps(loop, self._base_loops) for loop in self._base_loops]

    def count(self, extra: Sequence[Pair] = ()) -> int:
        if not (self._connected and _few_loops(self.loops + len(extra), len(self._nodes))):
            return count_trees(self._nodes, [*self._edges, *extra])
        new_loops = [self._loop(edge) for edge in extra]
        new_rows = [_overlaps(loop, self._base_loops + new_loops) for loop in new_loops]
        rows = [row + [new[at] for new in new_rows] for at, row in enumerate(self._base_rows)] + new_rows
        for at, row in enumerate(rows):
            row[at] += 1  # the loop's own chord
        return int(fmpz_mat(rows).det()) if rows else 1

    def _loop(self, edge: Pair) -> Pair:
        """The tree edges that the loop climbs and descends, as two bit sets."""
        first, second = self._root_path[edge[0]], self._root_path[edge[1]]
        return first & ~second, second & ~first


def _overlaps(loop: Pair, others: Sequence[Pair]) -> list[int]:
    up, down = loop
    return [((up & a) | (down & b)).bit_count() - ((up & b) | (down & a)).bit_count() for a, b in others]


def _spanning_tree(nodes: Sequence[int], edges: Sequence[Pair]) -> tuple[dict[int, int], list[Pair]]:
    """Each node's path to the root as a bit set, and the edges outside the tree."""
    tree, root_path = breadth_first(neighbours(max(nodes) + 1, edges), nodes[:1]), {nodes[0]: 0}
    for count, node in enumerate(tree.order[1:], 1):
        root_path[node] = root_path[tree.parent[node]] | 1 << count
    used = set(tree.parent_edge)
    return root_path, [edge for at, edge in enumerate(edges) if at not in used]
