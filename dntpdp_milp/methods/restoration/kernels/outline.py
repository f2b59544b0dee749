"""All ways to complete a partial configuration, drawn as one forest.

Its first nodes are the fed buses. An arc is a further node if using it settles the whole path from a source: a
stretch of line between two fed buses appears twice, once from each end. Every bus that is not fed yet has options:
to stay dark, to be fed as one of these nodes, or to hang somewhere beyond one, over lines whose impedance is left out.
"""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.sweep import DARK
from dntpdp_milp.methods.restoration.kernels.grid import BANNED, Grid, Marks, way_into
from dntpdp_milp.methods.restoration.kernels.knapsack import GROUPS, OPTIONS, Knapsack
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.jit import step

# An arc that no completion uses, one that some may, and one that is a node.
DEAD, LIVE, DRAWN = range(3)
# The places in `Outline.sizes`.
FED, NODES = range(2)


class Outline(NamedTuple):
    sizes: Ints
    feed: Ints  # by bus
    order: Ints
    entries: Ints  # the live arcs into it
    seen: Ints
    reach: Marks  # by arc
    queue: Ints
    node: Ints  # by way; -1 if it has none
    way: Ints  # by node
    bus: Ints
    parent: Ints
    own: Ints  # the option that feeds its bus as this node
    hangs_on: Ints  # by option: a node, or -1 for staying dark
    owner: Ints  # its bus
    unsorted: Ints  # rows of (bus, node)


def new_outline(grid: Grid, options: int) -> Outline:
    size, arcs = len(grid.loads), len(grid.starts)

    def whole(count: int, length: int) -> list[Ints]:
        return list(np.zeros((count, length), np.int64))

    return Outline(
        *whole(1, 2),  # type: ignore[arg-type]
        *whole(4, size),
        np.zeros(arcs, np.int8),
        *whole(6, arcs + size),
        *whole(2, options),
        np.zeros((options, 2), np.int64),
    )  # type: ignore[call-arg]


@step
def find_live(grid: Grid, marks: Marks, outline: Outline) -> int:
    """Mark the arcs that a walk from the fed buses reaches without turning back. Returns the load beyond reach."""
    feed, reach, queue, starts, end, lost = outline.feed, outline.reach, outline.queue, grid.starts, 0, 0
    for arc in range(len(reach)):
        reach[arc] = DEAD
    for bus in range(len(feed)):
        outline.entries[bus] = 0
    for at in range(-outline.sizes[FED], len(reach)):
        if at >= end:
            break
        bus, back = (outline.order[-1 - at], -1) if at < 0 else (starts[queue[at] ^ 1], queue[at] ^ 1)
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            arc = grid.leaving[slot]
            if arc != back and marks[arc] != BANNED and reach[arc] == DEAD and feed[starts[arc ^ 1]] == DARK:
                reach[arc], queue[end] = LIVE, arc
                outline.entries[starts[arc ^ 1]] += 1
                end += 1
    for bus in range(len(feed)):
        lost += grid.loads[bus] * (feed[bus] == DARK and outline.entries[bus] == 0)
    return lost


@step
def draw(grid: Grid, outline: Outline) -> None:
    feed, reach, count = outline.feed, outline.reach, outline.sizes[FED]
    for way in range(len(outline.node)):
        outline.node[way] = -1
    for node in range(count):
        bus = outline.bus[node] = outline.order[node]
        way = outline.way[node] = way_into(grid, feed, bus)
        outline.node[way] = node
        outline.parent[node] = outline.node[way_into(grid, feed, grid.starts[way])] if feed[bus] >= 0 else -1
    node = 0
    while node < count:
        bus = outline.bus[node]
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            arc = grid.leaving[slot]
            sole = feed[bus] != DARK or outline.entries[bus] - (reach[arc ^ 1] != DEAD) == 1
            if reach[arc] == LIVE and sole and arc != outline.way[node] ^ 1:
                reach[arc], outline.node[arc], outline.way[count] = DRAWN, count, arc
                outline.bus[count], outline.parent[count] = grid.starts[arc ^ 1], node
                count += 1
        node += 1
    outline.sizes[NODES] = count


@step
def list_options(grid: Grid, outline: Outline, sack: Knapsack) -> bool:
    """Group the options by bus, in `sack`. False if there is no room for them."""
    pairs, seen, count = outline.unsorted, outline.seen, 0
    for bus in range(len(seen)):
        seen[bus] = -1
    for node in range(outline.sizes[FED], outline.sizes[NODES]):
        if count + 2 * len(seen) > len(pairs):
            return False
        at, pairs[count, 0], pairs[count, 1], seen[outline.bus[node]] = count, outline.bus[node], node, node
        count += 1
        while at < count:
            for slot in range(grid.first[pairs[at, 0]], grid.first[pairs[at, 0] + 1]):
                arc = grid.leaving[slot]
                other = grid.starts[arc ^ 1]
                if outline.reach[arc] == LIVE and seen[other] != node and arc != outline.way[node] ^ 1:
                    pairs[count, 0], pairs[count, 1], seen[other] = other, node, node
                    count += 1
            at += 1
    for bus in range(len(seen)):
        seen[bus] = 0
    for at in range(count):
        seen[pairs[at, 0]] += 1
    groups = options = 0
    for bus in range(len(seen)):
        if seen[bus]:
            sack.first[groups], outline.hangs_on[options] = options, -1
            for option in range(options, options + 1 + seen[bus]):
                sack.group[option], outline.owner[option] = groups, bus
            groups, options, seen[bus] = groups + 1, options + 1 + seen[bus], options + 1
    for at in range(count):
        bus, node = pairs[at, 0], pairs[at, 1]
        outline.hangs_on[seen[bus]] = node
        if bus == outline.bus[node]:
            outline.own[node] = seen[bus]
        seen[bus] += 1
    sack.first[groups], sack.sizes[GROUPS], sack.sizes[OPTIONS] = options, groups, options
    return True
