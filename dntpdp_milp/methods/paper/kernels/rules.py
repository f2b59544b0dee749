"""The paper's two constructive heuristics: WROH (Algorithm 1) and DDH (Algorithm 2)."""

import numpy as np

from dntpdp_milp.methods.paper.kernels.draws import Stream, below
from dntpdp_milp.methods.paper.kernels.graphs import FAR, NONE, Mesh, Paths, filled, paths_of, search
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import kernel, step


@step
def _list_feeds(paths: Paths, position: Ints, bus: int, feeds: Ints) -> int:
    """The arcs that start a shortest path. They lead to buses found earlier, so zero lengths cannot loop."""
    count, arc = 0, paths.first_arc[bus]
    while arc != NONE:
        other = paths.target[arc]
        if (
            position[other] < position[bus]
            and paths.distance[other] + paths.length[arc] == paths.distance[bus]
        ):
            feeds[count] = arc
            count += 1
        arc = paths.next_arc[arc]
    return count


@kernel
def wroh_weights(mesh: Mesh, own_paths: bool, stream: Stream) -> Floats:
    """1 / W, where W is 1 plus the number of load buses whose shortest path uses the line.

    Where a bus has several shortest feeds, all paths take the first; with `own_paths` each draws its own.
    """
    paths, size, zero = paths_of(mesh), len(mesh.weights), np.int64(0)
    search(mesh, paths, mesh.sites)
    position, passing = filled(size, zero), filled(size, np.int64(1))
    feeds, uses = filled(len(paths.target), zero), filled(len(mesh.lines), zero)
    for at in range(size):
        position[paths.order[at]] = at
    for bus in mesh.sites:
        position[bus] = NONE
    for at in range(size - 1, -1, -1):
        bus = paths.order[at]
        count = _list_feeds(paths, position, bus, feeds)
        apart = own_paths and count > 1
        for _ in range(passing[bus] if apart else min(count, 1)):
            arc, share = (feeds[below(stream, count)], 1) if apart else (feeds[0], passing[bus])
            uses[arc >> 1] += share
            passing[paths.target[arc]] += share
    weights = np.empty(len(uses))
    for line in range(len(uses)):
        weights[line] = 1.0 / (1 + uses[line])
    return weights


@step
def _most_central(mesh: Mesh, paths: Paths, halt: Ints) -> int:
    """Of the sites of highest degree, the one with the least weighted distance to all buses."""
    top = 0
    for bus in mesh.sites:
        top = max(top, paths.degree[bus])
    best, least = NONE, FAR
    for at in range(len(mesh.sites)):
        if paths.degree[mesh.sites[at]] == top and not (halt[0] and best != NONE):
            total = search(mesh, paths, mesh.sites[at : at + 1])
            if total < least:
                best, least = mesh.sites[at], total
    return best


@step
def _most_remote(mesh: Mesh, degree: Ints, apart: Ints) -> int:
    """Of the free sites of highest degree, the one with the largest total distance to the chosen sources."""
    best, top, farthest = NONE, -1, -1
    for bus in mesh.sites:
        if apart[bus] >= 0 and (degree[bus] > top or (degree[bus] == top and apart[bus] > farthest)):
            best, top, farthest = bus, degree[bus], apart[bus]
    return best


@kernel
def ddh_sources(mesh: Mesh, paths: Paths, halt: Ints) -> Ints:
    """The buses that DDH picks. Once `halt[0]` is set, it stops measuring distances and goes by degree."""
    sources, apart = filled(mesh.placed, np.int64(0)), filled(len(mesh.weights), np.int64(0))
    sources[0] = _most_central(mesh, paths, halt)
    for at in range(1, mesh.placed):
        apart[sources[at - 1]] = NONE
        if not halt[0]:
            search(mesh, paths, sources[at - 1 : at])
            for bus in mesh.sites:
                if apart[bus] != NONE:
                    apart[bus] = min(apart[bus] + paths.distance[bus], FAR)
        sources[at] = _most_remote(mesh, paths.degree, apart)
    return sources
