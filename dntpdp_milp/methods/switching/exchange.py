"""Branch exchange: a good configuration in little time, with no proof."""

import math

import numpy as np

from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.incumbent import Aim
from dntpdp_milp.methods.switching.kernels import judging
from dntpdp_milp.methods.switching.kernels.exchange import BEST, CURRENT, RANDOM, Exchanges, improve
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.control import Control

_AIMS = {"min-p": judging.MIN_P, "losses": judging.LOSSES, "changes": judging.CHANGES}
# Buses visited between two looks at the clock: about 50 ms.
_WORK_BETWEEN_POLLS = 500_000
_MOST_MOVES = 200_000
# On large feeders tiny gains never cease. Work is counted rather than timed, so one seed gives one result.
_MOST_POLLS = 200


def exchanged(
    arrays: SwitchingArrays, start: Ints, aim: Aim, control: Control, patience: int, enough: float = -math.inf
) -> tuple[Ints, tuple[float, ...]]:
    """The best feed met from `start`, and its (excess over the limits, value of `aim`, changes).

    It ends after `patience` random restarts without a better one, or once one holds with a value up to `enough`.
    Dark buses stay dark.
    """
    size, (sweep, verdict) = arrays.indexed.size, arrays.scratch()
    loops = len(arrays.rules.leaving) // 2 - int((start >= 0).sum())
    moves = min(_MOST_MOVES, max(1, loops) * size)
    state = Exchanges(
        feeds=np.zeros((3, size), np.int64),
        scores=np.zeros((3, 3)),
        tally=np.zeros(3, np.int64),
        moves=np.empty((moves, 2), np.int64),
        estimates=np.empty(moves),
        depth=np.zeros(size, np.int64),
        weight_behind=np.zeros(size, np.int64),
        resistance=np.zeros(size),
        drops=np.zeros_like(verdict.currents),
    )
    state.feeds[CURRENT], state.tally[RANDOM] = start, 1 + (control.seed * 1_000_003 + 12345) % (2**31 - 2)
    goal = (_AIMS[aim], float(enough), patience, _WORK_BETWEEN_POLLS)
    for _ in range(_MOST_POLLS):
        if improve(arrays.rules, arrays.circuit, sweep, verdict, state, *goal) or control.should_stop():
            break
    return state.feeds[BEST], tuple(state.scores[BEST].tolist())
