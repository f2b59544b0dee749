"""The one decoder of every operating heuristic: line weights -> minimum spanning tree -> minP.

A feeder has few loops, which saves most of Kruskal's algorithm. A line on no loop is always closed, and of a
chain of lines in series only the heaviest can be open, so only the chains need sorting.
"""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.paper.kernels.graphs import (
    FAR,
    FIXED,
    HEAD,
    LENGTH,
    NONE,
    TAIL,
    Mesh,
    Paths,
    filled,
    join,
    paths_of,
    start_from,
    weighted_sum,
)
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, kernel, lean_kernel, step

# Columns of `Decoder.chains`, after TAIL and HEAD: where the chain's lines start and stop in `members`.
START, STOP = 2, 3
# Rows of a bus's links: their number, and the exclusive or of their lines, which names a leaf's only line.
DEGREE, LINES = 0, 1
# Columns of a list of peeled leaves.
BUS, PARENT, LINE = range(3)
# Up to this length, counting the smaller items in vector registers beats sorting with branches.
_MOST_COUNTED = 256
# An unsigned index is not checked for counting from the end. That check is dear in the loops below.
_index = np.uint64


class Decoder(NamedTuple):
    """`decode` leaves its configuration in `opened` and `sources`. The fields after them are work space."""

    mesh: Mesh
    chains: Ints
    members: Ints
    mesh_links: Ints
    opened: Ints
    sources: Ints
    keys: Floats
    heaviest: Ints
    ranking: Ints
    links: Ints
    group: Ints
    distance: Ints
    peeled: Ints


@hot_step
def _toggle(links: Ints, lines: Ints, line: int, change: np.int64) -> None:
    for side in (TAIL, HEAD):
        links[DEGREE, lines[line, side]] += change
        links[LINES, lines[line, side]] ^= line


@hot_step
def _peel(links: Ints, lines: Ints, peeled: Ints) -> int:
    """Remove leaves until none is left, listing them in `peeled`. Returns their number."""
    count = found = 0
    for start in range(links.shape[1]):  # the list is its own queue, and grows with no branch to mispredict
        peeled[_index(found), BUS] = start
        found += links[DEGREE, start] == 1
    while count < min(found, links.shape[1] - 1):
        bus = peeled[_index(count), BUS]
        line = links[LINES, _index(bus)]
        parent = _index(lines[_index(line), TAIL] ^ lines[_index(line), HEAD] ^ bus)
        left = links[DEGREE, parent] - 1
        links[DEGREE, parent] = left
        links[LINES, parent] ^= line
        peeled[_index(count), PARENT], peeled[_index(count), LINE] = parent, line
        peeled[_index(found), BUS] = parent
        found += left == 1
        count += 1
    return count


@hot_step
def _peeled_at(decoder: Decoder, at: int) -> tuple[np.uint64, np.uint64, int]:
    """A leaf, its parent, and the length between them."""
    peeled, row = decoder.peeled, _index(at)
    length = decoder.mesh.lines[_index(peeled[row, LINE]), LENGTH]
    return _index(peeled[row, BUS]), _index(peeled[row, PARENT]), length


@hot_step
def _restore(links: Ints, mesh_links: Ints) -> None:
    for row in (DEGREE, LINES):
        for bus in range(links.shape[1]):
            links[row, bus] = mesh_links[row, bus]


@step
def _trace_chains(paths: Paths, core: Ints, used: Ints, chains: Ints, members: Ints) -> int:
    """Split the lines that peeling leaves into chains between junctions. Returns the number of chains."""
    count = listed = 0
    for least_degree in (3, 2):  # a single loop has no junction, and starts anywhere
        for arc in range(len(paths.target)):
            start, bus, line = paths.target[arc ^ 1], paths.target[arc], arc >> 1
            if used[line] or core[DEGREE, start] < least_degree:
                continue
            chains[count, TAIL], chains[count, START] = start, listed
            while True:
                used[line], members[listed] = 1, line
                listed += 1
                if bus == start or core[DEGREE, bus] != 2:
                    break
                line ^= core[LINES, bus]
                bus ^= paths.target[2 * line] ^ paths.target[2 * line + 1]
            chains[count, HEAD], chains[count, STOP] = bus, listed
            count += 1
    return count


