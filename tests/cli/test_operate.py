import json
import signal

import pytest

from dntpdp_milp.methods.milp.operation.flow_solver import FlowSolver


def ids(lines):
    return {line["id"] for line in lines}


def test_table(cli):
    done = cli("operate", "case33bw")
    facts = dict(line.split(None, 1) for line in done.out.splitlines())
    assert done.status == 0
    assert facts["status"].startswith("optimal")
    assert facts["minP"] == "187 hops"
    assert facts["open"].count(",") == facts["close"].count(",") == 3


def test_a_heuristic_shows_its_gap(cli):
    assert (
        "no minP is below 63, a gap of"
        in cli("operate", "case33bw", "--place-sources", 3, "--method", "ddh").out
    )


def test_outages_and_lines_with_no_switch(cli, tmp_path):
    out = tmp_path / "result.json"
    constraints = ["--outage", "3-2,14-15", "--outage", "30-31", "--no-switch", "7-8,9-10"]
    result = cli("operate", "case33bw", *constraints, "--json", "--out", out).json
    assert result["status"] == "optimal"
    assert ids(result["closed_lines"]) >= {"7-8", "9-10"}
    assert not ids(result["closed_lines"] + result["to_open"]) & {"2-3", "14-15", "30-31"}
    assert cli("verify", out).status == 0


def test_a_capacity_moves_load_to_other_sources(cli, tmp_path):
    out = tmp_path / "result.json"
    result = cli("operate", "case16ci", "--capacity", "2=12000", "--json", "--out", out).json
    assert result["problem"]["ratings"]
    assert result["to_close"]
    assert result["min_p"] == result["bound"] >= 27
    assert cli("verify", out).status == 0


def test_infeasible(cli, tmp_path):
    out = tmp_path / "result.json"
    done = cli("operate", "case33bw", "--rating", "1-2=100", "--json", "--out", out)
    document = json.loads(done.out)
    assert done.status == 1
    assert document == json.loads(out.read_text())
    assert list(document) == ["format", "kind", "status", "cause", "problem"]
    assert (document["kind"], document["status"]) == ("operation", "infeasible")
    assert "line 1-2" in document["cause"]
    assert document["cause"] in done.err
    assert cli("operate", "case33bw", "--outage", "1-2").out == ""


def test_model_and_report(cli, tmp_path):
    done = cli("operate", "case16ci", "--write-model", tmp_path / "m.lp", "--report", tmp_path / "r.html")
    assert done.status == 0
    assert "binary" in (tmp_path / "m.lp").read_text()
    assert "case16ci" in (tmp_path / "r.html").read_text()


def test_an_interrupt_saves_the_result(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(FlowSolver, "least_min_p", lambda *_: signal.raise_signal(signal.SIGTERM) or 0)
    out = tmp_path / "result.json"
    assert cli("operate", "case33bw", "--no-switch", "7-8,27-28,9-10,10-11", "--out", out).status == 130
    result = json.loads(out.read_text())
    assert (result["status"], result["bound"], result["run"]["stopped"]) == ("feasible", 187, "interrupt")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--outage", "1-33"], "no line 1-33"),
        (["--outage", ""], "--outage is empty"),
        (["--no-switch", "x"], "no line x"),
        (["--capacity", "1"], "NAME=KVA"),
        (["--capacity", "1=lots"], "NAME=KVA"),
        (["--capacity", "1=-5"], "at least 0"),
        (["--capacity", "1=nan"], "finite"),
        (["--capacity", "99=5"], "unknown bus 99"),
        (["--capacity", "2=5"], "bus 2 is not a source"),
        (["--rating", "1-2=5,2-1=6"], "names 1-2 twice"),
        (["--ratings"], "needs a line with a rating"),
        (["--rating", "1-2=9000", "--method", "ga"], "--method milp"),
        (["--write-model", "same.lp", "--out", "same.lp"], "uses that file already"),
        (["--buses", "buses.csv", "--out", "buses.csv"], "uses that file already"),
        (["--report", "missing/r.html"], "cannot write"),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    done = cli("operate", "case33bw", *arguments)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
