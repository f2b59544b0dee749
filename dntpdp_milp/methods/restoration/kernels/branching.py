"""Branch and bound for the least unserved load, or for the fewest changes that go with it.

A subproblem uses some arcs and bans others. Its bound is the knapsack over its outline. The search dives, and then
takes up the waiting subproblem of least bound.
"""

import math
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.heap import pop, push
from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays, Sweep
from dntpdp_milp.methods.restoration.kernels import grid as g
from dntpdp_milp.methods.restoration.kernels import knapsack, relaxation
from dntpdp_milp.methods.restoration.kernels.grid import (
    Grid,
    Marks,
    Record,
    energise,
    energise_sources,
    offer,
)
from dntpdp_milp.methods.restoration.kernels.knapsack import GROUPS, MOST_ROWS, OPTIONS, ROWS, STEPS, Knapsack
from dntpdp_milp.methods.restoration.kernels.outline import (
    DEAD,
    FED,
    NODES,
    Outline,
    draw,
    find_live,
    list_options,
)
from dntpdp_milp.methods.restoration.kernels.relaxation import Relaxation
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, step

# The places in `Agenda.tally`. `CURRENT` is the slot of the dive, or -1.
CURRENT, WAITING, SLOTS, SPARE, EXAMINED, FOR_CHANGES = range(6)
INHERITED = 10
# The columns of `Scratch.nodes`.
_LOSS, _REGRET, _SHARE, _BEYOND, _PRICE, _SCORE = range(6)
_DONE, _AGAIN = -1, -2
_MW = 1e-6
_MOST_NEW_ROWS = 12


class Agenda(NamedTuple):
    """Subproblems, each in a slot."""

    tally: Ints
    marks: Marks  # slot x arc
    bounds: Ints  # on the unserved load
    rows: Floats  # slot x INHERITED x 2: the name and the price of its parent's rows; a name of -1 ends them
    origins: Floats  # slot x 3: the parent's bound in MW, the branch that led here or -1, and its score
    heap: Floats
    spare: Ints  # slots that are free again


class Scratch(NamedTuple):
    worth: Floats  # by option
    nodes: Floats
    lessons: (
        Floats  # branch x 2: the sums of its gains and its scores. Branch 2a uses arc a, and 2a + 1 bans it.
    )


def new_scratch(grid: Grid, options: int) -> Scratch:
    return Scratch(np.zeros(options), np.zeros((grid.ways.shape[1], 6)), np.zeros((2 * len(grid.starts), 2)))


def new_agenda(slots: int, arcs: int) -> Agenda:
    return Agenda(
        np.zeros(6, np.int64),
        np.zeros((slots, arcs), np.int8),
        np.zeros(slots, np.int64),
        np.zeros((slots, INHERITED, 2)),
        np.full((slots, 3), -1.0),
        np.zeros((slots, 2)),
        np.zeros(slots, np.int64),
    )


