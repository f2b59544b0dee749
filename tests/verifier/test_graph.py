import ast
import random
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings

from dntpdp_milp import Problem, read
from dntpdp_milp.studies.answers import setting_of
from dntpdp_milp.studies.cases import random_cases
from dntpdp_milp.verifier import graph, medians
from tests.support.enumeration import min_p_of, total_distance, trees_of
from tests.support.feeders import network_of
from tests.support.strategies import problems, random_problem


def trees(problem):
    setting = setting_of(problem)
    return graph.configurations(setting, setting.lines)


def least(problem):
    setting = setting_of(problem)
    start = graph.weighted_distance(setting, setting.lines, setting.sites[: setting.placed])
    return medians.Medians(setting).least(setting.lines, start)


@settings(max_examples=150)
@given(problems(most_buses=12, rules=False))
def test_trees_and_distances_follow_the_definitions(problem):
    setting, network = setting_of(problem), problem.network
    assert trees(problem) == trees_of(problem)
    sources = setting.known(setting.network, network.sources)
    expected = total_distance(problem, network.lines, network.sources)
    assert graph.weighted_distance(setting, setting.lines, sources) == expected


def test_trees_of_a_complete_graph_are_cayleys_number():
    assert trees(Problem(network_of(combinations(range(1, 31), 2)))) == 30**28


@pytest.mark.parametrize(("radiality", "expected"), [("forest", 190), ("tree", 12)])
def test_trees_of_a_feeder_with_three_sources(radiality, expected):
    assert trees(Problem(read("case16ci"), radiality=radiality)) == expected


def test_separate_parts_have_no_spanning_tree():
    setting = setting_of(Problem(network_of([(1, 2), (2, 3), (3, 4), (4, 5), (5, 3)])))
    assert graph.configurations(setting, [x for x in setting.lines if x.id != "2-3"]) == 0


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_placement_equals_enumeration(count):
    for seed in range(40):
        problem = random_problem(seed, most_buses=11, rules=False)
        buses = [bus.id for bus in problem.network.buses]
        if len(buses) >= count:
            sites = random.Random(seed).sample(buses, max(count, len(buses) - seed % 4))
            problem = replace(problem, radiality="tree", place_sources=count, source_sites=tuple(sites))
            assert least(problem) == min_p_of(problem), seed


def test_placement_equals_enumeration_where_the_search_has_to_branch(monkeypatch):
    monkeypatch.setattr(medians, "_ROOT_STEPS", 1)
    monkeypatch.setattr(medians, "_NODE_STEPS", 2)
    small = [case for case in random_cases(40, place_sources=True) if len(case.network.buses) < 24]
    assert len(small) > 2
    assert [least(case) for case in small] == [min_p_of(case) for case in small]


@pytest.mark.parametrize(("count", "expected"), [(1, 128), (2, 83), (3, 63)])
def test_placement_on_the_33_bus_feeder(count, expected):
    assert least(Problem(read("case33bw"), place_sources=count)) == expected


def test_placement_gives_no_answer_once_the_effort_is_spent(monkeypatch):
    monkeypatch.setattr(medians, "EFFORT", 50_000)
    assert least(Problem(read("case33bw"), place_sources=3)) is None


def test_the_verifier_shares_no_code_with_the_methods():
    allowed = (
        "dntpdp_milp.verifier",
        "dntpdp_milp.model.errors",
        "dntpdp_milp.model.numbers",
        "dntpdp_milp.model.legacy",
    )
    nodes = [
        node
        for path in Path(graph.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert not [name for name in modules if name.startswith("dntpdp_milp") and not name.startswith(allowed)]
