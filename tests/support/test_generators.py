"""A rule that no generator draws is checked against no enumeration."""

from dataclasses import fields

from dntpdp_milp import Problem
from tests.support.grids import operating_problem, planning_problem
from tests.support.strategies import random_problem


def test_every_field_of_a_problem_is_drawn():
    drawn = [random_problem(seed) for seed in range(150)]
    drawn += [each(seed) for each in (operating_problem, planning_problem) for seed in range(40)]
    drawn.append(operating_problem(0, shed_load=True))
    never = [x.name for x in fields(Problem) if all(getattr(each, x.name) == x.default for each in drawn)]
    assert never == []


def test_the_random_problems_draw_what_the_lines_bring():
    drawn = [random_problem(seed) for seed in range(150)]
    lines = [line for problem in drawn for line in problem.network.lines]
    assert {line.closed for line in lines if not line.switchable} == {True, False}
    assert any(line.phases for line in lines) and any(line.to_phases for line in lines)
    assert any(vars(problem)["_derived"].get("candidates", [None])[0] == "ties" for problem in drawn)
