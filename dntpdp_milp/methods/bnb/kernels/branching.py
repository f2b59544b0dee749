"""Going through the search tree: bounding a child, and giving it its list."""

from typing import Any

import numpy as np

from dntpdp_milp.methods.bnb.kernels.gain_bound import bound_gain, min_p_after, target_row
from dntpdp_milp.methods.bnb.kernels.joint_bound import (
    NEXT_LINE,
    cell_of,
    drop_kinds,
    fit_kinds,
    inherit_kinds,
    set_least_factors,
    set_needs,
)
from dntpdp_milp.methods.bnb.kernels.state import (
    DEPTH,
    FOUND,
    FRESH,
    NODES,
    WORK,
    Goal,
    ProblemArrays,
    Stack,
    far_end,
    fits,
    gain_of,
    goal_from,
    record,
    set_distance,
)
from dntpdp_milp.methods.bnb.kernels.top_plans import min_p_of, rank_of
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.runtime.jit import hot_step, lean_kernel

DONE, PAUSED, FULL = range(3)
_ENTRIES_PER_KIND = 3
_RADIX_BITS = 6
RADIX = 2**_RADIX_BITS


@hot_step
def _keep_largest(largest: Floats, size: int, value: float) -> None:
    """Put a value that beats largest[size - 1] into the descending largest[:size]."""
    at = size - 1
    while at > 0 and largest[at - 1] < value:
        largest[at] = largest[at - 1]
        at -= 1
    largest[at] = value


@hot_step
def _review(arrays: ProblemArrays, goal: Goal, stack: Stack, depth: int, level: int) -> bool:
    """Renew the node's bounds for the entries from the cursor on. False if they make no better plan."""
    node = stack.nodes[depth]
    fit_kinds(arrays, stack, depth, level)
    for last in range(2):  # most nodes fail without the dearer bound on minP
        if not set_needs(goal, stack, depth):
            return False
        drop_kinds(stack, depth)
        if last:
            break
        before = max(node.least_min_p, node.min_p - node.room * node.top_cell / node.cells_per_gain)
        bound_gain(arrays, stack, depth, level)
        if node.least_min_p <= before:
            break
    return True


@hot_step
def _bound_later_factors(stack: Stack, depth: int) -> None:
    """A line's factor never grows as others are added, so the largest factors multiply to a bound."""
    node = stack.nodes[depth]
    lines, largest, product, but_one = node.room - 1, stack.largest, 1.0, 1.0
    for at in range(lines):
        largest[at] = 1.0
    for at in range(node.count - 1, -1, -1):
        stack.later_factor[depth, at, 0], stack.later_factor[depth, at, 1] = product, but_one
        factor = stack.entries[depth, at].factor
        if lines > 0 and factor > largest[lines - 1]:
            _keep_largest(largest, lines, factor)
            but_one = 1.0
            for kept in range(lines - 1):
                but_one *= largest[kept]
            product = but_one * largest[lines - 1]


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
def _inherit_entries(stack: Stack, depth: int, needed: float) -> Any:
    """Put the parent's later entries whose new factors are large enough into the spare list; count them.

    No branch depends on the test, which no processor could predict.
    """
    parent, spare, count = stack.nodes[depth], stack.spare_entries, np.uint64(0)
    entries, potential = stack.entries[depth], stack.potential[depth]
    least, top = needed / stack.later_factor[depth, parent.cursor - 1, 1], 1.0
    for at in range(np.uint64(parent.cursor), np.uint64(parent.count)):
        entry = entries[at]
        drop = potential[entry.tail] - potential[entry.head]
        factor = entry.factor - drop * drop
        spare[count] = entry
        spare[count].factor = factor
        count += np.uint64(factor >= least)
        top = factor if factor > top else top
    stack.tally[WORK] += 20 + parent.count - parent.cursor
    most = 1.0
    for _ in range(stack.nodes[depth + 1].room):
        most *= top
    return count if most >= needed else np.uint64(0)


