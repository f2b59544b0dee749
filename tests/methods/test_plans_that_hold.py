"""Every method of `solve` under rules, against enumeration of all plans and all their configurations."""

import functools
import math
from collections import Counter
from dataclasses import replace

import pytest

from dntpdp_milp import InfeasibleError, NoResultError, evaluate, solve
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.bnb.front import bnb_front
from dntpdp_milp.methods.milp.expansion.epsilon import epsilon_front
from dntpdp_milp.methods.milp.expansion.last_line import LastLine
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import all_plans, assert_sound, min_p_of, points_of, trees_of, true_front
from tests.support.grids import planning_problem
from tests.support.strategies import random_problem

SEEDS = range(400)


@functools.cache
def case(seed):
    """Three in four have limits; the others mix switches and phases with placed sources and shared trees."""
    problem = planning_problem(seed) if seed % 4 else random_problem(seed, most_buses=5, rules=True)
    return problem, true_front(problem)


def assert_exact(problem, outcome, truth):
    assert outcome.complete
    assert points_of(outcome.plans) == truth
    for plan in outcome.plans:
        assert plan.proven
        assert_sound(problem, plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_branch_and_bound_from_a_cold_start(seed):
    problem, truth = case(seed)
    assert_exact(problem, bnb_front(IndexedProblem(problem), Control(workers=1), warm_start=False), truth)


@pytest.mark.parametrize("seed", SEEDS[::7])
def test_the_epsilon_loop_from_a_cold_start(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(LastLine, "settles", lambda *_: False)
    problem, truth = case(seed)
    assert_exact(problem, epsilon_front(IndexedProblem(problem), Control(workers=2), warm=False), truth)


def test_the_rules_bind_in_these_problems():
    kinds = Counter()
    for problem, truth in map(case, SEEDS):
        lines = tuple(replace(x, switchable=True, phases=None, to_phases=None) for x in problem.network.lines)
        limits = dict.fromkeys(["min_voltage_pu", "max_voltage_pu", "max_loading_percent"])
        free = replace(problem, network=replace(problem.network, lines=lines), ratings=False, **limits)
        kinds["changed"] += truth != true_front(free)
        kinds["empty"] += not truth
        kinds["needs a line"] += bool(truth) and min_p_of(problem) == math.inf
    assert kinds["changed"] >= 150 and kinds["empty"] >= 30 and kinds["needs a line"] >= 30, kinds


SETTINGS = {"population": 8, "generations": 4}
METHODS = [
    ("auto", {}),
    ("milp", {}),
    ("local", {}),
    ("nsga2", SETTINGS),
    ("nsga2", SETTINGS | {"inner": "milp"}),
    ("nsga2", SETTINGS | {"inner": "ga"}),
    ("two-step", SETTINGS),
    ("two-step", SETTINGS | {"inner": "milp"}),
]


@pytest.mark.parametrize(("method", "settings"), METHODS)
def test_every_method_returns_only_plans_that_hold(method, settings):
    exact, found, possible = method in ("auto", "milp"), 0, 0
    for problem, truth in map(case, SEEDS[METHODS.index((method, settings)) :: 17]):
        possible += bool(truth)
        try:
            front = solve(problem, method, workers=1, **settings)
        except InfeasibleError:
            assert not truth
            continue
        except NoResultError:
            assert not exact
            continue
        found += 1
        assert front.min_p_bound <= truth[0][0] and front.trees_bound >= truth[-1][1]
        assert front.points == truth or not exact
        for plan in front.plans:
            assert_sound(problem, plan)
            assert plan.best_min_p == plan.min_p or settings.get("inner") != "milp"
    assert found >= 0.9 * possible > 10


@pytest.mark.parametrize("seed", SEEDS[::9])
def test_evaluate_gives_the_least_min_p_that_holds(seed):
    problem = case(seed)[0]
    new_lines = all_plans(problem)[-1][::-1]
    try:
        plan = evaluate(problem, new_lines)
    except InfeasibleError:
        assert min_p_of(problem, new_lines) == math.inf
    else:
        assert_sound(problem, plan)
        assert (plan.best_min_p, plan.trees) == (plan.min_p, trees_of(problem, new_lines))
