"""Upper bounds on the T of any plan. docs/proofs.md argues each one."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dntpdp_milp.core.candidates import CandidateTable
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.core.paths import breadth_first, neighbours
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control

_STEPS, _STEPS_PER_BOUND = 80, 10
_FIRST_FOCUS, _MERIT_STEP = 4.0, 3.0
_MOST_SHARES = 20_000
_MOST_SUPPORT = 250
_MOST_PAIRED_LINES = 200
_MOST_PRICE, _PRICE_STEP = 0.15, 0.03
_SETTLED = 5e-3
_MOST_CANDIDATE_VISITS = 200_000_000
_LOG_SAFETY = 1e-6


def trees_bound(indexed: IndexedProblem, matrices: Matrices | None, control: Control) -> int:
    """The least of the three bounds. The last two need the matrices of a `matrices`."""
    best = loop_bound(indexed)
    if matrices is None or not matrices.candidates.most:
        return best
    to_beat = math.log(best) - math.log(indexed.base_trees)
    log_ratio = product_bound(matrices)
    log_ratio = min(log_ratio, spectral_bound(matrices, min(to_beat, log_ratio), control))
    return min(best, _times_exp(indexed.base_trees, log_ratio + _LOG_SAFETY + 2 * matrices.margin))


def _times_exp(count: int, exponent: float) -> int:
    doublings = math.floor(exponent / math.log(2))
    return math.floor(
        count * Fraction(2) ** doublings * Fraction(math.exp(exponent - doublings * math.log(2)))
    )


def most_trees(edges: int, loops: int) -> int:
    """No multigraph with this many edges outside bridges, and independent loops, has more spanning trees.

    >>> most_trees(9, 1), most_trees(9, 2)  # a cycle; three paths of three edges
    (9, 27)
    """
    scale = 2**64  # rounding up in these small steps keeps the numbers short
    bound = scale * edges if loops else scale
    for loop in range(2, loops + 1):
        chains = 3 * (loop - 1)
        bound = -(-bound * edges * (chains - 1) ** (loop - 1) // (loop * chains ** (loop - 1)))
    return bound // scale


def loop_bound(indexed: IndexedProblem) -> int:
    """`most_trees`, counting only the lines that K new ones can draw into loops."""
    most = indexed.candidates.most
    if not most:
        return indexed.base_trees
    meshed, bridge_tree = _bridge_tree(indexed)
    return most_trees(meshed + _largest_subtree(bridge_tree, 2 * most) + most, indexed.counter.loops + most)


def _bridge_tree(indexed: IndexedProblem) -> tuple[int, list[tuple[int, int]]]:
    """How many lines lie on loops already, and the tree that is left when those are contracted."""
    import networkx as nx

    pairs = zip(indexed.merged[indexed.tails].tolist(), indexed.merged[indexed.heads].tolist(), strict=True)
    graph = nx.MultiGraph([(a, b) for a, b in pairs if a != b])
    bridges = list(nx.bridges(graph))
    graph.remove_edges_from(bridges)
    part = {bus: at for at, buses in enumerate(nx.connected_components(graph)) for bus in buses}
    return graph.number_of_edges(), [(part[a], part[b]) for a, b in bridges]


def _largest_subtree(tree: list[tuple[int, int]], leaves: int) -> int:
    """The most edges in a subtree with this many leaves: the longest branches, seen from a diameter's end."""
    around = neighbours(len(tree) + 1, tree)
    outward = breadth_first(around, breadth_first(around, [0]).order[-1:])
    height, branches = [0] * len(around), []
    for node in reversed(outward.order[1:]):
        parent = outward.parent[node]
        shorter, height[parent] = sorted((height[parent], height[node] + 1))
        branches.append(shorter)
    return sum(sorted([*branches, height[outward.order[0]]], reverse=True)[: leaves - 1])


