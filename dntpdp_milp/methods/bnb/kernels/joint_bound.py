"""One bound on T and minP together: a line that gains much starts near a source, and so closes a short loop.

Each node keeps the *kinds* of line that can still be part of a better plan, with the most that a line of
each kind gains and multiplies T by. Gains are counted in *cells*, rounded up.
"""

from typing import Any

import numpy as np

from dntpdp_milp.methods.bnb.kernels.state import (
    WORK,
    Goal,
    ProblemArrays,
    Stack,
    earliest_arrival,
    far_end,
    gain_of,
    goal_from,
)
from dntpdp_milp.runtime.jit import hot_step

CELLS = 32
NEXT_LINE, NEXT_TWO = range(2)


@hot_step
def tier_of(stack: Stack, level: float) -> int:
    return int(min(level / stack.tier_step, len(stack.tier_hops) - 1.0))


@hot_step
def _later_level(arrays: ProblemArrays, stack: Stack, level: float) -> float:
    """Where the next tier starts, if no line from `level` on can bring an entry into the present one."""
    tier = tier_of(stack, level)
    return (tier + 1) * stack.tier_step if tier_of(stack, level + arrays.least_length) > tier else np.inf


@hot_step
def cell_of(node: Any, gain: float) -> Any:
    """No kind that is left gains more than the top cell."""
    return np.uint32(min(np.ceil(gain * node.cells_per_gain), node.top_cell))


@hot_step
def _kind_gain(arrays: ProblemArrays, stack: Stack, depth: int, kind: Any, level: float) -> float:
    arrival = earliest_arrival(arrays, stack, kind.bus, max(level, kind.tier * stack.tier_step))
    return gain_of(arrays, stack, depth, kind.bus, arrival)


@hot_step
def set_needs(goal: Goal, stack: Stack, depth: int) -> bool:
    """Work back from the goal, one line of the best kind at a time. False if the node falls short of it."""
    node, rows, top = stack.nodes[depth], stack.spare_needs, 0.0
    for at in range(node.kinds):
        top = max(top, stack.kinds[depth, at].gain)
    cell = 1.0
    while cell * CELLS < top:
        cell *= 2.0
    node.cells_per_gain, node.top_cell = 1.0 / cell, np.ceil(top / cell)
    cells = int(node.top_cell)
    for at in range(cells + 1):
        rows[2, at] = 1.0
    for at in range(node.kinds):
        kind = stack.kinds[depth, at]
        kind.cell = own = cell_of(node, kind.gain)
        rows[2, own] = max(rows[2, own], kind.factor)
    for at in range(node.room * cells + 1):
        rows[0, at] = goal_from(goal, max(node.min_p - at * cell, node.least_min_p))
    stack.tally[WORK] += 40 + 3 * node.kinds + node.room * (node.room + 2) * cells
    for lines in range(node.room, 0, -1):  # `rows[0]` is what the first `lines` lines must reach
        for at in range(lines * cells + 1 if lines <= 2 else 0):
            stack.needs[depth, lines - 1, at] = rows[0, at]
        size, larger = np.uint64((lines - 1) * cells + 1), 1.0
        for at in range(size):
            rows[1, at] = rows[0, at]
        for own in range(cells, -1, -1):
            if rows[2, own] > larger:
                larger = rows[2, own]
                scale, shift = 1.0 / larger, np.uint64(own)
                for at in range(size):
                    old, new = rows[1, at], rows[0, at + shift] * scale
                    rows[1, at] = new if new < old else old
        for at in range(size):
            rows[0, at] = rows[1, at]
    return bool(node.ratio >= rows[0, 0])


@hot_step
def fit_kinds(arrays: ProblemArrays, stack: Stack, depth: int, level: int) -> None:
    """Fit the kinds to the entries from the cursor on."""
    node, kinds, by_bus = stack.nodes[depth], stack.kinds[depth], stack.spare_row
    tier = tier_of(stack, level)
    in_tier, last, later_level = stack.least_factor[0], stack.spare_last, _later_level(arrays, stack, level)
    for bus in range(len(by_bus)):
        by_bus[bus], in_tier[bus] = 0.0, 0.0
    for at in range(np.uint64(node.cursor), np.uint64(node.count)):
        entry = stack.entries[depth, at]
        by_bus[entry.tail] = max(by_bus[entry.tail], entry.factor)
        by_bus[entry.head] = max(by_bus[entry.head], entry.factor)
        if entry.level < later_level:
            far = far_end(stack, depth, entry)
            in_tier[far], last[far] = max(in_tier[far], entry.factor), at
    stack.tally[WORK] += 2 * (node.count - node.cursor) + 4 * node.kinds
    count, stale_level = np.uint64(0), level >= node.kinds_level + stack.review_step
    node.kinds_level = level if stale_level else node.kinds_level
    for at in range(node.kinds):
        kind = kinds[at]
        settled = (kind.tier == tier) & (later_level < np.inf)
        kind.factor = min(kind.factor, in_tier[kind.bus] if settled else by_bus[kind.bus])
        kind.last = last[kind.bus] if settled else node.count
        stale = (kind.gain < 0.0) | ((kind.tier == tier) & (level > tier * stack.tier_step) & stale_level)
        if stale and kind.factor > 0.0:
            kind.gain = _kind_gain(arrays, stack, depth, kind, level)
        kinds[count] = kind
        count += np.uint64((kind.factor > 0.0) & (kind.tier >= tier))
    node.kinds = count


