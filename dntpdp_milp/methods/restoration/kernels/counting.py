"""Which of a batch of configurations hold, and which boxes of them have none that does."""

import numpy as np

from dntpdp_milp.core.kernels.sweep import DARK, NO_ARC, CircuitArrays, Sweep
from dntpdp_milp.methods.restoration.kernels import grid as g
from dntpdp_milp.methods.restoration.kernels.grid import (
    Grid,
    Marks,
    changes_of,
    holds,
    least,
    way_into,
)
from dntpdp_milp.model.arrays import Floats, Ints, Mask
from dntpdp_milp.runtime.jit import lean_kernel, step

# The columns of `values`. `_MORE` is the least that dark buses add at a fed one.
_P, _Q, _TOP, _MORE_P, _MORE_Q = range(5)
_SAFETY = 1e-9


@step
def _feed_along(grid: Grid, closed: Marks, sweep: Sweep) -> int:
    """How many buses the closed lines feed; -1 if they hold a loop, or one would feed a way that it cannot."""
    feed, order, first, leaving, starts = sweep.feed, sweep.order, grid.first, grid.leaving, grid.starts
    at, count, sound = 0, 0, 1
    for each in range(len(feed)):
        feed[each] = DARK
    for root in grid.roots:
        order[count], feed[root] = root, NO_ARC
        count += 1
    while at < count:
        bus = np.uint64(order[at])  # an unsigned index needs no test for counting from the end
        at, back = at + 1, feed[bus] ^ 1
        for slot in range(np.uint64(first[bus]), np.uint64(first[1:][bus])):
            arc = leaving[slot]
            if arc != back and closed[np.uint64(arc >> 1)]:
                if count == len(feed):
                    return -1
                other = starts[np.uint64(arc ^ 1)]
                order[np.uint64(count)], feed[np.uint64(other)] = other, arc
                count, sound = count + 1, sound & grid.allowed[np.uint64(arc)]
    return count if sound else -1


@step
def _must_break(grid: Grid, sweep: Sweep, count: int, values: Floats, layer: int) -> bool:
    """Bound flows from below and voltages from above, as `relaxation` does. `_TOP` holds ceilings, and falls."""
    feed, order, ways, buses, lowest = sweep.feed, sweep.order, grid.ways, grid.buses, grid.bands[layer, 0]
    for bus in range(len(feed)):
        values[bus, _P] = (
            buses[layer, bus, g.P]
            + values[bus, _MORE_P]
            + least(buses[layer, bus, g.SHUNT_P], lowest, values[bus, _TOP])
        )
        values[bus, _Q] = (
            buses[layer, bus, g.Q]
            + values[bus, _MORE_Q]
            + least(buses[layer, bus, g.SHUNT_Q], lowest, values[bus, _TOP])
        )
    for at in range(count - 1, -1, -1):
        bus = order[at]
        way, top = way_into(grid, feed, bus), values[bus, _TOP]
        r, x = ways[layer, way, g.R], ways[layer, way, g.X]
        p = values[bus, _P] + least(ways[layer, way, g.FAR_P], lowest, top)
        q = values[bus, _Q] + least(ways[layer, way, g.FAR_Q], lowest, top)
        current = (max(p, 0.0) ** 2 + max(q, 0.0) ** 2) * (1 / top)
        values[bus, _P] = 2 * (r * p + x * q) + (r * r + x * x) * current
        p, q = p + r * current, q + x * current
        if feed[bus] >= 0:
            top = values[grid.starts[way], _TOP]
            values[grid.starts[way], _P] += p + least(ways[layer, way, g.NEAR_P], lowest, top)
            values[grid.starts[way], _Q] += q + least(ways[layer, way, g.NEAR_Q], lowest, top)
        p, q = (
            p + least(ways[layer, way, g.HALF_P], lowest, top),
            q + least(ways[layer, way, g.HALF_Q], lowest, top),
        )
        if max(p, 0.0) ** 2 + max(q, 0.0) ** 2 > ways[layer, way, g.CAP] ** 2 * top * (1 + _SAFETY):
            return True
    for at in range(count):
        bus = order[at]
        way = way_into(grid, feed, bus)
        top = values[grid.starts[way], _TOP] if feed[bus] >= 0 else buses[layer, bus, g.SOURCE]
        top = values[bus, _TOP] = min(
            values[bus, _TOP], top * ways[layer, way, g.RATIO] - values[bus, _P] + _SAFETY
        )
        if top < lowest:
            return True
    return False


