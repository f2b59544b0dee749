"""An exact search for the least minP that holds, by growing the trees from their sources.

A node has fed some buses and banned some arcs. Shortest paths complete it, and bound its minP. If they hold, the
node is solved. Otherwise one of their arcs is either used or banned, the one nearest to the worst breach.
docs/plans-that-hold.md has the argument.
"""

import math
from typing import NamedTuple

from dntpdp_milp.core.kernels.heap import pop, push
from dntpdp_milp.core.kernels.sweep import DARK, NO_ARC, CircuitArrays, Sweep
from dntpdp_milp.core.ranges import Ranges
from dntpdp_milp.methods.switching.kernels.intervals import must_break
from dntpdp_milp.methods.switching.kernels.islands import Partial, find_anchors
from dntpdp_milp.methods.switching.kernels.judging import (
    CLOSED,
    CULPRIT,
    EXCESS,
    MOST_CHANGES,
    TIE,
    RuleArrays,
    Verdict,
    is_closed,
    judge,
)
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.jit import lean_kernel, step

# The places in `Growth.tally`. No configuration of interest has a minP of `CUTOFF` or more.
FED, DEPTH, CUTOFF, FOUND, NODES, WORK, COUNTING = range(7)
# The columns of `Growth.decisions`.
_ARC, _FED_BEFORE = range(2)
FAR = 2**62


class Growth(NamedTuple):
    """With `COUNTING` set, `FOUND` counts all configurations that hold. Otherwise `best` is the last one found."""

    tally: Ints
    decisions: Ints
    best: Ints
    distance: Ints  # by bus: along the completion
    trial: Ints
    heap: Ints  # rows of (distance, arc)
    nearness: Ints


@step
def _shortest(
    rules: RuleArrays,
    circuit: CircuitArrays,
    partial: Partial,
    state: Growth,
    sweep: Sweep,
    first: int,
    slack: int,
) -> int:
    """Dijkstra to the buses of `sweep.order[first:]` that are not fed.

    With a negative `slack` the paths replace those in `sweep`, and the answer is their weighted length.
    Otherwise it is how much longer they are than those, or `FAR` from `slack` on. Also `FAR` if there is no path.
    """
    starts, heap, reach, size, left, total = circuit.starts, state.heap, state.trial, 0, 0, 0
    for at in range(first, len(reach)):
        bus = sweep.order[at]
        reach[bus] = FAR if partial.feed[bus] == DARK else -1
        left += partial.feed[bus] == DARK
        for slot in range(rules.first[bus], rules.first[bus + 1] if partial.feed[bus] == DARK else 0):
            arc = rules.leaving[slot] ^ 1
            if partial.feed[starts[arc]] != DARK and not partial.banned[arc]:
                push(
                    heap,
                    size,
                    2 * (state.distance[starts[arc]] + rules.lengths[arc >> 1])
                    + (rules.today[arc >> 1] == TIE),
                    arc,
                )
                size += 1
    state.tally[WORK] += len(reach) - first
    while size and left:
        distance, arc = heap[0, 0] >> 1, heap[0, 1]
        size -= 1
        pop(heap, size)
        bus = starts[arc ^ 1]
        if reach[bus] != FAR:
            continue
        reach[bus] = distance
        if slack < 0:
            total += rules.weights[bus] * distance
            sweep.order[len(reach) - left], sweep.feed[bus], state.distance[bus] = bus, arc, distance
        else:
            total += rules.weights[bus] * (distance - state.distance[bus])
            if total >= slack:
                return FAR
        left -= 1
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            arc = rules.leaving[slot]
            if (
                partial.feed[starts[arc ^ 1]] == DARK
                and reach[starts[arc ^ 1]] == FAR
                and not partial.banned[arc]
            ):
                push(
                    heap, size, 2 * (distance + rules.lengths[arc >> 1]) + (rules.today[arc >> 1] == TIE), arc
                )
                size += 1
    return FAR if left else total


@step
def _complete(
    rules: RuleArrays, circuit: CircuitArrays, partial: Partial, state: Growth, sweep: Sweep
) -> int:
    """Put the fed buses and the shortest paths to the others into `sweep`, and return their minP."""
    fed, total = state.tally[FED], 0
    for at in range(fed):
        bus = sweep.order[at] = partial.order[at]
        arc = sweep.feed[bus] = partial.feed[bus]
        state.distance[bus] = 0 if arc < 0 else state.distance[circuit.starts[arc]] + rules.lengths[arc >> 1]
        total += rules.weights[bus] * state.distance[bus]
    at = fed
    for bus in range(len(partial.feed)):
        if partial.feed[bus] == DARK:
            sweep.order[at] = bus
            at += 1
    return int(min(FAR, total + _shortest(rules, circuit, partial, state, sweep, fed, -1)))


@step
def _feed(
    rules: RuleArrays, circuit: CircuitArrays, partial: Partial, state: Growth, bus: int, arc: int
) -> bool:
    """Feed a bus, and those beyond it that have no switch or no other way. False if that closes a loop."""
    at = fed = state.tally[FED]
    partial.order[fed], partial.feed[bus], sound = bus, arc, True
    while at <= fed and sound:
        bus = partial.order[at]
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            arc = rules.leaving[slot]
            other = circuit.starts[arc ^ 1]
            if arc ^ 1 == partial.feed[bus]:
                continue
            free, ways = partial.feed[other] == DARK and not partial.banned[arc], 0
            for back in range(rules.first[other], rules.first[other + 1] if free else 0):
                ways += not partial.banned[rules.leaving[back] ^ 1]
            if free and (ways == 1 or rules.locked[arc >> 1]):
                fed += 1
                partial.order[fed], partial.feed[other] = other, arc
            elif rules.locked[arc >> 1]:
                sound = False
        at += 1
    state.tally[FED] = fed + 1
    return sound


