"""Pareto local search: perturb a plan of the front, then exchange lines while a weighted score improves.

Every exchange that is scored on the way is offered to the front, so points off the convex hull are found too.
"""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.local.kernels.neighbours import (
    NetworkArrays,
    PlanArrays,
    pick,
    refresh,
    refresh_distances,
    score_pivot,
    spread,
)
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, merged_step, step

# A gain in log T below this is taken for rounding.
TOLERANCE = 1e-10
_RANDOM_PIVOTS = 6
_SITES_TRIED = 48


class Elite(NamedTuple):
    """Non-dominated plans, ascending in minP. There is one spare row."""

    size: Ints
    min_p: Ints
    log_trees: Floats
    plans: Ints  # a row holds the lines, padded with -1, and then the sources


@hot_step
def _rank(elite: Elite, min_p: int) -> int:
    """How many plans have at most this minP."""
    low, high = 0, elite.size[0]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if elite.min_p[middle] <= min_p else (low, middle)
    return low


@step
def _move_rows(elite: Elite, source: int, target: int) -> None:
    """Shift the rows from `source` on so that they start at `target`."""
    rows = elite.size[0] - source
    for index in range(rows if source != target else 0):
        at = index if target < source else rows - 1 - index
        elite.min_p[target + at] = elite.min_p[source + at]
        elite.log_trees[target + at] = elite.log_trees[source + at]
        for column in range(elite.plans.shape[1]):
            elite.plans[target + at, column] = elite.plans[source + at, column]
    elite.size[0] = target + rows


@step
def _drop_least_useful(elite: Elite) -> None:
    """Drop the inner point that adds the least area under the front."""
    worst, least = 1, np.inf
    for at in range(1, elite.size[0] - 1):
        area = (elite.min_p[at + 1] - elite.min_p[at]) * (elite.log_trees[at] - elite.log_trees[at - 1])
        if area < least:
            worst, least = at, area
    _move_rows(elite, worst + 1, worst)


