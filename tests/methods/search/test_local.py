import pytest
from hypothesis import given, settings

from dntpdp_milp import Problem, read, solve
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.local import search as local
from dntpdp_milp.methods.local.search import local_front
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import assert_sound, points_of, true_front
from tests.support.reference import IEEE33_FRONT
from tests.support.strategies import problems, random_problem


def search(problem, **settings):
    return local_front(IndexedProblem(problem), Control(workers=2, **settings)).plans


@settings(max_examples=150)
@given(problems(most_buses=12))
def test_plans_are_feasible_and_exact(problem):
    plans = search(problem)
    assert points_of(plans) == sorted(set(points_of(plans)))
    for plan in plans:
        assert_sound(problem, plan)
        assert not plan.proven


def test_small_fronts_are_nearly_always_found_whole():
    cases = [random_problem(seed, rules=False) for seed in range(100)]
    assert sum(points_of(search(case)) == true_front(case) for case in cases) >= 97


def test_finds_the_exact_front_of_ieee33_and_stops_by_itself():
    front = solve(Problem(read("ieee33")), "local")
    assert front.points == IEEE33_FRONT
    assert (front.status, front.run.stopped, front.min_p_bound) == ("feasible", "finished", 75)
    assert 102_675 <= front.trees_bound < 1.3 * 102_675


def test_one_seed_gives_one_result():
    problem = Problem(read("ieee33"), add=3)
    assert search(problem, seed=5) == search(problem, seed=5)


def test_a_long_front_is_thinned_but_keeps_its_ends():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local, "_MOST_PLANS", 8)
        points = points_of(search(Problem(read("ieee33"), add=2)))
    assert (len(points), points[0], points[-1]) == (8, (112, 118), (203, 314))
