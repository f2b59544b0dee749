import copy
import random
from dataclasses import replace

import pytest
from hypothesis import given, settings

from dntpdp_milp import InputError, Line, Problem
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.verifier import medians
from tests.support.feeders import fork, network_of, path_feeder, with_data
from tests.support.strategies import problems, random_problem
from tests.verifier.documents import document_of, exact_front, faults_in, front_of, verdict_on

SOUND = document_of(exact_front(Problem(path_feeder(7), add=2)))


@pytest.fixture
def front():
    return copy.deepcopy(SOUND)


def located(unit, step):
    network = with_data(path_feeder(5, coordinates=unit))
    buses = [
        replace(bus, x=step * at, y=step * (at * at % 3), base_kv=20) for at, bus in enumerate(network.buses)
    ]
    return replace(network, buses=tuple(buses))


@settings(max_examples=60)
@given(problems(most_plans=80, rules=False))
def test_every_exact_front_passes(problem):
    verdict = verdict_on(document_of(exact_front(problem)))
    assert verdict.faults == verdict.remarks == ()
    assert "each plan has the least minP that its lines allow" in verdict.established


def test_it_says_what_it_cannot_establish(front):
    assert "that no point is missing from the front" in verdict_on(front).not_established


def with_open_line_closed(plan):
    closed = {line["id"] for line in plan["closed_lines"]}
    lines = [*SOUND["problem"]["network"]["lines"], *plan["new_lines"]]
    return [*plan["closed_lines"], next(line for line in lines if line["id"] not in closed)]


@pytest.mark.parametrize(
    ("key", "altered", "fault"),
    [
        ("trees", lambda plan: str(int(plan["trees"]) + 1), "T is "),
        ("min_p", lambda plan: plan["min_p"] - 1, "its closed lines give minP"),
        ("best_min_p", lambda plan: plan["min_p"] + 1, "best_min_p is"),
        ("best_min_p", lambda plan: plan["min_p"] - 1, "called proven"),
        ("proven", lambda plan: False, "is not proven"),
        ("sources", lambda plan: ["2"], "not the given 1"),
        ("closed_lines", with_open_line_closed, "makes a loop"),
        ("closed_lines", lambda plan: plan["closed_lines"][1:], "no closed path leads"),
        ("closed_lines", lambda plan: plan["closed_lines"] + plan["closed_lines"][:1], "twice"),
        (
            "closed_lines",
            lambda plan: [*plan["closed_lines"][1:], {"from": "1", "to": "9"}],
            "neither existing",
        ),
        ("closed_lines", lambda plan: [x | {"to": "7"} for x in plan["closed_lines"]], "neither existing"),
        ("new_lines", lambda plan: plan["new_lines"][1:], "T is "),
        ("new_lines", lambda plan: [*plan["new_lines"], {"from": "5", "to": "7"}], "K is 2"),
        ("new_lines", lambda plan: [{"from": "2", "to": "1"}], "joined already"),
        ("new_lines", lambda plan: [{"from": "2", "to": "2"}], "does not join two buses"),
        ("new_lines", lambda plan: [{"from": "2", "to": "x"}], "does not join two buses"),
        ("new_lines", lambda plan: [{"from": "1", "to": "3"}, {"from": "3", "to": "1"}], "built twice"),
        ("new_lines", lambda plan: [{"from": "1", "to": "3", "id": "1-2"}], "id of another line"),
        ("new_lines", lambda plan: [x | {"cost": 0} for x in plan["new_lines"]], "has cost 0"),
        ("figures", lambda plan: {"cost": 3}, "cost none, not 3"),
    ],
)
def test_an_altered_plan_is_named(front, key, altered, fault):
    front["plans"][0][key] = altered(front["plans"][0])
    assert fault in faults_in(front)
    assert "plan 1" in faults_in(front)
    assert verdict_on(front).established == ()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"plans": SOUND["plans"][::-1]}, "do not ascend"),
        ({"plans": SOUND["plans"][:1] * 2}, "repeats"),
        ({"plans": []}, "no plans"),
        ({"trees_bound": SOUND["plans"][0]["trees"]}, "trees_bound"),
        ({"min_p_bound": SOUND["plans"][0]["min_p"] + 1}, "min_p_bound"),
        ({"knee": 99}, "the knee is"),
        ({"problem": SOUND["problem"] | {"max_new_per_bus": 1}}, "more than 1 new lines end at bus 1"),
        ({"problem": SOUND["problem"] | {"min_p_unit": "km"}}, "minP is in hops"),
        ({"problem": SOUND["problem"] | {"min_p_scale": 0.5}}, "one step of minP"),
    ],
)
def test_an_altered_front_is_named(front, change, fault):
    assert fault in faults_in(front | change)


def test_a_sound_but_dominated_plan_is_a_fault():
    problem = Problem(path_feeder(7), add=2)
    plans = [*exact_front(problem).plans, IndexedProblem(problem).plan([])]
    assert faults_in(document_of(front_of(problem, plans))).startswith(
        f"plan {len(plans)} (minP 21, T 1) is dominated"
    )


