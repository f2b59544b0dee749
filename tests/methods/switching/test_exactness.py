"""`operate` under power flows, and each search behind it on its own, against enumeration."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest

from dntpdp_milp import InfeasibleError, NoResultError, Problem, Scenario, operate
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.best import branch, tree_search
from dntpdp_milp.methods.switching.growth import GrowthSearch
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.methods.switching.loss_bound import meshed_loss_bound
from dntpdp_milp.runtime.control import Control
from tests.support.grids import operating_problem, random_grid
from tests.support.rules import all_held, held

SEEDS = range(300)


def assert_best(problem, found, truth):
    value = held(problem, found.closed_lines, found.sources)
    assert (found.status, found.min_p) == ("optimal", value.min_p)
    assert len(found.to_open) + len(found.to_close) == value.changes
    if problem.objective == "losses":
        least = min(each.losses_kw for each in truth)
        assert found.losses_kw == pytest.approx(value.losses_kw, abs=1e-5)
        assert found.losses_kw * (1 - 1e-4) - 1e-5 <= found.losses_bound_kw <= least + 1e-6
    else:
        assert value[:2] == min(each[:2] for each in truth)
        assert found.bound == found.min_p


@pytest.mark.parametrize("seed", SEEDS)
def test_operate_equals_enumeration(seed):
    problem = operating_problem(seed)
    if truth := all_held(problem):
        assert_best(problem, operate(problem, workers=1), truth)
    else:
        with pytest.raises(InfeasibleError):
            operate(problem, workers=1)
    if not problem.place_sources:
        assert_each_search_from_a_cold_start(problem, truth)


def assert_each_search_from_a_cold_start(problem, truth):
    arrays, control = SwitchingArrays(IndexedProblem(problem)), Control(workers=2)
    least, counter = GrowthSearch(arrays), GrowthSearch(arrays, counting=True)
    assert least.run(control) and counter.run(control)
    assert (least.cutoff, counter.found) == (
        min((each.min_p for each in truth), default=math.inf),
        len(truth),
    )
    incumbent = Incumbent(arrays, problem.objective)
    branch(tree_search(incumbent, control), incumbent, control)
    best = min(
        (each.losses_kw if problem.objective == "losses" else each.min_p for each in truth), default=math.inf
    )
    assert incumbent.proven
    assert incumbent.cutoff == pytest.approx(best, rel=1e-4 * (problem.objective == "losses"), abs=1e-6)
    if problem.objective == "losses" and truth:
        assert meshed_loss_bound(arrays) <= best + 1e-9


@pytest.mark.parametrize("load", [1e-3, 1e-5])
@pytest.mark.parametrize("seed", [24, 30, 34, 59, 107])
def test_the_bounds_hold_where_shunts_draw_far_more_than_the_loads(seed, load):
    network = random_grid(random.Random(seed))
    problem = Problem(network, scenarios=[Scenario("idle", 1, load, 0)], objective="losses")
    assert (truth := all_held(problem))
    assert_each_search_from_a_cold_start(problem, truth)


def test_the_rules_bind_in_these_problems():
    seen = Counter()
    for problem in map(operating_problem, SEEDS[:120]):
        count = len(all_held(problem))
        seen["none holds"] += count == 0
        for rule in ("min_voltage_pu", "max_voltage_pu", "max_loading_percent", "max_switching"):
            if getattr(problem, rule) is not None and count:
                seen[rule] += len(all_held(replace(problem, **{rule: None}))) > count
    assert len(seen) == 5 and min(seen.values()) >= 4, seen


@pytest.mark.parametrize("seed", range(100))
def test_the_least_unserved_load_equals_enumeration(seed):
    problem = operating_problem(seed, most_buses=6, shed_load=True)
    if not (truth := all_held(problem)):
        with pytest.raises(InfeasibleError):
            operate(problem, workers=1)
        return
    found = operate(problem, workers=1)
    if whole := [each for each in truth if not each.dark]:
        assert_best(problem, found, whole)
        assert not found.dark_buses
        return
    value = held(problem, found.closed_lines, found.sources)
    if any(bus.load_kw for bus in problem.network.buses):
        assert (value.unserved_kw, value.changes) == min((each.unserved_kw, each.changes) for each in truth)
        assert found.unserved_kw == found.unserved_bound_kw == value.unserved_kw
    assert (found.status, set(found.dark_buses)) == ("optimal", value.dark)
    assert len(found.to_open) + len(found.to_close) == value.changes


@pytest.mark.parametrize("seed", range(80))
def test_branch_exchange_holds_and_claims_only_true_bounds(seed):
    problem = operating_problem(seed, place_sources=None)
    truth = all_held(problem)
    try:
        found = operate(problem, "exchange", workers=1)
    except InfeasibleError:
        assert not truth
    except NoResultError as error:
        assert "one may exist" in str(error) and not truth
    else:
        assert held(problem, found.closed_lines, found.sources)
        if problem.objective == "losses":
            assert (found.losses_bound_kw or 0) <= min(each.losses_kw for each in truth) + 1e-6
        else:
            assert found.bound <= min(each.min_p for each in truth) <= found.min_p
