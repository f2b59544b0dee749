"""A meshed network in arrays, its shortest paths and its disjoint sets."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.jit import hot_step, kernel, step

NONE = -1
FAR = 2**61
# Columns of `Mesh.lines`. A fixed line has no switch and stays closed.
TAIL, HEAD, LENGTH, FIXED = range(4)


class Mesh(NamedTuple):
    """A connected multigraph to be run as one spanning tree.

    `placed` of the `sites` become sources; if it is 0, all of them are. `hops`: every length is 1.
    """

    lines: Ints
    weights: Ints
    sites: Ints
    placed: int
    hops: bool


class Paths(NamedTuple):
    """A mesh's arcs by bus, and the outcome of the last search. Arcs 2i and 2i + 1 belong to line i."""

    first_arc: Ints
    next_arc: Ints
    target: Ints
    length: Ints
    degree: Ints
    distance: Ints
    order: Ints
    heap: Ints


@kernel
def filled(count: int, value: int | np.int64) -> Ints:
    """Quicker to compile than `np.full`. Pass constants as `np.int64`, or each one compiles anew."""
    values = np.empty(count, np.int64)
    for at in range(count):
        values[at] = value
    return values


@kernel
def expanded(mesh: Mesh, candidates: Ints, plan: Ints) -> Mesh:
    """The mesh with the plan's lines after its own. A gene that is NONE adds nothing."""
    count = len(mesh.lines)
    lines = np.empty((count + len(plan), 4), np.int64)
    for line in range(count):
        for column in range(4):
            lines[line, column] = mesh.lines[line, column]
    for gene in plan:
        if gene != NONE:
            for column in range(4):
                lines[count, column] = candidates[gene, column]
            count += 1
    return Mesh(lines[:count], mesh.weights, mesh.sites, mesh.placed, mesh.hops)


@kernel
def paths_of(mesh: Mesh) -> Paths:
    size, arcs = len(mesh.weights), 2 * len(mesh.lines)
    first_arc, degree = filled(size, np.int64(NONE)), filled(size, np.int64(0))
    next_arc, target, length = np.empty(arcs, np.int64), np.empty(arcs, np.int64), np.empty(arcs, np.int64)
    for arc in range(arcs - 1, -1, -1):  # backwards, so that each bus lists its lines in input order
        line, side = arc >> 1, arc & 1
        bus = mesh.lines[line, side]
        target[arc], length[arc] = mesh.lines[line, 1 - side], mesh.lines[line, LENGTH]
        next_arc[arc] = first_arc[bus]
        first_arc[bus] = arc
        degree[bus] += 1
    distance, order = np.empty(size, np.int64), np.empty(size, np.int64)
    heap = np.empty((0 if mesh.hops else arcs + size, 2), np.int64)
    return Paths(first_arc, next_arc, target, length, degree, distance, order, heap)


@hot_step
def _push(heap: Ints, count: int, reach: int, bus: int) -> None:
    at = count
    while at > 0 and heap[(at - 1) >> 1, 0] > reach:
        above = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[above, 0], heap[above, 1]
        at = above
    heap[at, 0], heap[at, 1] = reach, bus


@hot_step
def _drop_top(heap: Ints, last: int) -> None:
    at, child = 0, 1
    while child < last:
        if child + 1 < last and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= heap[last, 0]:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at, child = child, 2 * child + 1
    heap[at, 0], heap[at, 1] = heap[last, 0], heap[last, 1]


@step
def _dijkstra(paths: Paths, sources: Ints) -> None:
    distance, heap = paths.distance, paths.heap
    waiting, settled = len(sources), 0
    for at in range(waiting):
        heap[at, 0], heap[at, 1] = 0, sources[at]
    while waiting:
        reach, bus = heap[0, 0], heap[0, 1]
        waiting -= 1
        _drop_top(heap, waiting)
        if reach > distance[bus]:
            continue
        paths.order[settled] = bus
        settled += 1
        arc = paths.first_arc[bus]
        while arc != NONE:
            other, further = paths.target[arc], reach + paths.length[arc]
            if further < distance[other]:
                distance[other] = further
                _push(heap, waiting, further, other)
                waiting += 1
            arc = paths.next_arc[arc]


@step
def _breadth_first(paths: Paths, sources: Ints) -> None:
    distance, order = paths.distance, paths.order
    found = len(sources)
    for at in range(found):
        order[at] = sources[at]
    for at in range(len(order)):
        bus = order[at]
        arc = paths.first_arc[bus]
        while arc != NONE:
            other = paths.target[arc]
            if distance[other] == FAR:
                distance[other] = distance[bus] + 1
                order[found] = other
                found += 1
            arc = paths.next_arc[arc]


@hot_step
def start_from(distance: Ints, sources: Ints) -> None:
    for bus in range(len(distance)):
        distance[bus] = FAR
    for bus in sources:
        distance[bus] = 0


@hot_step
def weighted_sum(weights: Ints, distance: Ints) -> int:
    total = 0
    for bus in range(len(weights)):
        total += weights[bus] * distance[bus]
    return total


@step
def search(mesh: Mesh, paths: Paths, sources: Ints) -> int:
    """Fill `paths.distance` and `paths.order` (nearest first); return the weighted sum of distances."""
    start_from(paths.distance, sources)
    if mesh.hops:
        _breadth_first(paths, sources)
    else:
        _dijkstra(paths, sources)
    return weighted_sum(mesh.weights, paths.distance)


@hot_step
def join(group: Ints, first: int, second: int) -> bool:
    """Unite two nodes' sets, where a set's root is its own group. False if they were one already."""
    while group[first] != first:
        group[first] = group[group[first]]
        first = group[first]
    while group[second] != second:
        group[second] = group[group[second]]
        second = group[second]
    group[first] = second
    return first != second
