"""Simulated annealing over configurations with dark buses.

A state may break the limits. It then pays for the load that it would roughly have to shed, which one pass of the
branch-flow equations estimates from the voltages of the state before. Only `offer` decides what holds.
"""

import math
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays, Sweep
from dntpdp_milp.methods.restoration.kernels import grid as g
from dntpdp_milp.methods.restoration.kernels.grid import Grid, Record, energise, offer, way_into
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, step

# The columns of `Walk.values`. `_NEED` is the power that must go from a bus and all behind it.
_P, _Q, _FALL, _SLOPE, _NEED = range(5)
# The places in `Walk.counts`.
_FED, _OPENINGS, _LEAVES, _SERVED, _CHANGES = range(5)
# Each from the start of a run to its end. Heat is in mean loads of a bus.
_HEAT, _LAST_HEAT, _PENALTY, _LAST_PENALTY = 0.5, 0.03, 1.0, 6.0


class Walk(NamedTuple):
    """One state. `openings` are the arcs from fed buses that could be closed."""

    feed: Ints
    order: Ints
    openings: Ints
    leaves: Ints
    counts: Ints
    levels: Floats  # layer x bus: squared voltages
    values: Floats


def new_walk(grid: Grid) -> Walk:
    layers, size, _ = grid.buses.shape
    lists = (np.zeros(length, np.int64) for length in (size, size, len(grid.starts), size, 5))
    return Walk(*lists, np.ones((layers, size)), np.zeros((size, 5)))  # type: ignore[arg-type, call-arg]


@hot_step
def _below(count: int) -> int:
    return int(np.random.random() * count)


@step
def _survey(grid: Grid, walk: Walk) -> None:
    feed, order, starts = walk.feed, walk.order, grid.starts
    count = at = openings = leaves = served = halves = 0
    for root in grid.roots:
        order[count] = root
        count += 1
    while at < count:
        bus, before = order[at], count
        at += 1
        served += grid.loads[bus]
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            arc = grid.leaving[slot]
            other = starts[arc ^ 1]
            if feed[other] == arc:
                order[count] = other
                count += 1
                halves += 2 * (grid.before[arc >> 1] == g.TIE)
            elif feed[bus] != arc ^ 1:
                walk.openings[openings] = arc
                openings += grid.allowed[arc]
                halves += (grid.before[arc >> 1] == g.CLOSED) * (1 + (feed[other] == DARK))
        walk.leaves[leaves] = bus
        leaves += count == before
    counts = walk.counts
    counts[_FED], counts[_OPENINGS], counts[_LEAVES] = count, openings, leaves
    counts[_SERVED], counts[_CHANGES] = served, halves // 2


