"""Which arcs can feed at all, and a first configuration over them."""

from dntpdp_milp.core.kernels.heap import pop, push
from dntpdp_milp.core.kernels.sweep import DARK, NO_ARC
from dntpdp_milp.methods.switching.kernels.judging import RuleArrays
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.jit import lean_kernel, step


@step
def _bar_entries(rules: RuleArrays, bus: int, kept: int) -> bool:
    """Let no arc but `kept` feed the bus. True if that barred one."""
    changed = False
    for slot in range(rules.first[bus], rules.first[bus + 1]):
        arc = rules.leaving[slot] ^ 1
        if arc != kept and rules.allowed[arc]:
            rules.allowed[arc], changed = 0, True
    return changed


@lean_kernel
def prune_arcs(rules: RuleArrays, starts: Ints, rank: Ints, low: Ints, entry: Ints, cursor: Ints) -> None:
    """Bar the arcs that no configuration uses. The other arguments are zeros, one for each bus and one more.

    No arc feeds a bus from a part of the network that hangs on that bus. A line with no switch that can feed only
    one way is the only feed of its end, if that end is fed at all.
    """
    count = 1
    for root in rules.roots:  # the sources are one node of a depth-first search for cut vertices
        rank[root] = low[root] = 1
    for root in rules.roots:
        bus, entry[root], cursor[root] = root, NO_ARC, rules.first[root]
        while bus >= 0:
            if cursor[bus] < rules.first[bus + 1]:
                arc = rules.leaving[cursor[bus]]
                other = starts[arc ^ 1]
                cursor[bus] += 1
                if rank[other]:
                    low[bus] = min(low[bus], rank[other])
                elif rules.allowed[arc] or rules.allowed[arc ^ 1]:
                    count += 1
                    rank[other], low[other], entry[other], cursor[other], bus = (
                        count,
                        count,
                        arc,
                        rules.first[other],
                        other,
                    )
                continue
            above = starts[entry[bus]] if entry[bus] >= 0 else -1
            if above >= 0:
                low[above] = min(low[above], low[bus])
                for slot in range(
                    rules.first[above], rules.first[above + 1] if low[bus] >= rank[above] else 0
                ):
                    if rank[starts[rules.leaving[slot] ^ 1]] >= rank[bus]:
                        rules.allowed[rules.leaving[slot] ^ 1] = 0
            bus = above
    changed = True
    while changed:
        changed = False
        for arc in rules.leaving:
            if rules.locked[arc >> 1] and not rules.allowed[arc ^ 1]:
                changed = _bar_entries(rules, starts[arc ^ 1], arc) or changed


@lean_kernel
def grow(rules: RuleArrays, starts: Ints, costs: Ints, feed: Ints, heap: Ints) -> None:
    """Prim's algorithm over the allowed arcs. Lines with no switch must cost least, and `feed` starts as `DARK`."""
    size, sources = 0, 0
    while size or sources < len(rules.roots):
        if sources < len(rules.roots):
            bus, arc, sources = rules.roots[sources], NO_ARC, sources + 1
        else:
            bus, arc, size = starts[heap[0, 1] ^ 1], heap[0, 1], size - 1
            pop(heap, size)
        if feed[bus] == DARK:
            feed[bus] = arc
            for slot in range(rules.first[bus], rules.first[bus + 1]):
                if rules.allowed[rules.leaving[slot]]:
                    push(heap, size, costs[rules.leaving[slot] >> 1], rules.leaving[slot])
                    size += 1
