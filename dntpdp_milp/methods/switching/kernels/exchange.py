"""Branch exchange: close an open line, and open another on the loop that this makes.

Each exchange is first estimated from the present currents (Civanlar et al. 1988), and only promising ones get a
power flow. Random exchanges lead out of local optima.
"""

import math
from typing import NamedTuple

from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays, Complexes, Sweep, squared
from dntpdp_milp.methods.switching.kernels.judging import (
    CHANGES,
    CLOSED,
    EXCESS,
    LOSSES,
    MIN_P,
    TIE,
    RuleArrays,
    Verdict,
    arrange,
    is_closed,
    judge,
)
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, step

# The rows of `Exchanges.feeds` and `Exchanges.scores`.
BEST, CURRENT, BEFORE = range(3)
# The places in `Exchanges.tally`.
RANDOM, ROUNDS, IMPROVED_AT = range(3)

_MOST_TRIES = 150
_MOST_KICKS = 4
# A round may end this much worse than it began, and still be where the next one starts.
_LENIENCE = 0.002
_MODULUS = 2**31 - 1


class Exchanges(NamedTuple):
    """The state of a search. A score is (excess, objective, changes), and less is better."""

    feeds: Ints
    scores: Floats
    tally: Ints
    moves: Ints  # rows of (the arc to close, the bus whose feed is opened)
    estimates: Floats
    depth: Ints  # by bus
    weight_behind: Ints
    resistance: Floats  # from the source
    drops: Complexes  # scenario x bus: resistance times current, from the source


@hot_step
def _draw(state: Exchanges, count: int) -> int:
    state.tally[RANDOM] = state.tally[RANDOM] * 48271 % _MODULUS
    return int(state.tally[RANDOM] % count)


@hot_step
def _keep(state: Exchanges, row: int, feed: Ints, values: Floats, objective: int) -> None:
    for bus in range(len(feed)):
        state.feeds[row, bus] = feed[bus]
    state.scores[row, 0], state.scores[row, 1], state.scores[row, 2] = (
        values[EXCESS],
        values[objective],
        values[CHANGES],
    )


@hot_step
def _restore(state: Exchanges, row: int, feed: Ints) -> None:
    for bus in range(len(feed)):
        feed[bus] = state.feeds[row, bus]


@hot_step
def _beats(values: Floats, objective: int, scores: Floats, row: int) -> bool:
    if values[EXCESS] == 0 and scores[row, 0] > 0:
        return True
    if abs(values[EXCESS] - scores[row, 0]) > 1e-9 * values[EXCESS]:
        return bool(values[EXCESS] < scores[row, 0])
    if abs(values[objective] - scores[row, 1]) > (1e-9 * values[objective] if objective == LOSSES else 0.0):
        return bool(values[objective] < scores[row, 1])
    return bool(values[CHANGES] < scores[row, 2])


@step
def _exchange(circuit: CircuitArrays, feed: Ints, arc: int, cut: int) -> None:
    while True:
        bus = circuit.starts[arc ^ 1]
        feed[bus], arc = arc, feed[bus] ^ 1
        if bus == cut:
            return


@step
def _list_moves(
    rules: RuleArrays,
    circuit: CircuitArrays,
    sweep: Sweep,
    verdict: Verdict,
    state: Exchanges,
    count: int,
    by: int,
) -> int:
    """Every exchange, with its estimated change of the value `by`. `verdict` must be that of `sweep`."""
    starts, feed, distance, scenarios = circuit.starts, sweep.feed, verdict.distance, len(rules.shares)
    for at in range(count):
        bus = sweep.order[at]
        arc, state.weight_behind[bus] = feed[bus], rules.weights[bus]
        state.depth[bus] = 0 if arc < 0 else state.depth[starts[arc]] + 1
        if by == LOSSES:
            ohms = 0.0 if arc < 0 else circuit.impedances[arc >> 1].real
            state.resistance[bus] = 0.0 if arc < 0 else state.resistance[starts[arc]] + ohms
            for row in range(scenarios):
                state.drops[row, bus] = (
                    0 if arc < 0 else state.drops[row, starts[arc]] + ohms * verdict.currents[row, bus]
                )
    for at in range(count - 1, -1, -1):
        arc = feed[sweep.order[at]]
        if arc >= 0:
            state.weight_behind[starts[arc]] += state.weight_behind[sweep.order[at]]
    found = 0
    for arc in rules.leaving:
        near, far = starts[arc], starts[arc ^ 1]
        if not rules.allowed[arc] or min(feed[near], feed[far]) == DARK or is_closed(circuit, feed, arc):
            continue
        meeting, other = near, far
        while meeting != other and state.depth[meeting] + state.depth[other] > 0:
            if state.depth[meeting] < state.depth[other]:
                meeting, other = other, meeting
            meeting = starts[feed[meeting]]
        cut, moved, longer = far, 0, 0
        while cut != meeting and feed[cut] >= 0 and found < len(state.estimates):
            detour = distance[near] + rules.lengths[arc >> 1] + distance[far] - 2 * distance[cut]
            longer, moved = longer + (state.weight_behind[cut] - moved) * detour, state.weight_behind[cut]
            if not rules.locked[feed[cut] >> 1]:
                estimate = float(longer)
                if by == LOSSES:
                    loop = state.resistance[near] + state.resistance[far] - 2 * state.resistance[meeting]
                    loop, estimate = loop + circuit.impedances[arc >> 1].real, 0.0
                    for row in range(scenarios):
                        current, across = (
                            verdict.currents[row, cut],
                            state.drops[row, near] - state.drops[row, far],
                        )
                        change = 2 * (current.conjugate() * across).real + loop * squared(current)
                        estimate += 1e3 * (rules.shares[row] + 1e-6) * change
                elif by == CHANGES:
                    closing, opening = rules.today[arc >> 1], rules.today[feed[cut] >> 1]
                    estimate = (
                        0.0 + (closing == TIE) + (opening == CLOSED) - (closing == CLOSED) - (opening == TIE)
                    )
                state.moves[found, 0], state.moves[found, 1], state.estimates[found] = arc, cut, estimate
                found += 1
            if not rules.allowed[feed[cut] ^ 1]:
                break
            cut = starts[feed[cut]]
    return found


