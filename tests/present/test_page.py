import re
import subprocess
import sys
from dataclasses import replace

import pytest

from dntpdp_milp import InputError, Line, Problem, read, save, write_report
from dntpdp_milp.present import palette
from dntpdp_milp.present.drawing import Drawing
from dntpdp_milp.present.report import check_report_path
from dntpdp_milp.present.subjects import gather
from tests.present import samples
from tests.support.feeders import fork, network_of, path_feeder


def test_the_page_is_self_contained_and_the_same_from_a_file(exact, tmp_path):
    save(exact, tmp_path / "front.json")
    write_report(exact, tmp_path / "a.html")
    write_report(tmp_path / "front.json", tmp_path / "b.HTML")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert text == (tmp_path / "b.HTML").read_text(encoding="utf-8")
    assert "default-src 'none'" in text
    assert "unsafe-" not in text
    assert set(re.findall(r"https?://[^\s\"]+", text)) == {"http://www.w3.org/2000/svg"}
    assert all(colour in text for colour in (palette.NEW, palette.TO_OPEN, palette.CLOSED, palette.OPEN))


def test_a_plan_adds_little_to_the_page_however_large_the_feeder(tmp_path):
    front = samples.exact_front(Problem(path_feeder(2000), add=1, candidates=(Line("1", "900"),)))
    write_report(front, tmp_path / "one.html")
    write_report(replace(front, plans=front.plans * 51), tmp_path / "many.html")
    assert (tmp_path / "many.html").stat().st_size - (tmp_path / "one.html").stat().st_size < 50 * 500


def test_a_page_needs_no_matplotlib_and_a_figure_names_the_extra(exact, tmp_path):
    save(exact, tmp_path / "front.json")
    code = (
        "import sys; sys.modules['matplotlib'] = None; from dntpdp_milp.cli.main import run;"
        "print(run(['report', 'front.json']), run(['report', 'front.json', '--out', 'a.png']))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["0", "2"]
    assert "plot extra" in done.stderr
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("name", "message"), [("a.jpg", "must end in"), ("none/a.html", "cannot write")])
def test_a_bad_path_is_refused_before_the_work(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_report_path(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.html", {"plan": 0}, "knee or a number from 1 to"),
        ("a.png", {"plan": "99"}, "knee or a number from 1 to"),
        ("a.html", {"labels": ["a", "b"]}, "2 labels for 1 result"),
        ("a.html", {"views": ["front"]}, "a page shows them all"),
        ("a.png", {"views": ["gaps"]}, "must be one of front, plan"),
        ("a.png", {"views": []}, "must be one of front, plan"),
        ("a.html", {"layout": "map"}, "needs distinct coordinates"),
        ("a.html", {"layout": "spring"}, "must be one of map, one-line"),
    ],
)
def test_bad_options_leave_an_earlier_report_untouched(exact, tmp_path, name, options, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match=message):
        write_report(exact, tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_damaged_figure_is_an_input_error(exact, tmp_path):
    with pytest.raises(InputError, match="too large to be real"):
        write_report(replace(exact, run=replace(exact.run, seconds=10**400)), tmp_path / "a.html")


def test_results_that_do_not_compare_are_refused(exact):
    network = exact.problem.network
    same_buses = replace(network, lines=path_feeder(15).lines)
    for other, message in (
        (samples.exact_front(Problem(fork(), add=1)), "different feeders"),
        (samples.exact_front(Problem(same_buses, add=1)), "different feeders"),
        (samples.exact_front(Problem(network, add=1, weight="load")), "in hops and one in kW·hops"),
        (samples.best_operation(network), "one is from solve and one from operate"),
        (network, "not a Network"),
    ):
        with pytest.raises(InputError, match=message):
            gather([exact, other])
    with pytest.raises(InputError, match="at least one result"):
        gather([])


def test_default_labels_tell_results_apart(exact, rough, tmp_path):
    placed = replace(exact, problem=replace(exact.problem, place_sources=1))
    assert gather([exact, rough]).labels == ["Branch and bound", "NSGA-II"]
    assert gather([exact, placed]).labels == [
        "Branch and bound, given source",
        "Branch and bound, placed source",
    ]
    for name in ("monday", "friday"):
        save(rough, tmp_path / f"{name}.json")
    assert gather(sorted(tmp_path.iterdir())).labels == ["NSGA-II (friday)", "NSGA-II (monday)"]
    assert gather([tmp_path / "friday.json"] * 2).labels == ["NSGA-II (1)", "NSGA-II (2)"]


def test_counts_under_different_radiality_come_with_a_caution():
    network = network_of([(1, 2), (2, 3), (3, 4)], sources=("1", "4"))
    tree, forest = (samples.exact_front(Problem(network, add=1, radiality=r)) for r in ("tree", "forest"))
    assert "count T differently" in gather([tree, forest]).cautions[0]
    assert gather([forest, forest]).cautions == []


def test_an_overlay_keeps_each_results_own_lines_and_bus_order():
    network = read("case33bw")
    shuffled = replace(network, buses=network.buses[::-1]).with_existing("closed")
    fronts = [samples.sampled_front(Problem(one, add=1)) for one in (network, shuffled)]
    drawing = Drawing(gather(fronts).on_feeder)
    assert [len(scenes[0].existing) for scenes in drawing.scenes] == [37, 32]
    for front, scenes in zip(fronts, drawing.scenes, strict=True):
        totals = [drawing.distances(front.problem, scene).sum() for scene in scenes]
        assert totals == [plan.min_p for plan in front.plans]


def test_a_line_out_of_service_is_not_one_to_switch():
    operation = samples.best_operation(fork())
    operation = replace(operation, problem=Problem(fork(), outages=("4-5",)))
    scene = Drawing([operation]).scenes[0][0]
    assert (scene.states, scene.tagged) == ({4: "out"}, [])