def _best_sum(lines: CandidateTable, values: Floats) -> tuple[float, Ints]:
    """At least the largest sum of non-negative values over any plan; and the K largest."""
    largest = np.argpartition(-values, lines.most - 1)[: lines.most]
    bound = float(values[largest].sum())
    if lines.costs.any():
        # Any price of money gives a bound. The best is where a greedy purchase runs out.
        prices = values / np.maximum(lines.costs, 1e-9)
        order = np.argsort(-prices)
        bought = np.searchsorted(np.cumsum(lines.costs[order], dtype=float), lines.budget, side="right")
        price = float(prices[order[bought]]) if bought < len(order) else 0.0
        bound = min(bound, price * lines.budget + float(np.maximum(values - price * lines.costs, 0).sum()))
    return bound, largest


def product_bound(matrices: Matrices) -> float:
    """A bound on the log of T's ratio: factors only fall as lines are added."""
    return _best_sum(matrices.candidates, np.log(np.maximum(matrices.factors, 1.0)))[0]


class _Scores(NamedTuple):
    """The log of T's ratio is at most `constant` plus the `scores` of a plan's lines, less what they lose by
    sharing ends. That loss is measured in the inverse Laplacian `green - damping.T @ damping`."""

    constant: float
    scores: Floats
    damping: Floats


