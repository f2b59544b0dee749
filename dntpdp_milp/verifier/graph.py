"""Distances, connectivity and the number of spanning trees, in integers and fractions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Any

from flint import fmpq

from dntpdp_milp.verifier.setting import Branch, Setting

Link = tuple[int, int]


class Components:
    """Which buses are joined so far."""

    def __init__(self, size: int, joined: Sequence[int] = ()) -> None:
        self._leader = list(range(size))
        for bus in joined:
            self._leader[bus] = joined[0]

    def find(self, bus: int) -> int:
        leader = self._leader
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    def join(self, line: Branch) -> bool:
        """Join the line's ends; False if they were joined already."""
        return self.unite(line.tail, line.head)

    def unite(self, one: int, other: int) -> bool:
        first, second = self.find(one), self.find(other)
        self._leader[second] = first
        return first != second


def grounded(setting: Setting) -> Components:
    """The buses before any line is closed: where each source has a tree of its own, they count as one."""
    return Components(setting.size, setting.sites if setting.forest and not setting.placed else ())


def distances(size: int, lines: Iterable[Branch], sources: Iterable[int]) -> dict[int, int]:
    """The distance to the nearest source, for each bus that can reach one."""
    at_bus: list[list[Branch]] = [[] for _ in range(size)]
    for line in lines:
        at_bus[line.tail].append(line)
        at_bus[line.head].append(line)
    settled: dict[int, int] = {}
    frontier = [(0, bus) for bus in sorted(sources)]
    while frontier:
        here, bus = heappop(frontier)
        if bus in settled:
            continue
        settled[bus] = here
        for line in at_bus[bus]:
            if (other := line.tail + line.head - bus) not in settled:
                heappush(frontier, (here + line.steps, other))
    return settled


def weighted_distance(setting: Setting, lines: Iterable[Branch], sources: Iterable[int]) -> int | None:
    """The sum that minP minimises, over these lines; None if a bus has no path to a source."""
    reach = distances(setting.size, lines, sources)
    if len(reach) < setting.size:
        return None
    return sum(setting.weights[bus] * steps for bus, steps in reach.items())


def peel(size: int, links: Sequence[Link]) -> list[tuple[int, int, int]]:
    """Strip leaves until none is left: (leaf, its neighbour, their link's position), outermost first."""
    degree, position_sum = [0] * size, [0] * size
    for position, link in enumerate(links):
        for end in link:
            degree[end] += 1
            position_sum[end] += position
    stripped = []
    for start in range(size):
        leaf = start
        while degree[leaf] == 1:
            position = position_sum[leaf]  # of its one remaining link
            inner = sum(links[position]) - leaf
            stripped.append((leaf, inner, position))
            degree[leaf] = 0
            degree[inner] -= 1
            position_sum[inner] -= position
            leaf = inner
    return stripped


def _switched(setting: Setting, lines: Iterable[Branch]) -> tuple[int, dict[Branch, Link]]:
    """The graph that is left once the lines with no switch are contracted: its size, and each other line's ends."""
    parts, fixed, lines = grounded(setting), set(setting.fixed), list(lines)
    for line in fixed.intersection(lines):
        parts.join(line)
    number: dict[int, int] = {}
    node = [number.setdefault(parts.find(bus), len(number)) for bus in range(setting.size)]
    return len(number), {line: (node[line.tail], node[line.head]) for line in lines if line not in fixed}


def open_sets(setting: Setting, lines: Iterable[Branch]) -> Iterator[set[Branch]]:
    """For each configuration of a connected network, the lines that it leaves open.

    Give each line the set of fundamental loops that pass through it. Opening some lines leaves a spanning tree just if
    their sets are a basis over GF(2).
    """
    size, links = _switched(setting, lines)
    parts, ending, tree = Components(size), [0] * size, []
    loops: dict[Branch, int] = {}
    for line, link in links.items():
        if parts.unite(*link):
            tree.append(line)
        else:
            loops[line] = 1 << len(loops)
            for end in link:
                ending[end] ^= loops[line]
    count = len(loops)
    for leaf, inner, position in peel(size, [links[line] for line in tree]):
        loops[tree[position]] = ending[leaf]
        ending[inner] ^= ending[leaf]
    return _bases([pair for pair in loops.items() if pair[1]], count)


def _bases(vectors: list[tuple[Branch, int]], rank: int) -> Iterator[set[Branch]]:
    if not rank:
        yield set()
    for at, (line, vector) in enumerate(vectors):
        later = ((other, min(own, own ^ vector)) for other, own in vectors[at + 1 :])
        found = False
        for basis in _bases([pair for pair in later if pair[1]], rank - 1):
            found = True
            yield basis | {line}
        if not found:  # the vectors from here on do not span the space
            return


def configurations(setting: Setting, lines: Iterable[Branch]) -> int:
    """T by Kirchhoff's theorem, among lines that can be closed."""
    size, ends = _switched(setting, lines)
    links = [link for link in ends.values() if link[0] != link[1]]
    stripped = peel(size, links)  # a leaf's link is in every tree
    leaves, gone = {leaf for leaf, _, _ in stripped}, {position for _, _, position in stripped}
    rows = _laplacian(
        [at for at in range(size) if at not in leaves], (x for at, x in enumerate(links) if at not in gone)
    )
    product = fmpq(1)
    for pivot in _pivots(rows):
        product *= pivot
    return int(product.p)


def _laplacian(nodes: Sequence[int], links: Iterable[Link]) -> dict[int, dict[int, Any]]:
    """Sparse rows of the Laplacian, without the first node's row and column."""
    entries: dict[int, Counter[int]] = {node: Counter({node: 0}) for node in nodes}
    for first, second in links:
        for here, there in ((first, second), (second, first)):
            entries[here][here] += 1
            entries[here][there] -= 1
    return {
        node: {column: fmpq(value) for column, value in entries[node].items() if column != nodes[0]}
        for node in nodes[1:]
    }


def _pivots(rows: dict[int, dict[int, Any]]) -> Iterator[Any]:
    """Gaussian elimination, shortest row first. The matrix is semidefinite, so a zero pivot ends it."""
    waiting = sorted((len(row), node) for node, row in rows.items())
    while waiting:
        width, node = heappop(waiting)
        if len(rows.get(node, ())) != width:
            continue
        pivot_row = rows.pop(node)
        pivot = pivot_row.pop(node)
        yield pivot
        if pivot == 0:
            return
        for other in pivot_row:
            row = rows[other]
            factor = row.pop(node) / pivot
            for column, value in pivot_row.items():
                row[column] = row.get(column, 0) - factor * value
            heappush(waiting, (len(row), other))
