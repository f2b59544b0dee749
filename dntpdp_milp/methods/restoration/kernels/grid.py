"""A network and its limits as arrays, the exact test of a configuration, and the best one met so far."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays, Sweep, measure, settle, squared
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, step

Marks = NDArray[np.int8]

# What is decided about an arc. A `PAID` tie is counted as a change already.
BANNED, FREE, USED, PAID = range(4)
# A line before the switching.
CLOSED, TIE, UNUSABLE = range(3)
# The columns of `Grid.ways`. Shunts are powers for each unit of squared voltage: `NEAR` and `FAR` are what closing
# the line adds at its ends, and `HALF` is all that it has at the near end.
R, X, RATIO, CAP, NEAR_P, NEAR_Q, FAR_P, FAR_Q, HALF_P, HALF_Q = range(10)
# The columns of `Grid.buses`. `SHUNT` is with all lines open. `CEILING` and `SOURCE` are squared voltages.
P, Q, SHUNT_P, SHUNT_Q, CEILING, SOURCE = range(6)
# The places in `Record.tally`.
UNSERVED, CHANGES, WORK = range(3)
NOTHING = 2**62


class Grid(NamedTuple):
    """A way is an arc, or the connection of a source, which is numbered `len(starts) + bus`.

    A layer is one scenario of the power flow, or one of the linear rule, which has no impedances and 1 pu
    everywhere. Along a way, the squared voltage is multiplied by `RATIO` and then falls over `R` and `X`.
    """

    first: Ints  # the usable arcs that leave each bus, in compressed rows
    leaving: Ints
    starts: Ints  # by arc
    allowed: Marks
    before: Ints  # by line
    locked: Ints
    roots: Ints
    loads: Ints  # by bus: what it leaves unserved
    sums: Ints  # grains x 2: the nearest amounts, below and above, that some loads add up to
    grain: int  # every load is a multiple
    ways: Floats  # layer x way x 10
    buses: Floats  # layer x bus x 6
    bands: Floats  # layer x 2: the least and the greatest squared voltage
    flows: int  # how many of the layers, the first ones, are power flows
    loading: float
    most_changes: int
    dead_parts: int  # no fewer than the parts that have no source before the switching
    passive: bool  # whether no impedance is negative, which the bounds on flows need


class Record(NamedTuple):
    """The configuration that leaves the least dark, and among those changes the least."""

    tally: Ints
    feed: Ints


@hot_step
def way_into(grid: Grid, feed: Ints, bus: int) -> int:
    return int(feed[bus] if feed[bus] >= 0 else len(grid.starts) + bus)


@hot_step
def nearest_sum(grid: Grid, amount: float, side: int) -> int:
    """No set of buses has a load between a positive `amount` and this, which lies below (side 0) or above it."""
    grains = math.ceil(amount / grid.grain) if side else math.floor(amount / grid.grain)
    return int(grid.grain * (grid.sums[grains, side] if grains < len(grid.sums) else grains))


@hot_step
def least(shunt: float, lowest: float, highest: float) -> float:
    """The least power of a shunt between two squared voltages."""
    return shunt * (lowest if shunt > 0 else highest)


@hot_step
def energise(grid: Grid, marks: Marks, feed: Ints, order: Ints, count: int, bus: int, arc: int) -> int:
    """Feed a bus and all that must follow it, and return how many are fed then; or do nothing and return -1."""
    if feed[bus] != DARK:
        return -1
    at, end, order[count], feed[bus] = count, count + 1, bus, arc
    while at < end:
        bus = order[at]
        at += 1
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            arc = grid.leaving[slot]
            if marks[arc] == USED or (grid.locked[arc >> 1] and arc ^ 1 != feed[bus]):
                other = grid.starts[arc ^ 1]
                if marks[arc] == BANNED or feed[other] != DARK:
                    for undone in range(count, end):
                        feed[order[undone]] = DARK
                    return -1
                order[end], feed[other] = other, arc
                end += 1
    return end


@step
def energise_sources(grid: Grid, marks: Marks, feed: Ints, order: Ints) -> int:
    count = 0
    for bus in range(len(feed)):
        feed[bus] = DARK
    for root in grid.roots:
        if count >= 0:
            count = energise(grid, marks, feed, order, count, root, -1)
    return count


@step
def changes_of(grid: Grid, feed: Ints) -> int:
    changes = 0
    for line in range(len(grid.before)):
        one, two = feed[grid.starts[2 * line]], feed[grid.starts[2 * line + 1]]
        if two == 2 * line or one == 2 * line + 1:
            changes += grid.before[line] == TIE
        else:
            changes += grid.before[line] == CLOSED and max(one, two) > DARK
    return changes


@step
def holds(grid: Grid, circuit: CircuitArrays, sweep: Sweep, count: int) -> bool:
    """Whether the first `count` buses of `sweep` are within the limits, as `IndexedProblem.value` would find."""
    for layer in range(grid.flows, len(grid.bands)):
        for at in range(count):
            sweep.currents[sweep.order[at]] = grid.buses[layer, sweep.order[at], P]
        for at in range(count - 1, -1, -1):
            bus = sweep.order[at]
            if sweep.currents[bus].real > grid.ways[layer, way_into(grid, sweep.feed, bus), CAP]:
                return False
            if sweep.feed[bus] >= 0:
                sweep.currents[grid.starts[sweep.feed[bus]]] += sweep.currents[bus]
    for layer in range(grid.flows):
        if settle(circuit, sweep, count, layer) > 0:
            return False
        for at in range(count):
            if not grid.bands[layer, 0] <= squared(sweep.voltages[sweep.order[at]]) <= grid.bands[layer, 1]:
                return False
        measure(circuit, sweep, count)
        for loading in sweep.loadings:
            if loading > grid.loading * grid.loading:
                return False
    return True


@lean_kernel
def offer(grid: Grid, circuit: CircuitArrays, sweep: Sweep, count: int, record: Record) -> bool:
    """Keep the configuration in `sweep` if it is better than the record and holds."""
    unserved, tally = 0, record.tally
    for bus in range(len(sweep.feed)):
        unserved += grid.loads[bus] * (sweep.feed[bus] == DARK)
    if unserved > tally[UNSERVED]:
        return False
    changes = changes_of(grid, sweep.feed)
    if changes > grid.most_changes or (unserved == tally[UNSERVED] and changes >= tally[CHANGES]):
        return False
    tally[WORK] += 8 * count * len(grid.bands)
    if not holds(grid, circuit, sweep, count):
        return False
    tally[UNSERVED], tally[CHANGES] = unserved, changes
    for bus in range(len(sweep.feed)):
        record.feed[bus] = sweep.feed[bus]
    return True


@lean_kernel
def regrow(grid: Grid, ranks: Marks, sweep: Sweep) -> int:
    """Grow trees over the lines of rank 1, taking one of rank 2 only when they run out. Rank 0 stays open.

    Returns how many buses are fed, or -1 if lines with no switch close a loop at a source.
    """
    count = energise_sources(grid, grid.allowed, sweep.feed, sweep.order)
    at = spare = 0
    while spare < count:
        rank = 1 if at < count else 2
        bus, before = sweep.order[at if rank == 1 else spare], count
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            arc = grid.leaving[slot]
            if grid.allowed[arc] and ranks[arc >> 1] == rank and (rank == 1 or count == before):
                other = grid.starts[arc ^ 1]
                count = max(count, energise(grid, grid.allowed, sweep.feed, sweep.order, count, other, arc))
        at += rank == 1
        spare += rank == 2 and count == before
    return count
