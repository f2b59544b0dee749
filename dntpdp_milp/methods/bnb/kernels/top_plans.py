"""What the search by factor needs of its own. It keeps no distances until a plan's T is high enough."""

import numpy as np

from dntpdp_milp.methods.bnb.kernels.state import WORK, ProblemArrays, Stack, set_distance
from dntpdp_milp.runtime.jit import hot_step, whole_number_step

RANKS = 64
_FAR = 2.0**54


@hot_step
def rank_of(factor: float, last_factor: float) -> int:
    """Larger factors first, in steps of the last line's resistance. Any order is right; this one prunes."""
    return int(min(max(RANKS * (last_factor - factor) / (last_factor - 0.999), 0.0), RANKS - 1.0))


@whole_number_step
def min_p_of(arrays: ProblemArrays, stack: Stack, depth: int, line: int, start: int) -> float:
    """The minP of the plan at `depth` plus `line`, whose lines are added in order of level."""
    waiting = stack.spare_lines
    for at in range(depth):
        waiting[at] = stack.nodes[at + 1].line
    waiting[depth] = line
    for bus in range(len(arrays.weights)):
        stack.distance[0, bus] = stack.starts[start, bus]
    for added in range(depth + 1):
        first, level = added, _FAR
        for at in range(added, depth + 1):
            tail, head = np.uint64(arrays.tails[waiting[at]]), np.uint64(arrays.heads[waiting[at]])
            own = min(stack.distance[added, tail], stack.distance[added, head])
            first, level = (at, own) if own < level else (first, level)
        line, waiting[first] = waiting[first], waiting[added]
        far = arrays.heads[line] if stack.distance[added, arrays.tails[line]] == level else arrays.tails[line]
        set_distance(arrays, stack, added, np.uint16(far), level + arrays.lengths[line])
    stack.tally[WORK] += (depth + 2) * (10 + depth + len(arrays.weights) // 8)
    min_p = 0.0
    for bus in range(len(arrays.weights)):
        min_p += arrays.weights[bus] * stack.distance[depth + 1, bus]
    return min_p
