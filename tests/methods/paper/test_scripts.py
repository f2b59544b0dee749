import importlib
import shlex
from pathlib import Path

import pytest

import dntpdp_milp as dn


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "scripts")
    return importlib.import_module


def test_quick_reproduction_prints_every_table_and_its_figures_can_be_drawn(script, tmp_path, capsys, cli):
    arguments = ["--quick", "--workers", "1", "--out", str(tmp_path)]
    script("reproduce_paper").main(arguments)
    out = capsys.readouterr().out
    assert all(f"### Table {number}" in out for number in (1, 2, 3, 5, 6, 7))
    assert "| 5 | 0.9510 | 0.7738 | 0.5905 |" in out
    assert "| wroh | 500 / 0 / 0 / 0 | 5 / 0 / 0 / 0 | 5 of 5 |" in out

    script("reproduce_paper").main([*arguments, "table5"])  # from the saved runs, times and all
    assert capsys.readouterr().out in out

    commands = [shlex.split(line)[1:] for line in out.splitlines() if "dntpdp report" in line]
    assert [Path(command[-1]).stem for command in commands] == [f"figure{n}-ieee33" for n in (7, 8, 9, 10)]
    for command in commands:
        assert cli(*command).status == 0
        assert Path(command[-1]).stat().st_size > 1000
    assert cli("verify", tmp_path / "quick" / "ieee33-placed-nsga2-ga-pooled.json").status == 0


def test_no_smaller_network_misleads_wroh(script):
    search = script("wroh_counterexample")
    graph, sources, _, tree = search.smallest_counterexample()
    assert (len(graph), len(graph.edges)) == (6, 7)
    assert (search.total_distance(tree, sources), search.total_distance(graph, sources)) == (9, 7)


def test_the_peer_solves_the_same_problems(script):
    peer = script("peer_pymoo")
    problem = dn.Problem(dn.read("case10ba"), add=3)
    points, _ = peer.nsga2_points(problem, seed=0, generations=10)
    assert dn.front_gap(points, [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)]).beyond == 0
    assert points[-1][1] > 100
    assert peer.operate_min_p(dn.Problem(dn.read("case16ci")), "ga", seed=0) == 27
