import pytest

from dntpdp_milp import Problem, save
from tests.present.samples import exact_front
from tests.support.feeders import path_feeder


@pytest.fixture
def saved(tmp_path):
    save(exact_front(Problem(path_feeder(7), add=2)), tmp_path / "front.json")
    return tmp_path / "front.json"


def test_options_reach_the_page(cli, saved, tmp_path):
    page = tmp_path / "page.html"
    done = cli("report", saved, saved, "--out", page, "--plan", 2, "--label", "Mine, all", "--label", "Yours")
    assert (done.status, done.out) == (0, "")
    assert all(part in page.read_text(encoding="utf-8") for part in ('"start":1', '"Mine, all"', '"Yours"'))


def test_views_choose_a_figures_panels(cli, saved, tmp_path):
    assert cli("report", saved, "--out", tmp_path / "a.svg", "--views", "expansion,radial").status == 0
    text = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert (text.count('id="buses"'), text.count('id="series-1"')) == (2, 0)


@pytest.mark.parametrize("content", [None, "", "[]", '{"format": 1, "kind": "instance"}', '{"format": 99}'])
def test_a_file_that_is_no_result_is_named(cli, tmp_path, content):
    if content is not None:
        (tmp_path / "other.json").write_text(content)
    done = cli("report", tmp_path / "other.json", "--out", tmp_path / "a.html")
    assert done.status == 2
    assert "other.json" in done.err
    assert not (tmp_path / "a.html").exists()


def test_a_result_is_never_written_over(cli, saved):
    oddly_named = saved.rename(saved.with_suffix(".html"))
    assert cli("report", oddly_named, "--out", oddly_named).status == 2
    assert oddly_named.read_text().startswith("{")
