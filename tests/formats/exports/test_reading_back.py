import pytest

from dntpdp_milp import Line, Problem, assess, export, read
from dntpdp_milp.core.indexed import Evaluator
from tests.assessment.building import changed, front_adding, operation_of, village

NAMES = {
    "words": ("Umspannwerk Süd", "it's", "=b", "c,1", "50%", "e;"),
    "numbers": ("400", "0", "3", "2", "9", "1"),
}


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
    evaluator = Evaluator(Problem(back))
    assert (evaluator.min_p(), evaluator.trees()) == (plan.min_p, plan.trees)
    flow = assess(operation_of(Problem(back)), power_flow=True).power_flow
    # In MATPOWER the charged tie is a bus shunt, whose 1 W counts as load.
    assert flow.losses_kw == pytest.approx(plan.power_flow.losses_kw, abs=1e-3 if suffix[1] == "m" else 1e-5)
    assert flow.max_loading_percent == pytest.approx(plan.power_flow.max_loading_percent, rel=1e-6)
