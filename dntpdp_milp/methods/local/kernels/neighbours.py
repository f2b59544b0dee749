"""A plan under local search, and the scores of all lines that could join it.

Everything here steers a heuristic: T is a float logarithm, and results are re-evaluated exactly.
Buses are numbered with the terminals (the ends of candidates) first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, record_type, step

BUCKETS = 128
PLAN = record_type([("count", "i8"), ("money", "i8"), ("min_p", "i8"), ("log_trees", "f8"), ("work", "i8")])
# The buses that a pivot can bring nearer, grouped by how much; and the best line that arrives in each group.
BUCKET = record_type([("weight", "i8"), ("moment", "i8"), ("first", "i8"), ("slot", "i8"), ("factor", "f8")])


class NetworkArrays(NamedTuple):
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


class PlanArrays(NamedTuple):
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
def _relax(state: PlanArrays, bus: int, reach: int, tail: int, touched: int) -> tuple[int, int]:
    slack = state.distance[bus] - reach
    if slack > state.slack[bus]:
        if state.slack[bus] == 0:
            state.touched[touched] = bus
            touched += 1
        state.slack[bus] = slack
        if state.link[bus] != -2:  # not in the queue
            state.link[bus] = -2
            state.queue[tail & (len(state.queue) - 1)] = bus
            tail += 1
    return tail, touched


@step
def spread(network: NetworkArrays, state: PlanArrays, pivot: int) -> int:
    """Fill in `slack` for the buses nearer to the pivot than to a source; return how many are `touched`.

    Only such buses lie on the way to others of their kind, so the search stays inside them.
    """
    head = 0
    tail, touched = _relax(state, pivot, 0, 0, 0)
    while head < tail:
        bus = state.queue[head & (len(state.queue) - 1)]
        head += 1
        state.link[bus] = -1
        reach = state.distance[bus] - state.slack[bus]
        for arc in range(network.first_arc[bus], network.first_arc[bus + 1]):
            tail, touched = _relax(
                state, network.arc_bus[arc], reach + network.arc_length[arc], tail, touched
            )
        end = state.first_end[bus]
        while end >= 0:
            line = state.lines[end >> 1]
            other = network.tails[line] + network.heads[line] - bus
            tail, touched = _relax(state, other, reach + network.lengths[line], tail, touched)
            end = state.next_end[end]
    state.plan[0].work += 8 * head + 10
    return touched


@step
def refresh_distances(network: NetworkArrays, state: PlanArrays, without: int) -> None:
    """Distances and minP, leaving out the source at position `without` (-1: none)."""
    for bus in range(len(state.distance)):
        state.distance[bus] = network.far
    for at in range(len(state.sources)):
        if at != without:
            for index in range(spread(network, state, state.sources[at])):
                bus = state.touched[index]
                state.distance[bus] -= state.slack[bus]
                state.slack[bus] = 0
    min_p = 0
    for bus in range(len(state.distance)):
        min_p += network.weights[bus] * state.distance[bus]
    state.plan[0].min_p = min_p


@hot_step
def _green_row(network: NetworkArrays, state: PlanArrays, bus: int, lines: int) -> None:
    for other in range(len(state.row)):
        state.row[other] = network.green[bus, other]
    for earlier in range(lines):
        own = state.potential[earlier, bus]
        for other in range(len(state.row)):
            state.row[other] -= own * state.potential[earlier, other]


@hot_step
def _add_potential(network: NetworkArrays, state: PlanArrays, at: int, tail: int, head: int) -> float:
    """Sherman-Morrison for line `at`; returns the factor by which it multiplies T."""
    potential, size = state.potential, len(state.row)
    for bus in range(size):
        state.row[bus] = network.green[tail, bus] - network.green[head, bus]
    for earlier in range(at):
        drop = potential[earlier, tail] - potential[earlier, head]
        for bus in range(size):
            state.row[bus] -= drop * potential[earlier, bus]
    factor: float = max(1.0, 1.0 + state.row[tail] - state.row[head])
    scale = 1.0 / np.sqrt(factor)
    for bus in range(size):
        potential[at, bus] = state.row[bus] * scale
        state.diagonal[bus] -= potential[at, bus] ** 2
    return factor


@step
def refresh(network: NetworkArrays, state: PlanArrays, budget: int) -> None:
    """Derive everything from `lines` and `sources`. A line that repeats or breaks a limit is dropped."""
    plan = state.plan[0]
    for bus in range(len(state.row)):
        state.diagonal[bus], state.first_end[bus], state.degree[bus] = network.green[bus, bus], -1, 0
    offered, plan.count, plan.money, plan.log_trees = plan.count, 0, budget, 0.0
    for index in range(offered):
        line, at = state.lines[index], plan.count
        tail, head = network.tails[line], network.heads[line]
        if _may_join(network, state, line, tail, head):
            state.lines[at] = line
            state.next_end[2 * at], state.next_end[2 * at + 1] = (
                state.first_end[tail],
                state.first_end[head],
            )
            state.first_end[tail], state.first_end[head] = 2 * at, 2 * at + 1
            state.degree[tail] += 1
            state.degree[head] += 1
            plan.log_trees += np.log(_add_potential(network, state, at, tail, head))
            plan.count, plan.money = at + 1, plan.money - network.costs[line]
    plan.work += (offered + 4) ** 2 * (4 + len(state.row) // 16) + len(state.distance)
    refresh_distances(network, state, -1)


@hot_step
def _may_join(network: NetworkArrays, state: PlanArrays, line: int, tail: int, head: int) -> bool:
    if (
        network.costs[line] > state.plan[0].money
        or max(state.degree[tail], state.degree[head]) >= network.per_bus
    ):
        return False
    end = state.first_end[tail]
    while end >= 0 and state.lines[end >> 1] != line:
        end = state.next_end[end]
    return bool(end < 0)


@hot_step
def _fill_buckets(network: NetworkArrays, state: PlanArrays, touched: int, shift: int, used: int) -> None:
    """Afterwards a bucket's `weight` and `moment` add up the buses of all higher buckets."""
    for at in range(used):
        bucket = state.buckets[at]
        bucket.weight, bucket.moment, bucket.first, bucket.slot, bucket.factor = 0, 0, -1, -1, 0.0
    for index in range(touched):
        bus = state.touched[index]
        bucket = state.buckets[state.slack[bus] >> shift]
        bucket.weight += network.weights[bus]
        bucket.moment += network.weights[bus] * state.slack[bus]
        state.link[bus], bucket.first = bucket.first, bus
    weight = moment = 0
    for at in range(used - 1, -1, -1):
        bucket = state.buckets[at]
        weight, bucket.weight = weight + bucket.weight, weight
        moment, bucket.moment = moment + bucket.moment, moment


