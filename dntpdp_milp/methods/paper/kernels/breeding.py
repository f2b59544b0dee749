"""Plans in the paper's integer encoding: gene = the number of a candidate line. Every plan made is feasible."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.paper.kernels.draws import Stream, below, scrambled, uniform
from dntpdp_milp.methods.paper.kernels.graphs import NONE
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, step

# How often a gene that does not fit is drawn again, and how many candidates are then tried in turn.
_DRAWS = 8
_SCANNED = 500
# How often a child that repeats a known plan has one gene redrawn before it is given up.
_RETRIES = 10


class BreedingArrays(NamedTuple):
    """The candidates and limits, and work space: `taken` by candidate, `ends` by bus, and the set `seen`.

    `seen` holds plans' hashes by open addressing. Its size is a power of two, and 0 marks a free slot.
    """

    tails: Ints
    heads: Ints
    costs: Ints
    by_cost: Ints
    budget: int
    per_bus: int
    taken: Ints
    ends: Ints
    seen: Stream
    stream: Stream


@hot_step
def _fits(arrays: BreedingArrays, gene: int, money: int) -> bool:
    busiest = max(arrays.ends[arrays.tails[gene]], arrays.ends[arrays.heads[gene]])
    return bool(not arrays.taken[gene] and arrays.costs[gene] <= money and busiest < arrays.per_bus)


@hot_step
def _book(arrays: BreedingArrays, gene: int, change: np.int64) -> None:
    arrays.taken[gene] += change
    arrays.ends[arrays.tails[gene]] += change
    arrays.ends[arrays.heads[gene]] += change


@step
def _draw_fitting(arrays: BreedingArrays, money: int) -> int:
    affordable, above = 0, len(arrays.by_cost)
    while affordable < above:
        middle = (affordable + above) >> 1
        if arrays.costs[arrays.by_cost[middle]] <= money:
            affordable = middle + 1
        else:
            above = middle
    at = 0
    for attempt in range(min(affordable * _DRAWS + affordable, _DRAWS + _SCANNED)):
        at = below(arrays.stream, affordable) if attempt < _DRAWS else (at + 1) % affordable
        if _fits(arrays, arrays.by_cost[at], money):
            return int(arrays.by_cost[at])
    return NONE


@step
def _repair(arrays: BreedingArrays, plan: Ints) -> None:
    """Drop the genes that repeat or break a limit, starting anywhere; then fill the gaps while lines fit."""
    money, first, change = arrays.budget, below(arrays.stream, len(plan)), np.int64(1)
    for offset in range(len(plan)):
        at = (first + offset) % len(plan)
        if plan[at] != NONE and _fits(arrays, plan[at], money):
            _book(arrays, plan[at], change)
            money -= arrays.costs[plan[at]]
        else:
            plan[at] = NONE
    for at in range(len(plan)):
        if plan[at] == NONE:
            plan[at] = _draw_fitting(arrays, money)
            if plan[at] == NONE:
                break
            _book(arrays, plan[at], change)
            money -= arrays.costs[plan[at]]
    for gene in plan:
        if gene != NONE:
            _book(arrays, gene, -change)


@step
def _remember(seen: Stream, plan: Ints) -> bool:
    """Add the plan to the set, whatever the order of its genes. False if it was there."""
    key = np.uint64(0)
    for gene in plan:
        key += scrambled(np.uint64(gene + 2))
    slot, key = np.int64(key >> np.uint64(2)) & (len(seen) - 1), key | np.uint64(1)
    while seen[slot] != 0:
        if seen[slot] == key:
            return False
        slot = (slot + 1) & (len(seen) - 1)
    seen[slot] = key
    return True


@step
def _redraw(arrays: BreedingArrays, plan: Ints, others: float) -> None:
    """Redraw one gene, and each of the others with probability `others`."""
    surely = below(arrays.stream, len(plan))
    for at in range(len(plan)):
        if at == surely or uniform(arrays.stream) < others:
            plan[at] = below(arrays.stream, len(arrays.tails))


@step
def _inherit(child: Ints, parents: Ints, crossover: float, stream: Stream) -> None:
    """Two binary tournaments (`parents` are sorted best first), then two-point crossover."""
    mother = min(below(stream, len(parents)), below(stream, len(parents)))
    father = min(below(stream, len(parents)), below(stream, len(parents)))
    first, second = below(stream, len(child) + 1), below(stream, len(child) + 1)
    crossing = uniform(stream) < crossover
    for at in range(len(child)):
        child[at] = parents[father if crossing and (first <= at) != (second <= at) else mother, at]


@lean_kernel
def breed(arrays: BreedingArrays, parents: Ints, children: Ints, crossover: float, mutation: float) -> int:
    """Fill `children`, which come as NONE, with plans unlike the parents and each other; random ones at first.

    Returns how many were found, which is fewer than all when the problem has few plans.
    """
    for slot in range(len(arrays.seen)):
        arrays.seen[slot] = 0
    for row in range(len(parents)):
        _remember(arrays.seen, parents[row])
    count = 0
    for _ in range(len(children)):
        child = children[count]
        if len(parents):
            _inherit(child, parents, crossover, arrays.stream)
            if uniform(arrays.stream) < mutation:
                _redraw(arrays, child, 1.0 / len(child))
        for _ in range(_RETRIES):
            _repair(arrays, child)
            if _remember(arrays.seen, child):
                count += 1
                break
            _redraw(arrays, child, 0.0)
    return count
