"""Users' plans are valued under the problem's rules, and `verify --resolve` solves under them."""

from dataclasses import replace

import pytest

from dntpdp_milp import InputError, Problem, front_gap, save, solve, verify
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.results import problem_document
from tests.support.feeders import fork, with_data
from tests.support.grids import planning_problem
from tests.verifier.documents import document_of, front_of, held_plans
from tests.verifier.test_operation import changed
from tests.verifier.test_tampering import small_feeder


def rated():
    """Line 2-5 carries nothing, so bus 5 is fed the long way unless a new line reaches it."""
    network = changed(with_data(fork()), "2-5", rating_kva=0)
    lines = [line if line.id == "2-5" else replace(line, rating_kva=100) for line in network.lines]
    return Problem(replace(network, lines=lines), add=1, ratings=True)


def test_every_plan_gets_the_value_of_enumeration_or_is_a_fault():
    kept = refused = 0
    for seed in range(25):
        problem = planning_problem(seed, 5)
        if not (plans := list(held_plans(problem))):
            continue
        table = IndexedProblem(problem).candidates
        singles = [(), *((table.line(at),) for at in range(len(table)))]
        gap = front_gap([{"new_lines": lines} for lines in singles], front_of(problem, Archive(plans).points))
        true = {plan.new_lines: (plan.min_p, plan.trees) for plan in plans}
        found = {singles[int(point.name) - 1]: (point.min_p, point.trees) for point in gap.points}
        assert found == {lines: true[lines] for lines in singles if lines in true}, seed
        assert all("none of its radial configurations holds" in fault for fault in gap.faults)
        assert len(gap.faults) + len(found) == len(singles)
        kept, refused = kept + len(found), refused + len(gap.faults)
    assert min(kept, refused) >= 5


def test_a_plans_own_configuration_must_hold():
    today = ["1-2", "2-3", "3-4", "2-5"]
    gap = front_gap(
        [{"new_lines": [], "closed_lines": today}, {"new_lines": [], "min_p": 8}], problem=rated()
    )
    assert gap.faults == (
        "plan 1 is infeasible: line 2-5 carries 10 kVA, above its limit of 0 kVA",
        "plan 2 claims minP 8, but has 10",
    )


def test_a_plan_that_was_not_valued_in_time_is_no_fault():
    gap = front_gap([[]], solve(rated(), workers=1), time_limit=0)
    assert (gap.faults, gap.points) == ((), ())
    assert gap.notes == ("Plan 1 is left out: no configuration that holds was found in time.",)


def test_the_command_takes_the_limits_of_solve(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(small_feeder(), "feeder.json")
    rules = ("feeder.json", "--add", 1, "--max-loading", 100, "--no-switch", "2-3", "--new-rating-kva", 150)
    assert cli("solve", *rules, "--out", "exact.json").status == 0
    gap = cli("gap", *rules, "--front-method", "local", "--reference", "exact.json", "--json").json
    assert (gap["reference_proven"], gap["beyond"], gap["faults"]) == (True, 0, [])
    assert gap["reached"] > 0
    other = cli("gap", *rules[:-1], 200, "--front", "exact.json")
    assert "they differ in data assumed for new lines" in " ".join(other.err.split())
    assert "needs a FEEDER" in cli("gap", "--front", "exact.json", "--min-voltage", 0.9).err


def test_solving_again_agrees_with_enumeration_under_rules():
    statuses = []
    for seed in range(14):
        problem = planning_problem(seed, 5)
        plans = Archive(held_plans(problem)).points
        empty = {"format": 1, "kind": "front", "status": "infeasible", "problem": problem_document(problem)}
        assert verify(empty, resolve=True, workers=1).passed == (not plans), seed
        verdict = verify(front_of(problem, plans, "optimal") if plans else empty, resolve=True, workers=1)
        assert (verdict.faults, verdict.not_established) == ((), ()), seed
        statuses.append(bool(plans))
    assert set(statuses) == {True, False}
    with pytest.raises(InputError, match="records that no plan holds"):
        front_gap([[]], empty)


def test_only_solving_again_finds_a_better_configuration_that_holds():
    problem = replace(rated(), add=0, network=changed(rated().network, "2-5", rating_kva=100))
    plan = IndexedProblem(problem).plan([], closed=[0, 1, 2, 4], proven=True)
    document = document_of(front_of(problem, [plan], "optimal"))
    assert verify(document)
    assert "its own lines allow minP 8, below 10" in verify(document, resolve=True, workers=1).faults[0]
