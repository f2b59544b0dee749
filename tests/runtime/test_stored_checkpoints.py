"""Checkpoints that a release wrote midway through a run. They must resume in every later release."""

import json
import shutil
from itertools import takewhile
from pathlib import Path

from dntpdp_milp import Problem, gap_study, random_cases, solve
from dntpdp_milp.methods.bnb import proof
from dntpdp_milp.methods.milp.expansion.dive import Dive
from tests.support.feeders import network_of

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
NETWORK = network_of([(1, 2), (2, 3), (3, 4), (4, 5), (2, 6), (6, 7), (3, 8), (8, 9), (9, 10), (10, 11)])
PROBLEMS = {"bnb": Problem(NETWORK, add=5), "milp": Problem(NETWORK, add=2)}


def resumed_proof(method, folder):
    """The stored state, and the details of the run that went on from it."""
    path = Path(shutil.copy(SAMPLES / f"checkpoint-{method}.json", folder))
    stored = json.loads(path.read_text())["state"]
    front = solve(PROBLEMS[method], method, checkpoint=path, workers=1)
    assert json.loads(path.read_text())["state"] != stored
    assert (front.status, front.points) == ("optimal", solve(PROBLEMS[method], "bnb", workers=1).points)
    return stored, front.run.details


def test_a_stored_branch_and_bound_goes_on_with_its_open_pieces(tmp_path, monkeypatch):
    searched, search_slice = [], proof.search_slice

    def watched(searcher, piece, *more):
        searched.append(piece)
        return search_slice(searcher, piece, *more)

    monkeypatch.setattr(proof, "search_slice", watched)
    stored, _ = resumed_proof("bnb", tmp_path)
    # The first run's pieces come before those of the run that it is compared with, which starts at the root.
    before_the_root = list(takewhile(lambda piece: piece.start >= 0, searched))
    pieces = json.loads(json.dumps([piece._asdict() for piece in before_the_root]))
    assert len(stored["pieces"]) == 3
    assert all(any(old.items() <= piece.items() for piece in pieces) for old in stored["pieces"])


def test_a_stored_branch_and_bound_can_still_be_divided(tmp_path, monkeypatch):
    front = solve(PROBLEMS["bnb"], "bnb", workers=1)
    cuts = [front.plans[-3].trees + 0.5]
    monkeypatch.setattr(proof, "best_cuts", lambda *_: cuts)
    path = Path(shutil.copy(SAMPLES / "checkpoint-bnb.json", tmp_path))
    assert solve(PROBLEMS["bnb"], "bnb", checkpoint=path, workers=1).points == front.points
    assert json.loads(path.read_text())["state"]["divided"]


def test_a_stored_epsilon_loop_does_not_repeat_its_finished_steps(tmp_path, monkeypatch):
    regions, run = [], Dive.run

    def watched(dive, *more):
        regions.append(dive.left[0])
        return run(dive, *more)

    monkeypatch.setattr(Dive, "run", watched)
    stored, details = resumed_proof("milp", tmp_path)
    assert min(region.low for region in regions) == int(stored["epsilon"]) == 32
    assert [region.live.tolist() for region in regions if region.low == 32][0] == stored["regions"][0][1]
    assert details["steps"] > len(stored["solved"])


def test_a_stored_study_keeps_its_finished_trials(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-gap.json", tmp_path)
    resumed, fresh = (gap_study(random_cases(4), ["wroh"], workers=1, checkpoint=at) for at in (path, None))
    assert resumed.complete
    assert [row.min_p for row in resumed.rows] == [row.min_p for row in fresh.rows]
    assert [row.seconds for row in resumed.rows[:2]] == [0.000683, 0.000707]  # as timed by the stored run
