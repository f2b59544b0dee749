"""Checkpoints that a release wrote midway through a run. They must resume in every later release."""

import json
import shutil
from pathlib import Path

import pytest

from dntpdp_milp import Problem, gap_study, random_cases, solve
from tests.support.feeders import network_of

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
NETWORK = network_of([(1, 2), (2, 3), (3, 4), (4, 5), (2, 6), (6, 7), (3, 8), (8, 9), (9, 10), (10, 11)])
PROBLEMS = {"bnb": Problem(NETWORK, add=5), "milp": Problem(NETWORK, add=2)}


@pytest.mark.parametrize("method", PROBLEMS)
def test_a_stored_proof_resumes(method, tmp_path):
    path = Path(shutil.copy(SAMPLES / f"checkpoint-{method}.json", tmp_path))
    before = json.loads(path.read_text())["state"]
    front = solve(PROBLEMS[method], method, checkpoint=path)
    assert json.loads(path.read_text())["state"] != before
    assert (front.status, front.points) == ("optimal", solve(PROBLEMS[method], "bnb").points)


def test_a_stored_study_resumes(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-gap.json", tmp_path)
    resumed, fresh = (gap_study(random_cases(4), ["wroh"], workers=1, checkpoint=at) for at in (path, None))
    assert resumed.complete
    assert [row.min_p for row in resumed.rows] == [row.min_p for row in fresh.rows]
