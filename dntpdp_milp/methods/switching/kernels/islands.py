"""Part of a configuration, and the islands into which the buses that are not yet fed fall."""

from typing import NamedTuple

from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays
from dntpdp_milp.methods.switching.kernels.judging import RuleArrays
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import step

# The last index of a table of intervals.
P_LOW, P_HIGH, Q_LOW, Q_HIGH = range(4)
SAFETY = 1e-9


class Partial(NamedTuple):
    """The first buses of `order` are fed, and `banned` arcs feed nothing. The rest is scratch space."""

    order: Ints
    feed: Ints
    banned: Ints
    depth: Ints  # by bus
    island: Ints
    queue: Ints
    behind: Ints
    meeting: Ints  # by island: the last bus on the way to all of its entries; -1 if they lie in several trees
    entries: Ints
    anchor: Ints  # by bus: the bus on a loop, or the source, from which its spur hangs; else itself
    seen: Ints
    whole: Floats  # island x 4
    part: Floats
    sizes: Floats  # island x 5: the sums of `Ranges.impedances`, and of `Ranges.currents`
    own: Floats  # bus x 4
    shunts: Floats
    carried: Floats
    falls: Floats  # bus x 2: of the squared voltage, along its feeding line
    levels: Floats
    surplus: (
        Floats  # bus x 2: the P and Q that it draws at least, with its spurs, and not counting generation
    )
    intake: Floats  # bus x 6


@step
def find_islands(rules: RuleArrays, circuit: CircuitArrays, partial: Partial, count: int) -> int:
    starts, feed, island, islands = circuit.starts, partial.feed, partial.island, 0
    for at in range(count):
        bus = partial.order[at]
        partial.depth[bus] = 0 if feed[bus] < 0 else partial.depth[starts[feed[bus]]] + 1
    for bus in range(len(feed)):
        island[bus] = -1
    for seed in range(len(feed)):
        if feed[seed] != DARK or island[seed] >= 0:
            continue
        island[seed], partial.queue[0], waiting, entries, meeting = islands, seed, 1, 0, -1
        while waiting:
            waiting -= 1
            bus = partial.queue[waiting]
            for slot in range(rules.first[bus], rules.first[bus + 1]):
                arc = rules.leaving[slot]
                other = starts[arc ^ 1]
                if (
                    feed[other] == DARK
                    and island[other] < 0
                    and not (partial.banned[arc] and partial.banned[arc ^ 1])
                ):
                    island[other], partial.queue[waiting] = islands, other
                    waiting += 1
                elif feed[other] != DARK and not partial.banned[arc ^ 1]:
                    meeting, entries = meeting if entries else other, entries + 1
                    while meeting >= 0 and meeting != other:
                        if partial.depth[meeting] < partial.depth[other]:
                            meeting, other = other, meeting
                        meeting = starts[feed[meeting]] if feed[meeting] >= 0 else -1
        partial.meeting[islands], partial.entries[islands] = meeting, entries
        islands += 1
    return islands


@step
def find_anchors(rules: RuleArrays, circuit: CircuitArrays, partial: Partial) -> None:
    """Peel the leaves off the network, other than sources."""
    degree, peeled, anchor, count = partial.seen, partial.queue, partial.anchor, 0
    for bus in range(len(anchor)):
        anchor[bus], degree[bus] = bus, rules.first[bus + 1] - rules.first[bus]
    for root in rules.roots:
        degree[root] += len(anchor) + 1
    for bus in range(len(anchor)):
        while degree[bus] == 1:
            leaf, degree[bus], peeled[count] = bus, 0, bus
            count += 1
            for slot in range(rules.first[leaf], rules.first[leaf + 1]):
                if degree[circuit.starts[rules.leaving[slot] ^ 1]]:
                    bus = anchor[leaf] = circuit.starts[rules.leaving[slot] ^ 1]
                    degree[bus] -= 1
    for at in range(count - 1, -1, -1):
        anchor[peeled[at]] = anchor[anchor[peeled[at]]]
