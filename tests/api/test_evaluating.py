import pytest
from hypothesis import given, settings

from dntpdp_milp import InputError, Line, Problem, evaluate, read
from tests.support.enumeration import all_plans, assert_sound, min_p_of
from tests.support.feeders import fork
from tests.support.strategies import problems


@settings(max_examples=40)
@given(problems(most_plans=100))
def test_a_plan_is_valued_as_by_enumeration(problem):
    lines = all_plans(problem)[-1]
    plan = evaluate(problem, lines)
    assert_sound(problem, plan)
    assert plan.min_p == plan.best_min_p == min_p_of(problem, lines)


def test_lines_can_be_named_in_four_ways():
    problem = Problem(fork(), candidates=[Line(1, 3), Line(1, 4, id="north"), Line(1, 5), Line(3, 5)])
    plan = evaluate(problem, [Line(3, 1), "north", (5, 1), "5-3"])
    assert [line.id for line in plan.new_lines] == ["1-3", "north", "1-5", "3-5"]
    assert (plan.min_p, plan.proven, plan.figures.longest_path) == (4, False, 1)


def test_no_new_line_is_today():
    assert evaluate(Problem(read("case33bw")), []).trees == 50751


@pytest.mark.parametrize(
    ("options", "lines", "cause"),
    [
        ({}, ["1-2"], "1-2 is not a candidate"),
        ({}, [(1, 9)], "1-9 is not a candidate"),
        ({}, [7], "7 is not a line"),
        ({}, "1-3", "must be a list"),
        ({}, ["1-3", "3-1"], "twice"),
        ({"add": 1}, ["1-3", "1-4"], "2 lines, and K is 1"),
        ({"max_new_per_bus": 1}, ["1-3", "1-4"], "end at one bus"),
        ({"candidates": [Line(1, 3, cost=2)], "budget": 1}, ["1-3"], "budget of 1"),
        ({"candidates": [Line(1, 3, cost=2), Line(1, 3, cost=1)]}, [(1, 3)], "add an id: 1-3, 1-3#2"),
    ],
)
def test_a_plan_that_is_not_allowed_says_why(options, lines, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(Problem(fork(), **options), lines)
