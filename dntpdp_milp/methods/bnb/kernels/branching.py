"""Going through the search tree: bounding a child, and giving it its list."""

from typing import Any

import numpy as np

from dntpdp_milp.methods.bnb.kernels.last_pair import PADDING, Tables, try_last_pairs
from dntpdp_milp.methods.bnb.kernels.state import (
    DEPTH,
    FOUND,
    FRESH,
    INHERITED,
    NODES,
    TABLED,
    WORK,
    Goal,
    ProblemArrays,
    Stack,
    earliest_arrival,
    far_end,
    fits,
    gain_of,
    goal_from,
    record,
    set_distance,
)
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, merged_step

DONE, PAUSED, FULL = range(3)
RADIX = 32


@hot_step
def _keep_largest(largest: Floats, size: int, value: float) -> None:
    """Put a value that beats largest[size - 1] into the descending largest[:size]."""
    at = size - 1
    while at > 0 and largest[at - 1] < value:
        largest[at] = largest[at - 1]
        at -= 1
    largest[at] = value


@hot_step
def _bound_later_gain(arrays: ProblemArrays, stack: Stack, depth: int, level: int) -> None:
    """A later line acts like a new source at its far end. Such gains are submodular, so the largest add up
    to a bound. Gains only fall with depth and level: an old one that is too small is not redone.
    """
    node = stack.nodes[depth]
    lines, largest = node.room - 1, stack.largest
    for at in range(lines):
        largest[at] = 0.0
    if lines > 0:
        for bus in range(len(arrays.shortest)):
            if stack.gains[depth, bus] > largest[lines - 1]:
                arrival = earliest_arrival(arrays, stack, bus, level)
                gain = stack.gains[depth, bus] = gain_of(arrays, stack, depth, bus, arrival)
                if gain > largest[lines - 1]:
                    _keep_largest(largest, lines, gain)
    node.gains_level, node.later_gain = level, 0.0
    for at in range(lines):
        node.later_gain += largest[at]


@hot_step
def _bound_later_factors(stack: Stack, depth: int) -> None:
    """A line's factor never grows as others are added, so the largest factors multiply to a bound."""
    node = stack.nodes[depth]
    lines, largest, product = node.room - 1, stack.largest, 1.0
    for at in range(lines):
        largest[at] = 1.0
    for at in range(node.count - 1, -1, -1):
        stack.later_factor[depth, at] = product
        factor = stack.entries[depth, at].factor
        if lines > 0 and factor > largest[lines - 1]:
            _keep_largest(largest, lines, factor)
            product = 1.0
            for kept in range(lines):
                product *= largest[kept]


