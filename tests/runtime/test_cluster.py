"""A real scheduler and real workers on loopback, which die or fall silent."""

import itertools
import json
import logging
import operator
import os
import signal
import threading

import pytest

from dntpdp_milp import InputError, Problem, assess, gap_study, load, random_cases, read, solve, verify
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.bnb.front import bnb_front
from dntpdp_milp.runtime import cluster as cluster_module
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import open_pool
from tests.support.processes import LOG_AT_ONCE, dask_cluster, start, wait_until

LONG_PROOF = ("solve", "ieee70", "--add", "5", "--method", "bnb", "--workers", "1")


@pytest.fixture(autouse=True)
def quick_roll_calls(monkeypatch):
    monkeypatch.setattr(cluster_module, "_ROLL_CALL_SECONDS", 0.1)
    monkeypatch.setattr(cluster_module, "_MISSED_BY_SILENT_SCHEDULER", 600)


@pytest.fixture(scope="module")
def lasting(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster"), 2) as cluster:
        yield cluster


@pytest.fixture
def cluster(lasting):
    """Shared by the tests, which may stop its processes but not kill them."""
    yield lasting
    for process in (lasting.scheduler, *lasting.workers):
        process.send_signal(signal.SIGCONT)


def at_report(stage, number, action):
    """A progress function that acts once."""
    reports = itertools.count(1)
    return lambda reported, *_: reported == stage and next(reports) == number and action()


def stop(*processes):
    for process in processes:
        process.send_signal(signal.SIGSTOP)


def proof_under_way(address, *options):
    process = start(*LONG_PROOF, "--scheduler", address, *options, prelude=LOG_AT_ONCE)
    assert any(line.startswith("Proof") for line in process.stderr)
    return process


def finished(process):
    try:
        out, errors = process.communicate(timeout=60)
    finally:
        process.kill()
    assert "Traceback" not in errors and "Warning" not in errors
    return out


def test_tasks_share_a_value_raise_their_own_errors_and_leave_the_log_alone(cluster):
    def settings():
        log = logging.getLogger("distributed")
        return log.level, [list(handler.filters) for handler in log.handlers]

    before, control = settings(), Control(scheduler=cluster.address)
    with open_pool(control) as pool:
        shared = pool.share((10, 20))
        assert dict(pool.map(operator.getitem, [(shared, 1), (shared, 0)], control)) == {0: 20, 1: 10}
        with pytest.raises(FileNotFoundError):
            list(pool.map(os.stat, [("",)], control))
    assert (settings(), control.stopped()) == (before, "finished")
    wait_until(lambda: all(thread.name != "dask-client" for thread in threading.enumerate()))


def test_an_assessment_on_the_cluster_equals_the_local_one(cluster):
    problem = Problem(read("case16ci"), min_voltage_pu=0.975)
    here, there = (assess(problem, outages=True, usable=True, scheduler=x) for x in (None, cluster.address))
    assert (there.security, there.usable) == (here.security, here.usable)
    assert here.security.proven and 0 < here.security.restored < here.security.outages


def test_the_others_take_over_from_a_silent_worker_that_holds_the_shared_value(cluster):
    control = Control(scheduler=cluster.address, time_limit=60)
    with open_pool(control) as pool:
        shared = pool.share(100)
        [(_, holder)] = pool.map(lambda _: os.getpid(), [(shared,)], control)
        stop(*(worker for worker in cluster.workers if worker.pid == holder))
        answers = dict(pool.map(operator.add, [(shared, at) for at in range(8)], control))
    assert answers == {at: 100 + at for at in range(8)}
    assert "workers that fell silent" in control.notes()[0]


def test_a_worker_that_is_silent_from_the_start_is_passed_over(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_GREETING_SECONDS", 0.3)
    stop(cluster.workers[0])
    front = solve(Problem(read("case10ba"), add=3), "bnb", scheduler=cluster.address, time_limit=100)
    assert (front.status, front.points) == ("optimal", [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)])
    assert "workers that fell silent" in front.notes[0]


@pytest.mark.parametrize(
    ("silent", "said"),
    [
        ("workers", "workers that fell silent"),
        ("scheduler", "had not answered"),
        ("early", "not answered yet"),
    ],
)
def test_silence_does_not_defeat_the_time_limit(cluster, silent, said):
    stop(*{"workers": cluster.workers, "early": [cluster.scheduler]}.get(silent, []))
    progress = at_report("Local search", 1, lambda: silent == "scheduler" and stop(cluster.scheduler))
    problem = Problem(read("case10ba"), add=3)
    front = solve(problem, "bnb", scheduler=cluster.address, time_limit=1.5, progress=progress)
    assert (front.status, front.run.stopped) == ("feasible", "time limit")
    assert said in " ".join(front.notes)
    assert verify(front)


def test_a_scheduler_that_stays_silent_ends_a_study_which_then_resumes(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_MISSED_BY_SILENT_SCHEDULER", 10)
    options = {"problems": random_cases(6), "methods": ["milp"], "checkpoint": tmp_path / "study.json"}
    progress = at_report("Gap study", 1, lambda: stop(cluster.scheduler))
    part = gap_study(**options, scheduler=cluster.address, progress=progress)
    assert (part.complete, part.run.stopped) == (False, "lost workers")
    assert f"scheduler at {cluster.address} has not answered" in part.notes[0]
    whole = gap_study(**options, workers=1)
    assert whole.complete and whole.run.details["resumed_trials"] >= 1


def test_ctrl_c_saves_the_front_while_the_scheduler_is_silent(cluster, tmp_path):
    process = proof_under_way(cluster.address, "--out", tmp_path / "front.json")
    stop(cluster.scheduler)
    process.send_signal(signal.SIGINT)
    finished(process)
    front = load(tmp_path / "front.json")
    assert (process.returncode, front.status, front.run.stopped) == (130, "feasible", "interrupt")
    assert verify(front)


def test_a_proof_survives_a_killed_worker_and_its_result_a_killed_scheduler(tmp_path):
    with dask_cluster(tmp_path, 2) as (address, scheduler, workers):
        problem = Problem(read("ieee70"), add=4)
        front = solve(problem, "bnb", scheduler=address, progress=at_report("Proof", 3, workers[0].kill))
        assert workers[0].wait(60) == -signal.SIGKILL
        assert (front.status, front.points) == ("optimal", solve(problem, "bnb").points)

        process = proof_under_way(
            address, "--out", tmp_path / "front.json", "--checkpoint", tmp_path / "state"
        )
        scheduler.kill()
        out = finished(process)
    front = load(tmp_path / "front.json")
    assert (process.returncode, front.status, front.run.stopped) == (0, "feasible", "lost workers")
    assert f"The connection to the Dask scheduler at {address} was lost" in out
    assert verify(front) and len(front.plans) > 10
    assert json.loads((tmp_path / "state").read_text())["state"]["pieces"]


def test_a_malformed_scheduler_address_is_bad_input():
    with pytest.raises(InputError, match="scheduler"):
        solve(Problem(read("case10ba"), add=1), scheduler="nonsense://127.0.0.1")


def test_a_scheduler_that_never_answers_is_bad_input(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    stop(cluster.scheduler)
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        solve(Problem(read("case10ba"), add=1), scheduler=cluster.address)


def test_a_front_under_rules_is_the_same_on_a_cluster(cluster):
    problem = Problem(read("case33bw"), add=1, min_voltage_pu=0.965)
    outcome = bnb_front(IndexedProblem(problem), Control(scheduler=cluster.address), warm_start=False)
    assert outcome.complete
    assert [(plan.min_p, plan.trees) for plan in outcome.plans] == solve(problem, "bnb").points