@hot_step
def drop_kinds(stack: Stack, depth: int) -> None:
    """Keep the kinds that meet the node's needs, and note each bus's largest gain."""
    node, kinds, by_bus = stack.nodes[depth], stack.kinds[depth], stack.gains[depth]
    for bus in range(len(by_bus)):
        by_bus[bus] = 0.0
    count = np.uint64(0)
    for at in range(node.kinds):
        kind = kinds[at]
        stays = node.ratio * kind.factor >= stack.needs[depth, NEXT_LINE, kind.cell]
        by_bus[kind.bus] = max(by_bus[kind.bus], kind.gain * stays)
        kinds[count] = kind
        count += np.uint64(stays)
    node.kinds = count


@hot_step
def _set_resistance(stack: Stack, depth: int) -> None:
    """Bring the resistances to the sources down to the child; leave each bus's largest in `spare_row`."""
    largest, start = stack.spare_row, 0.0 if len(stack.anchors) else np.inf
    for bus in range(len(largest)):
        largest[bus] = start
    for anchor in range(len(stack.anchors)):
        own = stack.potential[depth, stack.anchors[anchor]]
        for bus in range(len(largest)):
            drop = stack.potential[depth, bus] - own
            stack.resistance[depth + 1, anchor, bus] = new = (
                stack.resistance[depth, anchor, bus] - drop * drop
            )
            largest[bus] = new if new > largest[bus] else largest[bus]


@hot_step
def inherit_kinds(arrays: ProblemArrays, stack: Stack, depth: int, level: int) -> bool:
    """Give the child the kinds that can follow its line. False if there is none."""
    node, child, kinds = stack.nodes[depth], stack.nodes[depth + 1], stack.kinds[depth + 1]
    _set_resistance(stack, depth)
    needs, scale = stack.needs[depth, NEXT_TWO], child.ratio
    gained, count = cell_of(node, node.min_p - child.min_p), np.uint64(0)
    for at in range(node.kinds):
        kind, kept = stack.kinds[depth, at], kinds[count]
        factor = min(kind.factor, 1.0 + stack.tier_hops[kind.tier] + stack.spare_row[kind.bus])
        kept.factor, kept.gain, kept.bus, kept.tier = factor, kind.gain, kind.bus, kind.tier
        count += np.uint64(
            (scale * factor >= needs[gained + kind.cell])
            & (kind.last >= node.cursor)
            & (kind.tier * stack.tier_step <= stack.distance[depth + 1, kind.bus])
        )
    stack.tally[WORK] += 20 + 3 * node.kinds
    hopeful, count = count, np.uint64(0)
    for at in range(hopeful):
        kind = kinds[at]
        kind.gain = gain = _kind_gain(arrays, stack, depth + 1, kind, level)
        kinds[count] = kind
        count += np.uint64(scale * kind.factor >= needs[gained + cell_of(node, gain)])
    child.kinds, child.kinds_level = count, level
    return bool(count > 0)


@hot_step
def set_least_factors(arrays: ProblemArrays, stack: Stack, depth: int, level: int) -> float:
    """What a line to each far end needs at this node. Returns the level from which row 1 applies:
    an entry beyond the present tier stays beyond it, since only a line can lower its level."""
    node, least, tier = stack.nodes[depth], stack.least_factor, tier_of(stack, level)
    for row in range(2):
        for bus in range(least.shape[1]):
            least[row, bus] = np.inf
    scale = 1.0 / node.ratio
    for at in range(node.kinds):
        kind = stack.kinds[depth, at]
        needed = stack.needs[depth, NEXT_LINE, kind.cell] * scale
        needed = needed if needed <= kind.factor else np.inf
        least[0, kind.bus] = min(least[0, kind.bus], needed)
        least[1, kind.bus] = min(least[1, kind.bus], needed if kind.tier > tier else np.inf)
    stack.tally[WORK] += 3 * node.kinds
    return _later_level(arrays, stack, level)
