import random
import subprocess
import sys
from dataclasses import replace
from itertools import combinations, product
from math import prod

import networkx as nx
import pytest

from dntpdp_milp import InputError, Line, Problem
from dntpdp_milp.assessment.indicators import with_figures
from dntpdp_milp.core.indexed import IndexedProblem
from tests.assessment.building import changed, front_adding, front_of, operation_of
from tests.support.enumeration import length_of, source_sets
from tests.support.feeders import fork, network_of, path_feeder, with_data
from tests.support.strategies import random_problem


def distances(network, lines, sources, length=lambda line: 1):
    graph = nx.MultiGraph()
    graph.add_nodes_from(network.position)
    graph.add_weighted_edges_from((line.from_bus, line.to_bus, length(line)) for line in lines)
    return nx.multi_source_dijkstra_path_length(graph, set(sources))


def supplies_all(network, lines, sources):
    return len(distances(network, lines, sources)) == len(network.buses)


def random_plans(seed):
    rng, problem = random.Random(seed), random_problem(seed)
    candidates = IndexedProblem(problem).candidates
    plans = [rng.sample(range(len(candidates)), rng.randint(0, candidates.most)) for _ in range(3)]
    return with_figures(front_of(problem, *plans, sources=rng.choice(source_sets(problem))), 0.1)


def test_figures_equal_their_definitions_on_random_plans():
    for seed in range(300):
        front = random_plans(seed)
        problem, network = front.problem, front.problem.network
        for plan in front.plans:
            lines, closed = {*network.lines, *plan.new_lines}, plan.closed_lines
            survivable = [line for line in closed if supplies_all(network, lines - {line}, plan.sources)]
            assert (plan.figures.switchable_outages, plan.figures.outages) == (len(survivable), len(closed))
            far = distances(network, closed, plan.sources, lambda line, p=problem: length_of(p, line))
            assert plan.figures.longest_path == pytest.approx(max(far.values()) * problem.distance_scale)
            hops = distances(network, closed, plan.sources)
            loads = {bus.id: bus.load_kw for bus in network.buses if bus.load_kw} or dict.fromkeys(hops, 1)
            expected = sum(load * 0.9 ** hops[bus] for bus, load in loads.items()) / sum(loads.values())
            assert plan.figures.supplied_share == pytest.approx(expected)


def test_switchable_outages_in_operation_equal_a_search_over_all_switch_states():
    for seed in range(100):
        rng, network = random.Random(seed), random_problem(seed, most_buses=6).network
        closed = {line.id for line in front_of(Problem(network, add=0), []).plans[0].closed_lines}
        locked = {x.id for x in network.lines if x.closed == (x.id in closed) and rng.random() < 0.4}
        network = changed(network, lines={name: {"switchable": False} for name in locked})
        outages = tuple(x.id for x in network.lines if x.id not in closed and rng.random() < 0.3)

        def survives(lost, network=network, outages=outages):
            lines = [x for x in network.lines if x.id != lost and x.id not in outages]
            fixed = {x for x in lines if x.closed and not x.switchable}
            states = combinations(
                fixed | {x for x in lines if x.switchable}, len(network.buses) - len(network.sources)
            )
            return any(
                fixed <= set(state) and supplies_all(network, state, network.sources) for state in states
            )

        figures = with_figures(operation_of(Problem(network, outages=outages), closed)).figures
        assert figures.switchable_outages == sum(map(survives, closed)), seed


def test_supplied_share_is_the_expectation_over_all_failures():
    network = changed(with_data(fork()), buses={"4": {"load_kw": 70}, "1": {"load_kw": 0}})
    operation = with_figures(operation_of(Problem(network)), 0.2)
    expected = 0
    for works in product((True, False), repeat=4):
        lines = [line for line, up in zip(operation.closed_lines, works, strict=True) if up]
        supplied = sum(network.bus(bus).load_kw for bus in distances(network, lines, ["1"]))
        expected += prod(0.8 if up else 0.2 for up in works) * supplied / 100
    assert operation.figures.supplied_share == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "share"), [(0, 1), (0.1, (1 + 0.9 + 0.81) / 3), (1, 1 / 3)])
def test_without_loads_every_bus_counts_alike(rate, share):
    operation = with_figures(operation_of(Problem(path_feeder(3))), rate)
    assert operation.figures.supplied_share == pytest.approx(share)


def test_a_net_producer_is_no_negative_load():
    network = changed(with_data(path_feeder(3)), buses={"1": {"load_kw": None}, "3": {"load_kw": -50}})
    assert with_figures(operation_of(Problem(network)), 0.1).figures.supplied_share == pytest.approx(0.9)


def test_a_parallel_line_covers_its_twin_only():
    figures = with_figures(front_adding(path_feeder(4), Line(2, 3))).plans[0].figures
    assert (figures.switchable_outages, figures.outages) == (1, 3)


@pytest.mark.parametrize(("radiality", "counts"), [("tree", (3, 4)), ("forest", (2, 3))])
def test_lines_between_two_sources_can_be_lost(radiality, counts):
    network = network_of([(1, 2), (2, 3), (3, 4), (4, 5)], sources=("1", "4"))
    figures = with_figures(front_adding(network, radiality=radiality)).plans[0].figures
    assert (figures.switchable_outages, figures.outages) == counts


@pytest.mark.parametrize(("costs", "total"), [((0.1, 0.2), 0.3), ((5, None), None), ((), 0)])
def test_cost_is_the_sum_or_unknown(costs, total):
    lines = [Line(1, 3 + at, cost=cost) for at, cost in enumerate(costs)]
    assert with_figures(front_adding(path_feeder(4), *lines)).plans[0].figures.cost == total


def test_a_bus_that_an_edited_result_cuts_off_is_not_supplied():
    operation = operation_of(Problem(fork()))
    cut = replace(operation, closed_lines=operation.closed_lines[:2])
    assert with_figures(cut, 0).figures.supplied_share == pytest.approx(3 / 5)


@pytest.mark.parametrize("rate", [-0.1, 1.5, float("nan"), "0.1", True])
def test_a_failure_rate_is_a_probability(rate):
    with pytest.raises(InputError, match="failure rate"):
        with_figures(operation_of(Problem(fork())), rate)


def test_assessing_and_exporting_load_no_heavy_library_until_needed():
    heavy = "{'numba', 'pandapower', 'pandas', 'scipy', 'networkx'} & set(sys.modules)"
    code = f"import sys, dntpdp_milp.api.assessing; print({heavy})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
