import importlib
import runpy
import shlex
from pathlib import Path

import pytest

import dntpdp_milp as dn

SCRIPTS = Path(__file__).parents[3] / "scripts"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


def tables_in(out):
    """{title: rows}, each row as {header: cell}."""
    tables = {}
    for section in out.split("\n### ")[1:]:
        title, *lines = section.splitlines()
        if cells := [[cell.strip() for cell in x.split("|")[1:-1]] for x in lines if x.startswith("|")]:
            tables[title] = [dict(zip(cells[0], row, strict=True)) for row in cells[2:]]
    return tables


def test_quick_reproduction_prints_every_table_and_its_figures_can_be_drawn(script, tmp_path, capsys, cli):
    arguments = ["--quick", "--workers", "1", "--out", str(tmp_path)]
    script("reproduce_paper").main(arguments)
    out = capsys.readouterr().out
    tables = tables_in(out)
    assert {title: [next(iter(row.values())) for row in rows] for title, rows in tables.items()} == {
        "Table 1: reliability": ["1", "2", "3", "4", "5"],
        "Table 2: given sources": ["wroh", "ga", "de", "pso", "wroh-paths"],
        "Table 3: placed sources": ["ddh", "ga", "de", "pso"],
        "DDH by the number of sources": ["1", "2", "3"],
        "Table 5: time of NSGA-II, given sources": ["ieee33"],
        "Quality of NSGA-II, given sources": ["ieee33"] * 2,
        "Table 6: time of NSGA-II, placed sources": ["ieee33"],
        "Quality of NSGA-II, placed sources": ["ieee33"] * 2,
        "Table 7: two-step methods, as (minP, T)": ["ieee33"] * 4,
        "Figures 10 and 11: knee points, as (minP, T)": ["ieee33"],
    }
    assert "| 5 | 0.9510 | 0.7738 | 0.5905 |" in out
    assert "| wroh | 500 / 0 / 0 / 0 | 5 / 0 / 0 / 0 | 5 of 5 |" in out
    assert "| ddh | 196 / 7 / 13 / 284 | 1 / 0 / 0 / 4 | 0 of 5 | 6.659% | 13.0% |" in out
    two_step = tables["Table 7: two-step methods, as (minP, T)"][0]
    min_p, trees = dn.load(tmp_path / "quick" / "ieee33-given-two-step-wroh-seed-0.json").points[0]
    assert (two_step["paper"], two_step["ours, most T of 1 runs"]) == (
        "(138, 1.0268e5)",
        f"({min_p}, {trees:,})",
    )

    script("reproduce_paper").main([*arguments, "table5"])  # from the saved runs, times and all
    assert tables_in(capsys.readouterr().out) == {
        title: tables[title]
        for title in ("Table 5: time of NSGA-II, given sources", "Quality of NSGA-II, given sources")
    }

    commands = [shlex.split(line)[1:] for line in out.splitlines() if "dntpdp report" in line]
    assert [Path(command[-1]).stem for command in commands] == [f"figure{n}-ieee33" for n in (7, 8, 9, 10)]
    for command in commands:
        assert cli(*command).status == 0
        assert Path(command[-1]).stat().st_size > 1000
    assert cli("verify", tmp_path / "quick" / "ieee33-placed-nsga2-ga-pooled.json").status == 0


def test_no_smaller_network_misleads_wroh(capsys):
    runpy.run_path(str(SCRIPTS / "wroh_counterexample.py"), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "6 buses, lines [(0, 2), (1, 2), (1, 3), (1, 4), (2, 5), (3, 5), (4, 5)], sources [3, 4]",
        "paths [[0, 2, 1, 3], [1, 4], [2, 5, 3], [5, 4]]",
        "opens [(3, 5), (4, 5)]",
        "minP 9, optimum 7",
    ]


def test_the_peer_solves_the_same_problems(script):
    peer = script("peer_pymoo")
    problem = dn.Problem(dn.read("case10ba"), add=3)
    points, _ = peer.nsga2_points(problem, seed=0, generations=10)
    assert dn.front_gap(points, [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)]).beyond == 0
    assert points[-1][1] > 100
    assert peer.operate_min_p(dn.Problem(dn.read("case16ci")), "ga", seed=0) == 27