@hot_step
def _set_potential(
    arrays: ProblemArrays, stack: Stack, depth: int, tail: int, head: int, factor: float
) -> None:
    """Sherman-Morrison: the new line lowers each resistance by the square of this potential's drop."""
    potential, scale = stack.potential, 1.0 / np.sqrt(factor)
    for bus in range(potential.shape[1]):
        potential[depth, bus] = (arrays.green[tail, bus] - arrays.green[head, bus]) * scale
    for earlier in range(depth):
        drop = (potential[earlier, tail] - potential[earlier, head]) * scale
        for bus in range(potential.shape[1]):
            potential[depth, bus] -= drop * potential[earlier, bus]
    stack.tally[WORK] += (depth + 1) * (4 + potential.shape[1] // 8)


@hot_step
def _inherit_entries(arrays: ProblemArrays, stack: Stack, depth: int, least_product: float) -> int:
    """Put the parent's later entries, with their new factors, into the spare list; return how many stay.

    An entry stays if it reaches `least_product` together with the largest `room` - 1 factors.
    """
    parent, lines, largest = stack.nodes[depth], stack.nodes[depth + 1].room, stack.largest
    spare = stack.spare_entries
    for at in range(lines):
        largest[at] = 1.0
    for at in range(np.uint64(parent.cursor), np.uint64(parent.count)):
        entry = stack.entries[depth, at]
        drop = stack.potential[depth, entry.tail] - stack.potential[depth, entry.head]
        factor = entry.factor - drop * drop
        if arrays.capped and not fits(arrays, stack.nodes, depth + 1, entry.line):
            factor = -1.0
        stack.later_factor[depth + 1, at] = factor
        if factor > largest[lines - 1]:
            _keep_largest(largest, lines, factor)
    for at in range(lines - 1):
        least_product /= largest[at]
    count = np.uint64(0)
    if largest[lines - 1] >= least_product:
        for at in range(np.uint64(parent.cursor), np.uint64(parent.count)):
            spare[count] = stack.entries[depth, at]
            spare[count].factor = factor = stack.later_factor[depth + 1, at]
            count += np.uint64(factor >= least_product)
    return np.int64(count)  # type: ignore[return-value]


@hot_step
def _sort_by_level(stack: Stack, depth: int, count: int) -> None:
    """Move the spare list into this depth's, by a stable radix sort: the order is the same on any machine."""
    spare, counts, top = stack.spare_entries, stack.spare_counts, 0
    for at in range(count):
        entry = spare[at]
        entry.level = min(stack.distance[depth, entry.tail], stack.distance[depth, entry.head])
        top = max(top, entry.level)
    shift = 0
    while True:
        for digit in range(RADIX + 1):
            counts[digit] = 0
        for at in range(count):
            counts[np.uint64((spare[at].level >> shift) & (RADIX - 1)) + np.uint64(1)] += 1
        for digit in range(min(RADIX - 1, top >> shift)):
            counts[digit + 1] += counts[digit]
        for at in range(count):
            slot = np.uint64((spare[at].level >> shift) & (RADIX - 1))
            stack.entries[depth, np.uint64(counts[slot])] = spare[at]
            counts[slot] += 1
        stack.tally[WORK] += 4 * count + RADIX
        shift += 5
        if top >> shift == 0:
            return
        for at in range(count):
            spare[at] = stack.entries[depth, at]


@merged_step
def _open_child(arrays: ProblemArrays, goal: Goal, stack: Stack, tables: Tables, depth: int, at: int) -> bool:
    """Visit child `at` of the node at `depth`. True if it has a list of its own to go through."""
    node, entry = stack.nodes[depth], stack.entries[depth, at]
    ratio = node.ratio * entry.factor
    most_ratio = ratio * stack.later_factor[depth, at]
    far = far_end(stack, depth, entry)
    # First with the gains in hand, which are at least the true ones.
    if most_ratio < goal_from(goal, node.min_p - stack.gains[depth, far] - node.later_gain):
        return False
    if entry.level != node.gains_level:
        _bound_later_gain(arrays, stack, depth, entry.level)
    arrival = entry.level + arrays.lengths[entry.line]
    min_p = node.min_p - gain_of(arrays, stack, depth, far, arrival)
    needed = goal_from(goal, min_p - node.later_gain)
    if most_ratio < needed:
        return False
    if ratio >= goal_from(goal, min_p):
        record(goal, stack, depth, entry.line, min_p, ratio)

    child = stack.nodes[depth + 1]
    child.line, child.min_p, child.ratio = entry.line, min_p, ratio
    child.money, child.room = node.money - arrays.costs[entry.line], node.room - 1
    while arrays.cheapest[child.room] > child.money:
        child.room -= 1
    if child.room == 0:
        return False
    stack.tally[NODES] += 1
    if node.room == 3 and node.count + PADDING <= tables.rows.shape[1]:
        try_last_pairs(arrays, goal, stack, tables, depth, far, arrival, needed)
        return False
    return _give_list(arrays, stack, depth, entry, far, arrival, needed / ratio)


@merged_step
def _give_list(
    arrays: ProblemArrays, stack: Stack, depth: int, entry: Any, far: int, arrival: float, needed: float
) -> bool:
    node, child = stack.nodes[depth], stack.nodes[depth + 1]
    stack.tally[WORK] += 20 + 2 * (node.count - node.cursor)
    _set_potential(arrays, stack, depth, entry.tail, entry.head, entry.factor)
    child.count = _inherit_entries(arrays, stack, depth, needed)
    if child.count == 0:
        return False
    set_distance(arrays, stack, depth, far, arrival)
    _sort_by_level(stack, depth + 1, child.count)
    for bus in range(len(arrays.shortest)):
        stack.gains[depth + 1, bus] = stack.gains[depth, bus]
    child.cursor, child.gains_level, child.later_gain = 0, FRESH, node.later_gain
    return True


@lean_kernel
def explore(
    arrays: ProblemArrays,
    goal: Goal,
    stack: Stack,
    tables: Tables,
    top: int,
    residue: int,
    modulus: int,
    work: int,
) -> int:
    """Search below depth `top`, there taking only the lines that are `residue` modulo `modulus`.

    Returns DONE; PAUSED after about `work` more units of work (0: after one child); or FULL when a child's
    plans did not fit the buffer. A later call goes on from there, and visits such a child again.
    """
    tally = stack.tally
    depth, work = tally[DEPTH], tally[WORK] + work
    while True:
        node = stack.nodes[depth]
        if node.cursor >= node.count:
            if depth == top:
                tally[DEPTH] = depth
                return DONE
            depth -= 1
            continue
        if node.gains_level == FRESH:
            _bound_later_factors(stack, depth)
            node.gains_level = INHERITED
            if tally[TABLED] >= depth:
                tally[TABLED] = -1
        at = node.cursor
        node.cursor += 1
        tally[WORK] += 2
        if depth == top and stack.entries[depth, at].line % modulus != residue:
            continue
        deeper = _open_child(arrays, goal, stack, tables, depth, at)
        if tally[FOUND] > len(stack.found):
            node.cursor, tally[DEPTH] = at, depth
            return FULL
        depth += deeper
        if tally[WORK] >= work:
            tally[DEPTH] = depth
            return PAUSED
