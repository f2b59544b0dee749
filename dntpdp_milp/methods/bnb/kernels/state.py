"""The state of a search, and the steps that all of its parts share.

A node is a plan with a list of the candidates that may still join it, sorted by *level*: the distance from a
source to the candidate's nearer end. Child i adds entry i and keeps only the entries after it, so each set of
lines is met once. Distances are whole numbers held in doubles. T is held as a *ratio* to the existing
network's; the goals that it is compared with carry the safety margin.

The search for the top of the front sorts its lists by factor instead, and holds that rank in `level`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, record_type, step, whole_number_step

ENTRY = record_type([("factor", "f8"), ("level", "i8"), ("line", "u4"), ("tail", "u2"), ("head", "u2")])
# All lines that would have `bus` as their far end and a level in `tier` when they are added.
KIND = record_type(
    [("factor", "f8"), ("gain", "f8"), ("last", "u4"), ("bus", "u2"), ("tier", "u1"), ("cell", "u1")]
)
NODE = record_type(
    [
        ("count", "i8"),  # entries in the list
        ("cursor", "i8"),  # the next child
        ("line", "i8"),  # the line that this node added
        ("room", "i8"),  # the most lines that can still join
        ("money", "i8"),
        ("min_p", "f8"),
        ("ratio", "f8"),
        ("least_min_p", "f8"),  # of any better plan below
        ("other_gain", "f8"),  # the gain down to the targets, and of `room` - 1 lines below them
        ("next_review", "f8"),  # the level at which the bounds are renewed; FRESH before the first time
        ("kinds", "i8"),  # how many are left
        ("kinds_level", "f8"),  # the level at which their gains were taken
        ("cells_per_gain", "f8"),
        ("top_cell", "f8"),
    ]
)
DEPTH, FOUND, WORK, NODES = range(4)  # places in `tally`
FRESH = -1.0


class ProblemArrays(NamedTuple):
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
    least_length: float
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
    """The path from the root; most arrays have a row for each depth."""

    nodes: NDArray[Any]
    entries: NDArray[Any]
    later_factor: Floats  # by entry: the most that `room` - 1, and `room` - 2, later ones multiply T by
    distance: Floats
    potential: Floats  # the rank-one change that each added line makes to `green`
    gains: Floats
    nearest: Floats  # by terminal: no plan brings it nearer to a source than this
    kinds: NDArray[Any]
    needs: Floats  # by gain: the ratio that the next line, and the next two, must reach
    anchors: Ints  # the sources, where they are few and all terminals; else empty
    resistance: Floats  # anchor x terminal
    review_step: float
    tier_step: float  # a power of two; tier t starts at level t * tier_step
    tier_hops: Floats  # the most lines on a path whose length is in the tier
    starts: Floats  # in a search by factor, the distances from each set of sources; else empty
    least_factor: Floats  # by terminal, for entries in the present tier and in later ones
    spare_row: Floats
    spare_last: Ints
    spare_slopes: Floats
    spare_needs: Floats
    spare_entries: NDArray[Any]
    spare_counts: Ints
    spare_lines: Ints
    largest: Floats
    found: Ints  # rows of candidate indices, padded with -1
    found_values: Floats  # minP and ratio
    found_starts: Ints
    tally: Ints


@hot_step
def goal_from(goal: Goal, least_min_p: float) -> float:
    """No plan whose minP is at least this can enter the front with a smaller ratio."""
    cell = min(max((least_min_p - goal.start) * goal.cells_per_step, 0.0), len(goal.table) - 1.0)
    return float(goal.table[np.uint32(cell)])


@whole_number_step
def gain_of(arrays: ProblemArrays, stack: Stack, depth: Any, bus: Any, arrival: float) -> float:
    """What minP falls by when `bus` is brought to the distance `arrival`."""
    gain = 0.0
    for other in range(len(arrays.weights)):
        closer = stack.distance[depth, other] - arrival - arrays.apart[bus, other]
        gain += arrays.weights[other] * (closer if closer > 0.0 else 0.0)
    stack.tally[WORK] += 8 + len(arrays.weights) // 8
    return gain


@hot_step
def earliest_arrival(arrays: ProblemArrays, stack: Stack, bus: Any, level: float) -> float:
    """Lines of this level or later bring a bus no nearer than the level plus their own length."""
    return float(max(level + arrays.shortest[bus], stack.nearest[bus]))


@whole_number_step
def set_distance(arrays: ProblemArrays, stack: Stack, depth: Any, bus: Any, arrival: float) -> None:
    """A path that uses a later line gains nothing from an earlier one afterwards: `apart` needs no update."""
    for other in range(len(arrays.weights)):
        old, new = stack.distance[depth, other], arrival + arrays.apart[bus, other]
        stack.distance[depth + 1, other] = new if new < old else old


@hot_step
def far_end(stack: Stack, depth: int, entry: Any) -> Any:
    return (
        entry.head if stack.distance[depth, entry.tail] <= stack.distance[depth, entry.head] else entry.tail
    )


@step
def fits(arrays: ProblemArrays, nodes: NDArray[Any], depth: int, line: int) -> bool:
    """Whether the budget and the cap per bus let `line` join the plan at `depth`."""
    at_tail = at_head = 0
    for earlier in range(1, depth + 1):
        tail, head = arrays.tails[nodes[earlier].line], arrays.heads[nodes[earlier].line]
        at_tail += arrays.tails[line] in (tail, head)
        at_head += arrays.heads[line] in (tail, head)
    return bool(arrays.costs[line] <= nodes[depth].money and max(at_tail, at_head) < arrays.per_bus)


@hot_step
def record(goal: Goal, stack: Stack, depth: int, line: int, min_p: float, ratio: float, start: int) -> None:
    """Hand the plan at `depth` plus `line` over for exact evaluation. A count beyond the buffer is overflow."""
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
            stack.found[row, at] = stack.nodes[at + 1].line if at < depth else line if at == depth else -1
        stack.found_values[row, 0], stack.found_values[row, 1] = min_p, ratio
        stack.found_starts[row] = start