@step
def _insert(elite: Elite, state: PlanArrays, extra: int, min_p: int, log_trees: float) -> None:
    start = stop = _rank(elite, min_p - 1)
    while stop < elite.size[0] and elite.log_trees[stop] <= log_trees + TOLERANCE:
        stop += 1
    _move_rows(elite, stop, start + 1)
    elite.min_p[start], elite.log_trees[start] = min_p, log_trees
    count, most = state.plan[0].count, len(state.lines)
    for at in range(most):
        elite.plans[start, at] = state.lines[at] if at < count else extra if at == count else -1
    for at in range(len(state.sources)):
        elite.plans[start, most + at] = state.sources[at]
    if elite.size[0] == len(elite.min_p):
        _drop_least_useful(elite)
    state.plan[0].work += elite.size[0] * (2 + most // 4)


@hot_step
def _offer(elite: Elite, state: PlanArrays, extra: int, min_p: int, log_trees: float) -> None:
    """Offer the state's plan, with the line `extra` unless that is -1."""
    rank = _rank(elite, min_p)
    if rank == 0 or log_trees > elite.log_trees[rank - 1] + TOLERANCE:
        _insert(elite, state, extra, min_p, log_trees)


@step
def _wander(network: NetworkArrays, bus: int, steps: int) -> int:
    for _ in range(steps):
        arcs = network.first_arc[bus + 1] - network.first_arc[bus]
        if arcs:
            bus = network.arc_bus[network.first_arc[bus] + pick(arcs)]
    return bus


@step
def _choose_pivots(network: NetworkArrays, state: PlanArrays, pivots: Ints, dropped: int) -> int:
    """The ends of the dropped line, the buses beside them, and some at random."""
    terminals, count = len(state.row), 0
    for end in range(2 if dropped >= 0 else 0):
        bus = network.heads[dropped] if end else network.tails[dropped]
        pivots[count] = bus
        count += 1
        for arc in range(network.first_arc[bus], min(network.first_arc[bus + 1], network.first_arc[bus] + 4)):
            pivots[count] = network.arc_bus[arc]
            count += network.arc_bus[arc] < terminals
    for _ in range(_RANDOM_PIVOTS * (1 if dropped >= 0 else 3)):
        pivots[count] = pick(terminals)
        count += 1
    return count


@merged_step
def _add_best_line(
    network: NetworkArrays,
    state: PlanArrays,
    elite: Elite,
    pivots: Ints,
    dropped: int,
    slope: float,
    price: float,
) -> float:
    """Append the line that most raises log T - slope * minP - price * cost; return the new score."""
    plan = state.plan[0]
    best_line, score = -1, plan.log_trees - slope * plan.min_p + price * plan.money
    best_rise = -np.inf
    count, index = _choose_pivots(network, state, pivots, dropped), 0
    while index < count:
        used, partner = score_pivot(network, state, pivots[index])
        index += 1
        for at in range(count):
            if pivots[at] == partner:
                partner = -1
        if partner >= 0 and count < len(pivots):
            pivots[count] = partner
            count += 1
        larger = 0.0
        for at in range(used):
            bucket = state.buckets[at]
            if bucket.factor > larger:  # else an earlier bucket gains as much, with a larger factor
                larger = bucket.factor if price == 0.0 else 0.0
                line, log_factor = network.slot_line[bucket.slot], np.log(bucket.factor)
                _offer(elite, state, line, plan.min_p - bucket.moment, plan.log_trees + log_factor)
                rise = log_factor + slope * bucket.moment - price * network.costs[line]
                if rise > best_rise:
                    best_line, best_rise = line, rise
    if best_line < 0:
        return float(score)
    state.lines[plan.count] = best_line
    plan.count += 1
    return float(score + best_rise)


@step
def _is_source(state: PlanArrays, bus: int) -> bool:
    found = False
    for at in range(len(state.sources)):
        found |= state.sources[at] == bus
    return found


@step
def _move_source(network: NetworkArrays, state: PlanArrays, at: int) -> None:
    """Put one source where it lowers minP most, given the others."""
    refresh_distances(network, state, at)
    best_site, best_gain, sites = state.sources[at], -1, len(network.sites)
    for index in range(-1, min(sites, _SITES_TRIED)):
        site = (
            state.sources[at] if index < 0 else network.sites[index if sites <= _SITES_TRIED else pick(sites)]
        )
        gain = 0
        for reached in range(spread(network, state, site)):
            bus = state.touched[reached]
            gain += network.weights[bus] * state.slack[bus]
            state.slack[bus] = 0
        if gain > best_gain and (index < 0 or not _is_source(state, site)):
            best_site, best_gain = site, gain
    state.sources[at] = best_site
    refresh_distances(network, state, -1)


@step
def _reconnect(network: NetworkArrays, state: PlanArrays, at: int, first: int, second: int) -> None:
    """Make line `at` join these buses, if a candidate does."""
    if first < len(state.row):
        for slot in range(network.first_slot[first], network.first_slot[first + 1]):
            if network.slot_bus[slot] == second:
                state.lines[at] = network.slot_line[slot]


@step
def _move_hub(network: NetworkArrays, state: PlanArrays) -> None:
    """Move a source to another site, and with it the new lines that end there."""
    at = pick(len(state.sources))
    old, new = state.sources[at], network.sites[pick(len(network.sites))]
    if not _is_source(state, new):
        state.sources[at] = new
        for index in range(state.plan[0].count):
            tail, head = network.tails[state.lines[index]], network.heads[state.lines[index]]
            if old in (tail, head):
                _reconnect(network, state, index, new, tail + head - old)


@merged_step
def _perturb(network: NetworkArrays, state: PlanArrays, elite: Elite, row: int) -> None:
    """Change the last line, or the last two. The descent starts with the first, so it cannot just undo this."""
    plan, kind = state.plan[0], pick(10 if len(network.sites) else 9)
    last, other = plan.count - 1, max(0, plan.count - 2)
    tail, head = network.tails[state.lines[last]], network.heads[state.lines[last]]
    if pick(2):
        tail, head = head, tail
    if kind < 2:
        _reconnect(network, state, last, tail, _wander(network, head, 1 + pick(3)))
    elif kind < 5:  # swap ends with another line
        other_tail, other_head = network.tails[state.lines[other]], network.heads[state.lines[other]]
        _reconnect(network, state, last, tail, other_head)
        _reconnect(network, state, other, other_tail, head)
    elif kind < 6:  # borrow from a plan nearby on the front
        donor = min(max(row + pick(21) - 10, 0), elite.size[0] - 1)
        state.lines[last] = max(elite.plans[donor, pick(len(state.lines))], 0)
    elif kind < 7:
        _reconnect(network, state, last, tail, pick(len(state.row)))
    elif kind < 8:
        state.lines[last] = pick(len(network.tails))
    elif kind < 9:
        plan.count -= min(plan.count, 2 + pick(2))
    else:
        _move_hub(network, state)


@step
def _start_from(elite: Elite, state: PlanArrays, row: int) -> None:
    """Take a plan of the front, with its lines shuffled."""
    count, most = 0, len(state.lines)
    while count < most and elite.plans[row, count] >= 0:
        at = pick(count + 1)
        state.lines[count] = state.lines[at]
        state.lines[at] = elite.plans[row, count]
        count += 1
    state.plan[0].count = count
    for at in range(len(state.sources)):
        state.sources[at] = elite.plans[row, most + at]


@step
def _slope_near(elite: Elite, row: int, most: int) -> float:
    """What a unit of minP is worth in log T around this point, blurred so that descents fan out."""
    reach = 1 + pick(2 + elite.size[0] // 8)
    low, high = max(row - reach, 0), min(row + reach, elite.size[0] - 1)
    if low == high or pick(20) == 0:
        return float(most / (1.0 + elite.min_p[row]) * np.exp(12.0 * np.random.random() - 6.0))
    slope = (elite.log_trees[high] - elite.log_trees[low]) / (elite.min_p[high] - elite.min_p[low])
    return float(slope * np.exp(2.0 * np.random.random() - 1.0))


@merged_step
def _descend(
    network: NetworkArrays,
    state: PlanArrays,
    elite: Elite,
    pivots: Ints,
    budget: int,
    slope: float,
    deadline: int,
) -> None:
    """Fill the plan up, then exchange its lines in turn until a whole round of them brings nothing."""
    plan, best, failures = state.plan[0], -np.inf, 0
    price = pick(2) * np.random.random() * (1.0 + plan.count) / budget if budget else 0.0
    full = False
    while failures <= plan.count and plan.work < deadline:
        dropped = -1
        if plan.count == len(state.lines) or full:
            if plan.count == 0:
                return
            dropped, plan.count = state.lines[0], plan.count - 1
            for at in range(plan.count):
                state.lines[at] = state.lines[at + 1]
        refresh(network, state, budget)
        before = plan.count
        score = _add_best_line(network, state, elite, pivots, dropped, slope, price)
        full = dropped < 0 and plan.count == before
        if dropped >= 0:
            best, failures = (score, 0) if score > best + TOLERANCE else (best, failures + 1)


@lean_kernel
def improve(
    network: NetworkArrays, state: PlanArrays, elite: Elite, pivots: Ints, budget: int, seed: int, work: int
) -> None:
    """Spend about `work` units of work on the front, which must not be empty."""
    np.random.seed(seed)
    plan = state.plan[0]
    plan.work = 0
    while plan.work < work:
        row = pick(elite.size[0]) if pick(10) else pick(2) * (elite.size[0] - 1)
        slope = _slope_near(elite, row, len(state.lines))
        _start_from(elite, state, row)
        for _ in range(pick(3) if plan.count else 0):
            if plan.count:
                _perturb(network, state, elite, row)
                state.lines[0], state.lines[plan.count // 2] = (
                    state.lines[plan.count // 2],
                    state.lines[0],
                )
        _descend(network, state, elite, pivots, budget, slope, 2 * work)
        refresh(network, state, budget)
        for at in range(len(state.sources) if len(network.sites) else 0):
            _move_source(network, state, at)
        _offer(elite, state, -1, plan.min_p, plan.log_trees)