def test_lines_may_be_given_by_their_ends_alone(front):
    for plan in front["plans"]:
        for key in ("new_lines", "closed_lines"):
            plan[key] = [{"from": int(line["to"]), "to": line["from"]} for line in plan[key]]
    assert verdict_on(front)


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"best_min_p": 8}, None),
        ({"best_min_p": None}, None),
        ({"best_min_p": 10}, "best_min_p is 10, but the least minP of its lines is 8"),
        ({"best_min_p": 7}, "best_min_p is 7, but the least minP of its lines is 8"),
        ({"best_min_p": None, "proven": True}, "called proven, but its own lines allow minP 8"),
    ],
)
def test_a_heuristics_gap_is_a_remark_unless_it_is_denied(claims, fault):
    problem = Problem(fork(), add=0)
    plan = replace(IndexedProblem(problem).plan([], closed=[0, 1, 2, 4]), **claims)
    verdict = verdict_on(document_of(front_of(problem, [plan])))
    if fault:
        assert fault in verdict.faults[0]
    else:
        assert verdict
        assert verdict.remarks == ("plan 1: its lines allow minP 8, below the 10 of its configuration",)


def test_a_proven_plan_that_another_would_dominate_is_a_fault():
    problem = Problem(path_feeder(5), add=1)
    indexed = IndexedProblem(problem)
    plans = [indexed.plan([0], proven=True), indexed.plan([2], closed=[0, 1, 2, 3])]
    assert "plan 2 dominates it if run optimally" in faults_in(document_of(front_of(problem, plans)))


def placed_front(sources, **options):
    problem = Problem(path_feeder(9), add=0, place_sources=len(sources), **options)
    plan = IndexedProblem(problem).plan([], [bus - 1 for bus in sources])
    return document_of(front_of(problem, [replace(plan, best_min_p=plan.min_p)]))


def test_badly_placed_sources_cannot_be_called_best():
    assert verdict_on(placed_front([5]))
    assert "the least minP of its lines is 20" in faults_in(placed_front([4]))
    assert "the least minP of its lines is 10" in faults_in(placed_front([1, 7]))
    assert "no source may be placed at 5" in faults_in(placed_front([5], source_sites=("1", "2")))


def test_a_placement_that_was_not_searched_is_not_established(monkeypatch):
    monkeypatch.setattr(medians, "EFFORT", 0)
    verdict = verdict_on(placed_front([1, 7]))
    assert "that the sources are best placed in plan 1" in verdict.not_established
    assert not any("least minP" in entry for entry in verdict.established)


def test_each_radiality_rule_rejects_the_others_configuration():
    network = network_of([(1, 2), (2, 3), (3, 4)], sources=("1", "4"))
    tree, forest = (
        document_of(exact_front(Problem(network, add=0, radiality=x))) for x in ("tree", "forest")
    )
    tree["plans"], forest["plans"] = forest["plans"], tree["plans"]
    assert "form 2 trees" in faults_in(tree)
    assert "path between two sources" in faults_in(forest)


def test_listed_candidates_keep_their_data_and_the_budget():
    candidates = (Line("1", "4", cost=0.1), Line("1", "5", cost=0.2), Line("2", "5", cost=5))
    sound = document_of(exact_front(Problem(path_feeder(5), candidates=candidates, budget=0.3)))
    assert verdict_on(sound)
    assert "it costs 0.3, and the budget is 0.29" in faults_in(
        sound | {"problem": sound["problem"] | {"budget": 0.29}}
    )
    sound["plans"][0]["new_lines"][0]["cost"] = 0
    assert "has cost 0, but the problem gives it 0.1" in faults_in(sound)
    sound["plans"][0]["new_lines"][0]["to"] = "3"
    assert "new line 1-3 is not a candidate" in faults_in(sound)


@pytest.mark.parametrize(
    ("unit", "step"), [("geographic", 0.0031), ("km", 0.37), ("m", 333.3), ("ft", 1100.7)]
)
def test_data_from_coordinates_is_measured_again(unit, step):
    options = {"cost_per_km": 12345.6, "r_ohm_per_km": 0.321, "max_length_km": 1.3, "distance": "length"}
    sound = document_of(exact_front(Problem(located(unit, step), add=2, **options)))
    assert faults_in(sound) == ""
    for key in ("length_km", "cost", "r_ohm"):
        altered = copy.deepcopy(sound)
        altered["plans"][0]["new_lines"][0][key] -= 0.00001
        assert f"has {key}" in faults_in(altered)
    assert "the limit is 0.1 km" in faults_in(sound | {"problem": sound["problem"] | {"max_length_km": 0.1}})
    sound["problem"]["network"]["buses"][0]["base_kv"] = 110
    assert "joins two voltage levels" in faults_in(sound)


def places(data):
    keys = data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()
    for key in keys:
        yield data, key
        yield from places(data[key])


def test_a_damaged_document_gives_a_verdict_or_our_own_error():
    rng, outcomes = random.Random(1), set()
    sounds = [
        document_of(exact_front(random_problem(seed, most_plans=30, rules=False))) for seed in range(12)
    ]
    for _ in range(1200):
        document = copy.deepcopy(rng.choice(sounds))
        holder, key = rng.choice(list(places(document)))
        holder[key] = rng.choice(
            [None, -1, 0, 2, 1e299, 10**30, float("nan"), "", "1", True, [], {}, [[]], ["2"]]
        )
        try:
            outcomes.add(bool(verdict_on(document)))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}
