"""The linear relaxation of a knapsack with several rows, in which each group takes exactly one of its options.

A dual simplex method lowers the Lagrangian bound, prices . limits + the sum of each group's greatest profit. It can
start from any prices, and rows can be added on the way. `bound` is valid for any prices, so rounding errors in
the steps can weaken a bound but not falsify it.
"""

import math
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.heap import pop, push
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, step

MOST_ROWS = 24
# The places in `Knapsack.sizes`.
ROWS, GROUPS, OPTIONS, STEPS = range(4)
_TINY = 1e-10
_MOST_STEPS = 60


class Knapsack(NamedTuple):
    """Each group has a `key` option of greatest profit. For each row, one of `ties` holds the prices in place:
    an option that is as good as its key, or `-1 - row` for a price that stays as it is.
    """

    sizes: Ints
    first: Ints  # the options of each group, in compressed rows
    group: Ints  # by option
    worth: Floats  # by option, with a little added to break ties
    weights: Floats  # row x option
    limits: Floats  # by row
    prices: Floats
    profits: Floats  # by option
    shares: Floats  # by option: the solution
    key: Ints  # by group
    ties: Ints
    room: Floats  # by row: what the keys leave of the limit
    inverse: Floats
    amounts: Floats  # by tie: the option's share, or the row's slack
    rates: Floats  # by option
    heap: Floats


def new_knapsack(groups: int, options: int) -> Knapsack:
    def whole(length: int) -> Ints:
        return np.zeros(length, np.int64)

    by_row, by_option = np.zeros((4, MOST_ROWS)), np.zeros((4, options))
    return Knapsack(
        whole(4),
        whole(groups + 1),
        whole(options),
        by_option[0],
        np.zeros((MOST_ROWS, options)),
        by_row[0],
        by_row[1],
        by_option[1],
        by_option[2],
        whole(groups),
        whole(MOST_ROWS),
        by_row[2],
        np.zeros((MOST_ROWS, 2 * MOST_ROWS)),
        by_row[3],
        by_option[3],
        np.zeros((groups + 1, 2)),
    )


@step
def bound(sack: Knapsack, worth: Floats) -> float:
    """No solution has more `worth`. This renews the profits, but not the keys."""
    total, size, profits, weights = 0.0, 0.0, sack.profits, sack.weights
    for option in range(sack.sizes[OPTIONS]):
        profits[option] = worth[option]
    for row in range(sack.sizes[ROWS]):
        price = sack.prices[row]
        total, size = total + price * sack.limits[row], size + price * (1 + abs(sack.limits[row]))
        for option in range(sack.sizes[OPTIONS] if price > 0 else 0):
            profits[option] -= price * weights[row, option]
    for group in range(sack.sizes[GROUPS]):
        best = -math.inf
        for option in range(sack.first[group], sack.first[group + 1]):
            best = max(best, profits[option])
        total, size = total + best, size + abs(best)
    return total + 1e-11 * size if size < math.inf else math.inf


@step
def start(sack: Knapsack) -> None:
    """From the rows and prices as they stand."""
    bound(sack, sack.worth)
    for group in range(sack.sizes[GROUPS]):
        sack.key[group] = sack.first[group]
        for option in range(sack.first[group], sack.first[group + 1]):
            if sack.profits[option] > sack.profits[sack.key[group]]:
                sack.key[group] = option
    for row in range(sack.sizes[ROWS]):
        admit(sack, row)


@step
def admit(sack: Knapsack, row: int) -> None:
    """Take in a row that has been written. Unless all start afresh, its price must be 0."""
    room = sack.limits[row]
    for group in range(sack.sizes[GROUPS]):
        room -= sack.weights[row, sack.key[group]]
    sack.room[row], sack.ties[row] = room, -1 - row


@hot_step
def _rekey(sack: Knapsack, option: int) -> None:
    old, sack.key[sack.group[option]] = sack.key[sack.group[option]], option
    for row in range(sack.sizes[ROWS]):
        sack.room[row] += sack.weights[row, old] - sack.weights[row, option]


@step
def _invert(sack: Knapsack) -> bool:
    """Row t of the right half of `inverse` becomes the move of the prices that releases tie t alone."""
    rows, table = sack.sizes[ROWS], sack.inverse
    for tie in range(rows):
        option = sack.ties[tie]
        for row in range(rows):
            table[row, rows + tie] = row == tie
            if option < 0:
                table[row, tie] = row == -1 - option
            else:
                table[row, tie] = sack.weights[row, option] - sack.weights[row, sack.key[sack.group[option]]]
    for tie in range(rows):
        pivot = tie
        for row in range(tie + 1, rows):
            pivot = row if abs(table[row, tie]) > abs(table[pivot, tie]) else pivot
        if not abs(table[pivot, tie]) > 1e-13:
            return False
        scale = 1 / table[pivot, tie]
        for at in range(tie, 2 * rows):
            value = table[pivot, at] * scale
            table[pivot, at] = table[tie, at]
            table[tie, at] = value
        for row in range(rows):
            factor = table[row, tie]
            for at in range(tie, 2 * rows if row != tie and factor != 0 else 0):
                table[row, at] -= factor * table[tie, at]
    for tie in range(rows):
        sack.amounts[tie] = 0.0
        for row in range(rows):
            sack.amounts[tie] += table[tie, rows + row] * sack.room[row]
    return True


