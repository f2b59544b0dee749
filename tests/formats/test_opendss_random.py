"""Random scripts, read by us and run by OpenDSS itself."""

import pytest

from dntpdp_milp import Problem, assess, operate, read
from tests.formats import opendss_owner
from tests.formats.random_scripts import random_script


def assert_agrees(path):
    network, dss = read(path), opendss_owner.solved(path)
    loads = opendss_owner.drawn(dss, "load")
    generation = opendss_owner.drawn(dss, "generator", "pvsystem", "storage")
    for bus in network.buses:
        assert complex(bus.load_kw, bus.load_kvar) == pytest.approx(loads.get(bus.id, 0), abs=1e-3), bus
        ours = complex(bus.generation_kw or 0, bus.generation_kvar or 0)
        assert ours == pytest.approx(-generation.get(bus.id, 0), abs=1e-3), bus
    closed = {
        name
        for name in opendss_owner.elements(dss, "line")
        if not any(dss.CktElement.IsOpen(end, 0) for end in (1, 2))
    }
    assert all(line.closed == (line.id in closed) for line in network.lines if line.id.startswith("line."))
    assert (len(network.ties), network.warnings) == (3, ())
    ours = opendss_owner.our_voltages(network)
    for bus, theirs in opendss_owner.mean_voltages(dss, network).items():
        assert ours[bus] == pytest.approx(theirs, abs=5e-5), bus
    flow = assess(operate(Problem(network)), power_flow=True).power_flow_today
    assert flow.losses_kw == pytest.approx(dss.Circuit.Losses()[0] / 1000, rel=2e-3)


@pytest.mark.parametrize("seed", range(20))
def test_loads_states_voltages_and_losses_are_those_of_opendss(file, seed):
    assert_agrees(file("master.dss", random_script(seed)))
