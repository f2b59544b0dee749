"""A plan under local search, and the scores of all lines that could join it.

Everything here steers a heuristic: T is a float logarithm, and results are re-evaluated exactly.
Buses are numbered with the terminals (the ends of candidates) first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.kernels.jit import hot_step, step
from dntpdp_milp.model.grid import Floats, Ints

BUCKETS = 128
PLAN = np.dtype([("count", "i8"), ("money", "i8"), ("min_p", "i8"), ("log_trees", "f8"), ("work", "i8")])
# The buses that a pivot can bring nearer, grouped by how much; and the best line that arrives in each group.
BUCKET = np.dtype([("weight", "i8"), ("moment", "i8"), ("first", "i8"), ("slot", "i8"), ("factor", "f8")])


class Landscape(NamedTuple):
    """What is fixed during a search."""

    first_arc: Ints  # the existing lines at each bus, in compressed rows
    arc_bus: Ints
    arc_length: Ints
    first_slot: Ints  # the candidates at each terminal, likewise
    slot_bus: Ints
    slot_line: Ints
    slot_length: Ints
    tails: Ints
    heads: Ints
    lengths: Ints
    costs: Ints
    weights: Ints
    green: Floats
    sites: Ints  # empty when the sources are given
    per_bus: int
    far: int  # longer than any path


class Walker(NamedTuple):
    """The plan in hand, what `refresh` derives from it, and scratch space."""

    plan: NDArray[Any]
    lines: Ints
    sources: Ints
    distance: Ints
    potential: Floats  # row k: the rank-one change that line k makes to `green`
    diagonal: Floats
    first_end: Ints  # the new lines at each bus, as linked lists of 2 * position + end
    next_end: Ints
    degree: Ints
    slack: Ints  # by bus: how much nearer it would be if the pivot were a source; 0 between uses
    touched: Ints
    queue: Ints
    link: Ints
    row: Floats
    buckets: NDArray[Any]


@hot_step
def pick(count: int) -> int:
    return int(np.random.random() * count)


@hot_step
def _relax(walker: Walker, bus: int, reach: int, tail: int, touched: int) -> tuple[int, int]:
    slack = walker.distance[bus] - reach
    if slack > walker.slack[bus]:
        if walker.slack[bus] == 0:
            walker.touched[touched] = bus
            touched += 1
        walker.slack[bus] = slack
        if walker.link[bus] != -2:  # not in the queue
            walker.link[bus] = -2
            walker.queue[tail & (len(walker.queue) - 1)] = bus
            tail += 1
    return tail, touched


@step
def spread(land: Landscape, walker: Walker, pivot: int) -> int:
    """Fill in `slack` for the buses nearer to the pivot than to a source; return how many are `touched`.

    Only such buses lie on the way to others of their kind, so the search stays inside them.
    """
    head = 0
    tail, touched = _relax(walker, pivot, 0, 0, 0)
    while head < tail:
        bus = walker.queue[head & (len(walker.queue) - 1)]
        head += 1
        walker.link[bus] = -1
        reach = walker.distance[bus] - walker.slack[bus]
        for arc in range(land.first_arc[bus], land.first_arc[bus + 1]):
            tail, touched = _relax(walker, land.arc_bus[arc], reach + land.arc_length[arc], tail, touched)
        end = walker.first_end[bus]
        while end >= 0:
            line = walker.lines[end >> 1]
            other = land.tails[line] + land.heads[line] - bus
            tail, touched = _relax(walker, other, reach + land.lengths[line], tail, touched)
            end = walker.next_end[end]
    walker.plan[0].work += 8 * head + 10
    return touched


@step
def refresh_distances(land: Landscape, walker: Walker, without: int) -> None:
    """Distances and minP, leaving out the source at position `without` (-1: none)."""
    for bus in range(len(walker.distance)):
        walker.distance[bus] = land.far
    for at in range(len(walker.sources)):
        if at != without:
            for index in range(spread(land, walker, walker.sources[at])):
                bus = walker.touched[index]
                walker.distance[bus] -= walker.slack[bus]
                walker.slack[bus] = 0
    min_p = 0
    for bus in range(len(walker.distance)):
        min_p += land.weights[bus] * walker.distance[bus]
    walker.plan[0].min_p = min_p


@hot_step
def _green_row(land: Landscape, walker: Walker, bus: int, lines: int) -> None:
    for other in range(len(walker.row)):
        walker.row[other] = land.green[bus, other]
    for earlier in range(lines):
        own = walker.potential[earlier, bus]
        for other in range(len(walker.row)):
            walker.row[other] -= own * walker.potential[earlier, other]


@hot_step
def _add_potential(land: Landscape, walker: Walker, at: int, tail: int, head: int) -> float:
    """Sherman-Morrison for line `at`; returns the factor by which it multiplies T."""
    potential, size = walker.potential, len(walker.row)
    for bus in range(size):
        walker.row[bus] = land.green[tail, bus] - land.green[head, bus]
    for earlier in range(at):
        drop = potential[earlier, tail] - potential[earlier, head]
        for bus in range(size):
            walker.row[bus] -= drop * potential[earlier, bus]
    factor: float = max(1.0, 1.0 + walker.row[tail] - walker.row[head])
    scale = 1.0 / np.sqrt(factor)
    for bus in range(size):
        potential[at, bus] = walker.row[bus] * scale
        walker.diagonal[bus] -= potential[at, bus] ** 2
    return factor


@step
def refresh(land: Landscape, walker: Walker, budget: int) -> None:
    """Derive everything from `lines` and `sources`. A line that repeats or breaks a limit is dropped."""
    plan = walker.plan[0]
    for bus in range(len(walker.row)):
        walker.diagonal[bus], walker.first_end[bus], walker.degree[bus] = land.green[bus, bus], -1, 0
    offered, plan.count, plan.money, plan.log_trees = plan.count, 0, budget, 0.0
    for index in range(offered):
        line, at = walker.lines[index], plan.count
        tail, head = land.tails[line], land.heads[line]
        if _may_join(land, walker, line, tail, head):
            walker.lines[at] = line
            walker.next_end[2 * at], walker.next_end[2 * at + 1] = (
                walker.first_end[tail],
                walker.first_end[head],
            )
            walker.first_end[tail], walker.first_end[head] = 2 * at, 2 * at + 1
            walker.degree[tail] += 1
            walker.degree[head] += 1
            plan.log_trees += np.log(_add_potential(land, walker, at, tail, head))
            plan.count, plan.money = at + 1, plan.money - land.costs[line]
    plan.work += (offered + 4) ** 2 * (4 + len(walker.row) // 16) + len(walker.distance)
    refresh_distances(land, walker, -1)


@hot_step
def _may_join(land: Landscape, walker: Walker, line: int, tail: int, head: int) -> bool:
    if (
        land.costs[line] > walker.plan[0].money
        or max(walker.degree[tail], walker.degree[head]) >= land.per_bus
    ):
        return False
    end = walker.first_end[tail]
    while end >= 0 and walker.lines[end >> 1] != line:
        end = walker.next_end[end]
    return bool(end < 0)


@hot_step
def _fill_buckets(land: Landscape, walker: Walker, touched: int, shift: int, used: int) -> None:
    """Afterwards a bucket's `weight` and `moment` add up the buses of all higher buckets."""
    for at in range(used):
        bucket = walker.buckets[at]
        bucket.weight, bucket.moment, bucket.first, bucket.slot, bucket.factor = 0, 0, -1, -1, 0.0
    for index in range(touched):
        bus = walker.touched[index]
        bucket = walker.buckets[walker.slack[bus] >> shift]
        bucket.weight += land.weights[bus]
        bucket.moment += land.weights[bus] * walker.slack[bus]
        walker.link[bus], bucket.first = bucket.first, bus
    weight = moment = 0
    for at in range(used - 1, -1, -1):
        bucket = walker.buckets[at]
        weight, bucket.weight = weight + bucket.weight, weight
        moment, bucket.moment = moment + bucket.moment, moment


