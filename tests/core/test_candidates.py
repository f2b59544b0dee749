"""The options that say what may be built, as a planner would state them."""

import math
from dataclasses import replace
from itertools import combinations

import pytest

from dntpdp_milp import Bus, InputError, Line, Network, Problem
from dntpdp_milp.core.indexed import IndexedProblem
from tests.assessment.building import changed, village
from tests.support.enumeration import candidate_lines, is_allowed
from tests.support.feeders import fork, path_feeder, with_data
from tests.support.strategies import random_problem


def candidates_of(network, **options):
    return IndexedProblem(Problem(network, **options)).candidates


def lines_of(network, **options):
    candidates = candidates_of(network, **{"add": 0} | options)
    return {line.id: line for line in map(candidates.line, range(len(candidates)))}


def rectangle(coordinates="km", scale=1):
    """A path around three sides of a rectangle, 3 km by 4 km."""
    corners = {"1": (0, 0), "2": (0, 4), "3": (3, 4), "4": (3, 0)}
    places = {bus: {"x": x * scale, "y": y * scale} for bus, (x, y) in corners.items()}
    return replace(changed(with_data(path_feeder(4)), buses=places), coordinates=coordinates)


def test_by_default_every_pair_without_a_line_or_tie_is_a_candidate():
    assert set(lines_of(fork())) == {"1-3", "1-4", "1-5", "2-4", "3-5"}


def test_ties_leave_the_network_to_become_the_candidates():
    problem = Problem(village(), candidates="ties", add=1)
    assert problem.network.ties == ()
    assert problem.candidates == (replace(village().ties[0], closed=True),)


def test_a_listed_candidate_may_double_an_existing_line():
    assert set(lines_of(fork(), candidates=[(1, 2), (1, 2)])) == {"1-2#2", "1-2#3"}


@pytest.mark.parametrize(("unit", "scale"), [("km", 1), ("m", 1000), ("ft", 1000 / 0.3048)])
def test_planar_lengths_are_in_km_and_the_limit_is_inclusive(unit, scale):
    lengths = {name: x.length_km for name, x in lines_of(rectangle(unit, scale), max_length_km=5).items()}
    assert lengths == {"1-3": 5, "1-4": 3, "2-4": 5}
    assert set(lines_of(rectangle(unit, scale), max_length_km=4.999)) == {"1-4"}


@pytest.mark.parametrize(
    ("first", "second", "degrees"),
    [((8, 48), (8, 49), 1), ((179.5, 0), (-179.5, 0), 1), ((0, 60), (180, 60), 60)],
)
def test_geographic_lengths_follow_great_circles(first, second, degrees):
    places = {
        "*": {"x": 0, "y": 0},
        "1": dict(zip("xy", first, strict=True)),
        "3": dict(zip("xy", second, strict=True)),
    }
    network = replace(changed(path_feeder(3), buses=places), coordinates="geographic")
    length = lines_of(network, max_length_km=1e5)["1-3"].length_km
    assert length == pytest.approx(6371 * math.radians(degrees), rel=1e-5)


def test_a_length_limit_keeps_generated_pairs_on_one_voltage_level():
    assert "hv-c" in lines_of(village())
    assert not any("hv" in name for name in lines_of(village(), max_length_km=50))
    assert set(lines_of(village(), max_length_km=50, candidates=[("hv", "c")])) == {"hv-c"}


def test_a_route_length_comes_before_the_straight_line():
    routes = [Line(1, 4, length_km=6), Line(1, 3)]
    assert set(lines_of(rectangle(), candidates=routes, max_length_km=5)) == {"1-3"}


def test_rates_per_km_fill_in_only_what_is_missing():
    routes = [Line(1, 4, cost=7), Line(1, 3, r_ohm=9)]
    lines = lines_of(rectangle(), candidates=routes, cost_per_km=100, r_ohm_per_km=0.1).values()
    assert [(line.cost, line.r_ohm) for line in lines] == [(7, 0.3), (500, 9)]


