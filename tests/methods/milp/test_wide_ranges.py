"""Lengths and loads a million steps apart, where the solver's default tolerances give false proofs."""

import random
from dataclasses import replace

from hypothesis import given, settings

from dntpdp_milp import Bus, Line, Network, Problem, operate
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.epsilon import epsilon_front
from dntpdp_milp.methods.milp.expansion.min_p_bound import least_min_p
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import points_of, true_front
from tests.support.strategies import problems


def assert_exact(problem):
    indexed, front = IndexedProblem(problem), true_front(problem)
    outcome = epsilon_front(indexed, Control(), warm=False)
    assert (outcome.complete, points_of(outcome.plans)) == (True, front)
    assert least_min_p(indexed, Control()).bound == front[0][0]


def test_a_long_line_beside_ratings_and_placed_sources():
    loads = [(142.8, None), (315.5, 610.1), (155.6, None), (245.4, None), (294.6, None), (26.7, 998.3)]
    lines = [(0, 1, 100, None), (1, 2, 0, 792.4), (0, 3, 0, 636.8), (1, 4, 0, None), (0, 5, 100, None)]
    lines += [(2, 3, 0.001, None), (4, 3, 0.002, None), (3, 1, 0, None)]
    network = Network(
        tuple(Bus(at, load_kw=kw, capacity_kva=kva) for at, (kw, kva) in enumerate(loads)),
        tuple(Line(a, b, length_km=km, rating_kva=kva) for a, b, km, kva in lines),
    )
    result = operate(
        Problem(network, ratings=True, distance="length", place_sources=2, source_sites=(5, 4, 2))
    )
    assert (result.status, result.min_p) == ("optimal", 0)


def weighted(loads, lines, routes, sources=(), **limits):
    existing, candidates = (tuple(Line(a, b, length_km=km) for a, b, km in rows) for rows in (lines, routes))
    network = Network(tuple(Bus(at, load_kw=kw) for at, kw in enumerate(loads)), existing, sources)
    return Problem(
        network, candidates=candidates, distance="length", weight="load", radiality="tree", **limits
    )


def test_plans_four_steps_apart_in_a_million():
    loads = [0.1, 100000.0, 0.2, 0.1, 0.1, 0.2, 0.0, 0.0]
    lines = [(0, 1, 0.003), (1, 2, 1000.001), (2, 3, 0.001), (3, 4, 0.001), (4, 5, 0.003), (5, 6, 0.002)]
    lines += [(6, 7, 0.001), (4, 6, 0.002), (6, 3, 0.002), (1, 0, 0.002), (5, 7, 0.001)]
    routes = [(1, 7, 1000.0), (0, 1, 0.0), (6, 4, 0.0), (1, 7, 0.001), (5, 4, 0.002), (3, 7, 0.001)]
    routes += [(2, 3, 0.003), (7, 6, 1000.001), (3, 4, 0.0), (7, 3, 0.0), (0, 4, 0.001)]
    assert_exact(weighted(loads, lines, routes, add=2, place_sources=1, source_sites=(4, 6, 7, 5)))


def test_a_point_that_presolve_would_cut_off():
    loads = [100000.0, 0.2, 0.2, 100000.0, 0.1, 0.2, 0.2]
    lines = [(0, 1, 0.003), (1, 2, 0.002), (2, 3, 0.002), (1, 4, 0.001), (2, 5, 0.0), (5, 6, 0.003)]
    routes = [(1, 5, 0.0), (5, 2, 0.002), (1, 2, 1000.003), (0, 3, 0.002), (4, 3, 0.003), (2, 0, 0.002)]
    routes += [(3, 0, 0.003), (2, 3, 0.001), (2, 5, 0.0), (3, 2, 1000.003)]
    assert_exact(weighted(loads, lines, routes, sources=(2, 4), add=3))


@settings(max_examples=25)
@given(
    problems(most_buses=7, most_plans=120).filter(
        lambda problem: problem.candidates and not problem.max_length_km
    )
)
def test_random_wide_ranges(problem):
    rng = random.Random(len(problem.candidates) + len(problem.network.lines))

    def stretched(lines):
        return tuple(replace(line, length_km=rng.choice([0, 0.001, 0.003, 1000, 1000.002])) for line in lines)

    buses = tuple(replace(bus, load_kw=rng.choice([0, 0.1, 0.2, 1e5])) for bus in problem.network.buses)
    network = replace(problem.network, buses=buses, lines=stretched(problem.network.lines))
    assert_exact(
        replace(
            problem,
            network=network,
            candidates=stretched(problem.candidates),
            distance="length",
            weight="load",
        )
    )
