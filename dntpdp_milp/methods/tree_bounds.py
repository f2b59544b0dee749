"""Upper bounds on the T of any plan. docs/proofs.md argues each one."""

import math
from fractions import Fraction

import numpy as np
from threadpoolctl import threadpool_limits

from dntpdp_milp.core.candidates import CandidateTable
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.core.paths import breadth_first, neighbours
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control

_STEPS = 120
_MOST_SUPPORT = 250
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


def spectral_bound(matrices: Matrices, to_beat: float, control: Control) -> float:
    """A bound on the log of T's ratio from the factorization relaxation, by Frank-Wolfe.

    Every step yields a valid bound. Gives up as soon as the relaxation's own value passes `to_beat`.
    """
    lines, best = matrices.candidates, math.inf
    resistances = np.maximum(matrices.factors - 1.0, 0.0)
    shares, values = np.zeros(len(lines)), resistances
    chosen = _best_sum(lines, values)[1]
    with threadpool_limits(1):
        for done in range(min(_STEPS, _MOST_CANDIDATE_VISITS // (len(lines) * lines.most))):
            if control.should_stop():
                break
            shares *= done / (done + 2)
            shares[chosen] += 2 / (done + 2)
            levels, potentials = _spectrum(matrices, shares)
            slopes = 1.0 / levels
            values = slopes[-1] * resistances
            for slope, potential in zip(slopes, potentials, strict=False):
                values -= (slopes[-1] - slope) * (potential[matrices.tails] - potential[matrices.heads]) ** 2
            linear, chosen = _best_sum(lines, np.maximum(values, 0.0))
            best = min(best, linear + float((slopes - 1 + np.log(levels)).sum()))
            if np.log(levels).sum() > min(to_beat, best - 1e-3):
                break
    return best


def _spectrum(matrices: Matrices, shares: Floats) -> tuple[Floats, Floats]:
    """For a fractional plan: 1 + its K largest eigenvalues with the tail spread evenly over the last ones,
    and a potential for each eigenvector whose value stands above that even level."""
    most, support = matrices.candidates.most, np.flatnonzero(shares)
    support = support[np.argsort(-shares[support])[: max(_MOST_SUPPORT, most)]]
    tails, heads, roots = matrices.tails[support], matrices.heads[support], np.sqrt(shares[support])
    fields = (matrices.green[tails] - matrices.green[heads]) * roots[:, None]
    eigenvalues, vectors = np.linalg.eigh((fields[:, tails] - fields[:, heads]) * roots)
    eigenvalues, vectors = np.maximum(eigenvalues[::-1], 0.0), vectors[:, ::-1]
    own = 0
    while own < most - 1 and eigenvalues[own] > max(eigenvalues[own:].sum() / (most - own), 1e-3):
        own += 1
    even = np.full(most - own, eigenvalues[own:].sum() / (most - own))
    return 1.0 + np.r_[eigenvalues[:own], even], (vectors[:, :own] / np.sqrt(eigenvalues[:own])).T @ fields