@step
def _hang_dark_buses(grid: Grid, sweep: Sweep, count: int, values: Floats, layer: int, place: Ints) -> None:
    """Each dark stretch lies between two fed buses. Either may get what it feeds in; all of it is carried from
    where their paths meet.
    """
    feed, order, ways, buses, lowest = sweep.feed, sweep.order, grid.ways, grid.buses, grid.bands[layer, 0]
    for bus in range(len(feed)):
        place[bus] = -1
    for at in range(count):
        place[order[at]] = at
    for seed in range(len(feed)):
        if place[seed] >= 0:
            continue
        at, end, one, two, order[count], place[seed] = count, count + 1, -1, -1, seed, count
        all_p = all_q = fed_p = fed_q = 0.0
        while at < end:
            bus = order[at]
            p, q = buses[layer, bus, g.SHUNT_P], buses[layer, bus, g.SHUNT_Q]
            for slot in range(grid.first[bus], grid.first[bus + 1]):
                arc = grid.leaving[slot]
                other = grid.starts[arc ^ 1]
                p, q = p + min(ways[layer, arc, g.NEAR_P], 0.0), q + min(ways[layer, arc, g.NEAR_Q], 0.0)
                if feed[other] != DARK:
                    values[other, _MORE_P] += min(ways[layer, arc, g.FAR_P], 0.0) * values[other, _TOP]
                    values[other, _MORE_Q] += min(ways[layer, arc, g.FAR_Q], 0.0) * values[other, _TOP]
                    one, two = other, one
                elif place[other] < 0:
                    place[other], order[end] = count, other
                    end += 1
            p = buses[layer, bus, g.P] + least(p, lowest, values[bus, _TOP])
            q = buses[layer, bus, g.Q] + least(q, lowest, values[bus, _TOP])
            all_p, all_q, fed_p, fed_q, at = (
                all_p + p,
                all_q + q,
                fed_p + min(p, 0.0),
                fed_q + min(q, 0.0),
                at + 1,
            )
        for bus in (one, two):
            if bus >= 0:
                values[bus, _MORE_P] += fed_p
                values[bus, _MORE_Q] += fed_q
        while one != two and min(one, two) >= 0:
            one, two = (one, two) if place[one] > place[two] else (two, one)
            one = grid.starts[feed[one]] if feed[one] >= 0 else -1
        if one == two and one >= 0:
            values[one, _MORE_P] += all_p - 2 * fed_p
            values[one, _MORE_Q] += all_q - 2 * fed_q


@step
def _may_hold(grid: Grid, sweep: Sweep, count: int, values: Floats, seen: Ints) -> bool:
    """False if the fed buses break a limit, however the dark ones are attached to them."""
    for layer in range(len(grid.bands) if grid.passive else 0):
        for bus in range(len(values)):
            values[bus, _TOP] = max(grid.buses[layer, bus, g.CEILING], grid.bands[layer, 0])
            values[bus, _MORE_P] = values[bus, _MORE_Q] = 0.0
        if count < len(values):
            _hang_dark_buses(grid, sweep, count, values, layer, seen)
        for _ in range(2):
            if _must_break(grid, sweep, count, values, layer):
                return False
    return True


@lean_kernel
def judge_all(
    grid: Grid, circuit: CircuitArrays, sweep: Sweep, opened: Ints, closed: Marks, values: Floats, held: Mask
) -> int:
    """Which rows of open lines leave a configuration that holds. `closed` is 1 for the usable lines.

    Returns how many needed the power flow itself.
    """
    size, flows = len(sweep.feed), 0
    for row in range(len(opened)):
        for line in opened[row]:
            closed[line] = 0
        sound = _feed_along(grid, closed, sweep) == size
        sound = sound and (
            grid.most_changes >= len(closed) or changes_of(grid, sweep.feed) <= grid.most_changes
        )
        sound = sound and _may_hold(grid, sweep, size, values, sweep.order)
        held[row], flows = sound and holds(grid, circuit, sweep, size), flows + sound
        for line in opened[row]:
            closed[line] = 1
    return flows


@lean_kernel
def screen_boxes(
    grid: Grid, sweep: Sweep, lines: Ints, boxes: Ints, closed: Marks, values: Floats, seen: Ints, kept: Mask
) -> None:
    """A box has a range of `lines` for each loop, of which one is open. It is tried with all of them open."""
    for box in range(len(boxes)):
        for state in range(2):
            for loop in range(boxes.shape[1]):
                for at in range(boxes[box, loop, 0], boxes[box, loop, 1]):
                    closed[lines[at]] = state
            if state == 0:
                count = _feed_along(grid, closed, sweep)
                kept[box] = count >= 0 and _may_hold(grid, sweep, count, values, seen)
