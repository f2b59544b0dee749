"""The most that the lines still to come can take off minP, when several of them would serve the same buses.

Each bus has a *target* no larger than its distance. The way down to it is granted for free, and a line is
credited only with what it gains below it. Any targets give a bound; subgradient steps look for good ones.
They are kept in further rows of `Stack.distance`.
"""

import numpy as np

from dntpdp_milp.methods.bnb.kernels.state import FRESH, WORK, ProblemArrays, Stack, earliest_arrival, gain_of
from dntpdp_milp.runtime.jit import hot_step, whole_number_step

_FIRST_STEP = 0.2
_ROUNDING = 1e-9  # targets are not whole numbers


@hot_step
def target_row(stack: Stack, depth: int) -> int:
    return len(stack.nodes) + depth


@hot_step
def min_p_after(min_p: float, gain: float) -> float:
    return float(np.ceil(min_p * (1.0 - _ROUNDING) - gain))


@hot_step
def _largest_gains(arrays: ProblemArrays, stack: Stack, depth: int, row: int, level: int) -> float:
    """The sum of the `room` largest gains below the targets in `row`. Their buses are left in `spare_lines`."""
    lines, largest, buses = stack.nodes[depth].room, stack.largest, stack.spare_lines
    for at in range(lines):
        largest[at], buses[at] = 0.0, -1
    for terminal in range(len(arrays.shortest)):
        bus = np.uint16(terminal)
        if stack.gains[depth, bus] > largest[lines - 1]:
            gain = gain_of(arrays, stack, row, bus, earliest_arrival(arrays, stack, bus, level))
            gain, at = min(gain, stack.gains[depth, bus]), lines
            while at > 0 and largest[at - 1] < gain:
                largest[at], buses[at] = largest[at - 1], buses[at - 1]
                at -= 1
            largest[at], buses[at] = gain, bus
    total = 0.0
    for at in range(lines):
        total += largest[at]
    return total


@whole_number_step
def _step_targets(
    arrays: ProblemArrays, stack: Stack, depth: int, row: int, level: int, length: float
) -> float:
    """Lower the targets of buses that are credited twice, and raise those that no line serves.

    Returns the gain that is then granted for free. Rounding only steers here, and enters that sum.
    """
    distance, slope, size = stack.distance, stack.spare_slopes, len(arrays.weights)
    for bus in range(size):
        slope[bus] = -1.0
    for at in range(stack.nodes[depth].room):
        far = np.uint16(max(stack.spare_lines[at], 0))
        arrival = earliest_arrival(arrays, stack, far, level)
        for bus in range(size if stack.spare_lines[at] >= 0 else 0):
            slope[bus] += 1.0 if distance[row, bus] > arrival + arrays.apart[far, bus] else 0.0
    norm = 1.0
    for bus in range(size):
        moves = (slope[bus] > 0.0) | (distance[row, bus] < distance[depth, bus])
        norm += arrays.weights[bus] * slope[bus] * slope[bus] if moves else 0.0
    granted, length = 0.0, length / norm
    for bus in range(size):
        old, new = distance[depth, bus], distance[row, bus] - length * slope[bus]
        distance[row, bus] = new = new if new < old else old
        granted += arrays.weights[bus] * (old - new)
    stack.tally[WORK] += (4 + stack.nodes[depth].room) * (8 + size // 8)
    return granted


@hot_step
def bound_gain(arrays: ProblemArrays, stack: Stack, depth: int, level: int) -> None:
    """Raise the node's `least_min_p`, and set its targets and `other_gain`, for lines from `level` on."""
    node, kept, trial = stack.nodes[depth], target_row(stack, depth), len(stack.distance) - 1
    first = kept - 1 if node.next_review == FRESH and depth > 0 else kept  # at first, the parent's
    for bus in range(len(arrays.weights)):
        stack.distance[trial, bus] = stack.distance[first, bus]
    best, length = np.inf, 0.0
    for at in range(node.room):
        stack.spare_lines[at] = -1
    for done in range(node.room + 1 if node.room > 1 else 1):
        granted = _step_targets(arrays, stack, depth, trial, level, length)
        total = granted + _largest_gains(arrays, stack, depth, trial, level)
        if total < best:
            best, node.other_gain = total, total - stack.largest[node.room - 1]
            for bus in range(len(arrays.weights)):
                stack.distance[kept, bus] = stack.distance[trial, bus]
        length = _FIRST_STEP * best / (1.0 + 0.5 * done)
    node.least_min_p = max(node.least_min_p, min_p_after(node.min_p, best))