@kernel
def decoder_of(mesh: Mesh) -> Decoder:
    size, count, zero = len(mesh.weights), len(mesh.lines), np.int64(0)
    mesh_links, links = np.empty((2, size), np.int64), np.empty((2, size), np.int64)
    for bus in range(size):
        mesh_links[DEGREE, bus] = mesh_links[LINES, bus] = 0
    for line in range(count):
        _toggle(mesh_links, mesh.lines, line, np.int64(1))
    _restore(links, mesh_links)
    peeled, used = np.empty((size + 1, 3), np.int64), filled(count, zero)
    for at in range(_peel(links, mesh.lines, peeled)):
        used[peeled[at, LINE]] = 1
    chains, members = np.empty((count, 4), np.int64), filled(count, zero)
    found = _trace_chains(paths_of(mesh), links, used, chains, members)
    sources = filled(mesh.placed or len(mesh.sites), zero)
    for at in range(len(sources)):
        sources[at] = mesh.sites[at]
    opened = filled(count - size + 1, np.int64(NONE))
    keys, heaviest, ranking = np.empty(found), filled(found, zero), filled(found, zero)
    group, distance = filled(size, zero), filled(size, zero)
    return Decoder(
        mesh, chains[:found], members, mesh_links, opened, sources,
        keys, heaviest, ranking, links, group, distance, peeled,
    )  # fmt: skip


@step
def sort_by(order: Ints, keys: Floats, ties: Ints) -> None:
    """Fill `order` with 0, 1, ... ascending in (key, tie). No two items may be equal in both."""
    if len(order) > _MOST_COUNTED:
        _shell_sort(order, keys, ties)
        return
    for item in range(len(order)):
        key, tie, before = keys[item], ties[item], 0
        for other in range(len(order)):
            before += (keys[other] < key) | ((keys[other] == key) & (ties[other] < tie))
        order[before] = item


@step
def _shell_sort(order: Ints, keys: Floats, ties: Ints) -> None:
    gap = 1
    for at in range(len(order)):
        order[at] = at
    while 9 * gap < len(order):
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, len(order)):
            item, at = order[start], start
            while at >= gap:
                other = order[at - gap]
                if keys[other] < keys[item] or (keys[other] == keys[item] and ties[other] <= ties[item]):
                    break
                order[at] = other
                at -= gap
            order[at] = item
        gap //= 3


@hot_step
def _open_heaviest(decoder: Decoder, genes: Floats) -> None:
    """The lines outside the minimum spanning tree. Of equal weights, the earlier line is the lighter."""
    chains, lines = decoder.chains, decoder.mesh.lines
    for chain in range(len(chains)):
        key, heaviest = -np.inf, NONE
        for at in range(chains[chain, START], chains[chain, STOP]):
            line = decoder.members[_index(at)]
            weight = genes[_index(line)] - 2.0 * lines[_index(line), FIXED]
            heavier = (weight > key) | ((weight == key) & (line > heaviest))
            key, heaviest = max(key, weight), line if heavier else heaviest
        decoder.keys[chain], decoder.heaviest[chain] = key, heaviest
        for side in (TAIL, HEAD):
            decoder.group[chains[chain, side]] = chains[chain, side]
    sort_by(decoder.ranking, decoder.keys, decoder.heaviest)
    count = 0
    for chain in decoder.ranking:
        if not join(decoder.group, chains[chain, TAIL], chains[chain, HEAD]):
            decoder.opened[count] = decoder.heaviest[chain]
            count += 1


@hot_step
def _place_sources(decoder: Decoder, genes: Floats) -> None:
    """Each source gene points into the list of sites; a site that is taken passes it on to the next."""
    mesh, distance = decoder.mesh, decoder.distance
    for bus in mesh.sites:
        distance[bus] = FAR
    for at in range(mesh.placed):
        site = min(int(genes[len(mesh.lines) + at] * len(mesh.sites)), len(mesh.sites) - 1)
        while distance[mesh.sites[site]] == 0:
            site = (site + 1) % len(mesh.sites)
        decoder.sources[at] = mesh.sites[site]
        distance[mesh.sites[site]] = 0


@hot_step
def _tree_min_p(decoder: Decoder) -> int:
    """The nearest source lies below a bus or beyond its parent: one pass up the tree, and one down."""
    lines, peeled, distance = decoder.mesh.lines, decoder.peeled, decoder.distance
    _restore(decoder.links, decoder.mesh_links)
    for line in decoder.opened:
        _toggle(decoder.links, lines, line, np.int64(-1))
    count = _peel(decoder.links, lines, peeled)
    start_from(distance, decoder.sources)
    for at in range(count):
        bus, parent, length = _peeled_at(decoder, at)
        distance[parent] = min(distance[parent], distance[bus] + length)
    for at in range(count - 1, -1, -1):
        bus, parent, length = _peeled_at(decoder, at)
        distance[bus] = min(distance[bus], distance[parent] + length)
    return weighted_sum(decoder.mesh.weights, distance)


@lean_kernel
def decode(decoder: Decoder, genes: Floats) -> int:
    """minP of a genome in [0, 1]: a weight for each line, then a gene for each source to place."""
    _open_heaviest(decoder, genes)
    if decoder.mesh.placed:
        _place_sources(decoder, genes)
    return _tree_min_p(decoder)
