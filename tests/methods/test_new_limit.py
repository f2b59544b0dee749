"""The worked example of docs/architecture.md: a limit that only the problem and the registry know."""

from dataclasses import dataclass, fields, replace

import pytest

from dntpdp_milp import InfeasibleError, InputError, Problem, assess, operate, solve
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.configuration import Breach
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods import registry
from tests.support.enumeration import all_plans, trees_of
from tests.support.feeders import fork
from tests.support.grids import operating_problem, planning_problem
from tests.support.rules import all_held, feeding_paths


@dataclass(frozen=True)
class Limited(Problem):
    max_distance: int | None = None


@pytest.fixture(autouse=True)
def the_new_limit(monkeypatch):
    known = IndexedProblem._breaches

    def breaches(self, forest, *rest):
        yield from known(self, forest, *rest)
        if (excess := max(forest.distance) - self.problem.max_distance) > 0:
            yield Breach(excess, "reaches", f"{excess} steps beyond --max-distance")

    monkeypatch.setattr(IndexedProblem, "_breaches", breaches)
    for methods, name in ((registry.OPERATE, "milp"), (registry.SOLVE, "bnb"), (registry.SOLVE, "milp")):
        monkeypatch.setitem(
            methods, name, replace(methods[name], honours=methods[name].honours | {"max_distance"})
        )


def longest(problem, each):
    return max(path[0] for path in feeding_paths(problem, each.closed, each.sources).values())


def limited(problem, new_lines=()):
    """With a limit just below the longest path of the best configuration, which so no longer holds."""
    best = min(all_held(problem, new_lines), key=lambda each: (each.losses_kw or 0, each.min_p), default=None)
    given = {field.name: getattr(problem, field.name) for field in fields(problem)}
    return Limited(**given, max_distance=longest(problem, best) - 1 if best else 0)


def holding(problem, new_lines=()):
    return [each for each in all_held(problem, new_lines) if longest(problem, each) <= problem.max_distance]


def test_operate_stays_exact():
    solved = 0
    for seed in range(50):
        problem = limited(operating_problem(seed, distance="length", place_sources=None))
        if not (truth := holding(problem)):
            with pytest.raises(InfeasibleError):
                operate(problem, workers=1)
            continue
        found, solved = operate(problem, workers=1), solved + 1
        assert found.status == "optimal"
        if problem.objective == "losses":
            assert found.losses_kw == pytest.approx(min(each.losses_kw for each in truth), rel=1e-4)
        else:
            assert found.min_p == min(each.min_p for each in truth)
    assert solved >= 5


@pytest.mark.parametrize("method", ["bnb", "milp"])
def test_solve_stays_exact(method):
    solved = 0
    for problem in (limited(planning_problem(seed, most_buses=5)) for seed in range(12)):
        points = [
            (x.min_p, trees_of(problem, plan)) for plan in all_plans(problem) for x in holding(problem, plan)
        ]
        if truth := Archive(points, lambda point: point).points:
            front, solved = solve(problem, method, workers=1), solved + 1
            assert (front.status, front.points) == ("optimal", truth)
    assert solved >= 3


def test_what_has_not_declared_it_refuses_it():
    problem = Limited(fork(), max_distance=3)
    with pytest.raises(InputError, match="does not honour"):
        operate(problem, "exchange")
    with pytest.raises(InputError, match="assess does not honour .*max.distance"):
        assess(operate(problem), outages=True)
