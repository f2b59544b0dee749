import itertools
import random
import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from dntpdp_milp import InfeasibleError, InputError, Problem, random_cases, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.kernels.decoder import decode, decoder_of
from dntpdp_milp.methods.paper.kernels.draws import stream_of
from dntpdp_milp.methods.paper.kernels.rules import wroh_weights
from dntpdp_milp.methods.paper.meshes import mesh_of
from dntpdp_milp.methods.registry import OPERATE
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import is_radial, length_of, min_p_of, source_sets, total_distance, weight_of
from tests.support.feeders import fork, network_of, path_feeder
from tests.support.strategies import random_problem

EVOLUTIONS = ("ga", "de", "pso")


def run(problem, method, **control):
    """minP, closed lines and source ids, after checking that they fit together."""
    found = OPERATE[method].load()(IndexedProblem(problem), Control(workers=1, **control))
    lines = [problem.network.lines[at] for at in found.closed]
    sources = tuple(problem.network.buses[at].id for at in found.sources)
    assert found.bound is None
    if len(lines) < 100:
        assert is_radial(problem, lines, sources)
        assert found.min_p == total_distance(problem, lines, sources)
    return found.min_p, lines, sources


def graph_of(problem):
    graph = nx.MultiGraph()
    graph.add_edges_from(
        (x.from_bus, x.to_bus, {"weight": length_of(problem, x)}) for x in problem.network.lines
    )
    return graph


def test_every_method_is_feasible_under_every_option():
    for problem in (random_problem(seed, rules=False) for seed in range(200)):
        optimum = min_p_of(problem)
        for method in (*EVOLUTIONS, *(["ddh"] if problem.place_sources else ["wroh", "wroh-paths"])):
            min_p, _, sources = run(problem, method)
            assert sorted(sources) in [sorted(allowed) for allowed in source_sets(problem)]
            assert min_p == optimum if method == "wroh" else min_p >= optimum


def test_wroh_is_optimal_on_the_papers_cases():
    for problem in random_cases(60):
        assert run(problem, "wroh")[0] == min_p_of(problem)


def test_wroh_weighs_a_line_by_the_paths_through_it():
    mesh = mesh_of(IndexedProblem(Problem(fork())))
    assert (1 / wroh_weights(mesh, False, stream_of(0))).tolist() == [5, 3, 2, 2, 1]


def test_smallest_network_where_separate_paths_mislead_wroh():
    """The paths 6-5-3-1, 5-4-1, 3-2 and 4-2 use each line once, and the tie opens both feeds of bus 4."""
    pairs = [(1, 3), (2, 3), (3, 5), (4, 5), (5, 6), (1, 4), (2, 4)]
    problem = Problem(network_of(pairs, sources=("1", "2")), radiality="tree")
    assert run(problem, "wroh")[0] == min_p_of(problem) == 7
    outcomes = {min_p: lines for min_p, lines, _ in (run(problem, "wroh-paths", seed=s) for s in range(100))}
    assert sorted(outcomes) == [7, 9]
    assert [line.ends for line in problem.network.lines if line not in outcomes[9]] == ["1-4", "2-4"]


def ddh_by_the_book(problem):
    graph, buses = graph_of(problem), problem.network.buses
    far = dict(nx.all_pairs_dijkstra_path_length(graph))
    sites = [bus.id for bus in buses if bus.id in (problem.source_sites or graph)]
    total = {site: sum(weight_of(problem, bus) * far[site][bus.id] for bus in buses) for site in sites}
    chosen = [min(sites, key=lambda site: (-graph.degree[site], total[site]))]
    while len(chosen) < problem.place_sources:
        free = [site for site in sites if site not in chosen]
        chosen.append(max(free, key=lambda site: (graph.degree[site], sum(far[site][x] for x in chosen))))
    return chosen


def test_ddh_follows_algorithm_2():
    mixed = [problem for seed in range(200) if (problem := random_problem(seed, rules=False)).place_sources]
    for problem in [*mixed, *random_cases(30, place_sources=True)]:
        min_p, _, sources = run(problem, "ddh")
        assert sorted(sources) == sorted(ddh_by_the_book(problem))
        assert min_p == total_distance(problem, problem.network.lines, sources)


