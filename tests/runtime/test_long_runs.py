import json
import random
import signal
import time

import pytest

from dntpdp_milp import Interrupted, Problem, load, read, solve, verify
from tests.support.processes import LOG_AT_ONCE, start, wait_until
from tests.support.reference import IEEE33_FRONT

SAVE_OFTEN = "import dntpdp_milp.runtime.checkpoint as c; c.SAVE_EVERY_SECONDS = 0.1"


def test_a_proof_killed_at_random_moments_resumes_to_the_same_front(tmp_path, cli):
    checkpoint, rng, tasks = tmp_path / "proof.json", random.Random(0), 0
    arguments = ("solve", "ieee33", "--method", "bnb", "--checkpoint", checkpoint, "--json")

    def saved():
        return (
            json.loads(checkpoint.read_text())["state"]
            if checkpoint.exists()
            else {"tasks": 0, "pieces": [0]}
        )

    for _ in range(3):
        process = start(*arguments, prelude=SAVE_OFTEN)
        wait_until(lambda: saved()["tasks"] > tasks or not saved()["pieces"])  # noqa: B023
        time.sleep(rng.random() / 2)
        process.kill()
        process.communicate()
        tasks = saved()["tasks"]
    result = cli(*arguments).json
    assert result["status"] == "optimal"
    assert [(plan["min_p"], int(plan["trees"])) for plan in result["plans"]] == IEEE33_FRONT
    assert cli(*arguments).json["run"]["details"]["tasks"] == result["run"]["details"]["tasks"] >= tasks


@pytest.mark.parametrize(
    ("stage", "number", "arguments"),
    [
        ("Proof", signal.SIGINT, ["ieee70", "--method", "bnb"]),
        ("Local search", signal.SIGTERM, ["ieee70", "--add", "25", "--method", "local"]),
        ("NSGA", signal.SIGTERM, ["ieee70", "--method", "nsga2", "--generations", "10000000"]),
        ("", signal.SIGINT, ["ieee33", "--add", "3", "--method", "milp"]),
    ],
)
def test_a_signal_saves_what_was_found(tmp_path, stage, number, arguments):
    process = start("solve", *arguments, "--out", tmp_path / "front.json", prelude=LOG_AT_ONCE)
    assert any(line.startswith(stage) and not line.startswith("Compiling") for line in process.stderr)
    process.send_signal(number)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Traceback" not in errors
    front = load(tmp_path / "front.json")
    assert (front.status, front.run.stopped) == ("feasible", "interrupt")
    assert verify(front)


def test_the_api_raises_with_the_front_so_far():
    def interrupt(stage, share, remark):
        if stage == "Proof":
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)  # as `timeout` does: to the process, and to its group

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(Interrupted) as caught:
        solve(Problem(read("ieee70")), "bnb", progress=interrupt)
    assert caught.value.result.status == "feasible"
    assert signal.getsignal(signal.SIGINT) is before


def test_workers_that_are_ended_leave_no_warning():
    process = start("gap", "--random", 20, "--methods", "wroh", "--workers", 2)
    _, errors = process.communicate(timeout=300)
    assert (process.returncode, "leaked" in errors) == (0, False)