@hot_step
def _sift_by_kind(stack: Stack, hopeful: Any, later_level: float) -> Any:
    """Keep the spare entries that reach the least factor at one of their ends."""
    spare, count = stack.spare_entries, np.uint64(0)
    stack.tally[WORK] += 2 * np.int64(hopeful)
    for at in range(hopeful):
        entry = spare[at]
        row = np.uint64(entry.level >= later_level)
        stays = entry.factor >= min(stack.least_factor[row, entry.tail], stack.least_factor[row, entry.head])
        spare[count] = entry
        count += np.uint64(stays)
    return count


@hot_step
def _sift_entries(arrays: ProblemArrays, stack: Stack, depth: int, count: Any, needed: float) -> Any:
    """Keep the spare entries that fit, and reach `needed` together with the largest `room` - 1 factors."""
    lines, largest, spare = stack.nodes[depth].room, stack.largest, stack.spare_entries
    for at in range(lines):
        largest[at] = 1.0
    for at in range(count):
        if arrays.capped and not fits(arrays, stack.nodes, depth, spare[at].line):
            spare[at].factor = -1.0
        if spare[at].factor > largest[lines - 1]:
            _keep_largest(largest, lines, spare[at].factor)
    for at in range(lines - 1):
        needed /= largest[at]
    kept = np.uint64(0)
    for at in range(count if largest[lines - 1] >= needed else kept):
        spare[kept] = spare[at]
        kept += np.uint64(spare[at].factor >= needed)
    stack.tally[WORK] += 3 * np.int64(count)
    return kept


@hot_step
def _sift_last_lines(arrays: ProblemArrays, goal: Goal, stack: Stack, depth: int, count: Any) -> Any:
    """Keep the spare entries that complete a better plan. Nearly always there is none, and nothing to sort."""
    node, spare, kept = stack.nodes[depth], stack.spare_entries, np.uint64(0)
    for at in range(count):
        entry = spare[at]
        far = far_end(stack, depth, entry)
        if entry.factor >= stack.least_factor[0, far]:
            level = min(stack.distance[depth, entry.tail], stack.distance[depth, entry.head])
            gain = gain_of(arrays, stack, depth, far, level + arrays.lengths[entry.line])
            spare[kept] = entry
            kept += np.uint64(node.ratio * entry.factor >= goal_from(goal, node.min_p - gain))
    return kept


@hot_step
def _sort_by_level(stack: Stack, depth: int, count: int, last_factor: float) -> None:
    """Move the spare list into this depth's, by a stable radix sort: the order is the same on any machine."""
    spare, counts, top = stack.spare_entries, stack.spare_counts, 0
    for at in range(count):
        entry = spare[at]
        if len(stack.starts):
            entry.level = rank_of(entry.factor, last_factor)
        else:
            entry.level = min(stack.distance[depth, entry.tail], stack.distance[depth, entry.head])
        top = max(top, entry.level)
    shift = 0
    while True:
        digits = min(RADIX - 1, top >> shift)
        for digit in range(digits + 2):
            counts[digit] = 0
        for at in range(count):
            counts[np.uint64((spare[at].level >> shift) & (RADIX - 1)) + np.uint64(1)] += 1
        for digit in range(digits):
            counts[digit + 1] += counts[digit]
        for at in range(count):
            slot = np.uint64((spare[at].level >> shift) & (RADIX - 1))
            stack.entries[depth, np.uint64(counts[slot])] = spare[at]
            counts[slot] += 1
        stack.tally[WORK] += 6 * count + digits
        shift += _RADIX_BITS
        if top >> shift == 0:
            return
        for at in range(count):
            spare[at] = stack.entries[depth, at]