@step
def score_pivot(network: NetworkArrays, state: PlanArrays, pivot: int) -> tuple[int, int]:
    """Score every candidate whose farther end is the pivot, by the distance at which it arrives there.

    Lines with equal arrival gain equally, so each bucket keeps the one with the largest factor, and its gain
    in `moment`. Returns the number of buckets, and the best partner that lies farther out (-1: none).
    """
    here, shift = state.distance[pivot], 0
    while here >> shift >= BUCKETS:
        shift += 1
    used, touched = (here >> shift) + 1, spread(network, state, pivot)
    _fill_buckets(network, state, touched, shift, used)
    _green_row(network, state, pivot, state.plan[0].count)
    partner, partner_factor = -1, 0.0
    for slot in range(network.first_slot[pivot], network.first_slot[pivot + 1]):
        other = network.slot_bus[slot]
        factor = 1.0 + state.diagonal[pivot] + state.diagonal[other] - 2.0 * state.row[other]
        if state.distance[other] > here:
            if factor > partner_factor:
                partner, partner_factor = other, factor
            continue
        bucket = state.buckets[min(state.distance[other] + network.slot_length[slot], here) >> shift]
        if factor > bucket.factor and _may_join(network, state, network.slot_line[slot], pivot, other):
            bucket.slot, bucket.factor = slot, factor
    for at in range(used):
        bucket = state.buckets[at]
        if bucket.slot >= 0:
            arrival = state.distance[network.slot_bus[bucket.slot]] + network.slot_length[bucket.slot]
            bucket.moment -= arrival * bucket.weight
            bus = bucket.first if shift else -1
            while bus >= 0:
                bucket.moment += network.weights[bus] * max(0, state.slack[bus] - arrival)
                bus = state.link[bus]
    for index in range(touched):
        state.slack[state.touched[index]] = 0
    slots = network.first_slot[pivot + 1] - network.first_slot[pivot]
    state.plan[0].work += 3 * slots + 20 * used + (state.plan[0].count + 1) * (4 + len(state.row) // 8)
    return used, partner
