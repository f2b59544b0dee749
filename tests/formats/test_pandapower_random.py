"""Random nets against pandapower's own power flow."""

from dataclasses import astuple, replace

import numpy as np
import pandapower as pp
import pytest
from pandapower.topology import unsupplied_buses

from dntpdp_milp import Problem, assess, read
from tests.assessment.building import operation_of
from tests.formats import owners
from tests.formats.random_nets import random_net, write_workbook

pytestmark = pytest.mark.filterwarnings("ignore")


def total_kw(net, *tables):
    return 1000 * sum(net[f"res_{table}"].p_mw.sum() for table in tables)


def branch_losses_kw(net, names):
    """Of the elements that are lines of the feeder."""
    losses = {f"switch.{at}": mw for at, mw in (net.res_switch.p_from_mw + net.res_switch.p_to_mw).items()}
    for table in ("line", "trafo", "trafo3w", "impedance"):
        losses |= {f"{table}.{at}": mw for at, mw in net[f"res_{table}"].pl_mw.items()}
    return 1000 * np.nansum([losses[name] for name in names])


def open_elements(net):
    tables = {"l": "line", "t": "trafo", "t3": "trafo3w"}
    found = {f"{table}.{at}" for table in tables.values() for at in net[table].index[~net[table].in_service]}
    for at, switch in net.switch[~net.switch.closed].iterrows():
        found.add(f"switch.{at}" if switch.et == "b" else f"{tables[switch.et]}.{switch.element}")
    return found


def element_of(line):
    return ".".join(line.id.split(".")[:2])


@pytest.mark.parametrize("seed", range(30))
def test_loads_states_voltages_losses_and_loading_agree(seed):
    net = random_net(seed)
    network = read(net)
    pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=30)
    elements = {element_of(line) for line in network.lines}
    assert {element_of(line) for line in network.ties} == open_elements(net) & elements
    closed = [line for line in network.lines if line.closed]
    dark = network.unreached(network.sources, closed)
    assert set(dark) == {str(bus) for bus in unsupplied_buses(net)}
    supplied = [bus for bus in network.buses if bus.id not in dark]
    assert sum(bus.load_kw for bus in supplied) == pytest.approx(
        total_kw(net, "load", "motor", "asymmetric_load")
    )

    ours = owners.voltages(replace(network, sources=(*network.sources, *dark)))
    theirs = {str(bus): pu for bus, pu in net.res_bus.vm_pu.dropna().items()}
    assert max(abs(ours[bus] - theirs[bus]) for bus in ours.keys() & theirs.keys()) < 1e-7

    flow = assess(operation_of(Problem(network)), power_flow=True).power_flow_today
    assert flow.losses_kw == pytest.approx(branch_losses_kw(net, elements), rel=1e-5)
    loadings = (net[f"res_{table}"].loading_percent.dropna() for table in ("line", "trafo", "trafo3w"))
    # A transformer's one rating cannot follow the magnetising current at both of its ends.
    assert flow.max_loading_percent == pytest.approx(max(x for column in loadings for x in column), abs=0.3)


@pytest.mark.parametrize("seed", range(100, 104))
def test_json_and_excel_hold_the_same_feeder(seed, tmp_path):
    net = random_net(seed)
    net.bus["geo"] = [
        f'{{"coordinates": [{at}.5, 2], "type": "Point"}}' if at % 3 else None for at in net.bus.index
    ]
    network = read(net)
    pp.to_json(net, str(tmp_path / "net.json"))
    for path in (tmp_path / "net.json", write_workbook(net, tmp_path / "net.xlsx")):
        saved = read(path)
        assert (saved.sources, saved.notes, saved.warnings) == (
            network.sources,
            network.notes,
            network.warnings,
        )
        for ours, expected in zip(saved.buses + saved.lines, network.buses + network.lines, strict=True):
            assert astuple(ours) == pytest.approx(astuple(expected))