@hot_step
def _open_child(arrays: ProblemArrays, goal: Goal, stack: Stack, depth: int, at: int) -> bool:
    """Visit child `at` of the node at `depth`. True if it has a list of its own to go through."""
    node, entry, by_level = stack.nodes[depth], stack.entries[depth, at], len(stack.starts) == 0
    ratio = node.ratio * entry.factor
    most_ratio = ratio * stack.later_factor[depth, at, 0]
    far, arrival, min_p, least_min_p = far_end(stack, depth, entry), 0.0, 0.0, 0.0
    if by_level:
        # First with the gains in hand, which are at least the true ones.
        gain = stack.gains[depth, far]
        if ratio < stack.needs[depth, NEXT_LINE, cell_of(node, gain)]:
            return False
        if most_ratio < goal_from(goal, max(node.least_min_p, node.min_p - gain - node.other_gain)):
            return False
        arrival = entry.level + arrays.lengths[entry.line]
        gain = gain_of(arrays, stack, depth, far, arrival)
        if ratio < stack.needs[depth, NEXT_LINE, cell_of(node, gain)]:
            return False
        min_p = node.min_p - gain
        gain = gain_of(arrays, stack, target_row(stack, depth), far, arrival)
        least_min_p = max(node.least_min_p, min_p_after(node.min_p, gain + node.other_gain))
    needed = goal_from(goal, least_min_p)
    if most_ratio < needed:
        return False
    for start in range(max(1, len(stack.starts)) if ratio >= needed else 0):
        if not by_level:
            min_p = min_p_of(arrays, stack, depth, entry.line, start)
        if ratio >= goal_from(goal, min_p):
            record(goal, stack, depth, entry.line, min_p, ratio, start)

    child = stack.nodes[depth + 1]
    child.line, child.min_p, child.ratio, child.least_min_p = entry.line, min_p, ratio, least_min_p
    child.money, child.room = node.money - arrays.costs[entry.line], node.room - 1
    while arrays.cheapest[child.room] > child.money:
        child.room -= 1
    if child.room == 0:
        return False
    stack.tally[NODES] += 1
    _set_potential(arrays, stack, depth, entry.tail, entry.head, entry.factor)
    needed, count = needed / ratio, np.uint64(0)
    # Either the entries or the kinds can end the child, so the cheaper go first.
    entries_turn = int(by_level and node.count - at > _ENTRIES_PER_KIND * node.kinds)
    for turn in range(1 + by_level):
        if turn == entries_turn:
            count = _inherit_entries(stack, depth, needed)
            if count == 0:
                return False
        else:
            set_distance(arrays, stack, depth, far, arrival)
            if not inherit_kinds(arrays, stack, depth, entry.level) or not set_needs(goal, stack, depth + 1):
                return False
    if by_level:
        count = _sift_by_kind(stack, count, set_least_factors(arrays, stack, depth + 1, entry.level))
        if child.room == 1:
            count = _sift_last_lines(arrays, goal, stack, depth + 1, count)
    child.count = _sift_entries(arrays, stack, depth + 1, count, needed)
    if child.count == 0:
        return False
    _sort_by_level(stack, depth + 1, child.count, entry.factor)
    child.cursor, child.next_review = 0, FRESH
    return True


@lean_kernel
def explore(
    arrays: ProblemArrays,
    goal: Goal,
    stack: Stack,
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
        at = node.cursor
        level = stack.entries[depth, at].level
        if level >= node.next_review:
            if len(stack.starts) == 0 and not _review(arrays, goal, stack, depth, level):
                node.cursor = node.count
                continue
            if node.next_review == FRESH:
                _bound_later_factors(stack, depth)
            node.next_review = (level // stack.review_step + 1) * stack.review_step
        node.cursor += 1
        tally[WORK] += 2
        mine = depth > top or stack.entries[depth, at].line % modulus == residue
        deeper = mine and _open_child(arrays, goal, stack, depth, at)
        if tally[FOUND] > len(stack.found):
            node.cursor, tally[DEPTH] = at, depth
            return FULL
        depth += deeper
        if tally[WORK] >= work:
            tally[DEPTH] = depth
            return PAUSED
