"""The rules as arrays, and a configuration's values. This mirrors `IndexedProblem.value`, which has the last word."""

import math
from typing import NamedTuple

from dntpdp_milp.core.kernels.sweep import (
    DARK,
    NOT_CONVERGED,
    PU_PER_LOADING,
    CircuitArrays,
    Complexes,
    Sweep,
    measure,
    settle,
    squared,
)
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, step

# A line today.
CLOSED, TIE, NEW, UNUSABLE = range(4)
# The places in `Verdict.values`. `CULPRIT` is the bus at the worst breach.
EXCESS, MIN_P, LOSSES, CHANGES, CULPRIT = range(5)
# The places in `RuleArrays.limits`, which have their tolerance added.
LOWEST, HIGHEST, LOADING, MOST_CHANGES = range(4)

_PER_CHANGE = 1e3
# The worst breach decides; the others give a search some slope.
_SHARE_OF_OTHERS = 1e-3


class RuleArrays(NamedTuple):
    """Arcs are numbered as in `CircuitArrays`. Each tree has one of the `roots`."""

    first: Ints  # the usable arcs that leave each bus, in compressed rows
    leaving: Ints
    allowed: Ints  # by arc: whether it may feed its end
    today: Ints  # by line
    locked: Ints
    lengths: Ints
    weights: Ints  # by bus
    roots: Ints
    demands: Ints  # scenario x bus, for the linear rule; no rows without it
    ratings: Ints  # by line
    capacities: Ints  # by bus
    shares: Floats  # of each scenario in the losses; empty without power flows
    limits: Floats


class Verdict(NamedTuple):
    """What `judge` finds, and its scratch space."""

    values: Floats
    distance: Ints  # by bus
    behind: Ints
    currents: Complexes  # scenario x bus


@step
def arrange(rules: RuleArrays, circuit: CircuitArrays, sweep: Sweep) -> int:
    """Order the buses that `sweep.feed` supplies, and return how many they are."""
    count = 0
    for root in rules.roots:
        sweep.order[count] = root
        count += 1
    at = 0
    while at < count:
        bus = sweep.order[at]
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            arc = rules.leaving[slot]
            if sweep.feed[circuit.starts[arc ^ 1]] == arc:
                sweep.order[count] = circuit.starts[arc ^ 1]
                count += 1
        at += 1
    return count


@hot_step
def is_closed(circuit: CircuitArrays, feed: Ints, arc: int) -> bool:
    return bool(feed[circuit.starts[arc ^ 1]] == arc or feed[circuit.starts[arc]] == arc ^ 1)


@hot_step
def _note(values: Floats, worst: float, excess: float, bus: int) -> float:
    values[EXCESS] += _SHARE_OF_OTHERS * excess
    if excess > worst:
        values[CULPRIT] = bus
    return max(worst, excess)


@step
def judge(rules: RuleArrays, circuit: CircuitArrays, sweep: Sweep, verdict: Verdict, count: int) -> None:
    """Value the first `count` buses of `sweep`. The configuration holds if its excess is 0."""
    values, order, min_p, changes, worst = verdict.values, sweep.order, 0, 0, 0.0
    for at in range(count):
        bus = order[at]
        arc = sweep.feed[bus]
        verdict.distance[bus] = (
            0 if arc < 0 else verdict.distance[circuit.starts[arc]] + rules.lengths[arc >> 1]
        )
        min_p += rules.weights[bus] * verdict.distance[bus]
    for line in range(len(rules.today)):
        if is_closed(circuit, sweep.feed, 2 * line):
            changes += rules.today[line] == TIE
        elif rules.today[line] == CLOSED:
            changes += (
                max(sweep.feed[circuit.starts[2 * line]], sweep.feed[circuit.starts[2 * line + 1]]) > DARK
            )
    values[MIN_P], values[CHANGES], values[LOSSES], values[CULPRIT] = min_p, changes, 0.0, order[0]
    values[EXCESS] = _PER_CHANGE * max(0.0, changes - rules.limits[MOST_CHANGES])
    for scenario in range(len(rules.demands)):
        for at in range(count):
            verdict.behind[order[at]] = rules.demands[scenario, order[at]]
        for at in range(count - 1, -1, -1):
            bus = order[at]
            arc, load = sweep.feed[bus], verdict.behind[bus]
            limit = rules.capacities[bus] if arc < 0 else rules.ratings[arc >> 1]
            if arc >= 0:
                verdict.behind[circuit.starts[arc]] += load
            if load > limit:
                worst = _note(values, worst, PU_PER_LOADING * (load - limit) / (limit + 1), bus)
    for scenario in range(len(rules.shares)):
        failure = settle(circuit, sweep, count, scenario)
        if failure > 0:
            values[LOSSES], worst = math.inf, _note(values, worst, NOT_CONVERGED * failure, order[count - 1])
            break
        values[LOSSES] += 1e3 * rules.shares[scenario] * measure(circuit, sweep, count)
        lowest, highest, loading = rules.limits[LOWEST], rules.limits[HIGHEST], rules.limits[LOADING]
        for at in range(count):
            bus = order[at]
            verdict.currents[scenario, bus] = sweep.currents[bus]
            level, arc = squared(sweep.voltages[bus]), sweep.feed[bus]
            if not lowest * lowest <= level <= highest * highest:
                worst = _note(values, worst, max(lowest - math.sqrt(level), math.sqrt(level) - highest), bus)
            if arc >= 0 and sweep.loadings[arc >> 1] > loading * loading:
                worst = _note(
                    values, worst, PU_PER_LOADING * (math.sqrt(sweep.loadings[arc >> 1]) - loading), bus
                )
        for arc in circuit.live_arcs:
            if not is_closed(circuit, sweep.feed, arc) and sweep.loadings[arc >> 1] > loading * loading:
                over = math.sqrt(sweep.loadings[arc >> 1]) - loading
                worst = _note(values, worst, PU_PER_LOADING * over, circuit.starts[arc])
    values[EXCESS] += worst
