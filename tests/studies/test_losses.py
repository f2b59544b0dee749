"""Gap studies of losses, and lists of open lines."""

import csv
import shlex
from dataclasses import replace

import pytest

from dntpdp_milp import InputError, Line, Problem, gap_study, load, read, save
from dntpdp_milp.studies.answers import judge_answer
from dntpdp_milp.studies.open_lines import read_text
from tests.support.feeders import fork
from tests.support.grids import operating_problem
from tests.support.rules import all_held

BEST = ["7-8", "9-10", "14-15", "32-33", "25-29"]


@pytest.fixture(scope="module")
def feeder():
    return read("case33bw")


def test_gaps_equal_those_of_enumeration():
    problems = [operating_problem(seed, 5, objective="losses", place_sources=None) for seed in range(16)]
    found = {id(problem): all_held(problem) for problem in problems}
    problems = [problem for problem in problems if found[id(problem)]]

    def worst(problem):
        closed = max(found[id(problem)], key=lambda each: each.losses_kw).closed
        return {"open_lines": [line for line in problem.network.lines if line not in closed]}

    study = gap_study(problems, [worst], workers=1)
    for problem, case, row in zip(problems, study.cases, study.rows, strict=True):
        losses = [each.losses_kw for each in found[id(problem)]]
        assert case.losses_bound_kw <= min(losses) + 1e-6
        assert (case.losses_kw, row.losses_kw) == pytest.approx(
            (min(losses), max(losses)), rel=1e-4, abs=1e-5
        )
        assert row.gap == pytest.approx(max(losses) / min(losses) - 1, rel=2e-4, abs=2e-4)
        assert (row.optimal, row.fault) == (row.gap < 1e-4, "")
    assert 0 < study.summary[0].optimal < study.summary[0].certified == len(problems)


@pytest.mark.parametrize(
    "given",
    [
        [7, 9, 14, 32, 37],
        [7.0, "9", "s14", 32, 37],
        "7 9 14 32 37",
        "Rows: S7; S9; S14; S32; S37",
        "ends:8 - 7, 9–10, 14-15, 33-32, 29-25",
        "ids:" + ",".join(BEST),
        [tuple(name.split("-"))[::-1] for name in BEST],
    ],
)
def test_each_way_of_listing_open_lines_gives_the_published_losses(feeder, given):
    judged = judge_answer(Problem(feeder, objective="losses"), {"open_lines": given, "losses_kw": 139.55})
    assert (round(judged.losses_kw, 2), judged.fault) == (139.55, "")
    assert judged.reading.endswith(", ".join(BEST))


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ({"open_lines": [0, 9, 14, 32, 37]}, "there is no row 0: the lines are rows 1 to 37"),
        ({"open_lines": [7, 7, 14, 32, 37]}, "name 7-8 twice"),
        ({"open_lines": [7, "9-10"]}, "fit no way of naming them"),
        ({"open_lines": [7, (9, 10)]}, "mix numbers with lines"),
        ({"open_lines": [(1, 33)]}, "1-33 is not a line"),
        ({"open_lines": "rows:30-40"}, "no range within the rows 1 to 37"),
        ({"open_lines": [7, 9, 14, 32]}, "the list has 1 line too few"),
        ({"open_lines": [7], "closed_lines": []}, "not both"),
        ({"open_lines": "rows:33-37"}, "bus 18 is at 0.913090 pu, below the limit of 0.93 pu"),
        ({"open_lines": BEST, "losses_kw": 139.4}, "wrong claim: the losses are 139.551 kW, not 139.4"),
        ({"open_lines": BEST, "losses_kw": float("nan")}, "wrong claim"),
    ],
)
def test_a_bad_answer_is_named(feeder, answer, fault):
    assert fault in judge_answer(Problem(feeder, objective="losses", min_voltage_pu=0.93), answer).fault


