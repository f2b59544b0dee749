import csv
import json

import pytest


@pytest.fixture
def saved(cli, tmp_path):
    (tmp_path / "new.csv").write_text("from,to\n18,22\n25,33\n2,15\n")
    assert not cli(
        "solve", "case33bw", "--add", 1, "--candidates", tmp_path / "new.csv", "--out", tmp_path / "r.json"
    ).status
    return tmp_path / "r.json"


def test_a_feeder_gives_an_operation_as_it_stands(cli, tmp_path):
    found = cli("assess", "case33bw", "--no-switch", "17-18", "--json", "--report", tmp_path / "r.html").json
    assert (found["kind"], found["to_open"], found["to_close"]) == ("operation", [], [])
    assert found["security"] == found["security_today"] and found["usable"]["exact"]
    assert [x["dark_buses"] for x in found["security"]["cases"] if x["line"] == "17-18"] == [["17", "18"]]
    assert "assessed_limits" not in found and (tmp_path / "r.html").exists()


def test_a_result_keeps_its_problem_and_its_outages_export(cli, saved, tmp_path):
    out, table = tmp_path / "assessed.json", tmp_path / "outages.csv"
    assert "assess adds them" in cli("export", saved, "--format", "outages", "--out", table).err
    found = cli(
        "assess", saved, "--plan", 2, "--min-voltage", 0.9, "--effort", 0.1, "--out", out, "--json"
    ).json
    assert found["problem"] == json.loads(saved.read_text())["problem"]
    assert found["assessed_limits"]["min_voltage_pu"] == 0.9
    assert ["security" in plan for plan in found["plans"][:2]] == [False, True]
    assert cli("export", out, "--format", "outages", "--out", table).status == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["plan"] for row in rows] == ["today"] * 32 + ["2"] * 32
    for row, case in zip(rows[32:], found["plans"][1]["security"]["cases"], strict=True):
        assert (row["line"], float(row["unserved_kw"])) == (f"{case['line']};", case["unserved_kw"])
        assert row["to_close"].replace(";", "").split() == case["to_close"]
    assert (
        "this plan has no outages"
        in cli("export", out, "--format", "outages", "--plan", 1, "--out", table).err
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--sources", "1"], "--sources applies to a feeder"),
        (["--ratings"], "--ratings applies to a feeder"),
        (["--plan", "best"], "a number from 1 to"),
        (["--min-voltage", 95], "per unit"),
    ],
)
def test_bad_options_for_a_result(cli, saved, options, said):
    done = cli("assess", saved, *options)
    assert done.status == 2 and said in done.err


def test_bad_files(cli, saved, tmp_path):
    assert "uses that file already" in cli("assess", saved, "--out", saved).err
    (tmp_path / "cut.json").write_text(saved.read_text()[:500])
    for name in ("cut.json", "absent.json"):
        done = cli("assess", tmp_path / name)
        assert done.status == 2 and name in done.err
