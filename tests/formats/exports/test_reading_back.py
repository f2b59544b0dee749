from dataclasses import astuple, replace

import pytest

from dntpdp_milp import Line, Problem, assess, export, read
from dntpdp_milp.core.indexed import IndexedProblem
from tests.assessment.building import changed, front_adding, operation_of, village

NAMES = {
    "words": ("Umspannwerk Süd", "it's", "=b", "c,1", "50%", "e;"),
    "numbers": ("400", "0", "3", "2", "9", "1"),
}
LIKE_VALUES = ("007", "7", "1E5", "3-4", "1.10", "TRUE")


def read_back(front, path):
    export(front, path, plan=1)
    if path.suffix != ".csv":
        return read(path)
    export(front, path.with_name("buses.csv"), plan=1, format="bus-csv")
    return read(path, buses=path.with_name("buses.csv"))


def states(lines, closed):
    return sorted((sorted((line.from_bus, line.to_bus)), line in closed) for line in lines)


@pytest.mark.parametrize("suffix", [".json", ".m", ".mat", ".graphml", ".csv"])
@pytest.mark.parametrize("labels", NAMES)
def test_a_plan_reads_back_with_its_labels_states_objectives_and_losses(labels, suffix, tmp_path):
    hv, a, b, c, d, e = names = NAMES[labels]
    network = changed(village(names), lines={f"{a}-{b}": {"kind": "line", "r_ohm": 0.1, "x_ohm": 0.1}})
    network = changed(network, lines={f"{c}-{e}": {"live_end": "to"}})
    front = assess(front_adding(network, Line(a, e), Line(d, c)), power_flow=True)
    plan, back = front.plans[0], read_back(front, tmp_path / f"plan{suffix}")
    assert (set(back.position), back.sources, back.warnings) == (set(names), (hv,), ())
    expected = states(network.lines + plan.new_lines, plan.closed_lines)
    assert states(back.lines, [line for line in back.lines if line.closed]) == expected
    indexed = IndexedProblem(Problem(back))
    assert (indexed.min_p(), indexed.trees()) == (plan.min_p, plan.trees)
    flow = assess(operation_of(Problem(back)), power_flow=True).power_flow
    # In MATPOWER the charged tie is a bus shunt, whose 1 W counts as load.
    assert flow.losses_kw == pytest.approx(plan.power_flow.losses_kw, abs=1e-3 if suffix[1] == "m" else 1e-5)
    assert flow.max_loading_percent == pytest.approx(plan.power_flow.max_loading_percent, rel=1e-6)


@pytest.mark.parametrize("suffix", [".json", ".m", ".mat"])
@pytest.mark.parametrize("labels", NAMES)
@pytest.mark.parametrize("data", [{}, {"source_r_ohm": 4.0, "source_x_ohm": 30.0, "capacity_kva": 9000.0}])
def test_a_source_reads_back_with_its_generation_limit_and_impedance(labels, data, suffix, tmp_path):
    names = NAMES[labels]
    network = changed(village(names), {names[0]: {"generation_kw": 50, "generation_kvar": 0, **data}})
    remarks = export(front_adding(network), tmp_path / f"plan{suffix}")
    back = read(tmp_path / f"plan{suffix}")
    assert (tuple(back.position), back.sources, len(back.lines)) == (names, names[:1], 6)
    assert astuple(replace(back.buses[0], x=8.0, y=48.0)) == pytest.approx(astuple(network.buses[0]))
    assert any("extra bus" in remark for remark in remarks) == bool(data)


def test_phases_and_missing_switches_are_kept_or_named(tmp_path):
    lines = {"d-e": {"phases": "a", "to_phases": "c"}, "hv-a": {"switchable": False}}
    network = changed(village(), lines=lines)
    for name in ("plan.json", "plan.m"):
        phases, switches = export(front_adding(network), tmp_path / name)
        assert "d-e" in phases and "three-phase" in phases and "hv-a have no switch" in switches
    ours, back = (
        {line.id: (line.phases, line.to_phases, line.switchable) for line in some.lines}
        for some in (network, read(tmp_path / "plan.json"))
    )
    assert back == ours


def test_labels_like_numbers_and_dates_read_back_from_csv(tmp_path):
    back = read_back(front_adding(village(LIKE_VALUES)), tmp_path / "plan.csv")
    assert (tuple(back.position), back.sources) == (LIKE_VALUES, ("007",))
