import functools
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from dntpdp_milp import InputError, Interrupted, Problem, gap_study, load, operate, random_cases
from dntpdp_milp.model.results import OperationOutcome
from tests.support.enumeration import min_p_of
from tests.support.feeders import fork, with_data
from tests.support.strategies import random_problem

FORK = Problem(fork())
HARD = [replace(case, place_sources=3) for case in random_cases(3)]
BEST, POOR = ["1-2", "2-3", "3-4", "2-5"], ["1-2", "2-3", "3-4", "4-5"]


def untimed(study):
    return [replace(x, oracle_seconds=0) for x in study.cases], [replace(x, seconds=0) for x in study.rows]


def as_it_stands(problem):
    return [line for line in problem.network.lines if line.closed]


def test_the_optimum_equals_enumeration_and_no_method_beats_it():
    problems = [random_problem(seed) for seed in range(12)]
    study = gap_study(problems, ["ga", "milp"])
    assert [case.optimum for case in study.cases] == [min_p_of(problem) for problem in problems]
    assert all(row.min_p >= study.cases[row.case - 1].optimum and not row.fault for row in study.rows)
    assert (study.complete, study.summary[1].optimal_share) == (True, 1.0)


def test_shares_gaps_and_ranks_by_hand():
    heavy = Problem(with_data(fork()), weight="load")
    methods = {"best": lambda _: BEST, "same": as_it_stands, "half": lambda p: POOR if p is FORK else BEST}
    best, same, half, none = gap_study([heavy, FORK], methods | {"none": lambda _: []}).summary
    assert best.ranks == same.ranks == (2, 0, 0, 0)
    assert (half.optimal_share, half.mean_gap, half.worst_gap, half.worst_case) == (0.5, 0.125, 0.25, 2)
    assert half.ranks == (1, 0, 1, 0)
    assert (none.optimal_share, none.mean_gap, none.faults, none.ranks) == (0.0, None, 2, (0, 0, 0, 2))


@pytest.mark.parametrize(
    "answer",
    [
        BEST,
        [(2, 1), ("2", "3"), (3, 4), {"from": 2, "to": 5}],
        np.array([[1.0, 2], [2, 3], [3, 4], [2, 5]]),
        nx.Graph([(1, 2), (2, 3), (3, 4), (2, 5)]),
        nx.Graph([(1, 2), (2, 3), (3, 4), (2, 5)]).edges,
        iter(BEST),
        {"closed_lines": BEST, "sources": 1, "min_p": 8.0},
    ],
)
def test_the_forms_of_an_answer(answer):
    (row,) = gap_study(FORK, lambda _: answer).rows
    assert (row.method, row.min_p, row.optimal, row.fault) == ("lambda", 8, True, "")


@pytest.mark.parametrize(
    ("heuristic", "min_p", "fault"),
    [
        (lambda _: 1 / 0, None, "crashed: ZeroDivisionError: division by zero (test_gaps.py, line "),
        (lambda _: sys.exit(3), None, "crashed: SystemExit"),
        (lambda _: None, None, "unusable answer: the closed lines must be a list, not None"),
        (lambda _: [0, 1, 2, 3], None, "unusable answer: 0 is not a line"),
        (lambda _: [*BEST, "4-5"], None, "infeasible: not radial: closing line 4-5 makes a loop"),
        (lambda _: BEST[:3], None, "infeasible: not radial: no closed path leads from a source to bus 5"),
        (lambda _: [(1, 5)], None, "infeasible: closed_lines names line 1-5"),
        (lambda _: {"closed_lines": BEST, "sources": [2]}, None, "infeasible: its sources are 2"),
        (lambda _: {"closed_lines": POOR, "min_p": 8}, 10, "wrong claim: minP is 10, not 8"),
    ],
)
def test_a_bad_answer_is_named_and_the_study_goes_on(heuristic, min_p, fault):
    bad, good = gap_study(FORK, [heuristic, "wroh"]).rows
    assert (bad.min_p, bad.optimal, good.optimal) == (min_p, False, True)
    assert bad.fault.startswith(fault)


def test_placed_sources_come_with_the_answer():
    methods = [lambda _: {"closed_lines": BEST, "sources": ["3"]}, lambda _: BEST, operate]
    placed, silent, exact = gap_study(Problem(fork(), place_sources=1), methods).rows
    assert (placed.min_p, placed.gap, exact.min_p, silent.method) == (6, 0.2, 5, "lambda#2")
    assert "sources are to be placed" in silent.fault


def test_each_case_has_its_own_seed_which_repeats_it():
    seeds, cases = [], random_cases(3, place_sources=True)
    study = gap_study(cases, ["pso", lambda problem, seed: seeds.append(seed)], seed=5)
    assert seeds == [case.seed for case in study.cases] == [5, 6, 7]
    assert study.rows[4].min_p == operate(cases[2], "pso", seed=7).min_p