@step
def _changes_left(grid: Grid, marks: Marks, outline: Outline, most: int) -> int:
    """How many more ties may close; negative if there are too many changes already.

    A tie feeds a part that had no source, or one that an opened line has cut off.
    """
    ties = opened = 0
    for line in range(len(grid.before)):
        one, two = outline.feed[grid.starts[2 * line]], outline.feed[grid.starts[2 * line + 1]]
        closed = two == 2 * line or one == 2 * line + 1
        stays_open = not closed and outline.reach[2 * line] == DEAD and outline.reach[2 * line + 1] == DEAD
        paid = marks[2 * line] == g.PAID or marks[2 * line + 1] == g.PAID
        if paid and stays_open:  # the subproblem that bans this tie has all of these configurations
            return -1
        ties += grid.before[line] == g.TIE and (closed or paid)
        opened += grid.before[line] == g.CLOSED and stays_open and max(one, two) > DARK
    return min(most - opened, (most + grid.dead_parts) // 2) - ties


@step
def _unpaid_tie(grid: Grid, marks: Marks, outline: Outline, ban: bool) -> int:
    """An arc of a tie that may close and is not counted yet, or -1. With `ban`, all such are banned."""
    chosen = -1
    for arc in range(len(marks)):
        unpaid = marks[arc] != g.PAID and marks[arc ^ 1] != g.PAID
        if grid.before[arc >> 1] == g.TIE and outline.reach[arc] != DEAD and unpaid:
            chosen = arc
            marks[arc] = g.BANNED if ban else marks[arc]
    return chosen


@step
def _solve(
    grid: Grid,
    outline: Outline,
    sack: Knapsack,
    relaxed: Relaxation,
    scratch: Scratch,
    rows: Floats,
    wanted: float,
) -> float:
    """The most load that the options can serve; the search for rows ends once that is below `wanted`."""
    depth, total = scratch.nodes, 0.0
    for node in range(outline.sizes[NODES]):
        depth[node, _LOSS] = depth[outline.parent[node], _LOSS] + 1 if outline.parent[node] >= 0 else 0.0
    for option in range(sack.sizes[OPTIONS]):
        node, bus = outline.hangs_on[option], outline.owner[option]
        scratch.worth[option] = _MW * grid.loads[bus] * (node >= 0)
        total += _MW * grid.loads[bus] * (node < 0)
    mean = total / sack.sizes[GROUPS] + 1e-9
    for option in range(sack.sizes[OPTIONS]):  # among equals, short paths that are drawn
        node = outline.hangs_on[option]
        far = depth[node, _LOSS] + 3 * (outline.owner[option] != outline.bus[node]) + option * 0.618034 % 1
        sack.worth[option] = scratch.worth[option] + (node >= 0) * 1e-4 * mean / (20 + far)
    sack.sizes[ROWS] = 0
    for at in range(INHERITED):
        if rows[at, 0] < 0:
            break
        relaxation.add_row(grid, outline, sack, relaxed, int(rows[at, 0]), rows[at, 1])
    knapsack.start(sack)
    for added in range(_MOST_NEW_ROWS + 1):
        value = knapsack.descend(sack, wanted)
        if not (value >= wanted and grid.passive and added < _MOST_NEW_ROWS and sack.sizes[ROWS] < MOST_ROWS):
            break
        tolerance = min(max(0.05 * (value - wanted), 1e-3 * mean), 0.2 * mean)
        name = relaxation.worst_breach(grid, outline, sack, relaxed, tolerance)
        sack.sizes[STEPS] += 2
        if name < 0:
            break
        relaxation.add_row(grid, outline, sack, relaxed, name, 0.0)
        knapsack.admit(sack, sack.sizes[ROWS] - 1)
    return knapsack.bound(sack, scratch.worth)


@step
def _bequeath(sack: Knapsack, relaxed: Relaxation, rows: Floats) -> None:
    count = 0
    for row in range(sack.sizes[ROWS]):
        at = 0
        while at < count and rows[at, 0] != relaxed.names[row]:
            at += 1
        if sack.prices[row] > 0 and at < INHERITED:
            rows[at, 0], rows[at, 1] = (
                relaxed.names[row],
                sack.prices[row] + (rows[at, 1] if at < count else 0),
            )
            count += at == count
    if count < INHERITED:
        rows[count, 0] = -1


@step
def _fix(marks: Marks, outline: Outline, sack: Knapsack, nodes: Floats, gap: float) -> int:
    """Decide the arcs that would cost more than `gap` otherwise. Returns how many, or -1 on a contradiction."""
    fed, count, fixed = outline.sizes[FED], outline.sizes[NODES], 0
    for node in range(count):
        nodes[node, _LOSS] = nodes[node, _REGRET] = 0.0
    for group in range(sack.sizes[GROUPS]):
        best, second, chosen = -math.inf, -math.inf, -1
        for option in range(sack.first[group], sack.first[group + 1]):
            second = max(second, min(best, sack.profits[option]))
            if sack.profits[option] > best:
                best, chosen = sack.profits[option], outline.hangs_on[option]
        if chosen >= 0:
            nodes[chosen, _REGRET] += best - second
        for option in range(sack.first[group] + 1, sack.first[group + 1]):
            if outline.own[outline.hangs_on[option]] == option:
                nodes[outline.hangs_on[option], _LOSS] = best - sack.profits[option]
    for node in range(fed, count):
        nodes[node, _LOSS] += (
            math.inf if marks[outline.way[node]] == g.BANNED else nodes[outline.parent[node], _LOSS]
        )
    for node in range(count - 1, fed - 1, -1):
        nodes[outline.parent[node], _REGRET] += nodes[node, _REGRET]
        needed, barred = nodes[node, _REGRET] > gap, nodes[node, _LOSS] > gap
        if needed and barred:
            return -1
        if needed or barred:
            marks[outline.way[node]] = g.USED if needed else g.BANNED
            fixed += 1
    return fixed


@hot_step
def _promise(lessons: Floats, branch: int, total: float) -> float:
    """What a branch has added to the bound so far, for each unit of its score: a pseudo-cost."""
    return float((lessons[branch, 0] + 1e-4 * total) / (lessons[branch, 1] + 3e-4 * total) + 0.01)


@step
def _choose(marks: Marks, outline: Outline, sack: Knapsack, scratch: Scratch, total: float) -> int:
    """The node whose arc matters most: one with much load hung beyond it, or one that is half used.

    `total` is the network's load. The weights were tuned on real feeders; any others are as exact.
    """
    nodes, fed, count = scratch.nodes, outline.sizes[FED], outline.sizes[NODES]
    chosen, highest = -1, -1.0
    for node in range(count):
        nodes[node, _SHARE] = nodes[node, _BEYOND] = nodes[node, _PRICE] = 0.0
    for option in range(sack.sizes[OPTIONS]):
        node, share = outline.hangs_on[option], sack.shares[option]
        if node >= 0 and share > 1e-6:
            nodes[node, _SHARE] = max(nodes[node, _SHARE], share)
            nodes[node, _PRICE] += share * abs(scratch.worth[option] - sack.profits[option])
            nodes[node, _BEYOND] += share * scratch.worth[option] * (option != outline.own[node])
    for node in range(count - 1, fed - 1, -1):
        arc, own, share = outline.way[node], outline.own[node], nodes[node, _SHARE]
        nodes[outline.parent[node], _SHARE] = max(nodes[outline.parent[node], _SHARE], share)
        price, beyond = abs(scratch.worth[own] - sack.profits[own]), nodes[node, _BEYOND]
        doubt = max(share - sack.shares[own], min(share, 1 - share))
        score = (nodes[node, _PRICE] + 0.01 * beyond) * beyond / (0.03 * total)
        score += doubt * (price + 0.01 * scratch.worth[own]) + share * (0.1 * price + 1e-12)
        nodes[node, _SCORE] = score
        score *= math.sqrt(
            _promise(scratch.lessons, 2 * arc, total) * _promise(scratch.lessons, 2 * arc + 1, total)
        )
        if score > highest and (marks[arc] == g.FREE or marks[arc] == g.PAID):
            chosen, highest = node, score
    return chosen


@step
def _round(grid: Grid, outline: Outline, sack: Knapsack, sweep: Sweep) -> int:
    """Put the fed buses into `sweep`, and the nodes that the shares feed."""
    count = outline.sizes[FED]
    for bus in range(len(sweep.feed)):
        sweep.feed[bus], sweep.order[bus] = outline.feed[bus], outline.order[bus]
    for node in range(outline.sizes[FED], outline.sizes[NODES]):
        arc = outline.way[node]
        if sack.shares[outline.own[node]] > 0.99 and sweep.feed[grid.starts[arc]] != DARK:
            count = max(
                count, energise(grid, grid.allowed, sweep.feed, sweep.order, count, outline.bus[node], arc)
            )
    return int(count)


@step
def _examine(
    grid: Grid,
    circuit: CircuitArrays,
    sweep: Sweep,
    record: Record,
    agenda: Agenda,
    outline: Outline,
    sack: Knapsack,
    relaxed: Relaxation,
    scratch: Scratch,
) -> int:
    """The node to branch on, or `len(outline.way)` plus the arc of a tie; or `_DONE`; or `_AGAIN`."""
    slot, tally, size = agenda.tally[CURRENT], record.tally, len(grid.loads)
    marks, for_changes = agenda.marks[slot], agenda.tally[FOR_CHANGES]
    most_changes = min(grid.most_changes, tally[g.CHANGES] - 1) if for_changes else grid.most_changes
    most_dark, unfed, total = tally[g.UNSERVED] - 1 + for_changes, 0, 0
    tally[g.WORK] += size
    outline.sizes[FED] = energise_sources(grid, marks, outline.feed, outline.order)
    if outline.sizes[FED] < 0 or agenda.bounds[slot] > most_dark:
        return _DONE
    lost = find_live(grid, marks, outline)
    left = _changes_left(grid, marks, outline, most_changes)
    if lost > most_dark or left < 0:
        return _DONE
    if left == 0 and _unpaid_tie(grid, marks, outline, True) >= 0:
        return _AGAIN
    draw(grid, outline)
    agenda.bounds[slot] = max(agenda.bounds[slot], lost)
    if outline.sizes[NODES] == outline.sizes[FED]:
        offer(grid, circuit, sweep, _round(grid, outline, sack, sweep), record)
        return _DONE
    if not list_options(grid, outline, sack):
        scratch.nodes[outline.sizes[FED], _SHARE] = 1.0
        return int(outline.sizes[FED])
    for layer in range(len(grid.bands) if grid.passive else 0):
        if not relaxation.prepare(grid, marks, outline, sack, relaxed, layer):
            return _DONE
    for bus in range(size):
        unfed += grid.loads[bus] * (outline.feed[bus] == DARK)
        total += grid.loads[bus]
    most_dark = lost + g.nearest_sum(grid, min(most_dark, unfed) - lost, 0)
    sack.sizes[STEPS], wanted = 0, _MW * (unfed - most_dark - 0.01)
    served = _solve(grid, outline, sack, relaxed, scratch, agenda.rows[slot], wanted)
    tally[g.WORK] += (
        (outline.sizes[NODES] + sack.sizes[OPTIONS]) * (6 + len(grid.bands) + sack.sizes[STEPS]) // 4
    )
    origin = agenda.origins[slot]
    if origin[1] >= 0:
        scratch.lessons[int(origin[1]), 0] += max(_MW * unfed - max(served, wanted) - origin[0], 0.0)
        scratch.lessons[int(origin[1]), 1] += origin[2]
    origin[0], origin[1] = _MW * unfed - served, -1
    if served < wanted:
        return _DONE
    shed = max(unfed - lost - served / _MW - 0.01, 0.0)
    agenda.bounds[slot] = max(agenda.bounds[slot], lost + g.nearest_sum(grid, shed, 1))
    offer(grid, circuit, sweep, _round(grid, outline, sack, sweep), record)
    _bequeath(sack, relaxed, agenda.rows[slot])
    fixed = _fix(marks, outline, sack, scratch.nodes, served - wanted)
    if fixed < 0:
        return _DONE
    tie = _unpaid_tie(grid, marks, outline, False) if most_changes < len(grid.before) else -1
    if tie >= 0:
        return _AGAIN if fixed else len(outline.way) + tie
    node = _choose(marks, outline, sack, scratch, _MW * total)
    return node if node >= 0 else _AGAIN


@step
def _copy(agenda: Agenda, slot: int) -> int:
    tally = agenda.tally
    if tally[SPARE]:
        tally[SPARE] -= 1
        twin = agenda.spare[tally[SPARE]]
    else:
        twin = tally[SLOTS]
        tally[SLOTS] += 1
    for arc in range(agenda.marks.shape[1]):
        agenda.marks[twin, arc] = agenda.marks[slot, arc]
    for at in range(INHERITED):
        agenda.rows[twin, at, 0], agenda.rows[twin, at, 1] = (
            agenda.rows[slot, at, 0],
            agenda.rows[slot, at, 1],
        )
    agenda.bounds[twin], agenda.origins[twin, 0], agenda.origins[twin, 1] = (
        agenda.bounds[slot],
        agenda.origins[slot, 0],
        -1,
    )
    return int(twin)


@lean_kernel
def search(
    grid: Grid,
    circuit: CircuitArrays,
    sweep: Sweep,
    record: Record,
    agenda: Agenda,
    outline: Outline,
    sack: Knapsack,
    relaxed: Relaxation,
    scratch: Scratch,
    most_work: int,
) -> bool:
    """Go on until the record's work reaches `most_work`, or the slots run out. True once nothing is left."""
    tally, marks = agenda.tally, agenda.marks
    while tally[CURRENT] >= 0 or tally[WAITING]:
        if tally[CURRENT] < 0:
            tally[WAITING] -= 1
            tally[CURRENT] = pop(agenda.heap, tally[WAITING])
        slot, choice = tally[CURRENT], _DONE
        if agenda.bounds[slot] < record.tally[g.UNSERVED] + tally[FOR_CHANGES]:
            if record.tally[g.WORK] >= most_work or tally[SLOTS] - tally[SPARE] == len(marks):
                return False
            tally[EXAMINED] += 1
            choice = _examine(grid, circuit, sweep, record, agenda, outline, sack, relaxed, scratch)
        if choice == _DONE:
            agenda.spare[tally[SPARE]], tally[CURRENT] = slot, -1
            tally[SPARE] += 1
        if choice < 0:
            continue
        without = _copy(agenda, slot)
        if choice >= len(outline.way):
            tie, dive_without = choice - len(outline.way), True
            for arc in (tie, tie ^ 1):
                marks[slot, arc], marks[without, arc] = g.PAID if marks[slot, arc] else g.BANNED, g.BANNED
        else:
            marks[without, outline.way[choice]], dive_without = g.BANNED, scratch.nodes[choice, _SHARE] < 0.5
            agenda.origins[slot, 1], agenda.origins[without, 1] = (
                2 * outline.way[choice],
                2 * outline.way[choice] + 1,
            )
            agenda.origins[slot, 2] = agenda.origins[without, 2] = scratch.nodes[choice, _SCORE]
            while choice >= outline.sizes[FED]:
                marks[slot, outline.way[choice]], choice = g.USED, outline.parent[choice]
        tally[CURRENT], waits = (without, slot) if dive_without else (slot, without)
        push(
            agenda.heap,
            tally[WAITING],
            -tally[EXAMINED] if tally[FOR_CHANGES] else agenda.bounds[waits],
            waits,
        )
        tally[WAITING] += 1
    return True