@step
def _worst_tie(sack: Knapsack) -> int:
    """The one to release; -1 at the optimum; or `-2 - tie` if its group's key has a negative share."""
    rows, chosen, steepest = sack.sizes[ROWS], -1, 0.0
    for tie in range(rows):
        option, amount, length = sack.ties[tie], sack.amounts[tie], 0.0
        fault, name = abs(amount) if option < 0 and sack.prices[-1 - option] > 0 else -amount, tie
        if option >= 0 and amount > 0:
            fault, name = -1.0, -2 - tie
            for other in range(rows):
                if sack.ties[other] >= 0 and sack.group[sack.ties[other]] == sack.group[option]:
                    fault += sack.amounts[other]
        for row in range(rows):
            length += sack.inverse[tie, rows + row] ** 2
        if fault > 1e-7 and fault * fault > steepest * length:
            chosen, steepest = name, fault * fault / length
    return chosen


@hot_step
def _next_key(sack: Knapsack, group: int, size: int, farthest: float) -> int:
    """Queue the option that first overtakes the group's key as the prices move. Returns the queue's size."""
    key, chosen = sack.key[group], -1
    for option in range(sack.first[group], sack.first[group + 1]):
        gain, lead = sack.rates[key] - sack.rates[option], sack.profits[key] - sack.profits[option]
        if gain > _TINY and lead < farthest * gain:
            chosen, farthest = option, lead / gain
    if chosen >= 0:
        push(sack.heap, size, farthest, chosen)
    return size + (chosen >= 0)


@step
def _release(sack: Knapsack, tie: int) -> bool:
    """Move the prices for as long as the bound falls. False if it falls without end."""
    rows, rates, length = sack.sizes[ROWS], sack.rates, 0.0
    for row in range(rows):
        length += abs(sack.inverse[tie, rows + row])
    scale, slope = (1 if sack.amounts[tie] < 0 else -1) / length, -abs(sack.amounts[tie]) / length
    distance, entering, size = 1e6, -1 - rows, 0
    for option in range(sack.sizes[OPTIONS]):
        rates[option] = 0.0
    for row in range(rows):
        move = sack.inverse[tie, rows + row] * scale
        if move < -_TINY and sack.prices[row] < -move * distance:
            distance, entering = sack.prices[row] / -move, -1 - row
        for option in range(sack.sizes[OPTIONS] if move != 0 else 0):
            rates[option] += move * sack.weights[row, option]
    for group in range(sack.sizes[GROUPS]):
        size = _next_key(sack, group, size, distance)
    while size:
        size -= 1
        reached, option, tied = sack.heap[0, 0], pop(sack.heap, size), False
        group = sack.group[option]
        slope += rates[sack.key[group]] - rates[option]
        for other in range(rows):
            tied |= other != tie and sack.ties[other] >= 0 and sack.group[sack.ties[other]] == group
        if tied or slope >= 0:
            distance, entering = max(reached, 0.0), option
            break
        _rekey(sack, option)
        size = _next_key(sack, group, size, distance)
    for row in range(rows):
        moved = sack.prices[row] + distance * scale * sack.inverse[tie, rows + row]
        sack.prices[row] = 0.0 if entering == -1 - row else max(moved, 0.0)
    for option in range(sack.sizes[OPTIONS]):
        sack.profits[option] -= distance * rates[option]
    sack.ties[tie] = entering
    return bool(entering != -1 - rows)


@step
def descend(sack: Knapsack, enough: float) -> float:
    """Go to the optimum and fill in `shares`, or stop below `enough`. Returns about the bound, or NaN if stuck."""
    for _ in range(_MOST_STEPS):
        value = 0.0
        for row in range(sack.sizes[ROWS]):
            value += sack.prices[row] * sack.limits[row]
        for group in range(sack.sizes[GROUPS]):
            value += sack.profits[sack.key[group]]
        if value < enough:
            return value
        if not _invert(sack):
            break
        sack.sizes[STEPS] += 1
        tie = _worst_tie(sack)
        if tie == -1:
            _share_out(sack, sack.sizes[ROWS])
            return value
        if tie < 0:
            option = sack.ties[-2 - tie]
            sack.ties[-2 - tie] = sack.key[sack.group[option]]
            _rekey(sack, option)
        elif not _release(sack, tie):
            break
    _share_out(sack, 0)
    return math.nan


@step
def _share_out(sack: Knapsack, ties: int) -> None:
    for option in range(sack.sizes[OPTIONS]):
        sack.shares[option] = 0.0
    for group in range(sack.sizes[GROUPS]):
        sack.shares[sack.key[group]] = 1.0
    for tie in range(ties):
        if sack.ties[tie] >= 0:
            sack.shares[sack.ties[tie]] += sack.amounts[tie]
            sack.shares[sack.key[sack.group[sack.ties[tie]]]] -= sack.amounts[tie]