@pytest.mark.parametrize(
    ("problems", "methods", "cause"),
    [
        ([], None, "at least one case"),
        ([fork()], None, "case 1 of the gap study is a Network"),
        (FORK, [], "at least one method"),
        (FORK, ["wrog"], "not 'wrog'"),
        (FORK, [3], "not 3"),
        (FORK, "ddh", "add --place-sources"),
        (FORK, lambda: 0, r"must take \(problem\)"),
        (Problem(fork(), weight="load"), None, "case 1: --weight load needs"),
    ],
)
def test_bad_input_is_refused_before_the_work(problems, methods, cause):
    with pytest.raises(InputError, match=cause):
        gap_study(problems, methods)


def test_a_case_whose_oracle_did_not_finish_is_not_certified():
    study = gap_study(HARD, "ddh", oracle_time_limit=0)
    assert [case.optimum for case in study.cases] == [None] * 3
    assert (study.summary[0].certified, study.summary[0].optimal_share, study.summary[0].ranks) == (
        0,
        None,
        (3,),
    )
    assert "Not certified" in study.notes[0]


def test_an_infeasible_case_is_named():
    study = gap_study([replace(FORK, outages=("1-2",)), FORK], "wroh")
    assert study.cases[0].remark.startswith("infeasible problem")
    assert study.summary[0].certified == 1


def test_an_oracle_that_is_beaten_certifies_nothing(monkeypatch):
    poor = OperationOutcome(sources=(0,), closed=(0, 1, 2, 4), min_p=10, bound=10)
    monkeypatch.setattr("dntpdp_milp.methods.milp.operation.least_min_p.operate_milp", lambda *_, **__: poor)
    (case,) = gap_study(FORK, as_it_stands).cases
    assert (case.optimum, case.remark) == (None, "as_it_stands reached 8, below the oracle's bound of 10")


def test_the_time_limit_gives_the_cases_so_far():
    study = gap_study([FORK] * 50, lambda _: time.sleep(0.05) or BEST, time_limit=0.2)
    assert (study.complete, study.run.stopped, study.requested) == (False, "time limit", 50)
    assert len(study.cases) <= 5


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_study_resumes_to_the_same_result(tmp_path, number):
    cases, calls, stop_at = random_cases(5), [], [3]

    def slow(problem, seed):
        calls.append(seed)
        if seed in stop_at:
            os.kill(os.getpid(), number)
            time.sleep(600)
        return as_it_stands(problem)

    study = functools.partial(gap_study, cases, [slow, "de"])
    with pytest.raises(Interrupted) as stop:
        study(checkpoint=tmp_path / "state")
    assert (len(stop.value.result.cases), stop.value.result.run.stopped) == (3, "interrupt")
    stop_at.clear()
    resumed = study(checkpoint=tmp_path / "state")
    assert calls == [0, 1, 2, 3, 3, 4]
    assert untimed(resumed) == untimed(study())


def test_a_resumed_study_retries_the_uncertified_cases(tmp_path):
    study = functools.partial(gap_study, HARD[:2], "ddh", checkpoint=tmp_path / "state")
    assert study(oracle_time_limit=0).summary[0].certified == 0
    assert study().summary[0].certified == 2


def test_a_checkpoint_of_another_study_is_refused_and_kept(tmp_path):
    path = tmp_path / "state"
    same = {"problems": FORK, "methods": {"mine": lambda _: BEST}, "checkpoint": path}
    gap_study(**same)
    saved = path.read_bytes()
    for change in ({"seed": 1}, {"problems": [FORK] * 2}, {"methods": {"mine": lambda _: POOR}}):
        with pytest.raises(InputError, match="another problem"):
            gap_study(**same | change)
    assert path.read_bytes() == saved
    assert gap_study(**same | {"methods": {"mine": lambda _: BEST}}).run.details["resumed_trials"] == 2


SCRIPT = """
from dntpdp_milp import gap_study, random_cases, save
print("started")
save(gap_study(random_cases(6), ["de", lambda p: [x for x in p.network.lines if x.closed]], workers=2), "study.json")
"""


def test_an_unguarded_script_with_two_workers_gets_the_result_of_one(tmp_path):
    alone = gap_study(random_cases(6), {"de": "de", "lambda": as_it_stands}, workers=1)
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert (done.returncode, done.stdout) == (0, "started\n"), done.stderr
    assert untimed(load(tmp_path / "study.json")) == untimed(alone)


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    study = functools.partial(gap_study, random_cases(4, place_sources=True), ["ddh", "pso", lambda _: None])
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert untimed(study(scheduler=cluster.scheduler_address)) == untimed(study())
