import math
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

import networkx as nx
import pytest
from hypothesis import given, settings

from dntpdp_milp import Line, Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.core.trees import count_trees
from dntpdp_milp.methods import tree_bounds
from dntpdp_milp.methods.tree_bounds import loop_bound, most_trees, product_bound, spectral_bound, trees_bound
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import true_front
from tests.support.feeders import network_of, path_feeder
from tests.support.strategies import problems


@settings(max_examples=200)
@given(problems(most_buses=10, most_plans=400))
def test_each_bound_holds(problem):
    indexed, best = IndexedProblem(problem), true_front(problem)[-1][1]
    matrices = Matrices(indexed)
    assert loop_bound(indexed) >= trees_bound(indexed, matrices, Control()) >= best
    if indexed.candidates.most:
        log_ratio = math.log(best / indexed.base_trees) - 1e-9
        assert product_bound(matrices) >= log_ratio
        assert spectral_bound(matrices, math.inf, Control()) >= log_ratio


def test_most_trees_holds_for_every_small_graph():
    for graph in nx.graph_atlas_g()[1:]:
        if nx.is_connected(graph):
            edges = graph.number_of_edges()
            assert count_trees(graph, graph.edges) <= most_trees(edges, edges - len(graph) + 1)


def test_most_trees_holds_for_multigraphs_and_subdivided_cubic_graphs():
    for extra in combinations_with_replacement(nx.complete_graph(4).edges, 4):
        assert count_trees(range(4), [(0, 1), (1, 2), (2, 3), *extra]) <= most_trees(7, 4)
    # Cutting every edge into ten multiplies the count by ten for each loop.
    for graph in (
        nx.complete_graph(4),
        nx.complete_bipartite_graph(3, 3),
        nx.petersen_graph(),
        nx.heawood_graph(),
    ):
        loops = len(graph.edges) - len(graph) + 1
        assert count_trees(graph, graph.edges) * 10**loops <= most_trees(10 * len(graph.edges), loops)


def test_loop_bound_is_exact_for_one_line_on_a_tree():
    spider = network_of([(1, 2), (2, 3), (3, 4), (1, 5), (5, 6), (1, 7), (1, 8)])
    assert loop_bound(IndexedProblem(Problem(spider, add=1))) == 6


@pytest.mark.parametrize("paired_lines", [1, 200])
@pytest.mark.parametrize(("leaves", "add"), [(3, 3), (4, 4), (5, 3), (5, 6)])
def test_spectral_bound_holds_where_lines_must_share_ends(leaves, add, paired_lines, monkeypatch):
    monkeypatch.setattr(tree_bounds, "_MOST_PAIRED_LINES", paired_lines)
    legs = [
        (10 * leg + at if at else 1, 10 * leg + at + 1) for leg in range(1, leaves + 1) for at in range(3)
    ]
    tips = tuple(Line(10 * a + 3, 10 * b + 3) for a, b in combinations(range(1, leaves + 1), 2))
    problem = Problem(network_of(legs), add=add, candidates=tips)
    matrices, best = Matrices(IndexedProblem(problem)), math.log(true_front(problem)[-1][1])
    bound = spectral_bound(matrices, math.inf, Control())
    assert best - 1e-9 <= bound
    if paired_lines > 1:
        monkeypatch.setattr(tree_bounds, "_MOST_PRICE", 0.0)
        assert bound < spectral_bound(matrices, math.inf, Control()) - 0.05


def test_bound_on_ieee70():
    indexed = IndexedProblem(Problem(read("ieee70")))
    assert 203_434_963 <= trees_bound(indexed, Matrices(indexed), Control()) <= 1.65 * 203_434_963


@pytest.mark.parametrize("size", [50, 1500])
def test_margin_covers_the_rounding_of_factors(size):
    ring = network_of([(bus, bus % size + 1) for bus in range(1, size + 1)])
    for network in (path_feeder(size), ring):
        lines = tuple(Line(bus, size - 1) for bus in range(2, size - 1, 7))
        indexed = IndexedProblem(Problem(network, add=1, candidates=lines))
        matrices = Matrices(indexed)
        for index, factor in enumerate(matrices.factors):
            exact = Fraction(indexed.trees([index]), indexed.base_trees)
            assert abs(Fraction(factor) / exact - 1) < matrices.margin / 4 < 1e-6