@step
def score_pivot(land: Landscape, walker: Walker, pivot: int) -> tuple[int, int]:
    """Score every candidate whose farther end is the pivot, by the distance at which it arrives there.

    Lines with equal arrival gain equally, so each bucket keeps the one with the largest factor, and its gain
    in `moment`. Returns the number of buckets, and the best partner that lies farther out (-1: none).
    """
    here, shift = walker.distance[pivot], 0
    while here >> shift >= BUCKETS:
        shift += 1
    used, touched = (here >> shift) + 1, spread(land, walker, pivot)
    _fill_buckets(land, walker, touched, shift, used)
    _green_row(land, walker, pivot, walker.plan[0].count)
    partner, partner_factor = -1, 0.0
    for slot in range(land.first_slot[pivot], land.first_slot[pivot + 1]):
        other = land.slot_bus[slot]
        factor = 1.0 + walker.diagonal[pivot] + walker.diagonal[other] - 2.0 * walker.row[other]
        if walker.distance[other] > here:
            if factor > partner_factor:
                partner, partner_factor = other, factor
            continue
        bucket = walker.buckets[min(walker.distance[other] + land.slot_length[slot], here) >> shift]
        if factor > bucket.factor and _may_join(land, walker, land.slot_line[slot], pivot, other):
            bucket.slot, bucket.factor = slot, factor
    for at in range(used):
        bucket = walker.buckets[at]
        if bucket.slot >= 0:
            arrival = walker.distance[land.slot_bus[bucket.slot]] + land.slot_length[bucket.slot]
            bucket.moment -= arrival * bucket.weight
            bus = bucket.first if shift else -1
            while bus >= 0:
                bucket.moment += land.weights[bus] * max(0, walker.slack[bus] - arrival)
                bus = walker.link[bus]
    for index in range(touched):
        walker.slack[walker.touched[index]] = 0
    slots = land.first_slot[pivot + 1] - land.first_slot[pivot]
    walker.plan[0].work += 3 * slots + 20 * used + (walker.plan[0].count + 1) * (4 + len(walker.row) // 8)
    return used, partner
