"""`solve` and `info` with limits, switches and phases, as a user meets them."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import highspy
import pytest

from dntpdp_milp import (
    Bus,
    InfeasibleError,
    InputError,
    Line,
    Network,
    NoResultError,
    Problem,
    read,
    solve,
    write_model,
)
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods import lower_level
from dntpdp_milp.methods.bnb import survivors
from dntpdp_milp.methods.bnb.front import bnb_front
from dntpdp_milp.methods.switching import best
from dntpdp_milp.runtime.control import Control
from tests.support.enumeration import assert_sound, points_of, true_front
from tests.support.grids import planning_problem

SAMPLES = Path(__file__).parents[1] / "samples" / "no-switch"
LIMITED = ("solve", "case33bw", "--add", 2, "--min-voltage")


def few_switches():
    network = read("case10ba")
    return replace(
        network, lines=tuple(replace(x, switchable=at % 3 == 0) for at, x in enumerate(network.lines))
    )


def test_a_grid_that_breaks_the_limit_today_gets_plans_that_hold_in_pandapower(cli, tmp_path):
    pandapower = pytest.importorskip("pandapower")
    result = cli(*LIMITED, 0.976, "--out", tmp_path / "front.json", "--json").json
    assert result["status"] == "optimal" and result["power_flow_today"]["min_voltage_pu"] < 0.92
    assert cli("verify", tmp_path / "front.json").status == 0
    for number in (1, len(result["plans"])):
        assert (
            cli("export", tmp_path / "front.json", "--plan", number, "--out", tmp_path / "net.json").status
            == 0
        )
        net = pandapower.from_json(tmp_path / "net.json")
        pandapower.runpp(net, numba=False)
        assert net.res_bus.vm_pu.min() >= 0.976 - 1e-6


def test_the_data_of_new_lines_decide_which_plans_hold(cli):
    arguments = ("solve", "case33bw", "--add", 1, "--min-voltage", 0.96, "--json")
    result = cli(*arguments, "--new-r-ohm-per-km", 3).json
    assert result["problem"]["new_line_data"] == {"r_ohm_per_km": 3}
    assert [x["min_p"] for x in result["plans"]] != [x["min_p"] for x in cli(*arguments).json["plans"]]


def test_when_no_plan_holds_it_exits_with_1_and_says_how_near_one_comes(cli):
    done = cli("solve", "case33bw", "--add", 1, "--min-voltage", 0.99, "--json")
    document = json.loads(done.out)
    assert (done.status, document["kind"], document["status"]) == (1, "front", "infeasible")
    assert (
        "The closest found closes new line 1-" in done.err and "below --min-voltage 0.99" in document["cause"]
    )


def test_a_heuristic_that_finds_none_proves_nothing():
    with pytest.raises(NoResultError, match=r"one may exist.*The closest found .* below --min-voltage 0.99"):
        solve(Problem(read("case33bw"), add=1, min_voltage_pu=0.99), "local")


def test_a_limit_that_no_line_can_help_is_settled_without_going_through_the_plans(cli):
    done = cli("solve", "case33bw", "--add", 6, "--capacity", "1=3000", "--method", "bnb", "--time-limit", 60)
    assert done.status == 1 and "no plan has a radial configuration that holds" in done.err


def test_the_binding_scenario_of_the_linear_rule(cli, tmp_path):
    (tmp_path / "year.csv").write_text("scenario,hours,load,generation\nmild,5,0.5,0\ncold,1,1.1,0\n")
    options = ("--add", 1, "--rating", "2-3=2000", "--scenarios", tmp_path / "year.csv", "--json")
    assert {plan["binding_scenario"] for plan in cli("solve", "case33bw", *options).json["plans"]} == {"cold"}


def test_new_kv_keeps_to_one_level(cli):
    assert "fits no bus: the feeder has 12.66 kV" in cli("solve", "case33bw", "--add", 1, "--new-kv", 20).err


def test_info_counts_what_switching_reaches(cli, tmp_path):
    path = tmp_path / "ring.csv"
    path.write_text("from,to,status,switchable\n1,2,1,1\n2,3,1,0\n3,4,1,0\n4,1,0,1\n")
    document = cli("info", path, "--sources", 1, "--switches-only", "--json").json
    assert (document["trees"], document["min_p"]) == ("2", 6)


def test_lines_with_no_switch_that_leave_nothing_radial():
    buses, ring = tuple(map(Bus, "1234")), [Line(*ends, switchable=False) for ends in ("12", "23", "31")]
    with pytest.raises(InfeasibleError, match="have no switch and form a loop"):
        solve(Problem(Network(buses, (*ring, Line(3, 4)), ("1",)), add=1))
    cut = (*ring[:2], Line(3, 4, closed=False, switchable=False))
    with pytest.raises(InputError, match="open with no switch: 3-4. Planning needs a network that"):
        solve(Problem(Network(buses, cut, ("1",)), add=1))


@pytest.mark.parametrize("method", ["bnb", "milp"])
def test_a_checkpoint_that_ignored_the_switches_is_no_proof(method, tmp_path):
    problem, path = Problem(few_switches(), add=2), tmp_path / "checkpoint.json"
    truth = solve(problem, "bnb").points
    shutil.copy(SAMPLES / f"checkpoint-{method}.json", path)
    front = solve(problem, method, checkpoint=path)
    assert (front.status, front.points) == ("optimal", truth)
    assert lower_level.UNRULED_CHECKPOINT in front.notes
    again = solve(problem, method, checkpoint=path, time_limit=0)
    assert (again.status, again.plans, again.notes) == ("optimal", front.plans, ())


@pytest.mark.parametrize("method", ["auto", "bnb", "milp", "local", "nsga2", "two-step"])
def test_a_run_with_no_time_still_gives_a_plan_that_keeps_the_switches(method):
    problem = Problem(few_switches(), add=2)
    front = solve(problem, method, time_limit=0)
    assert front.status == "feasible"
    assert_sound(problem, front.plans[0])


def stalling(monkeypatch):
    """A lower level that runs out of time on every plan with new lines."""
    search = best.best_configuration

    def stalled(indexed, control, sources, cutoff, prove):
        if len(indexed.lines) == len(indexed.problem.network.lines):
            return search(indexed, control, sources, cutoff, prove)
        return best.Found(None, 0, False, None)

    monkeypatch.setattr(best, "best_configuration", stalled)


@pytest.mark.parametrize("method", ["bnb", "milp"])
def test_a_lower_level_that_does_not_end_proves_nothing_and_is_taken_up_again(method, monkeypatch, tmp_path):
    problem, path = Problem(few_switches(), add=1), tmp_path / "checkpoint.json"
    truth = true_front(problem)
    with monkeypatch.context() as patch:
        stalling(patch)
        front = solve(problem, method, checkpoint=path)
    assert front.status == "feasible" and not any(plan.proven for plan in front.plans)
    assert front.min_p_bound <= truth[0][0] and front.trees_bound >= truth[-1][1]
    assert "did not end" in front.notes[0]
    assert solve(problem, method, checkpoint=path).points == truth


def test_plans_that_wait_for_a_longer_turn_are_all_settled(monkeypatch):
    monkeypatch.setattr(survivors, "_FIRST_SECONDS", 1e-7)
    problem = Problem(few_switches(), add=1)
    outcome = bnb_front(IndexedProblem(problem), Control(workers=2), warm_start=False)
    assert outcome.complete and points_of(outcome.plans) == true_front(problem)
    for plan in outcome.plans:
        assert_sound(problem, plan)


@pytest.mark.parametrize("seed", range(25))
def test_the_written_model_keeps_the_rules(seed, tmp_path):
    """With AC limits its tangents make it a lower bound."""
    problem, highs = planning_problem(seed), highspy.Highs()
    least = min((min_p for min_p, _ in true_front(problem)), default=math.inf)
    try:
        write_model(problem, tmp_path / "model.lp", expansion=True)
    except InfeasibleError:
        assert least == math.inf
        return
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    value = highs.getObjectiveValue() if solved else math.inf
    assert value <= least * (1 + 1e-3) if problem.has_ac_limits else value == pytest.approx(least, rel=1e-3)