def test_decoder_gives_kruskals_tree():
    rng = random.Random(0)
    for _ in range(300):
        size = rng.randint(2, 30)
        pairs = [(rng.randrange(max(0, bus - 3), bus), bus) for bus in range(1, size)]
        pairs += [rng.sample(range(size), 2) for _ in range(rng.choice([0, 1, 2, 5, 40, 300]))]
        rng.shuffle(pairs)
        sources = [str(bus) for bus in rng.sample(range(size), rng.randint(1, min(3, size)))]
        problem = Problem(network_of(pairs, sources), radiality=rng.choice(["tree", "forest"]))
        lines = problem.network.lines
        genes = np.array([rng.choice([0.0, 1.0, rng.random()]) for _ in lines])
        groups, closed = nx.utils.UnionFind(), []
        groups.union(*(sources if problem.radiality == "forest" else ()))
        for at in np.argsort(genes, kind="stable"):
            if groups[lines[at].from_bus] != groups[lines[at].to_bus]:
                groups.union(lines[at].from_bus, lines[at].to_bus)
                closed.append(at)
        decoder = decoder_of(mesh_of(IndexedProblem(problem)))
        assert decode(decoder, genes) == total_distance(problem, [lines[at] for at in closed], sources)
        assert sorted([*closed, *decoder.opened]) == list(range(len(lines)))


@pytest.mark.parametrize("method", EVOLUTIONS)
def test_evolution_finds_the_optimum_of_the_33_bus_feeder_and_repeats_itself(method):
    network = read("case33bw")
    assert run(Problem(network), method)[0] == 187
    placed = Problem(network, place_sources=2)
    assert run(placed, method, seed=5) == run(placed, method, seed=5)
    assert min(run(placed, method, seed=seed)[0] for seed in range(8)) == 83


@pytest.mark.parametrize("method", ["wroh", "wroh-paths", *EVOLUTIONS])
def test_outages_and_lines_without_a_switch(method):
    network = fork()
    assert run(Problem(network, outages=("2-3",)), method)[0] == 10
    for name, expected in (("4-5", "4-5"), ("3-4", "4-5")):
        locked = replace(network, lines=[replace(x, switchable=x.id != name) for x in network.lines])
        assert expected not in [line.id for line in run(Problem(locked), method)[1]]
    ring = network_of([(1, 2), (2, 3), (1, 3)])
    locked = replace(ring, lines=[replace(line, switchable=line.id != "2-3") for line in ring.lines])
    assert run(Problem(locked), method)[0] == 3


def test_what_cannot_be_run_radially_is_infeasible():
    ring = network_of([(1, 2), (2, 3), (1, 3)])
    with pytest.raises(InfeasibleError, match="form a loop"):
        run(Problem(replace(ring, lines=[replace(line, switchable=False) for line in ring.lines])), "ga")
    with pytest.raises(InfeasibleError, match="buses 2, 3, 4, 5"):
        run(Problem(fork(), outages=("1-2",)), "wroh")
    with pytest.raises(InfeasibleError, match="one spanning tree"):
        run(Problem(fork(), outages=("1-2",), place_sources=2), "ddh")


def test_large_networks():
    network = path_feeder(3001)
    with pytest.raises(InputError, match="use --method wroh"):
        run(Problem(network), "ga")
    assert run(Problem(network), "wroh")[0] == 3000 * 3001 // 2
    assert run(Problem(network, place_sources=1), "ddh")[2] == ("1501",)
    assert len(run(Problem(network, place_sources=3), "ddh", time_limit=0)[2]) == 3


@pytest.mark.parametrize("method", EVOLUTIONS)
def test_an_interrupt_gives_the_best_so_far(method):
    interrupt, reports = threading.Event(), itertools.count()

    def progress(*_):
        next(reports)
        interrupt.set()

    run(Problem(read("case33bw")), method, interrupt=interrupt, progress=progress)
    assert next(reports) == 1


@pytest.mark.parametrize("method", ["wroh", *EVOLUTIONS])
def test_a_network_of_sources_only(method):
    assert run(Problem(network_of([(1, 2)], sources=("1", "2"))), method)[:2] == (0, [])
