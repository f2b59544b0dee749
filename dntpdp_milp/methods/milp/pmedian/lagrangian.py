"""Solving p-median problems.

A Lagrangian bound settles most of them and rules out most facilities; the radius model decides among the rest.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dntpdp_milp.methods.milp.pmedian.facilities import MOST_MODEL_PAIRS, Medians
from dntpdp_milp.methods.milp.precision import whole_bound
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control

_MOST_STEPS = 3000
_STALLED_STEPS = 15
# Choices times buses: up to this, comparing all that remain is quicker than building a model.
_MOST_COMPARED = 400_000


@dataclass(frozen=True)
class Choice:
    """The best choice found. None costs less than `bound`, nor less than `floors[f]` if it opens f."""

    chosen: Ints
    cost: int
    bound: int
    floors: Floats


def choose(medians: Medians, control: Control, enough: float = math.inf, compare: bool = False) -> Choice:
    """The best choice, proven if time allows. It stops once the bound reaches `enough`.

    With `compare`, a few remaining choices are compared directly, for callers with many small problems.
    """
    start = _swapped(medians, _greedy(medians, control), control)
    choice = _lagrangian(medians, start, control, enough, compare)
    if choice.bound >= min(choice.cost, enough):
        return choice
    kept = np.union1d(np.flatnonzero(choice.floors < choice.cost), choice.chosen)
    rest = medians.among(kept)
    if compare and _is_small(rest):
        found, bound = _compared(rest)
    elif rest.savings.nnz > MOST_MODEL_PAIRS or control.should_stop():
        return choice
    else:
        from dntpdp_milp.methods.milp.pmedian.radius_model import RadiusModel  # Pyomo takes a second to load

        try:
            found, bound = RadiusModel(rest, control).best(np.searchsorted(kept, choice.chosen), control)
        except OutOfTime:
            return choice
    cost = rest.cost(found)
    return Choice(kept[found], cost, max(choice.bound, min(bound, cost)), choice.floors)


def _is_small(medians: Medians) -> bool:
    facilities, buses = medians.savings.shape
    return len(medians.quotas) == 1 and math.comb(facilities, medians.quotas[0]) * buses <= _MOST_COMPARED


def _compared(medians: Medians) -> tuple[Ints, int]:
    choices = np.array(list(combinations(range(len(medians.groups)), medians.quotas[0])))
    best = choices[medians.savings.toarray()[choices].max(axis=1).sum(axis=1).argmax()]
    return best, medians.cost(best)


def _greedy(medians: Medians, control: Control) -> Ints:
    left, chosen = np.array(medians.quotas), list[int]()
    served, gains = medians.served([]), None
    while True:
        if gains is None or not control.should_stop():
            gains = medians.gains(served)
        gains[left[medians.groups] == 0] = gains[chosen] = -1
        best = int(gains.argmax())
        if gains[best] < 0:
            return np.array(chosen, dtype=np.int64)
        chosen.append(best)
        left[medians.groups[best]] -= 1
        served = np.maximum(served, medians.served([best]))


def _swapped(medians: Medians, start: Ints, control: Control) -> Ints:
    """Replace one facility at a time while that helps."""
    chosen, at, unchanged = start.copy(), 0, 0
    while unchanged < len(chosen) and not control.should_stop():
        gains = medians.gains(medians.served(np.delete(chosen, at)))
        best = np.where(medians.groups == medians.groups[chosen[at]], gains, -1).argmax()
        unchanged += 1
        if gains[best] > gains[chosen[at]]:
            chosen[at], unchanged = best, 1
        at = (at + 1) % len(chosen)
    return chosen


def _lagrangian(medians: Medians, chosen: Ints, control: Control, enough: float, compare: bool) -> Choice:
    """Subgradient ascent. At any prices >= 0, no choice saves more than the prices plus the largest gains."""
    cost, floors = medians.cost(chosen), np.zeros(len(medians.groups))
    alive, rest = np.arange(len(floors)), medians
    prices = medians.served(chosen) if len(chosen) > 1 else medians.served([])
    bound, pace, stalled, direction = -np.inf, 1.5, 0, np.zeros(len(prices))
    rounding = 1e-14 * medians.ceiling
    for _ in range(_MOST_STEPS):
        gains = rest.gains(prices)
        groups = rest.best_by(gains)
        best = np.concatenate(groups)
        value = medians.ceiling - prices.sum() - gains[best].sum() - rounding
        # Opening a facility outside the best displaces the last of its group.
        last = np.array([gains[group[-1]] if len(group) else np.inf for group in groups])
        floors[alive] = np.maximum(floors[alive], value + np.maximum(last[rest.groups] - gains, 0))
        stalled = 0 if value > bound + 1e-3 * (cost - value) else stalled + 1
        bound = max(bound, value)
        if rest.cost(best) < cost or (stalled == _STALLED_STEPS and pace > 0.1):
            better = _swapped(rest, best, control)
            if rest.cost(better) < cost:
                chosen, cost = alive[better], rest.cost(better)
        if stalled == _STALLED_STEPS:
            pace, stalled = pace / 2, 0
        if whole_bound(bound) >= min(cost, enough) or pace < 1e-3 or control.should_stop():
            break
        if compare and _is_small(rest):
            break
        direction = _excess_servers(rest, best, prices) + 0.6 * direction
        step = pace * (cost - value) / max(direction @ direction, 1.0)
        prices = np.maximum(prices + step * direction, 0)
        kept = np.flatnonzero(floors[alive] <= cost + 0.5)
        if len(kept) < 0.7 * len(alive):
            alive, rest = alive[kept], rest.among(kept)
    # Later steps saw only the facilities still alive, so they speak only of choices as good as the best.
    whole = np.array([min(whole_bound(floor), cost + 1) for floor in floors.tolist()], dtype=np.float64)
    return Choice(chosen, cost, min(whole_bound(bound), cost), whole)


def _excess_servers(medians: Medians, best: Ints, prices: Floats) -> Floats:
    """How many of these facilities would serve each bus at its price, less one: the subgradient."""
    excess = np.full(len(prices), -1.0)
    for facility in best:
        buses, savings = medians.row(facility)
        excess[buses] += savings > prices[buses]
    return np.where(prices > 0, excess, np.maximum(excess, 0))