@step
def _shortfall(grid: Grid, walk: Walk, known: Floats) -> float:
    """About how much power must be shed. `known` are the voltages of a similar state."""
    count, feed, order, values, starts = walk.counts[_FED], walk.feed, walk.order, walk.values, grid.starts
    ways, buses, levels, breaks, total = grid.ways, grid.buses, walk.levels, False, 0.0
    for bus in range(len(feed)):
        values[bus, _NEED] = 0.0
    for layer in range(len(grid.bands)):
        lowest, highest = grid.bands[layer, 0], grid.bands[layer, 1]
        for bus in range(len(feed)):
            level = levels[layer, bus] = known[layer, bus]
            values[bus, _P] = buses[layer, bus, g.P] + buses[layer, bus, g.SHUNT_P] * level
            values[bus, _Q] = buses[layer, bus, g.Q] + buses[layer, bus, g.SHUNT_Q] * level
        for at in range(count - 1, -1, -1):
            bus = order[at]
            way, level = way_into(grid, feed, bus), levels[layer, bus]
            r, x = ways[layer, way, g.R], ways[layer, way, g.X]
            p = values[bus, _P] + ways[layer, way, g.FAR_P] * level
            q = values[bus, _Q] + ways[layer, way, g.FAR_Q] * level
            current = (p * p + q * q) * (1 / level)
            values[bus, _FALL] = min(2 * (r * p + x * q) + (r * r + x * x) * current, 1e3)
            p, q = p + min(r * current, abs(p)), q + min(x * current, abs(p) + abs(q))
            if feed[bus] >= 0:
                level = levels[layer, starts[way]]
                values[starts[way], _P] += p + ways[layer, way, g.NEAR_P] * level
                values[starts[way], _Q] += q + ways[layer, way, g.NEAR_Q] * level
            sent = (p + ways[layer, way, g.HALF_P] * level) ** 2 + (
                q + ways[layer, way, g.HALF_Q] * level
            ) ** 2
            if sent > ways[layer, way, g.CAP] ** 2 * level:
                over = math.sqrt(sent) - ways[layer, way, g.CAP] * math.sqrt(level)
                values[bus, _NEED], breaks = max(values[bus, _NEED], over), True
        for at in range(count):
            bus = order[at]
            way, level, slope = way_into(grid, feed, bus), buses[layer, bus, g.SOURCE], 1e-6
            if feed[bus] >= 0:
                level, slope = values[starts[way], _FALL], values[starts[way], _SLOPE]
            level = values[bus, _FALL] = level * ways[layer, way, g.RATIO] - values[bus, _FALL]
            slope = values[bus, _SLOPE] = slope + 2 * abs(ways[layer, way, g.R]) + abs(ways[layer, way, g.X])
            levels[layer, bus] = min(max(level, lowest), highest)
            if levels[layer, bus] != level:
                over = abs(levels[layer, bus] - level) / slope
                values[bus, _NEED], breaks = max(values[bus, _NEED], over), True
    for bus in range(len(feed) if breaks else 0):
        values[bus, _FALL] = 0.0
    for at in range(count - 1 if breaks else -1, -1, -1):
        bus = order[at]
        need = values[bus, _NEED] = max(values[bus, _NEED], values[bus, _FALL])
        if feed[bus] >= 0:
            values[starts[feed[bus]], _FALL] += need
        else:
            total += need
    return total


@step
def _darken(grid: Grid, walk: Walk, bus: int) -> None:
    """Open the nearest switch above a fed bus, if there is one."""
    feed, waiting = walk.feed, 1
    while feed[bus] >= 0 and grid.locked[feed[bus] >> 1]:
        bus = grid.starts[feed[bus]]
    walk.order[0] = bus
    while waiting and feed[walk.order[waiting - 1]] >= 0:
        waiting -= 1
        bus = walk.order[waiting]
        feed[bus] = DARK
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            if feed[grid.starts[grid.leaving[slot] ^ 1]] == grid.leaving[slot]:
                walk.order[waiting] = grid.starts[grid.leaving[slot] ^ 1]
                waiting += 1


@step
def _exchange(grid: Grid, walk: Walk, arc: int) -> None:
    """Close an arc between fed buses, and open a line above its end."""
    feed, starts, path = walk.feed, grid.starts, walk.order
    bus, length = starts[arc ^ 1], 0
    for other in range(len(feed)):
        walk.leaves[other] = 0
    other = starts[arc]
    while other >= 0:
        walk.leaves[other], other = 1, starts[feed[other]] if feed[other] >= 0 else -1
    while feed[bus] >= 0 and not walk.leaves[bus]:
        if not grid.locked[feed[bus] >> 1]:
            path[length] = bus
            length += 1
        if not grid.allowed[feed[bus] ^ 1]:
            break
        bus = starts[feed[bus]]
    last, bus = path[_below(min(length, 2) if np.random.random() < 0.5 else length)], starts[arc ^ 1]
    while length:
        feed[bus], arc = arc, feed[bus] ^ 1
        if bus == last:
            break
        bus = starts[arc ^ 1]


@step
def _move(grid: Grid, walk: Walk, trial: Walk) -> None:
    feed, starts = trial.feed, grid.starts
    for bus in range(len(feed)):
        feed[bus] = walk.feed[bus]
    for _ in range(1 + (np.random.random() < 0.4)):
        if np.random.random() < 0.3 or not walk.counts[_OPENINGS]:
            bus = walk.leaves[_below(walk.counts[_LEAVES])]
            while feed[bus] >= 0 and np.random.random() < 0.2:
                bus = starts[feed[bus]]
            if feed[bus] != DARK:
                _darken(grid, trial, bus)
            continue
        arc = walk.openings[_below(walk.counts[_OPENINGS])]
        bus = starts[arc ^ 1]
        if feed[starts[arc]] == DARK or feed[starts[arc]] == arc ^ 1 or feed[bus] == arc:
            continue
        if feed[bus] == DARK:
            energise(grid, grid.allowed, feed, trial.order, 0, bus, arc)
        else:
            _exchange(grid, trial, arc)


