import json
import subprocess
import sys

import pytest

from dntpdp_milp import Bus, Line, Network, Problem, load, save, solve
from dntpdp_milp.cli import terminal
from tests.support.processes import start


def points(document):
    return [(plan["min_p"], plan["trees"]) for plan in document["plans"]]


@pytest.fixture
def feeder(tmp_path):
    path = tmp_path / "feeder.csv"
    path.write_text("from,to,status\n1,2,1\n2,3,1\n3,4,1\n2,5,1\n4,5,0\n")
    return path


@pytest.mark.parametrize("method", ["auto", "bnb", "milp", "local", "nsga2"])
def test_every_method_finds_the_front_of_a_tiny_feeder(cli, feeder, method):
    result = cli("solve", feeder, "--sources", 1, "--add", 1, "--method", method, "--json").json
    assert points(result) == [(6, "12")]
    assert result["status"] == ("feasible" if method in ("local", "nsga2") else "optimal")
    assert (result["format"], result["run"]["method"], result["min_p_bound"]) == (1, method, 6)
    assert int(result["trees_bound"]) >= 12
    assert {result["plans"][0]["new_lines"][0][end] for end in ("from", "to")} == {"1", "4"}


def test_the_table_marks_the_knee_and_says_what_is_proven(cli):
    lines = cli("solve", "case10ba", "--add", 3).out.splitlines()
    assert [line.split()[:4] for line in lines if "knee" in line] == [["knee", "3", "16", "117"]]
    assert lines[-1].startswith("Optimal: 5 plans")


def test_auto_returns_early_with_bounds_and_an_estimate(cli):
    result = cli("solve", "ieee33", "--add", 9, "--json").json
    assert (result["status"], result["run"]["stopped"]) == ("feasible", "finished")
    assert result["min_p_bound"] == result["plans"][0]["min_p"]
    assert int(result["plans"][-1]["trees"]) <= int(result["trees_bound"])
    assert "A proof (--method bnb) would take roughly" in result["notes"][0]


def test_a_heuristics_gap_is_shown(cli):
    arguments = ("solve", "ieee33", "--add", 1, "--place-sources", 3, "--method", "nsga2", "--generations", 5)
    assert any(plan["min_p"] > plan["best_min_p"] for plan in cli(*arguments, "--json").json["plans"])
    assert "gap" in cli(*arguments).out.splitlines()[0]


def test_a_saved_result_comes_back_whole(cli, tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    printed = cli("solve", "case16ci", "--add", 2, "--weight", "load", "--json", "--out", first).json
    save(load(first), second)
    assert printed == json.loads(first.read_text()) == json.loads(second.read_text())


def test_labels_stay_text_in_the_terminal(cli, tmp_path):
    path = tmp_path / "odd.json"
    names = ["[red]a", "b", ":smile:\x1b[2J"]
    lines = [{"from": names[0], "to": "b"}, {"from": "b", "to": names[2]}]
    path.write_text(
        json.dumps({"format": 1, "buses": [{"id": n} for n in names], "lines": lines, "sources": ["b"]})
    )
    assert "[red]a-:smile:\\x1b[2J" in cli("solve", path, "--add", 1).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--add", -1], "at least 0"),
        (["--add", 37], "only 36 candidate"),
        ([], "--add K"),
        (["--sources", 1, "--sources", 5], "give --sources once"),
        (["--add", 1, "--out", "front.csv"], "--out saves JSON"),
        (["--add", 1, "--sources", 99], "unknown source 99"),
        (["--add", 1, "--inner", "wroh"], "--inner applies to"),
        (["--add", 1, "--method", "local", "--checkpoint", "x"], "--checkpoint applies to"),
        (["--add", 1, "--workers", 0], "workers must be at least 1"),
        (["--add", 1, "--time-limit", "nan"], "finite"),
        (["--add", 1, "--out", "no/such/folder.json"], "cannot write"),
        (["--add", 1, "--out", "same.json", "--checkpoint", "same.json"], "uses that file already"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, cause):
    done = cli("solve", "case10ba", *arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err


def test_the_input_is_never_overwritten(cli, feeder):
    before = feeder.read_text()
    assert cli("solve", feeder, "--sources", 1, "--add", 1, "--out", feeder).status == 2
    assert feeder.read_text() == before


def test_help_loads_no_heavy_library():
    script = "import sys; from dntpdp_milp.cli.main import run; run(['solve', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "--add" in loaded
    assert not {"numpy", "numba", "pyomo", "scipy", "networkx", "pandas"} & set(loaded.split())


def test_a_closed_pipe_loses_no_file(tmp_path):
    process = start("solve", "case10ba", "--add", 1, "--method", "milp", "--report", tmp_path / "front.html")
    process.stdout.close()
    assert (process.wait(120), (tmp_path / "front.html").exists()) == (0, True)


def test_a_narrow_terminal_splits_no_number(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_PIPED_WIDTH", 20)
    terminal.print_table(
        ["switchable lines", "T", "adds"], [["100.00%", "1,234,567,890", "1-22 " * 9]], left=["adds"]
    )
    words = capsys.readouterr().out.split()
    assert {"switchable", "100.00%", "1,234,567,890"} <= set(words)
    assert words.count("1-22") == 9


def test_lines_between_voltage_levels_are_pointed_out():
    buses = (Bus(1, base_kv=110), Bus(2, base_kv=20), Bus(3, base_kv=20))
    network = Network(buses, (Line(1, 2, kind="transformer"), Line(2, 3)), ("1",))
    assert "1-3 join different voltage levels" in solve(Problem(network, add=1)).notes[0]


def test_a_mistyped_status_column_is_warned_of(cli, feeder):
    feeder.write_text(feeder.read_text().replace("status", "stauts"))
    assert "stauts" in cli("solve", feeder, "--sources", 1, "--add", 1).err
