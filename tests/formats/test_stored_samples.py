"""Files that earlier versions wrote must keep their meaning. Never regenerate them."""

from pathlib import Path

import pytest

from dntpdp_milp import Problem, front_gap, load, read, verify
from dntpdp_milp.formats import gap_documents, instance, results
from tests.support.enumeration import min_p_of

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(params=range(1, max(gap_documents.FORMAT, instance.FORMAT, results.FORMAT) + 1))
def folder(request):
    return SAMPLES / f"format-{request.param}"


def test_the_instance_opens(folder):
    network = read(folder / "instance.json")
    assert (len(network.buses), network.sources, network.default_add) == (7, ("S",), 2)
    assert [line.id for line in network.ties] == ["tie"]
    assert network.bus("Süd").load_kw == 40


def test_the_front_opens_and_is_the_whole_front(folder):
    front = load(folder / "front.json")
    assert front.problem.network == read(folder / "instance.json")
    assert verify(front) == verify(folder / "front.json")
    verdict = verify(folder / "front.json", resolve=True, workers=1)
    assert "by solving again: the plans are the whole front" in verdict.established


def test_the_operation_opens_and_is_optimal(folder):
    operation = load(folder / "operation.json")
    assert ([x.id for x in operation.to_open], [x.id for x in operation.to_close]) == (["b-c"], ["tie"])
    assert operation.power_flow.converged
    assert "no configuration has a lower minP" in verify(folder / "operation.json", resolve=True).established


def test_the_gap_study_opens_with_the_true_optima(folder):
    study, network = load(folder / "gap-study.json"), read(folder / "instance.json")
    optima = [min_p_of(Problem(network, place_sources=count, weight="load")) for count in (1, 2, 3)]
    assert [case.optimum for case in study.cases] == optima
    assert [row.optimal for row in study.rows] == [row.min_p == optima[row.case - 1] for row in study.rows]
    assert [entry.faults for entry in study.summary] == [0, 0, 2]


def test_the_front_comparison_opens_with_the_true_measures(folder):
    stored = load(folder / "front-gap.json")
    again = front_gap([point.new_lines for point in stored.points], folder / "front.json")
    assert (stored.reference, stored.trees_gaps, stored.reached) == (
        again.reference,
        again.trees_gaps,
        again.reached,
    )
    assert (stored.hypervolume_ratio, stored.igd_plus) == pytest.approx(
        (again.hypervolume_ratio, again.igd_plus)
    )
    assert len(stored.faults) == 2