def spectral_bound(matrices: Matrices, to_beat: float, control: Control) -> float:
    """A bound on the log of T's ratio. Any fractional plan and prices give one; the steps seek good ones.

    Gives up as soon as the fractional plan shows that no such bound will come below `to_beat`.
    """
    lines, tails, heads, best = matrices.candidates, matrices.tails, matrices.heads, math.inf
    merits = _FIRST_FOCUS * np.log(np.maximum(matrices.factors, 1.0))
    prices, most_prices = np.zeros(matrices.terminals), np.full(matrices.terminals, _MOST_PRICE)
    steps = min(_STEPS, _MOST_CANDIDATE_VISITS // (len(lines) * lines.most))
    with threadpool_limits(1):
        for done in range(steps):
            if control.should_stop():
                break
            used, shares = _fractional_plan(merits, lines.most)
            ends = np.zeros(matrices.terminals)
            np.add.at(ends, np.r_[tails[used], heads[used]], np.tile(shares, 2))
            prices = np.clip(prices + _PRICE_STEP * (ends - 1), 0.0, most_prices)
            linear = _scores(matrices, used, shares, ends)
            net = linear.scores - prices[tails] - prices[heads]
            merits += _MERIT_STEP * net
            reached = linear.constant + float(shares @ linear.scores[used])
            excess = np.maximum(ends - 1, 0.0)
            if reached - _MOST_PRICE * excess.sum() > to_beat and done:
                break
            if (steps - 1 - done) % _STEPS_PER_BOUND == 0:
                slack = np.maximum(np.partition(net, -lines.most)[-lines.most] - net, 0.0)
                most_prices = _fair_prices(matrices, linear.damping, slack, np.flatnonzero(prices))
                fair = np.minimum(prices, most_prices)
                net = np.maximum(linear.scores + slack - fair[tails] - fair[heads], 0.0)
                best = min(best, linear.constant + float(fair.sum()) + _best_sum(lines, net)[0])
                if abs(best - reached + fair @ excess) < _SETTLED:
                    break
    return best


def _fractional_plan(merits: Floats, most: int) -> tuple[Ints, Floats]:
    """Lines, and shares of at most 1 that grow exponentially with their merits and add up to nearly K."""
    count = min(len(merits), max(_MOST_SHARES, most))
    used = np.argpartition(-merits, count - 1)[:count]
    below = merits[used] - np.partition(merits[used], -most)[-most]
    shares = np.exp(np.clip(below, -50.0, 50.0))
    scale = 0.0
    for _ in range(6):  # Newton's steps, which approach from below
        partial = scale * shares < 1
        scale += (most - np.minimum(scale * shares, 1).sum()) / max(shares[partial].sum(), 1.0)
    return used, np.minimum(scale * shares, 1)


def _scores(matrices: Matrices, used: Ints, shares: Floats, ends: Floats) -> _Scores:
    """Damp the directions in which a fractional plan's eigenvalues stand above the mean of the other K."""
    most, (eigenvalues, potentials) = matrices.candidates.most, _spectrum(matrices, used, shares, ends)
    own = 0
    while own < min(most - 1, len(eigenvalues)) and eigenvalues[own] > eigenvalues[own:].sum() / (most - own):
        own += 1
    kept = (1 + eigenvalues[own:].sum() / (most - own)) / (1 + eigenvalues[:own])
    lost, damped = 1 - kept, kept * eigenvalues[:own]
    factors, scores = matrices.factors.copy(), np.zeros(len(matrices.factors))
    for loss, slope, potential in zip(lost, lost * kept / (1 + damped) ** 2, potentials, strict=False):
        squared_drops = (potential[matrices.tails] - potential[matrices.heads]) ** 2
        factors -= loss * squared_drops
        scores += slope * squared_drops
    constant = -np.log(kept) - lost * (1 + 2 * damped) / (1 + damped) ** 2
    damping = np.sqrt(np.maximum(lost, 0.0))[:, None] * potentials[:own]
    return _Scores(float(constant.sum()), scores + np.log(np.maximum(factors, 1.0)), damping)


def _spectrum(matrices: Matrices, used: Ints, shares: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """A fractional plan's eigenvalues, descending, and the potentials of the first K eigenvectors."""
    buses = np.argsort(-ends)[: min(np.count_nonzero(ends), max(_MOST_SUPPORT, 2 * matrices.candidates.most))]
    place = np.full(matrices.terminals, len(buses))
    place[buses] = np.arange(len(buses))
    between = np.zeros((len(buses) + 1, len(buses) + 1))
    np.add.at(between, (place[matrices.tails[used]], place[matrices.heads[used]]), shares)
    between = (between + between.T)[:-1, :-1]
    strengths, patterns = np.linalg.eigh(np.diag(between.sum(axis=1)) - between)
    currents, rows = patterns * np.sqrt(np.maximum(strengths, 0.0)), matrices.green[buses]
    eigenvalues, vectors = np.linalg.eigh(currents.T @ rows[:, buses] @ currents)
    clear = np.flatnonzero(eigenvalues > 1e-3)[::-1]  # dividing by a smaller one would magnify its rounding
    first = clear[: matrices.candidates.most]
    return eigenvalues[clear], (currents @ vectors[:, first] / np.sqrt(eigenvalues[first])).T @ rows


def _fair_prices(matrices: Matrices, damping: Floats, slack: Floats, buses: Ints) -> Floats:
    """For these buses, the least that a further line there is sure to lose, counting half of its `slack`."""
    prices, near = np.full(matrices.terminals, _MOST_PRICE), np.flatnonzero(slack < 2 * _MOST_PRICE)
    near = near[np.argsort(slack[near])]
    tails, heads = matrices.tails[near], matrices.heads[near]
    for bus in buses:
        here = np.flatnonzero((tails == bus) | (heads == bus))[: _MOST_PAIRED_LINES + 1]
        ends = np.r_[bus, tails[here] + heads[here] - bus]
        green = matrices.green[np.ix_(ends, ends)] - damping[:, ends].T @ damping[:, ends]
        shared = green[0, 0] - green[0, 1:] - green[1:, :1] + green[1:, 1:]
        factors = 1 + shared.diagonal()
        losses = -np.log1p(-(shared**2) / np.outer(factors, factors))
        losses[_MOST_PAIRED_LINES:] = 0.0  # the last line stands for all with more slack
        later, earlier = np.tril_indices(len(here), -1)
        prices[bus] = ((losses[later, earlier] + slack[near[here[later]]]) / 2).min(initial=_MOST_PRICE)
    return prices
