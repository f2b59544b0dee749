"""Estimating the work that open pieces hold, by random descents (Knuth 1975)."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dntpdp_milp.methods.bnb.kernels.branching import DONE, explore
from dntpdp_milp.methods.bnb.kernels.state import DEPTH, FOUND, WORK, Goal, Stack
from dntpdp_milp.methods.bnb.subtrees import Piece, Searcher

_MOST_GROUPS, _PIECES_PER_GROUP = 8, 8
_LEAF_WORK = 500_000
_MOST_DESCENTS = 2000


def estimate_work(
    searcher: Searcher, goal: Goal, pieces: Sequence[Piece], seconds: float, seed: int = 0
) -> float:
    """Pieces of one depth are alike, so a few of each kind stand for the rest."""
    rng = random.Random(seed)
    groups = defaultdict(list)
    for piece in pieces:
        groups[len(piece.path), piece.start < 0, min(piece.level, 0)].append(piece)
    total, largest = 0.0, sorted(groups)[:_MOST_GROUPS]  # deeper pieces are tiny beside these
    for group in map(groups.__getitem__, largest):
        sample = rng.sample(group, min(len(group), _PIECES_PER_GROUP))
        share = seconds / len(largest) / len(sample)
        total += len(group) / len(sample) * sum(_piece_work(searcher, goal, p, share, rng) for p in sample)
    return total


def _draw(count: int, rng: random.Random) -> tuple[int, float]:
    """A child, and how many it stands for. Early children hold most of the work, so they are drawn more."""
    at = int(count * rng.random() ** 2)
    return at, 1 / (math.sqrt((at + 1) / count) - math.sqrt(at / count))


def _hopeful(goal: Goal, stack: Stack, depth: int) -> int:
    """How many children are worth drawing from. In order of factor, the later ones fail at once."""
    node = stack.nodes[depth]
    if not len(stack.starts):
        return int(node["count"])
    least = (goal.table[0] / node["ratio"]) ** (1 / node["room"])
    return int(np.count_nonzero(stack.entries[depth, : node["count"]]["factor"] >= least))


def _piece_work(searcher: Searcher, goal: Goal, piece: Piece, seconds: float, rng: random.Random) -> float:
    stack, top, goal = searcher.open(piece), len(piece.path), searcher.goal_within(goal, piece)
    node, first = stack.nodes[top], int(stack.nodes[top]["cursor"])
    lines = stack.entries[top, first : _hopeful(goal, stack, top)]["line"]
    children = first + np.flatnonzero(lines % piece.modulus == piece.residue)
    if not len(children):
        return 0.0
    deadline = time.perf_counter() + seconds
    explore(searcher.arrays, goal, stack, top, -1, 1, 0)  # takes no child, but bounds them all
    if node["cursor"] > first + 1:
        return 0.0
    bounded = [
        (rows, rows.copy())
        for rows in (
            stack.nodes[top : top + 1],
            stack.kinds[top],
            stack.gains[top],
            stack.needs[top],
            stack.distance[len(stack.nodes) + top],
        )
    ]
    samples: list[float] = []
    while len(samples) < _MOST_DESCENTS and (not samples or time.perf_counter() < deadline):
        for rows, kept in bounded:  # what is bounded for a late child does not hold for an early one
            rows[:] = kept
        at, weight = _draw(len(children), rng)
        samples.append(weight * _descent_work(searcher, goal, stack, top, children[at], rng))
    return sum(samples) / len(samples)


def _descent_work(
    searcher: Searcher, goal: Goal, stack: Stack, depth: int, at: int, rng: random.Random
) -> float:
    """An estimate of the work below child `at`: each step down stands for its siblings too."""
    tally, weight, work = stack.tally, 1.0, 0.0
    while True:
        stack.nodes[depth]["cursor"], tally[DEPTH], tally[WORK], tally[FOUND] = at, depth, 0, 0
        explore(searcher.arrays, goal, stack, depth, 0, 1, 0)
        work += weight * int(tally[WORK])
        if tally[DEPTH] == depth:
            return work
        depth += 1
        node = stack.nodes[depth]
        count = max(1, _hopeful(goal, stack, depth))
        if node["room"] <= 3:  # small enough to be measured, at least in part
            tally[WORK] = tally[FOUND] = 0
            done = explore(searcher.arrays, goal, stack, depth, 0, 1, _LEAF_WORK) == DONE
            # Later children have fewer siblings left to combine with.
            share = 1.0 if done else 1 - (1 - min(max(1, int(node["cursor"])) / count, 1.0)) ** 3
            return work + weight * int(tally[WORK]) / share
        at, siblings = _draw(count, rng)
        weight = min(weight * siblings, 1e200)


def duration_text(seconds: float) -> str:
    """A rough duration.

    >>> [duration_text(s) for s in (0.2, 75, 4000, 3e9, 1e30)]
    ['1 s', '75 s', '67 min', '95 years', '10^23 years']
    """
    for unit, size, limit in (("s", 1, 100), ("min", 60, 100), ("hours", 3600, 48), ("days", 86400, 730)):
        if seconds < size * limit:
            return f"{max(1, round(seconds / size))} {unit}"
    years = seconds / 31_557_600
    return f"{float(f'{years:.2g}'):,.0f} years" if years < 1e6 else f"10^{round(math.log10(years))} years"
