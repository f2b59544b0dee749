"""The depth-first branch and bound over sets of new lines. docs/proofs.md argues each bound.

A node is a plan with a list of the candidates that may still join it, sorted by *level*: the distance from a
source to the candidate's nearer end. Child i adds entry i and keeps only the entries after it, so each set of
lines is met once. Distances are whole numbers held in doubles. T is held as a *ratio* to the existing
network's; the goals that it is compared with carry the safety margin.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.kernels.jit import hot_step, lean_kernel, step, whole_number_step

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

ENTRY = np.dtype([("factor", "f8"), ("level", "i8"), ("line", "u4"), ("tail", "u2"), ("head", "u2")])
NODE = np.dtype(
    [
        ("count", "i8"),  # entries in the list
        ("cursor", "i8"),  # the next child
        ("line", "i8"),  # the line that this node added
        ("room", "i8"),  # the most lines that can still join
        ("money", "i8"),
        ("min_p", "f8"),
        ("ratio", "f8"),
        ("gains_level", "i8"),  # the level for which `gains` and `later_gain` hold
        ("later_gain", "f8"),  # the most that `room` - 1 later lines can take off minP
    ]
)


class Tree(NamedTuple):
    """What is fixed during a search. Buses are numbered with the terminals first."""

    green: Floats  # terminal x terminal
    apart: Floats  # terminal x bus: distances over the existing lines
    weights: Floats
    tails: Ints
    heads: Ints
    lengths: Floats
    costs: Ints
    cheapest: Ints  # cheapest[k]: the least that k lines cost
    shortest: Floats  # by terminal: its shortest candidate
    per_bus: int
    capped: bool  # a budget or a cap per bus can rule a candidate out


class Goal(NamedTuple):
    """The ratio that a plan must reach to enter the front, as a step function of its minP."""

    min_p: Floats  # ascending; the first is minus infinity
    ratio: Floats
    table: Floats  # the same, sampled at the low end of equal cells of minP
    start: float
    cells_per_step: float


class Stack(NamedTuple):
    """The path from the root; each array has a row for each depth."""

    nodes: NDArray[Any]
    entries: NDArray[Any]
    later_factor: Floats  # by entry: the most that `room` - 1 entries after it can multiply T by
    distance: Floats
    potential: Floats  # the rank-one change that each added line makes to `green`
    gains: Floats
    nearest: Floats  # by terminal: no plan brings it nearer to a source than this
    spare_entries: NDArray[Any]
    spare_counts: Ints
    largest: Floats
    found: Ints  # rows of candidate indices, padded with -1
    found_values: Floats
    tally: Ints


DEPTH, FOUND, WORK, NODES = range(4)
DONE, PAUSED, FULL = range(3)
FRESH, INHERITED = -1, -2  # values of `gains_level`: nothing is bounded yet; the parent's gains are in hand
RADIX = 32


@hot_step
def _goal_from(goal: Goal, least_min_p: float) -> float:
    """No plan whose minP is at least this can enter the front with a smaller ratio."""
    cell = min(max((least_min_p - goal.start) * goal.cells_per_step, 0.0), len(goal.table) - 1.0)
    return float(goal.table[np.uint32(cell)])


@whole_number_step
def _gain(tree: Tree, stack: Stack, depth: int, bus: int, arrival: float) -> float:
    """What minP falls by when `bus` is brought to the distance `arrival`."""
    gain = 0.0
    for other in range(len(tree.weights)):
        closer = stack.distance[depth, other] - arrival - tree.apart[bus, other]
        gain += tree.weights[other] * (closer if closer > 0.0 else 0.0)
    return gain


@hot_step
def _keep_largest(largest: Floats, size: int, value: float) -> None:
    """Put a value that beats largest[size - 1] into the descending largest[:size]."""
    at = size - 1
    while at > 0 and largest[at - 1] < value:
        largest[at] = largest[at - 1]
        at -= 1
    largest[at] = value


@hot_step
def _bound_later_gain(tree: Tree, stack: Stack, depth: int, level: int) -> None:
    """Lines of this level or later bring a bus no nearer than the level plus their own length.

    Each acts like a new source at its far end, and the gains of sources are submodular, so the largest single
    gains add up to a bound. Gains only fall with depth and level: an old one that is too small is not redone.
    """
    node = stack.nodes[depth]
    lines, largest = node.room - 1, stack.largest
    for at in range(lines):
        largest[at] = 0.0
    if lines > 0:
        for bus in range(len(tree.shortest)):
            if stack.gains[depth, bus] > largest[lines - 1]:
                arrival = max(level + tree.shortest[bus], stack.nearest[bus])
                gain = stack.gains[depth, bus] = _gain(tree, stack, depth, bus, arrival)
                stack.tally[WORK] += 4 + len(tree.weights) // 8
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
def _set_potential(tree: Tree, stack: Stack, depth: int, tail: int, head: int, factor: float) -> None:
    """Sherman-Morrison: the new line lowers each resistance by the square of this potential's drop."""
    potential, scale = stack.potential, 1.0 / np.sqrt(factor)
    for bus in range(potential.shape[1]):
        potential[depth, bus] = (tree.green[tail, bus] - tree.green[head, bus]) * scale
    for earlier in range(depth):
        drop = (potential[earlier, tail] - potential[earlier, head]) * scale
        for bus in range(potential.shape[1]):
            potential[depth, bus] -= drop * potential[earlier, bus]
    stack.tally[WORK] += (depth + 1) * (4 + potential.shape[1] // 8)


@whole_number_step
def _set_distance(tree: Tree, stack: Stack, depth: int, bus: int, arrival: float) -> None:
    """A path that uses a later line gains nothing from an earlier one afterwards: `apart` needs no update."""
    for other in range(len(tree.weights)):
        old, new = stack.distance[depth, other], arrival + tree.apart[bus, other]
        stack.distance[depth + 1, other] = new if new < old else old


@hot_step
def _far_end(stack: Stack, depth: int, entry: Any) -> Any:
    return (
        entry.head if stack.distance[depth, entry.tail] <= stack.distance[depth, entry.head] else entry.tail
    )


@step
def _fits(tree: Tree, nodes: NDArray[Any], depth: int, line: int) -> bool:
    at_tail = at_head = 0
    for earlier in range(1, depth + 1):
        tail, head = tree.tails[nodes[earlier].line], tree.heads[nodes[earlier].line]
        at_tail += tree.tails[line] in (tail, head)
        at_head += tree.heads[line] in (tail, head)
    return bool(tree.costs[line] <= nodes[depth].money and max(at_tail, at_head) < tree.per_bus)


@step
def _record(goal: Goal, stack: Stack, depth: int, last_line: int, min_p: float, ratio: float) -> None:
    """Hand a plan over for exact evaluation. A count beyond the buffer tells the caller of the overflow."""
    low, high = 0, len(goal.min_p)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if goal.min_p[middle] <= min_p else (low, middle)
    if ratio < goal.ratio[low]:
        return
    row = stack.tally[FOUND]
    stack.tally[FOUND] += 1
    if row < len(stack.found):
        for at in range(stack.found.shape[1]):
            stack.found[row, at] = (
                stack.nodes[at + 1].line if at < depth else last_line if at == depth else -1
            )
        stack.found_values[row, 0], stack.found_values[row, 1] = min_p, ratio


@hot_step
def _try_last_lines(tree: Tree, goal: Goal, stack: Stack, depth: int, least_factor: float) -> None:
    """The child at depth + 1 has room for one line: try the rest of its parent's list, and build none."""
    parent, child = stack.nodes[depth], stack.nodes[depth + 1]
    for at in range(np.uint64(parent.cursor), np.uint64(parent.count)):
        entry = stack.entries[depth, at]
        drop = stack.potential[depth, entry.tail] - stack.potential[depth, entry.head]
        factor = entry.factor - drop * drop
        if factor >= least_factor:
            far = _far_end(stack, depth + 1, entry)
            ratio = child.ratio * factor
            if ratio >= _goal_from(goal, child.min_p - stack.gains[depth, far]):
                arrival = stack.distance[depth + 1, entry.tail + entry.head - far] + tree.lengths[entry.line]
                min_p = child.min_p - _gain(tree, stack, depth + 1, far, arrival)
                stack.tally[WORK] += 8 + len(tree.weights) // 8
                fits = ratio >= _goal_from(goal, min_p) and _fits(tree, stack.nodes, depth + 1, entry.line)
                if fits:
                    _record(goal, stack, depth + 1, entry.line, min_p, ratio)


@hot_step
def _inherit_entries(tree: Tree, stack: Stack, depth: int, least_product: float) -> int:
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
        if tree.capped and not _fits(tree, stack.nodes, depth + 1, entry.line):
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


@hot_step
def _open_child(tree: Tree, goal: Goal, stack: Stack, depth: int, at: int) -> bool:
    """Visit child `at` of the node at `depth`. True if it has a list of its own to go through."""
    node, entry = stack.nodes[depth], stack.entries[depth, at]
    ratio = node.ratio * entry.factor
    most_ratio = ratio * stack.later_factor[depth, at]
    far = _far_end(stack, depth, entry)
    # First with the gains in hand, which are at least the true ones.
    if most_ratio < _goal_from(goal, node.min_p - stack.gains[depth, far] - node.later_gain):
        return False
    if entry.level != node.gains_level:
        _bound_later_gain(tree, stack, depth, entry.level)
    arrival = entry.level + tree.lengths[entry.line]
    min_p = node.min_p - _gain(tree, stack, depth, far, arrival)
    stack.tally[WORK] += 8 + len(tree.weights) // 8
    needed = _goal_from(goal, min_p - node.later_gain)
    if most_ratio < needed:
        return False
    if ratio >= _goal_from(goal, min_p):
        _record(goal, stack, depth, entry.line, min_p, ratio)

    child = stack.nodes[depth + 1]
    child.line, child.min_p, child.ratio = entry.line, min_p, ratio
    child.money, child.room = node.money - tree.costs[entry.line], node.room - 1
    while tree.cheapest[child.room] > child.money:
        child.room -= 1
    if child.room == 0:
        return False
    stack.tally[NODES] += 1
    stack.tally[WORK] += 20 + node.count - node.cursor
    _set_potential(tree, stack, depth, entry.tail, entry.head, entry.factor)
    if child.room == 1:
        _set_distance(tree, stack, depth, far, arrival)
        _try_last_lines(tree, goal, stack, depth, needed / ratio)
        return False
    child.count = _inherit_entries(tree, stack, depth, needed / ratio)
    if child.count == 0:
        return False
    _set_distance(tree, stack, depth, far, arrival)
    _sort_by_level(stack, depth + 1, child.count)
    for bus in range(len(tree.shortest)):
        stack.gains[depth + 1, bus] = stack.gains[depth, bus]
    child.cursor, child.gains_level, child.later_gain = 0, FRESH, node.later_gain
    return True


@lean_kernel
def explore(tree: Tree, goal: Goal, stack: Stack, top: int, residue: int, modulus: int, work: int) -> int:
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
        at = node.cursor
        node.cursor += 1
        tally[WORK] += 2
        if depth == top and stack.entries[depth, at].line % modulus != residue:
            continue
        deeper = _open_child(tree, goal, stack, depth, at)
        if tally[FOUND] > len(stack.found):
            node.cursor, tally[DEPTH] = at, depth
            return FULL
        depth += deeper
        if tally[WORK] >= work:
            tally[DEPTH] = depth
            return PAUSED
