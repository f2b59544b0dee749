"""The last two lines of a plan, in loops that vectorise. Nearly all of a proof's time is spent here.

A node with room for three lines lays its list out in `Tables`. Its children then need no lists of their own:
the factor and level of every later entry, after one more line or after two, come from contiguous rows.
Of the last two lines the *leader* is the one that comes first by level, and the *partner* the other.
Gains are bounded by *tier*: tier t stands for all levels from `first + t * step` on.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.methods.bnb.kernels.state import (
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
from dntpdp_milp.runtime.jit import hot_step, merged_step, step, trailing_zeros

TIERS = 12
PADDING = 32  # rows are padded with useless entries to whole vectors
FACTOR, LEVEL, CHILD_FACTOR, CHILD_LEVEL, CHILD_DROP = ROWS = range(5)
FIRST, STEP, PER_STEP = range(3)


class Tables(NamedTuple):
    field: Floats  # terminal x entry: the bus's potential when a unit current flows between the entry's ends
    reach: Floats  # terminal x entry: the distance to the entry's nearer end
    rows: Floats  # by entry, at the node and at the child in hand
    gains: Floats  # tier x terminal, at the node
    top_gain: Floats  # by tier, at the child; negative until it is needed
    tiers: Floats
    marks: NDArray[np.uint8]  # row 0: possible leaders; row 1: a leader's possible partners
    mark_words: NDArray[np.uint64]  # the same memory, to skip eight marks at a time


@step
def fill_tables(arrays: ProblemArrays, stack: Stack, tables: Tables, depth: int) -> None:
    count, terminals, green_row = np.uint64(stack.nodes[depth].count), len(arrays.shortest), tables.gains[0]
    entries = stack.entries[depth]
    for bus in range(terminals):
        for other in range(terminals):
            green_row[other] = arrays.green[bus, other]
        for earlier in range(depth):
            own = stack.potential[earlier, bus]
            for other in range(terminals):
                green_row[other] -= own * stack.potential[earlier, other]
        for at in range(count):
            tail, head = entries[at].tail, entries[at].head
            tables.field[bus, at] = green_row[tail] - green_row[head]
            tables.reach[bus, at] = min(arrays.apart[bus, tail], arrays.apart[bus, head])
    for at in range(count):
        tables.rows[FACTOR, at], tables.rows[LEVEL, at] = entries[at].factor, entries[at].level
    for at in range(PADDING):
        tables.rows[FACTOR, stack.nodes[depth].count + at] = -1.0
    first = entries[0].level
    tier_step = 1  # a power of two, so that its inverse is exact
    while 2 * tier_step * TIERS <= entries[stack.nodes[depth].count - 1].level - first:
        tier_step *= 2
    tables.tiers[FIRST], tables.tiers[STEP], tables.tiers[PER_STEP] = first, tier_step, 1.0 / tier_step
    for tier in range(TIERS):
        for bus in range(terminals):
            arrival = earliest_arrival(arrays, stack, bus, first + tier * tier_step)
            tables.gains[tier, bus] = gain_of(arrays, stack, depth, bus, arrival)
    stack.tally[TABLED] = depth
    stack.tally[WORK] += terminals * stack.nodes[depth].count


@hot_step
def _tier_of(tables: Tables, level: float) -> Any:
    return np.uint32(min((level - tables.tiers[FIRST]) * tables.tiers[PER_STEP], TIERS - 1.0))


@hot_step
def _top_gain(arrays: ProblemArrays, stack: Stack, tables: Tables, child: int, tier: int) -> float:
    """The most that one line of this tier gains at the child. The node's gains are at least the child's."""
    if tables.top_gain[tier] < 0.0:
        top, level = 0.0, tables.tiers[FIRST] + tier * tables.tiers[STEP]
        for bus in range(len(arrays.shortest)):
            if tables.gains[tier, bus] > top:
                top = max(
                    top, gain_of(arrays, stack, child, bus, earliest_arrival(arrays, stack, bus, level))
                )
        tables.top_gain[tier] = top
    return float(tables.top_gain[tier])


@hot_step
def _set_child_factors(tables: Tables, entry: Any, start: Any, size: Any) -> float:
    """Factors of the later entries once `entry` is built; returns the largest factor."""
    rows, scale, top = tables.rows, 1.0 / np.sqrt(entry.factor), np.float64(1.0).view(np.int64)
    tail, head = entry.tail, entry.head
    for at in range(size):
        drop = (tables.field[tail, start + at] - tables.field[head, start + at]) * scale
        factor = rows[FACTOR, start + at] - drop * drop
        rows[CHILD_DROP, at], rows[CHILD_FACTOR, at] = drop, factor
        top = max(
            top, np.float64(factor).view(np.int64)
        )  # positive doubles order as integers, which vectorise
    return float(np.int64(top).view(np.float64))


@hot_step
def _set_child_levels(tables: Tables, far: int, arrival: float, start: Any, size: Any) -> None:
    for at in range(size):
        tables.rows[CHILD_LEVEL, at] = min(
            tables.rows[LEVEL, start + at], arrival + tables.reach[far, start + at]
        )


@hot_step
def _staircase(
    arrays: ProblemArrays,
    goal: Goal,
    stack: Stack,
    tables: Tables,
    child: int,
    tier: int,
    lines: int,
    min_p: float,
    ratio: float,
) -> tuple[float, float, float, float, float, float, float]:
    """The factor needed when `lines` more lines start in this tier or one of the next three, and their levels."""
    level, rise, scale = tables.tiers[FIRST] + tier * tables.tiers[STEP], tables.tiers[STEP], 1.0 / ratio
    needs = stack.largest
    for ahead in range(4):
        top = _top_gain(arrays, stack, tables, child, min(tier + ahead, TIERS - 1))
        needs[ahead] = goal_from(goal, min_p - lines * top) * scale
    return needs[0], needs[1], needs[2], needs[3], level + rise, level + 2 * rise, level + 3 * rise


@hot_step
def _needed_at(stairs: tuple[float, float, float, float, float, float, float], level: float) -> float:
    low = stairs[1] if level >= stairs[4] else stairs[0]
    high = stairs[3] if level >= stairs[6] else stairs[2]
    return high if level >= stairs[5] else low


@hot_step
def _mark_partners(
    tables: Tables,
    entry: Any,
    leader: Any,
    far: int,
    arrival: float,
    stairs: Any,
    start: Any,
    skipped: Any,
    size: Any,
) -> bool:
    any_marked = False
    rows, tail, head = tables.rows, entry.tail, entry.head
    shared, scale, level = (
        rows[CHILD_DROP, leader],
        1.0 / rows[CHILD_FACTOR, leader],
        rows[CHILD_LEVEL, leader],
    )
    for at in range(skipped, size):
        drop = tables.field[tail, start + at] - tables.field[head, start + at] - shared * rows[CHILD_DROP, at]
        own_level = rows[CHILD_LEVEL, at]
        needed = _needed_at(stairs, min(own_level, arrival + tables.reach[far, start + at]))
        later = (own_level > level) | ((own_level == level) & (at > leader))
        tables.marks[1, at] = marked = later & (rows[CHILD_FACTOR, at] - drop * drop * scale >= needed)
        any_marked |= marked
    return any_marked


@hot_step
def _shortlist_partners(
    goal: Goal, stack: Stack, tables: Tables, depth: int, start: Any, leader: Any, skipped: Any, size: Any
) -> Any:
    """Copy the marked entries that pass with their own bus's gain to the spare list, each with its new ratio
    as `factor` and its far end as `head`. No branch depends on the test, which no processor could predict."""
    rows, node, first = tables.rows, stack.nodes[depth + 2], stack.entries[depth, start + leader]
    shared, scale, count = rows[CHILD_DROP, leader], 1.0 / rows[CHILD_FACTOR, leader], np.uint64(0)
    tail, head, min_p, ratio, work = first.tail, first.head, node.min_p, node.ratio, 0
    for word in range(skipped >> np.uint64(3), size >> np.uint64(3)):
        marks = tables.mark_words[1, word]
        while marks:
            at = (word << np.uint64(3)) + (trailing_zeros(marks) >> np.uint64(3))
            marks &= marks - np.uint64(1)
            entry, kept = stack.entries[depth, start + at], stack.spare_entries[count]
            drop = (
                tables.field[tail, start + at]
                - tables.field[head, start + at]
                - shared * rows[CHILD_DROP, at]
            )
            new_ratio = ratio * (rows[CHILD_FACTOR, at] - drop * drop * scale)
            level = min(stack.distance[depth + 2, entry.tail], stack.distance[depth + 2, entry.head])
            far = far_end(stack, depth + 2, entry)
            kept.factor, kept.level, kept.line, kept.head = new_ratio, level, entry.line, far
            count += np.uint64(
                new_ratio >= goal_from(goal, min_p - tables.gains[_tier_of(tables, level), far])
            )
            work += 14
    stack.tally[WORK] += work
    return count


@hot_step
def _try_partners(arrays: ProblemArrays, goal: Goal, stack: Stack, depth: int, count: Any) -> None:
    for at in range(count):
        kept = stack.spare_entries[at]
        arrival = kept.level + arrays.lengths[kept.line]
        min_p = stack.nodes[depth].min_p - gain_of(arrays, stack, depth, kept.head, arrival)
        if kept.factor >= goal_from(goal, min_p) and fits(arrays, stack.nodes, depth, kept.line):
            record(goal, stack, depth, kept.line, min_p, kept.factor)


@merged_step
def _try_leader(
    arrays: ProblemArrays,
    goal: Goal,
    stack: Stack,
    tables: Tables,
    depth: int,
    start: Any,
    size: Any,
    leader: Any,
    top: float,
) -> None:
    child, entry = stack.nodes[depth + 1], stack.entries[depth, start + leader]
    ratio, level = child.ratio * tables.rows[CHILD_FACTOR, leader], tables.rows[CHILD_LEVEL, leader]
    far, tier = far_end(stack, depth + 1, entry), _tier_of(tables, level)
    arrival = level + arrays.lengths[entry.line]
    min_p = child.min_p - gain_of(arrays, stack, depth + 1, far, arrival)
    if ratio * top < goal_from(goal, min_p - _top_gain(arrays, stack, tables, depth + 1, tier)):
        return
    if arrays.capped and not fits(arrays, stack.nodes, depth + 1, entry.line):
        return
    if ratio >= goal_from(goal, min_p):
        record(goal, stack, depth + 1, entry.line, min_p, ratio)
    stairs = _staircase(arrays, goal, stack, tables, depth + 1, tier, 1, min_p, ratio)
    # Levels only fall, so unless the leader's own has fallen, no entry before it can be its partner.
    skipped = leader - leader % np.uint64(PADDING) if level == entry.level else np.uint64(0)
    stack.tally[NODES] += 1
    stack.tally[WORK] += 30 + np.int64(size - skipped) // 3
    if _mark_partners(tables, entry, leader, far, arrival, stairs, start, skipped, size):
        node = stack.nodes[depth + 2]
        node.line, node.min_p, node.ratio = entry.line, min_p, ratio
        node.money = child.money - arrays.costs[entry.line]
        set_distance(arrays, stack, depth + 1, far, arrival)
        count = _shortlist_partners(goal, stack, tables, depth, start, leader, skipped, size)
        _try_partners(arrays, goal, stack, depth + 2, count)


@merged_step
def try_last_pairs(
    arrays: ProblemArrays,
    goal: Goal,
    stack: Stack,
    tables: Tables,
    depth: int,
    far: int,
    arrival: float,
    needed: float,
) -> None:
    """All plans below the child of the node at `depth` that was just taken from its list."""
    node, child = stack.nodes[depth], stack.nodes[depth + 1]
    if stack.tally[TABLED] != depth:
        fill_tables(arrays, stack, tables, depth)
    entry, start = stack.entries[depth, node.cursor - 1], np.uint64(node.cursor)
    size = np.uint64((node.count - node.cursor + PADDING - 1) // PADDING * PADDING)
    top = _set_child_factors(tables, entry, start, size)
    stack.tally[WORK] += 20 + np.int64(size) // 4
    if child.ratio * top * top < needed:
        return
    set_distance(arrays, stack, depth, far, arrival)
    for tier in range(TIERS):
        tables.top_gain[tier] = -1.0
    tier = _tier_of(tables, entry.level)
    if child.ratio * top * top < goal_from(
        goal, child.min_p - 2 * _top_gain(arrays, stack, tables, depth + 1, tier)
    ):
        return
    _set_child_levels(tables, far, arrival, start, size)
    stairs = _staircase(arrays, goal, stack, tables, depth + 1, tier, 2, child.min_p, child.ratio * top)
    for at in range(size):
        tables.marks[0, at] = tables.rows[CHILD_FACTOR, at] >= _needed_at(
            stairs, tables.rows[CHILD_LEVEL, at]
        )
    stack.tally[WORK] += 20 + np.int64(size) // 3
    for word in range(size >> np.uint64(3)):
        marks = tables.mark_words[0, word]
        while marks:
            leader = (word << np.uint64(3)) + (trailing_zeros(marks) >> np.uint64(3))
            _try_leader(arrays, goal, stack, tables, depth, start, size, leader, top)
            marks &= marks - np.uint64(1)