def test_a_budget_is_met_to_the_cent():
    routes = [Line(1, 3, cost=0.1), Line(1, 4, cost=0.2), Line(2, 4, cost=0.21)]
    candidates = candidates_of(path_feeder(4), candidates=routes, budget=0.3)
    assert candidates.most == 2
    assert candidates.allows([0, 1])
    assert not candidates.allows([0, 2])


def test_a_budget_alone_sets_aside_the_instances_k():
    network = replace(rectangle(), default_add=1)
    assert candidates_of(network, budget=13, cost_per_km=1).most == 3
    assert candidates_of(network, budget=13, cost_per_km=1, add=2).most == 2


def test_free_lines_fit_a_budget_of_zero():
    candidates = candidates_of(fork(), candidates=[Line(1, 3, cost=0), Line(1, 4, cost=1)], budget=0)
    assert (candidates.allows([0]), candidates.allows([1])) == (True, False)


def test_the_limits_allow_exactly_the_plans_that_their_definitions_allow():
    for seed in range(150):
        problem = random_problem(seed)
        candidates = IndexedProblem(problem).candidates
        lines = [candidates.line(at) for at in range(len(candidates))]
        assert sorted(x.ends for x in lines) == sorted(x.ends for x in candidate_lines(problem))
        for size in range(6):
            for plan in combinations(range(min(len(lines), 7)), size):
                assert candidates.allows(plan) == is_allowed(problem, [lines[at] for at in plan])


def test_distances_and_loads_are_rounded_halves_up_and_zeros_work():
    lengths = {"1-2": {"length_km": 0}, "2-3": {"length_km": 0.15}, "3-4": {"length_km": 0.149}}
    network = changed(with_data(path_feeder(4)), {"3": {"load_kw": 0}, "4": {"load_kw": 12.5}}, lengths)
    problem = Problem(network, distance="length", weight="load", distance_resolution=0.1, load_resolution=5)
    assert IndexedProblem(problem).min_p() == 3 * (0 + 2 + 1)
    assert (problem.min_p_scale, problem.min_p_unit) == (0.5, "kW·km")


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (fork(), {"add": None}, "--add K, --budget"),
        (fork(), {"add": 6}, "only 5 candidate"),
        (fork(), {"budget": 5}, "--budget needs costs"),
        (fork(), {"budget": -1}, "at least 0"),
        (fork(), {"budget": 5, "candidates": [Line(1, 3, cost=1), Line(1, 4)]}, "cost of candidates 1-4;"),
        (fork(), {"candidates": [(1, 9)]}, "ends at 9"),
        (fork(), {"candidates": "tie"}, "one of ties"),
        (fork(), {"max_length_km": 1}, "no coordinates for buses 1, 2"),
        (rectangle("schematic"), {"max_length_km": 1}, "--coordinates"),
        (rectangle("geographic", 1000), {"max_length_km": 1}, "not a longitude and a latitude"),
        (fork(), {"distance": "length"}, "length of line 1-2"),
        (with_data(fork()), {"distance": "length", "candidates": [(1, 3)]}, r"for 1-3.*buses 1, 3;"),
        (changed(fork(), lines={"*": {"r_ohm": 1}}), {"distance": "resistance"}, "--r-ohm-per-km"),
        (changed(with_data(fork()), {"4": {"load_kw": None}}), {"weight": "load"}, "load of bus 4$"),
        (changed(with_data(fork()), {"4": {"load_kw": -1}}), {"weight": "load"}, "negative load of bus 4"),
        (rectangle(), {"distance": "length", "distance_resolution": 1e-16}, "coarser"),
        (fork(), {"source_sites": ["2"]}, "--place-sources"),
        (fork(), {"place_sources": 1, "source_sites": ["9"]}, "unknown source site 9"),
        (fork(), {"place_sources": 2, "source_sites": ["2"]}, "2 sources on 1"),
    ],
)
def test_missing_or_bad_data_is_named(network, options, message):
    with pytest.raises(InputError, match=message):
        lines_of(network, **options)


def test_too_many_pairs_are_refused_with_the_option_that_helps():
    size = 2100
    network = Network(tuple(map(Bus, range(size))), tuple(Line(0, at) for at in range(1, size)), ("0",))
    with pytest.raises(InputError, match="--max-length"):
        candidates_of(network, add=1)