@step
def _offer(grid: Grid, circuit: CircuitArrays, sweep: Sweep, walk: Walk, record: Record) -> bool:
    for bus in range(len(walk.feed)):
        sweep.feed[bus], sweep.order[bus] = walk.feed[bus], walk.order[bus]
    return offer(grid, circuit, sweep, walk.counts[_FED], record)


@lean_kernel
def relieve(grid: Grid, circuit: CircuitArrays, sweep: Sweep, walk: Walk, record: Record) -> None:
    """Shed load from `walk.feed` where the need is greatest, until it holds or is no better than the record."""
    feed, values, fed, total = walk.feed, walk.values, -1, 0
    for load in grid.loads:
        total += load
    while True:
        _survey(grid, walk)
        if fed == walk.counts[_FED] or total - walk.counts[_SERVED] > record.tally[g.UNSERVED]:
            return
        need, fed = _shortfall(grid, walk, walk.levels), walk.counts[_FED]
        record.tally[g.WORK] += len(feed) * (1 + len(grid.bands))
        if need < 1e-3 and (_offer(grid, circuit, sweep, walk, record) or not fed):
            return
        bus = grid.roots[0]
        for root in grid.roots:
            bus = root if values[root, _NEED] > values[bus, _NEED] else bus
        while feed[bus] < 0 or grid.locked[feed[bus] >> 1] or abs(values[bus, _P]) > 0.3 * need:
            worst, most = -1, -1.0
            for slot in range(grid.first[bus], grid.first[bus + 1]):
                other = grid.starts[grid.leaving[slot] ^ 1]
                urgency = values[other, _NEED] + 1e-3 * abs(values[other, _P])
                if feed[other] == grid.leaving[slot] and urgency > most:
                    worst, most = other, urgency
            if worst < 0:
                break
            bus = worst
        _darken(grid, walk, bus)


@lean_kernel
def anneal(
    grid: Grid,
    circuit: CircuitArrays,
    sweep: Sweep,
    walk: Walk,
    trial: Walk,
    record: Record,
    seed: int,
    steps: int,
    floor: int,
    per_change: float,
) -> None:
    """Walk on from `walk.feed`, until the steps are done or the record leaves no more dark than `floor`.

    A change costs `per_change` mean loads.
    """
    np.random.seed(seed)
    total, loaded, power = 0, 0, 1e-9
    for bus in range(len(grid.loads)):
        total, loaded = total + grid.loads[bus], loaded + (grid.loads[bus] > 0)
        most = 0.0
        for layer in range(len(grid.bands)):
            most = max(most, abs(grid.buses[layer, bus, g.P]))
        power += most
    _survey(grid, walk)
    _shortfall(grid, walk, walk.levels)
    need = _shortfall(grid, walk, walk.levels) * loaded / power
    need += max(walk.counts[_CHANGES] - grid.most_changes, 0)
    for done in range(steps if len(grid.roots) else 0):
        if record.tally[g.UNSERVED] <= floor:
            break
        heat = _HEAT * (_LAST_HEAT / _HEAT) ** (done / steps)
        penalty = _PENALTY * (_LAST_PENALTY / _PENALTY) ** ((done / steps) ** 2)
        _move(grid, walk, trial)
        _survey(grid, trial)
        record.tally[g.WORK] += len(walk.feed)
        room = (trial.counts[_SERVED] - walk.counts[_SERVED]) * loaded / total + penalty * need
        room -= per_change * (trial.counts[_CHANGES] - walk.counts[_CHANGES]) + heat * math.log(
            1 - np.random.random()
        )
        if room < 0:
            continue
        record.tally[g.WORK] += len(walk.feed) * len(grid.bands)
        new = _shortfall(grid, trial, walk.levels) * loaded / power
        new += max(trial.counts[_CHANGES] - grid.most_changes, 0)
        if new < 1e-3 and total - trial.counts[_SERVED] <= record.tally[g.UNSERVED]:
            _offer(grid, circuit, sweep, trial, record)
        if penalty * new <= room:
            walk, trial, need = trial, walk, new
