import pytest

from dntpdp_milp import InputError, Line, Problem, export
from tests.assessment.building import front_adding, front_of, operation_of
from tests.support.feeders import fork, path_feeder


@pytest.fixture
def front():
    return front_of(Problem(path_feeder(9), add=1, candidates=[(1, 7), (1, 8), (1, 9)]), [0], [1], [2])


def test_a_plan_is_chosen_by_number_as_the_knee_or_as_itself(front, tmp_path):
    def text(plan):
        export(front, tmp_path / "plan.GraphML", plan=plan)
        return (tmp_path / "plan.GraphML").read_text()

    assert text(None) == text("knee") == text(front.plans.index(front.knee) + 1)
    assert text(3) == text(front.plans[2]) != text(1)
    assert 'id="1-9"' in text(3)


@pytest.mark.parametrize("plan", [0, 4, -1, True, 1.5, "best"])
def test_a_plan_number_is_in_the_table(front, plan, tmp_path):
    with pytest.raises(InputError, match="from 1 to 3, or knee"):
        export(front, tmp_path / "plan.csv", plan=plan)


def test_a_plan_of_another_result_is_refused(front, tmp_path):
    with pytest.raises(InputError, match="not one of"):
        export(front, tmp_path / "plan.csv", plan=front_adding(fork(), Line(1, 3)).plans[0])
    with pytest.raises(InputError, match="one configuration"):
        export(operation_of(Problem(fork())), tmp_path / "plan.csv", plan=2)


def test_the_format_comes_from_the_suffix_unless_it_is_given(front, tmp_path):
    with pytest.raises(InputError, match="suffix names no format"):
        export(front, tmp_path / "plan.txt")
    with pytest.raises(InputError, match="one of pandapower"):
        export(front, tmp_path / "plan.txt", format="excel")
    export(front, tmp_path / "plan.txt", format="graphml")
    assert (tmp_path / "plan.txt").read_text().startswith("<?xml")


def test_a_failed_export_leaves_the_old_file(front, tmp_path):
    (tmp_path / "plan.m").write_text("old")
    with pytest.raises(InputError, match="electrical data"):
        export(front, tmp_path / "plan.m")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.m", "old")]
