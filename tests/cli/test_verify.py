import json

import pytest

from dntpdp_milp import Problem
from tests.support.feeders import path_feeder
from tests.verifier.documents import document_of, exact_front


@pytest.fixture
def front():
    return document_of(exact_front(Problem(path_feeder(6), add=2)))


@pytest.fixture
def check(cli, tmp_path):
    def run(document, *options):
        (tmp_path / "result.json").write_text(document if isinstance(document, str) else json.dumps(document))
        return cli("verify", tmp_path / "result.json", *options)

    return run


def test_a_sound_result_passes_and_its_limits_are_told(check, front):
    done = check(front)
    assert (done.status, done.out.splitlines()[0]) == (0, "Passed: no claim is false.")
    assert "Not established:\n  - that no point is missing" in done.out
    assert check(front, "--resolve", "--workers", 1, "--json").json["not_established"] == []


def test_an_altered_result_exits_1_with_each_fault(check, front):
    front["plans"][0]["trees"] = "1"
    front["plans"][1]["min_p"] += 100
    done = check(front, "--json")
    verdict = json.loads(done.out)
    assert (done.status, verdict["kind"], verdict["passed"]) == (1, "verification", False)
    assert verdict["faults"][0].startswith("plan 1: T is")
    assert verdict["faults"][1].startswith("plan 2: its closed lines give minP")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("{", "not valid JSON"),
        ([], "not a result of solve or operate"),
        ({"format": 1, "kind": "gap_study"}, "of kind 'gap_study'"),
        ({"format": 2, "kind": "front"}, "verifies format 1, not 2"),
        ({"format": 1, "kind": "front"}, "problem: expected an object"),
    ],
)
def test_what_is_no_result_exits_2(check, document, cause):
    done = check(document)
    assert done.status == 2
    assert cause in done.err


def test_the_result_is_never_overwritten(check, front, tmp_path):
    assert check(front, "--out", tmp_path / "result.json").status == 2
    assert json.loads((tmp_path / "result.json").read_text()) == front