@step
def _switches_too_much(rules: RuleArrays, circuit: CircuitArrays, partial: Partial) -> bool:
    """Every configuration closes equally many lines, so each tie that is closed opens one more."""
    ties, opened, surplus = 0, 0, len(rules.roots) - len(partial.feed)
    for line in range(len(rules.today)):
        closed, one, two = (
            is_closed(circuit, partial.feed, 2 * line),
            circuit.starts[2 * line],
            circuit.starts[2 * line + 1],
        )
        ties += closed and rules.today[line] == TIE
        surplus += rules.today[line] == CLOSED
        forward = partial.feed[two] == DARK and not partial.banned[2 * line]
        backward = partial.feed[one] == DARK and not partial.banned[2 * line + 1]
        opened += rules.today[line] == CLOSED and not (closed or forward or backward)
    return bool(max(2 * ties + surplus, 2 * opened - surplus) > rules.limits[MOST_CHANGES])


@step
def _examine(
    rules: RuleArrays,
    circuit: CircuitArrays,
    ranges: Ranges,
    partial: Partial,
    state: Growth,
    sweep: Sweep,
    verdict: Verdict,
) -> int:
    """The arc to branch on, or -1 if the node is done."""
    tally, size, starts, stale = state.tally, len(partial.feed), circuit.starts, True
    while stale:
        min_p = _complete(rules, circuit, partial, state, sweep)
        if min_p >= tally[CUTOFF]:
            return -1
        first, stale = tally[FED], False
        for at in range(first, size):  # an arc is forced if nothing below the cutoff does without it
            bus = sweep.order[at]
            arc = sweep.feed[bus]
            if stale or partial.feed[bus] != DARK or partial.feed[starts[arc]] == DARK:
                continue
            partial.banned[arc] = 1
            needed = _shortest(rules, circuit, partial, state, sweep, first, tally[CUTOFF] - min_p) == FAR
            partial.banned[arc], before = 0, tally[FED]
            if needed and not _feed(rules, circuit, partial, state, bus, arc):
                return -1
            for added in range(before, tally[FED]):
                stale = stale or partial.feed[partial.order[added]] != sweep.feed[partial.order[added]]
    if rules.limits[MOST_CHANGES] < math.inf and _switches_too_much(rules, circuit, partial):
        return -1
    tally[WORK] += size * (1 + 6 * len(rules.shares))
    if tally[FED] < size and must_break(rules, circuit, ranges, partial, tally[FED]):
        return -1
    culprit = -1
    for line in range(len(rules.locked)):
        if rules.locked[line] and not is_closed(circuit, sweep.feed, 2 * line):
            culprit = starts[2 * line]
    if culprit < 0 and (tally[FED] == size or not tally[COUNTING]):
        judge(rules, circuit, sweep, verdict, size)
        tally[WORK] += 4 * size * len(rules.shares)
        culprit = int(verdict.values[CULPRIT])
        if verdict.values[EXCESS] == 0:
            tally[FOUND] += 1
            tally[CUTOFF] = tally[CUTOFF] if tally[COUNTING] else min_p
            for bus in range(size):
                state.best[bus] = sweep.feed[bus]
            return -1
    nearness, chosen, nearest = state.nearness, -1, -1
    for bus in range(size):
        nearness[bus] = 0
    while culprit >= 0:
        nearness[culprit] = 1
        culprit = starts[sweep.feed[culprit]] if sweep.feed[culprit] >= 0 else -1
    for at in range(size):  # the buses that a path shares with the culprit's
        bus = sweep.order[at]
        arc = sweep.feed[bus]
        if arc >= 0:
            nearness[bus] += nearness[starts[arc]]
            if partial.feed[bus] == DARK and partial.feed[starts[arc]] != DARK and nearness[bus] > nearest:
                chosen, nearest = arc, nearness[bus]
    return chosen


@lean_kernel
def search(
    rules: RuleArrays,
    circuit: CircuitArrays,
    ranges: Ranges,
    partial: Partial,
    state: Growth,
    sweep: Sweep,
    verdict: Verdict,
    most_work: int,
) -> bool:
    """Go on until the tally of work reaches `most_work`. True once nothing is left to search."""
    tally, decisions, sound = state.tally, state.decisions, True
    if tally[NODES] == 0:
        find_anchors(rules, circuit, partial)
    for root in rules.roots:
        if tally[NODES] == 0:
            sound = (
                sound and partial.feed[root] == DARK and _feed(rules, circuit, partial, state, root, NO_ARC)
            )
    while not sound or tally[WORK] < most_work:
        tally[NODES] += 1
        arc = _examine(rules, circuit, ranges, partial, state, sweep, verdict) if sound else -1
        if arc >= 0:
            decisions[tally[DEPTH], _ARC], decisions[tally[DEPTH], _FED_BEFORE] = arc, tally[FED]
            tally[DEPTH] += 1
            sound = _feed(rules, circuit, partial, state, circuit.starts[arc ^ 1], arc)
            continue
        while tally[DEPTH] and partial.banned[decisions[tally[DEPTH] - 1, _ARC]]:
            tally[DEPTH] -= 1
            partial.banned[decisions[tally[DEPTH], _ARC]] = 0
        if tally[DEPTH] == 0:
            return True
        for at in range(decisions[tally[DEPTH] - 1, _FED_BEFORE], tally[FED]):
            partial.feed[partial.order[at]] = DARK
        tally[FED], sound = decisions[tally[DEPTH] - 1, _FED_BEFORE], True
        partial.banned[decisions[tally[DEPTH] - 1, _ARC]] = 1
    return False
