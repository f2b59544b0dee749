import random

import pytest
from hypothesis import given, settings

from dntpdp_milp import Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph, flow_model
from dntpdp_milp.methods.milp.oracle import Oracle
from dntpdp_milp.methods.milp.pmedian import facilities as medians
from dntpdp_milp.methods.milp.precision import whole_bound
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import is_radial, min_p_of, total_distance
from tests.support.strategies import problems


@settings(max_examples=50)
@given(problems())
def test_one_oracle_certifies_plan_after_plan(problem):
    indexed, rng = IndexedProblem(problem), random.Random(0)
    oracle, lines = Oracle(indexed), indexed.candidates
    for _ in range(5):
        new = rng.sample(range(len(lines)), rng.randint(0, min(4, len(lines))))
        found, new_lines = oracle.best(new, Control()), tuple(map(lines.line, new))
        closed = [(problem.network.lines + new_lines)[at] for at in found.closed]
        sources = [problem.network.buses[bus].id for bus in found.sources]
        assert is_radial(problem, closed, sources)
        assert found.bound == found.min_p == total_distance(problem, closed, sources)
        assert found.min_p == min_p_of(problem, new_lines)


@pytest.mark.parametrize("directed", [False, True])
@settings(max_examples=40)
@given(problems(rules=False))
def test_the_flow_model_alone_finds_the_optimum(directed, problem):
    indexed, control = IndexedProblem(problem), Control()
    layout = ModelGraph(indexed, indexed.edges(), indexed.sources.tolist(), indexed.sites.tolist())
    model = flow_model(layout, control, directed)
    solver = Solver(model, control)
    answer = solver.solve(control)
    is_one = answer.solutions[-1] > 0.5
    closed = [problem.network.lines[at] for at, x in model.closed.items() if is_one[solver.columns([x])]]
    sources = [problem.network.buses[at].id for at, x in model.source.items() if is_one[solver.columns([x])]]
    assert is_radial(problem, closed, sources)
    assert whole_bound(answer.bound) == total_distance(problem, closed, sources) == min_p_of(problem)


def test_a_stopped_oracle_certifies_nothing():
    found = Oracle(IndexedProblem(Problem(read("case33bw")))).best((), Control(time_limit=0))
    assert (found.min_p, found.bound) == (187, None)


def test_too_many_sites_give_no_bound(monkeypatch):
    monkeypatch.setattr(medians, "MOST_SITE_PAIRS", 100)
    found = Oracle(IndexedProblem(Problem(read("case33bw"), place_sources=2))).best((), Control())
    assert (len(found.sources), len(found.closed), found.bound) == (2, 32, None)
