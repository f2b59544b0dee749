from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings

from dntpdp_milp import Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import reliability
from dntpdp_milp.core.trees import TreeCounter, count_trees
from tests.support.enumeration import assert_sound, is_radial
from tests.support.feeders import fork, matpower_case
from tests.support.strategies import problems


def theta(*lengths):
    graph = nx.Graph()
    for side, length in enumerate(lengths):
        nx.add_path(graph, ["a", *((side, at) for at in range(length - 1)), "b"])
    return graph


@pytest.mark.parametrize(
    ("graph", "trees"),
    [
        (nx.path_graph(1), 1),
        (nx.cycle_graph(9), 9),
        (nx.complete_graph(30), 30**28),
        (nx.complete_bipartite_graph(4, 7), 4**6 * 7**3),
        (nx.petersen_graph(), 2000),
        (theta(2, 3, 5), 2 * 3 + 3 * 5 + 5 * 2),
    ],
)
def test_closed_forms(graph, trees):
    graph = nx.convert_node_labels_to_integers(graph)
    assert count_trees(graph, graph.edges) == TreeCounter(graph, graph.edges).count() == trees


def test_parallel_edges_self_loops_and_islands():
    assert (
        count_trees(range(2), [(0, 1), (1, 0), (1, 1)])
        == TreeCounter(range(2), [(0, 1)]).count([(1, 0)])
        == 2
    )
    assert count_trees(range(3), [(0, 1)]) == 0


def test_the_hand_checked_feeder():
    indexed = IndexedProblem(Problem(fork()))
    assert (indexed.trees(), indexed.min_p()) == (4, 8)


@settings(max_examples=80)
@given(problems(most_buses=7, rules=False))
def test_trees_counts_the_radial_configurations(problem):
    indexed = IndexedProblem(problem)
    new = next(
        plan
        for plan in [*combinations(range(len(indexed.candidates)), 2), ()]
        if indexed.candidates.allows(plan)
    )
    plan = indexed.plan(new, indexed.sites[: problem.place_sources or 0])
    assert_sound(problem, plan)
    choices = combinations(problem.network.lines + plan.new_lines, len(plan.closed_lines))
    assert plan.trees == sum(is_radial(problem, lines, plan.sources) for lines in choices)


@pytest.mark.parametrize(
    ("case", "forest", "tree", "min_p"),
    [
        ("case16ci", 190, 12, 27),
        ("case70da", 383204016, 51811856, 383),
        ("case136ma", 2268613367486060112, 2268613367486060112, 932),
    ],
)
def test_reference_values(case, forest, tree, min_p):
    network = read(matpower_case(case))
    for radiality, trees in (("forest", forest), ("tree", tree)):
        indexed = IndexedProblem(Problem(network, radiality=radiality))
        assert (indexed.trees(), indexed.min_p()) == (trees, min_p)


def test_reliability_matches_the_papers_table():
    assert [round(reliability(5, rate), 4) for rate in (0.01, 0.05, 0.1)] == [0.951, 0.7738, 0.5905]


@pytest.mark.parametrize("edges", [[(0, 1)], [(0, 1), (2, 3), (2, 3)]])
def test_a_network_in_two_parts_has_no_spanning_tree_until_a_line_joins_them(edges):
    counter = TreeCounter(range(4), edges)
    assert (counter.count(), counter.count([(1, 2), (2, 3)])) == (0, len(edges))