def test_numbers_that_are_both_ids_and_rows_are_refused_unless_they_agree():
    def numbered(first):
        return replace(
            fork(), lines=[replace(line, id=str(at)) for at, line in enumerate(fork().lines, first)]
        )

    with pytest.raises(InputError, match=r"more than one way.*rows: gives 3 \(2-5\); ids: gives 4 \(4-5\)"):
        read_text(numbered(0), "4")
    assert [x.ends for text in ("rows:4", "ids:4") for x in read_text(numbered(0), text).lines] == [
        "2-5",
        "4-5",
    ]
    assert read_text(numbered(1), "4").lines[0].ends == "2-5"


def test_parallel_lines_need_their_ids():
    network = replace(fork(), lines=[*fork().lines, Line(2, 1, id="twin")])
    with pytest.raises(InputError, match="fits several lines, with the ids 1-2, twin"):
        read_text(network, "ends:1-2")
    assert [line.id for line in read_text(network, "twin, 5-4").lines] == ["twin", "4-5"]


def test_without_a_proof_the_gap_still_has_a_ceiling(feeder):
    study = gap_study(
        Problem(feeder, objective="losses"),
        {"today": lambda _: {"open_lines": "rows:33-37"}},
        oracle_time_limit=0,
    )
    (case,), (row,) = study.cases, study.rows
    assert (case.certified, row.optimal, row.gap) == (False, None, None)
    assert row.gap_at_most >= 202.677 / 139.552 - 1


def test_a_checkpoint_keeps_losses_and_readings(tmp_path):
    problem = operating_problem(1, 5, objective="losses", place_sources=None)
    methods = {"exchange": "exchange", "list": lambda _: {"open_lines": [1]}}
    first, second = (gap_study(problem, methods, checkpoint=tmp_path / "saved.json") for _ in range(2))
    assert second.run.details["resumed_trials"] == 3
    assert (first.rows, first.cases, first.notes) == (second.rows, second.cases, second.notes)


def test_what_a_study_cannot_compare_is_refused(feeder):
    with pytest.raises(InputError, match="--methods ga does not honour --objective losses"):
        gap_study(Problem(feeder, objective="losses"), "ga")
    with pytest.raises(InputError, match="sheds no load"):
        gap_study(Problem(feeder, shed_load=True))
    with pytest.raises(InputError, match="--tolerance applies to --objective losses"):
        gap_study(Problem(feeder), tolerance=1)


def test_the_command_gives_a_papers_list_its_gap(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hours.csv").write_text("scenario,hours,load,generation\n=peak,10,1,1\n")
    rules = ("--objective", "losses", "--min-voltage", 0.9, "--scenarios", "hours.csv", "--tolerance", 0.1)
    saving = ("--csv", "rows.csv", "--worst", "worst", "--out", "study.json")
    done = cli(
        "gap", "case33bw", *rules, "--methods", "exchange", "--open-lines", "today=rows:33-37", *saving
    )
    assert "the least losses are 139.551 kW. Losses within 0.1% of" in " ".join(done.out.split())
    assert "today: the open lines are read as rows, counted from 1: 21-8, 9-15" in done.out
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [(x["method"], round(float(x["losses_kw"]), 2), x["optimal"]) for x in rows] == [
        ("exchange", 139.55, "1"),
        ("today", 202.68, "0"),
    ]
    assert load("study.json").rows[1].gap == pytest.approx(0.4523, abs=1e-4)
    monkeypatch.chdir("worst")
    command = shlex.split(read("today-case-1.json").notes[-1].partition(": dntpdp ")[2])
    assert cli(*command, "--json").json["rows"][0]["losses_kw"] == float(rows[1]["losses_kw"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--random 3 --objective losses", "random cases have no loads, impedances or ratings"),
        ("--random 3 --min-voltage 0.9", "--min-voltage needs a FEEDER"),
        ("--random 3 --open-lines 1", "--open-lines needs a FEEDER"),
        ("case33bw --open-lines 33-37", "a range needs rows: before the list"),
        ("case33bw --open-lines 7 --place-sources 2", "needs given sources"),
        ("case33bw --front-method local --objective losses", "--objective does not apply"),
        ("fork.json --objective losses", "needs a power flow"),
    ],
)
def test_the_command_refuses_before_any_work(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    save(fork(), "fork.json")
    done = cli("gap", *arguments.split())
    assert (done.status, message in " ".join(done.err.split())) == (2, True)
