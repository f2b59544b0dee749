import json
import signal
import sys
from dataclasses import replace

import pytest

from dntpdp_milp import InputError, Interrupted, NewLineData, Problem, assess, load, operate, read, save
from tests.assessment.building import front_of, village


@pytest.fixture
def front():
    return front_of(Problem(village(), add=1, candidates=[("a", "e"), ("a", "d"), ("b", "e")]), [0], [1], [2])


def test_a_failure_rate_stays_until_another_is_given(front):
    assert assess(front).plans[0].figures.failure_rate == 0.01
    assert assess(assess(front, failure_rate=0.2)).plans[0].figures.failure_rate == 0.2
    assert assess(assess(front), failure_rate=0).plans[0].figures.supplied_share == 1


def test_an_assessed_result_survives_saving_and_assessing_again(front, tmp_path):
    assessed = assess(front, power_flow=True, new_r_ohm_per_km=1.5)
    save(assessed, tmp_path / "front.json")
    assert assess(load(tmp_path / "front.json"), power_flow=True) == assessed
    assert "resistance 1.5 ohm/km as set" in assessed.notes[0]


def test_other_data_for_new_lines_drops_the_flows_that_it_outdates(front):
    assessed = assess(front, power_flow=True, new_length_km=1)
    assert assess(assessed, new_length_km=1) == assessed
    altered = assess(assessed, new_rating_kva=100)
    assert (altered.plans[0].power_flow, altered.notes) == (None, ())
    assert altered.problem.new_line_data == NewLineData(length_km=1, rating_kva=100)


def test_new_line_data_in_the_details_of_an_older_result_moves_to_the_problem(front, tmp_path):
    path = tmp_path / "front.json"
    save(front, path)
    document = json.loads(path.read_text())
    del document["problem"]["new_line_data"]
    document["run"]["details"]["new_line_data"] = {"length_km": 2}
    path.write_text(json.dumps(document))
    assert load(path) == replace(
        front, problem=replace(front.problem, new_line_data=NewLineData(length_km=2))
    )
    path.write_text(json.dumps(document).replace('{"length_km": 2}', '{"length_km": "far"}'))
    with pytest.raises(InputError, match="new_line_data.length_km: expected a number"):
        load(path)


@pytest.mark.parametrize("signals", [1, 2])
def test_an_interrupt_keeps_the_result_and_the_flows_done(front, signals):
    def interrupt_halfway(stage, share, remark):
        for _ in range(signals * (share == 0.5)):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(Interrupted) as stop:
        assess(front, power_flow=True, progress=interrupt_halfway)
    result = stop.value.result
    assert result.points == front.points
    assert [plan.power_flow is not None for plan in result.plans] == [True, False, False]
    assert result.notes[-1] == "Power flow: interrupted after 1 of 3 configurations."


def test_only_a_meshed_state_needs_the_extra(front, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    assert assess(front, power_flow=True).plans[0].power_flow.converged
    network = front.problem.network
    meshed = replace(network, lines=tuple(replace(line, closed=True) for line in network.lines))
    assessed = assess(front_of(Problem(meshed, add=0), []), power_flow=True)
    assert assessed.plans[0].power_flow.converged
    assert "`powerflow` extra" in assessed.power_flow_today.message


@pytest.mark.parametrize("bad", [{"new_length_km": 0}, {"new_x_ohm_per_km": -1}, {"new_rating_kva": "big"}])
def test_bad_data_is_refused(front, bad):
    with pytest.raises(InputError, match="--new-"):
        assess(front, **bad)


def test_only_results_can_be_assessed():
    with pytest.raises(InputError, match="not a Network"):
        assess(village())


def test_no_configuration_is_usable_when_an_outage_cuts_buses_off():
    shed = operate(Problem(read("case33bw"), outages=["1-2"], shed_load=True), workers=1)
    usable = assess(shed, usable=True, workers=1).usable
    assert (usable.trees, usable.exact) == (0, True)
