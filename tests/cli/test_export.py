import pytest

from dntpdp_milp import Problem, save
from tests.assessment.building import front_of, operation_of, village


@pytest.fixture
def saved(tmp_path):
    save(
        front_of(Problem(village(), add=1, candidates=[("a", "e"), ("b", "d")]), [0], [1]),
        tmp_path / "r.json",
    )
    return tmp_path / "r.json"


def test_csv_is_the_front_unless_a_plan_is_named(cli, saved, tmp_path):
    out = tmp_path / "out.csv"
    assert "Wrote the front" in cli("export", saved, "--out", out).err
    assert out.read_text().startswith("plan,knee,")
    done = cli("export", saved, "--out", out, "--plan", 2, "--new-rating-kva", 777)
    assert (done.status, done.out) == (0, "")
    assert "rating 777 kVA as set" in done.err
    assert "Wrote plan 2 of 2 to" in done.err
    assert "b,d,1,1,build" in out.read_text()


def test_power_flows_can_be_added_to_a_saved_front(cli, saved, tmp_path):
    done = cli("export", saved, "--out", tmp_path / "front.csv", "--power-flow")
    assert "assumed for new lines at 20 kV" in done.err
    assert "losses_kw" in (tmp_path / "front.csv").read_text()


def test_an_operation_is_exported(cli, tmp_path):
    save(operation_of(Problem(village())), tmp_path / "r.json")
    assert cli("export", tmp_path / "r.json", "--out", tmp_path / "today.m").status == 0
    assert (tmp_path / "today.m").read_text().startswith("function mpc = today\n")


def test_the_result_is_never_replaced(cli, saved, tmp_path):
    before = saved.read_bytes()
    (tmp_path / "link.json").symlink_to(saved)
    for out in (saved, tmp_path / "link.json"):
        assert cli("export", saved, "--out", out).status == 2
    assert saved.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plan.m", ["--plan", "0"], "from 1 to 2"),
        ("plan.m", ["--plan", "last"], "from 1 to 2"),
        ("plan.m", ["--power-flow"], "front's CSV"),
        ("plan.m", ["--new-length-km", "nan"], "--new-length-km"),
        ("plan.csv", ["--failure-rate", "5"], "between 0 and 1"),
        ("plan.xlsx", [], "--format"),
        ("missing/plan.m", [], "cannot write"),
    ],
)
def test_bad_usage_is_explained(cli, saved, tmp_path, name, options, message):
    done = cli("export", saved, "--out", tmp_path / name, *options)
    assert (done.status, message in done.err) == (2, True)
    assert not (tmp_path / name).exists()


def test_a_feeder_is_no_result(cli, tmp_path):
    save(village(), tmp_path / "feeder.json")
    done = cli("export", tmp_path / "feeder.json", "--out", tmp_path / "plan.m")
    assert (done.status, "not a result" in done.err) == (2, True)