@step
def _descend(
    rules: RuleArrays,
    circuit: CircuitArrays,
    sweep: Sweep,
    verdict: Verdict,
    state: Exchanges,
    objective: int,
) -> int:
    """Take one better exchange after another. Leaves the result in `BEFORE`, and returns the buses visited."""
    count, values, work = arrange(rules, circuit, sweep), verdict.values, 0
    judge(rules, circuit, sweep, verdict, count)
    improved = True
    while improved:
        _keep(state, BEFORE, sweep.feed, values, objective)
        holds, improved = values[EXCESS] == 0, False
        # Lower losses mostly mean lower currents and voltage drops, so they show the way back within limits.
        by = objective if holds else LOSSES if len(rules.shares) and values[LOSSES] < math.inf else MIN_P
        moves = _list_moves(rules, circuit, sweep, verdict, state, count, by)
        worthwhile = (
            math.inf if not holds else 2e-5 * values[LOSSES] if by == LOSSES else 0.5 * (by != CHANGES)
        )
        for _ in range(_MOST_TRIES):
            pick, least = -1, worthwhile
            for move in range(moves):
                if state.estimates[move] < least:
                    pick, least = move, state.estimates[move]
            if pick < 0:
                break
            state.estimates[pick] = math.inf
            _exchange(circuit, sweep.feed, state.moves[pick, 0], state.moves[pick, 1])
            judge(rules, circuit, sweep, verdict, arrange(rules, circuit, sweep))
            work += count * max(1, len(rules.shares))
            improved = _beats(values, objective, state.scores, BEFORE)
            if improved:
                break
            _restore(state, BEFORE, sweep.feed)
    return work + count


@lean_kernel
def improve(
    rules: RuleArrays,
    circuit: CircuitArrays,
    sweep: Sweep,
    verdict: Verdict,
    state: Exchanges,
    objective: int,
    enough: float,
    patience: int,
    most_work: int,
) -> bool:
    """Descend from `CURRENT`, then again after random exchanges. False if `most_work` ran out first.

    It ends after `patience` rounds without a new best, or when the best holds with an objective up to `enough`.
    """
    values, tally, work = verdict.values, state.tally, 0
    while work < most_work:
        _restore(state, CURRENT, sweep.feed)
        for _ in range(1 + _draw(state, _MOST_KICKS) if tally[ROUNDS] else 0):
            moves = _list_moves(
                rules, circuit, sweep, verdict, state, arrange(rules, circuit, sweep), CHANGES
            )
            if moves == 0:
                return True
            move = _draw(state, moves)
            _exchange(circuit, sweep.feed, state.moves[move, 0], state.moves[move, 1])
        work += _descend(rules, circuit, sweep, verdict, state, objective)
        _restore(state, BEFORE, sweep.feed)
        values[EXCESS], values[CHANGES] = state.scores[BEFORE, 0], state.scores[BEFORE, 2]
        values[objective] = state.scores[BEFORE, 1]
        tally[ROUNDS] += 1
        if tally[ROUNDS] == 1 or _beats(values, objective, state.scores, BEST):
            _keep(state, BEST, sweep.feed, values, objective)
            tally[IMPROVED_AT] = tally[ROUNDS]
        lenient = 1 + _LENIENCE * _draw(state, 1000) / 1000
        near_best = values[EXCESS] > 0 or values[objective] <= lenient * state.scores[BEST, 1]
        if values[EXCESS] <= lenient * state.scores[BEST, 0] and near_best:
            _keep(state, CURRENT, sweep.feed, values, objective)
        if tally[ROUNDS] - tally[IMPROVED_AT] >= patience or (
            state.scores[BEST, 0] == 0 and state.scores[BEST, 1] <= enough
        ):
            return True
    return False
