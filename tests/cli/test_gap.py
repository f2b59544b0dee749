import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from dntpdp_milp import read, save
from tests.support.feeders import fork

PLACED = ("gap", "--random", 6, "--place-sources", "same", "--methods", "ddh,pso")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_feeder_gets_the_papers_methods_and_the_optimum(cli):
    done = cli("gap", "case33bw", "--place-sources", 2)
    assert "the least minP is 83" in done.out
    assert [line.split()[0] for line in done.out.splitlines()[5:9]] == ["ddh", "ga", "de", "pso"]


def test_rows_are_saved_and_formulas_stay_text(cli, tmp_path):
    save(replace(fork(), name="=1+1"), "feeder.json")
    assert (
        cli("gap", "feeder.json", "--methods", "wroh", "--csv", "rows.csv", "--json").json["kind"]
        == "gap_study"
    )
    (row,) = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
    assert [row[key] for key in ("name", "method", "min_p", "optimum", "optimal", "gap")] == [
        "'=1+1",
        "wroh",
        "8",
        "8",
        "1",
        "0.0",
    ]


def test_a_worst_case_repeats_its_miss(cli, monkeypatch):
    study = cli(*PLACED, "--worst", "worst", "--worst-count", 1, "--json").json
    number = study["summary"][0]["worst_case"]
    monkeypatch.chdir("worst")
    command = read(f"ddh-case-{number}.json").notes[-1].partition(": dntpdp ")[2]
    again = cli(*shlex.split(command), "--json").json
    assert again["min_p"] / again["bound"] - 1 == pytest.approx(study["summary"][0]["worst_gap"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "either a FEEDER or --random N"),
        ("ieee33 --random 2", "either a FEEDER or --random N"),
        ("--random 0", "at least one case"),
        ("--random 2 --place-sources two", "takes a number, or the word same"),
        ("--random 2 --sources 1", "--sources needs a FEEDER"),
        ("--random 2 --csv missing/rows.csv", "cannot write"),
        ("--random 2 --csv a --out a", "uses that file already"),
        ("ieee33 --add 2", "--add applies only to fronts"),
        ("ieee33 --methods nsga2", "use --front-method nsga2"),
        ("ieee33 --front-method nsga2 --checkpoint c", "--checkpoint does not apply"),
        ("ieee33 --front-method nsga2 --front f", "either --front FILE or --front-method"),
        ("ieee33 --front-method nsga2 --reference missing.csv", "no such file"),
        ("--front-method nsga2", "needs a FEEDER"),
        ("--front f --add 2", "--add needs a FEEDER"),
    ],
)
def test_bad_usage_exits_2(cli, arguments, cause):
    done = cli("gap", *arguments.split())
    assert done.status == 2
    assert cause in done.err


def test_a_method_is_run_and_compared_with_the_proven_front(cli):
    gap = cli("gap", "case10ba", "--add", 3, "--front-method", "two-step", "--workers", 1, "--json").json
    reference = [(point["min_p"], point["trees"]) for point in gap["reference"]]
    assert reference == [(14, "91"), (15, "108"), (16, "117"), (17, "120"), (19, "122")]
    assert (gap["kind"], gap["label"], gap["reference_proven"], gap["beyond"]) == (
        "front_gap",
        "two-step",
        True,
        0,
    )


def test_plans_against_a_list_of_points(cli, tmp_path):
    (tmp_path / "plans.csv").write_text("plan,from,to,trees\nring,1,10,11\nbad,1,2,\n")
    (tmp_path / "points.csv").write_text("min_p,trees\n14,91\n19,122\n")
    out = cli("gap", "case10ba", "--add", 3, "--front", "plans.csv", "--reference", "points.csv").out
    assert "points.csv: 2 points, not proven" in out
    assert ["ring", "25;", "10", "19;", "122", "not", "stated"] in [line.split() for line in out.splitlines()]
    assert "plan ring claims T 11, but has 10" in out
    assert "plan bad is infeasible" in out
    assert cli("gap", "points.csv", "--reference", "points.csv", "--json").json["reached"] == 2


SIGNALLED = """
import os, sys
from dntpdp_milp.cli import main, terminal
from dntpdp_milp.runtime import checkpoint

def signal_at_case_4(_, stage, share, remark):
    if remark.startswith("case 4"):
        os.kill(os.getpid(), int(os.environ["SIGNAL"]))

terminal._ProgressLog.__call__ = signal_at_case_4
checkpoint.SAVE_EVERY_SECONDS = 0
main.main()
"""


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_resumes(cli, tmp_path, number, status):
    unbroken = cli(*PLACED, "--json").json
    command = [
        sys.executable,
        "-c",
        SIGNALLED,
        *map(str, PLACED),
        "--checkpoint",
        "state",
        "--out",
        "part.json",
    ]
    assert (
        subprocess.run(command, env=os.environ | {"SIGNAL": str(int(number))}, timeout=200).returncode
        == status
    )
    if status == 130:
        part = json.loads((tmp_path / "part.json").read_text())
        assert (part["complete"], part["run"]["stopped"], part["summary"][0]["certified"]) == (
            False,
            "interrupt",
            3,
        )
    resumed = cli(*PLACED, "--checkpoint", "state", "--json").json
    assert resumed["run"]["details"]["resumed_trials"] >= 9
    assert [row | {"seconds": 0} for row in resumed["rows"]] == [
        row | {"seconds": 0} for row in unbroken["rows"]
    ]
