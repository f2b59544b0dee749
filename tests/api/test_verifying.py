from dataclasses import replace

import pytest

from dntpdp_milp import InputError, Problem, operate, read, save, solve, verify
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.results import Interrupted
from dntpdp_milp.verifier import medians
from tests.methods.milp.configurations import constrained_problem
from tests.support.feeders import fork, path_feeder, with_data
from tests.support.rules import all_held
from tests.support.strategies import random_problem
from tests.verifier.documents import document_of, exact_front, front_of, operation_document


@pytest.fixture(scope="module")
def front():
    return exact_front(Problem(path_feeder(7), add=2))


def test_it_takes_an_object_a_document_or_a_file(front, tmp_path):
    save(front, tmp_path / "front.json")
    assert verify(front) == verify(document_of(front)) == verify(tmp_path / "front.json")
    assert verify(front).passed
    with pytest.raises(InputError, match="not a Problem"):
        verify(front.problem)


@pytest.mark.parametrize("method", ["bnb", "milp", "local", "nsga2"])
def test_the_methods_results_pass(method):
    options = {"population": 8, "generations": 2} if method == "nsga2" else {}
    for seed in range(6):
        assert verify(solve(random_problem(seed, most_plans=60), method, workers=1, **options)).faults == ()


def test_operations_under_every_constraint_pass():
    problems = [problem for seed in range(40) if all_held(problem := constrained_problem(seed))]
    assert len(problems) > 10
    assert [verify(operate(problem)).faults for problem in problems] == [()] * len(problems)


def test_solving_again_establishes_the_front(front):
    verdict = verify(front, resolve=True, workers=1)
    assert "by solving again: the plans are the whole front" in verdict.established
    assert verdict.not_established == ()


def test_only_solving_again_finds_a_missing_point(front):
    lacking = replace(front, plans=front.plans[:-1])
    assert verify(lacking)
    assert "the front lacks the plan (minP" in verify(lacking, resolve=True, workers=1).faults[0]
    honest = verify(replace(lacking, status="feasible"), resolve=True, workers=1)
    assert honest.remarks == (f"it holds {len(lacking.plans)} of the front's {len(front.plans)} points",)
    assert honest


def test_solving_again_refutes_false_proofs_and_bounds(front):
    plan = IndexedProblem(front.problem).plan([], proven=True)
    claimed = replace(front_of(front.problem, [plan]), trees_bound=1, min_p_bound=plan.min_p)
    assert verify(claimed)
    faults = verify(claimed, resolve=True, workers=1).faults
    assert [fault.split()[0] for fault in faults] == ["plan", "trees_bound", "min_p_bound"]


def test_an_unfinished_solve_establishes_nothing():
    problem = Problem(read("ieee33"))
    result = front_of(problem, [IndexedProblem(problem).plan([])])
    verdict = verify(result, resolve=True, time_limit=0, workers=1)
    assert (verdict.established, verdict.not_established) == (
        verify(result).established,
        verify(result).not_established,
    )
    assert verdict.remarks == ("solving again did not finish, which establishes nothing",)


def test_a_second_answer_that_lacks_a_sound_plan_establishes_nothing(front, monkeypatch):
    monkeypatch.setattr(
        "dntpdp_milp.api.solving.solve", lambda *_, **__: replace(front, plans=front.plans[1:])
    )
    verdict = verify(front, resolve=True)
    assert (verdict.faults, verdict.not_established) == ((), verify(front).not_established)
    assert "claims to be complete, but lacks" in verdict.remarks[0]


def test_an_interrupt_keeps_what_was_checked(front, monkeypatch):
    def interrupted(*_, **__):
        raise Interrupted

    monkeypatch.setattr("dntpdp_milp.api.solving.solve", interrupted)
    with pytest.raises(Interrupted) as stop:
        verify(front, resolve=True)
    assert stop.value.result.not_established == verify(front).not_established


def test_the_oracle_settles_placements_that_the_verifier_gives_up_on(monkeypatch):
    monkeypatch.setattr(medians, "EFFORT", 0)
    problem = Problem(path_feeder(9), add=0, place_sources=2)
    plan = IndexedProblem(problem).plan([], [0, 6])
    claimed = front_of(problem, [replace(plan, best_min_p=plan.min_p)])
    assert verify(claimed)
    assert "the least minP of its lines is 10" in verify(claimed, resolve=True, workers=1).faults[0]


def rated(kva):
    network = with_data(fork())
    lines = tuple(replace(line, rating_kva=kva.get(line.id)) for line in network.lines)
    return Problem(replace(network, lines=lines), ratings=True)


def test_solving_again_settles_an_operation_under_ratings():
    best = operate(rated({"2-3": 0}))
    assert verify(best).not_established[0].startswith("that no configuration has a lower minP")
    assert "no configuration has a lower minP" in verify(best, resolve=True).established
    false = operation_document(rated({"2-3": 30}), ["2-5"], status="optimal")
    assert verify(false)
    assert verify(false, resolve=True).faults == ("the status is optimal, but the least minP is 8, not 10",)


def test_an_unfinished_solve_can_still_refute(monkeypatch):
    problem = rated({"2-3": 30})
    unproven = replace(operate(problem), status="feasible", bound=None)
    monkeypatch.setattr("dntpdp_milp.api.operating.operate", lambda *_, **__: unproven)
    assert (
        "a configuration has minP 8"
        in verify(operation_document(problem, ["2-5"], bound=9), resolve=True).faults[0]
    )
    assert verify(unproven, resolve=True).not_established == verify(unproven).not_established


def test_solving_again_settles_a_claim_of_infeasibility():
    true, false = (operation_document(rated({"1-2": kva}), []) | {"status": "infeasible"} for kva in (39, 40))
    assert verify(true, resolve=True).not_established == ()
    assert verify(true, resolve=True)
    assert "a configuration with minP 8 exists" in verify(false, resolve=True).faults[0]
