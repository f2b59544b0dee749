import math
import random
from dataclasses import replace

import pytest

from dntpdp_milp import Bus, InputError, Line, Network, Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion import dive, last_line, relaxation, tree_cuts
from dntpdp_milp.methods.milp.expansion.epsilon import epsilon_front
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.runtime import checkpoint
from dntpdp_milp.runtime.checkpoint import Checkpoint
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import assert_sound, points_of, true_front
from tests.support.feeders import network_of, path_feeder
from tests.support.regressions import regression
from tests.support.strategies import random_problem

CASE10BA = [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)]


def assert_exact(problem, warm=False, workers=2):
    outcome, front = (
        epsilon_front(IndexedProblem(problem), Control(workers=workers), warm),
        true_front(problem),
    )
    assert points_of(outcome.plans) == front
    assert outcome.complete
    assert (outcome.min_p_bound, outcome.trees_bound) == (front[0][0], front[-1][1])
    for plan in outcome.plans:
        assert plan.proven
        assert_sound(problem, plan)


@pytest.mark.parametrize("seed", range(36))
def test_equals_enumeration(seed):
    assert_exact(random_problem(seed, most_buses=7, most_plans=200), warm=seed % 4 == 0)


WAYS = {
    "by relaxations alone": [(last_line.LastLine, "settles", lambda *_: False)],
    "with no pairs and no old cuts": [(tree_cuts, "_MOST_PAIRED", 0), (relaxation, "_MOST_SLACK", 0)],
    "from presolved starts": [(relaxation, "_MANY_PIVOTS", 0), (relaxation, "_SHARE_OF_FIRST", 0)],
    "in the shortest turns": [(dive, "_TURN", 1), (last_line, "_MOST_NUMBERS", 0)],
    "with a solver that always fails": [(Solver, "relax_here", lambda *_: (math.nan, None))],
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(100, 110))
def test_each_way_of_settling_a_region_is_exact(monkeypatch, way, seed):
    for change in WAYS[way]:
        monkeypatch.setattr(*change)
    assert_exact(random_problem(seed, most_buses=6, most_plans=120), workers=1 + seed % 3)


@pytest.mark.parametrize(("seed", "placed"), [(0, None), (1, None), (2, None), (3, 1), (4, 2)])
def test_deep_searches_that_carry_cuts_between_regions(seed, placed):
    rng = random.Random(seed)
    network = network_of([(rng.randint(max(1, bus - 2), bus - 1), bus) for bus in range(2, 10)])
    candidates = tuple(Line(*rng.sample(range(1, 10), 2)) for _ in range(9 if placed else 11))
    assert_exact(Problem(network, add=4, candidates=candidates, place_sources=placed))


def test_the_pace_of_the_workers_does_not_change_the_result():
    indexed = IndexedProblem(Problem(read("case10ba"), add=3))
    first, second = (epsilon_front(indexed, Control(workers=3), warm=False) for _ in range(2))
    assert first == second
    assert points_of(first.plans) == CASE10BA


@pytest.mark.parametrize("seed", range(200, 208))
def test_large_weights(seed):
    problem = random_problem(seed, most_buses=7, most_plans=120)
    assert_exact(replace(problem, weight="load", load_resolution=1e-4))


def test_ties_at_a_large_min_p_are_not_met_one_by_one():
    problem, expected = regression("ties-at-a-large-min-p")
    outcome = epsilon_front(IndexedProblem(problem), Control(), warm=False)
    assert points_of(outcome.plans) == true_front(problem) == list(map(tuple, expected["points"]))
    assert outcome.details["plans_valued"] < 200


def test_feeders_that_only_new_lines_join():
    problem = Problem(network_of([(1, 2), (2, 3), (3, 4), (5, 6), (6, 7)], sources=("1", "5")), add=2)
    assert_exact(problem)
    assert_exact(problem, warm=True)


def test_networks_with_nothing_to_decide():
    assert_exact(Problem(Network((Bus("1"),), (), ("1",)), add=0), warm=True)
    assert_exact(Problem(network_of([(1, 2), (2, 3)], sources=("1", "2", "3")), add=1), warm=True)


def test_trees_beyond_a_double():
    bundles = network_of([(bus, bus + 1) for bus in range(1, 13)] * 30)
    candidates = tuple(Line(a, b) for a, b in [(1, 5), (2, 6), (1, 13), (3, 7), (4, 13), (1, 10)])
    problem = Problem(bundles, add=2, candidates=candidates)
    assert true_front(problem)[0][1] > 2**53
    assert_exact(problem)


def test_the_reference_front_of_case15da():
    outcome = epsilon_front(IndexedProblem(Problem(read("case15da"), add=3)), Control())
    assert outcome.complete
    assert [plan.min_p for plan in outcome.plans] == [25, 26, 27, 28, 29, 30, 31, 35, 36, 37, 42]
    assert [plan.trees for plan in outcome.plans] == [43, 59, 74, 86, 100, 112, 135, 149, 175, 184, 202]


def stopping_after(reports, **options):
    """A control that is interrupted at its n-th report of progress."""
    left = iter(range(reports))
    control = Control(progress=lambda *_: next(left, None) is None and control.interrupt.set(), **options)
    return control


def test_a_run_that_is_stopped_again_and_again_resumes_to_the_reference_front(tmp_path, monkeypatch):
    monkeypatch.setattr(dive, "_TURN", 2)
    monkeypatch.setattr(checkpoint, "SAVE_EVERY_SECONDS", 0.2)
    indexed, proven = IndexedProblem(Problem(read("case10ba"), add=3)), []
    for _ in range(100):
        control = stopping_after(1, workers=2, checkpoint=Checkpoint(tmp_path / "state", "milp", 0))
        outcome = epsilon_front(indexed, control)
        proven.append(points_of(plan for plan in outcome.plans if plan.proven))
        assert proven[-1] == CASE10BA[: len(proven[-1])]
        assert outcome.min_p_bound == 14
        if outcome.complete:
            break
        assert outcome.trees_bound is None
    assert proven[0] == []
    assert len(set(map(len, proven))) > 2
    assert points_of(outcome.plans) == proven[-1] == CASE10BA
    again = epsilon_front(indexed, Control(checkpoint=Checkpoint(tmp_path / "state", "milp", 0)))
    assert (again.complete, again.plans, again.details["relaxations"]) == (True, outcome.plans, 0)


@pytest.mark.parametrize("placed", [None, 2])
def test_with_no_time_there_is_still_a_plan(placed):
    problem = Problem(read("case10ba"), add=3, place_sources=placed)
    outcome = epsilon_front(IndexedProblem(problem), Control(time_limit=0))
    assert not outcome.complete
    assert not any(plan.proven for plan in outcome.plans)
    assert_sound(problem, outcome.plans[0])


def test_a_large_problem_is_refused():
    with pytest.raises(InputError, match="100 buses with 4,851 candidates .* --method auto"):
        epsilon_front(IndexedProblem(Problem(path_feeder(100), add=2)), Control())
