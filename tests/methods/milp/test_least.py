import pytest
from hypothesis import given, settings

from dntpdp_milp import Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.min_p_bound import least_min_p
from dntpdp_milp.methods.milp.pmedian import facilities as medians
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import all_plans, is_allowed, min_p_of
from tests.support.strategies import problems


@settings(max_examples=80)
@given(problems(most_plans=200))
def test_equals_enumeration(problem):
    indexed = IndexedProblem(problem)
    least = least_min_p(indexed, Control())
    assert least.bound == min(min_p_of(problem, plan) for plan in all_plans(problem))
    assert least.bound == indexed.plan(least.new, least.sources, closed=least.closed).min_p
    assert is_allowed(problem, [indexed.candidates.line(at) for at in least.new])
    assert least_min_p(indexed, Control(time_limit=0)).bound <= least.bound


@pytest.mark.parametrize(
    ("name", "placed", "min_p"), [("ieee33", None, 75), ("ieee70", None, 176), ("ieee33", 1, 67)]
)
def test_the_papers_cases(name, placed, min_p):
    indexed = IndexedProblem(Problem(read(name), place_sources=placed))
    least = least_min_p(indexed, Control())
    assert least.bound == indexed.min_p(least.new, least.sources) == min_p


def test_without_room_for_the_facilities_each_bus_is_bounded_alone(monkeypatch):
    monkeypatch.setattr(medians, "MOST_PAIRS", 10)
    monkeypatch.setattr("dntpdp_milp.methods.milp.expansion.region.MOST_SIZE", 10)
    least = least_min_p(IndexedProblem(Problem(read("ieee33"))), Control())
    assert (least.bound, least.new) == (32, None)
