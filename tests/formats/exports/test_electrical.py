"""The pandapower and MATPOWER exports, in pandapower's own power flow."""

import re
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pandapower as pp
import pytest
from pandapower.pypower.makeYbus import makeYbus
from pandapower.topology import create_nxgraph
from scipy.io import loadmat
from scipy.optimize import fsolve

from dntpdp_milp import Bus, InputError, Line, Network, Problem, assess, export, load, read, save
from tests.assessment.building import changed, front_adding, front_of, operation_of, village
from tests.support.feeders import fork


def solved(path):
    net = pp.from_json(str(path))
    pp.runpp(net, numba=False)
    return net


def losses_kw(net):
    return 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())


def with_spare_transformer():
    network = village()
    spare = replace(network.lines[0], id="spare", closed=False, live_end="from", g_us=30, b_us=-400)
    return replace(network, lines=(*network.lines, spare))


def results():
    placing = Problem(village(), add=1, candidates=[("b", "e")], place_sources=1)
    two_sources = replace(village(), sources=("hv", "e"))
    return {
        "case33bw": front_adding(read("case33bw"), Line(1, 15), Line(2, 30)),
        "village": front_adding(village(), Line("a", "e")),
        "placed": front_of(placing, [0], sources=["d"]),
        "forest": front_adding(two_sources, Line("a", "d")),
        "charged tie": front_adding(changed(village(), lines={"d-e": {"closed": False, "live_end": "from"}})),
        "weak source": front_adding(changed(village(), {"hv": {"source_r_ohm": 0, "source_x_ohm": 90}})),
        "charged transformer": front_adding(with_spare_transformer()),
        "resistive": front_adding(changed(village(), lines={"c-d": {"x_ohm": 0}})),
    }


@pytest.mark.parametrize("name", results())
def test_a_plan_is_radial_in_pandapower_and_has_the_reported_flow(name, tmp_path):
    save(
        assess(results()[name], power_flow=True, new_r_ohm_per_km=0.7, new_rating_kva=900),
        tmp_path / "r.json",
    )
    front = load(tmp_path / "r.json")
    export(front, tmp_path / "net.json", plan=1)
    net, plan = solved(tmp_path / "net.json"), front.plans[0]
    graph = create_nxgraph(net)
    assert nx.is_forest(graph)
    assert nx.number_connected_components(graph) == len(plan.sources)
    assert {name.removeprefix("source of ") for name in net.bus.name[net.ext_grid.bus]} == set(plan.sources)
    assert losses_kw(net) == pytest.approx(plan.power_flow.losses_kw, abs=1e-5)
    assert net.res_bus.vm_pu.min() == pytest.approx(plan.power_flow.min_voltage_pu)
    assert list(net.line.name[net.line.new]) == [line.id for line in plan.new_lines]


def test_an_operation_keeps_its_open_lines_out_of_service(tmp_path):
    problem = Problem(village(), outages=("c-d",))
    export(operation_of(problem, {"hv-a", "a-b", "b-c", "c-e", "d-e"}), tmp_path / "net.json")
    net = solved(tmp_path / "net.json")
    assert list(net.line.name[~net.line.in_service]) == ["c-d"]


def tables_of(path):
    if path.suffix == ".mat":
        case = loadmat(path, simplify_cells=True)["mpc"]
        return [np.atleast_2d(case[name]) for name in ("bus", "gen", "branch")]
    found = dict(re.findall(r"mpc\.(\w+) = \[\n(.*?)\];", path.read_text(), re.DOTALL))
    return [
        np.loadtxt(found[name].replace(";", "").splitlines(), ndmin=2) for name in ("bus", "gen", "branch")
    ]


def matpower_flow(path):
    """Losses in kW and the lowest voltage, from the equations of MATPOWER's manual; buses count from 1."""
    bus, gen, branch = tables_of(path)
    bus[:, 0] -= 1
    branch[:, :2] -= 1
    admittance = makeYbus(10.0, bus, np.pad(branch, ((0, 0), (0, 20))))[0].toarray()
    power = -(bus[:, 2] + 1j * bus[:, 3]) / 10
    np.add.at(power, gen[:, 0].astype(int) - 1, (gen[:, 1] + 1j * gen[:, 2]) / 10)
    free, volts = bus[:, 1] == 1, bus[:, 7].astype(complex)

    def mismatch(parts):
        volts[free] = parts.view(complex)
        return (volts * np.conj(admittance @ volts) - power)[free].view(float)

    mismatch(fsolve(mismatch, volts[free].view(float), xtol=1e-13, full_output=True)[0])
    return 1e4 * (volts * np.conj(admittance @ volts)).real.sum(), abs(volts).min()


@pytest.mark.parametrize("name", results())
@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_a_matpower_case_has_the_reported_flow(name, suffix, tmp_path):
    front = assess(results()[name], power_flow=True, new_length_km=3)
    export(front, tmp_path / f"plan{suffix}")
    flow = front.plans[0].power_flow
    assert matpower_flow(tmp_path / f"plan{suffix}") == pytest.approx(
        (flow.losses_kw, flow.min_voltage_pu), rel=1e-5
    )


def test_iron_losses_become_bus_shunts_in_matpower(tmp_path):
    front = assess(
        front_adding(changed(village(), lines={"hv-a": {"g_us": 30, "b_us": -40}})), power_flow=True
    )
    assert any("iron losses" in remark for remark in export(front, tmp_path / "plan.m"))
    assert matpower_flow(tmp_path / "plan.m")[0] == pytest.approx(
        front.plans[0].power_flow.losses_kw, rel=1e-3
    )


def test_labels_stay_strings_in_a_matpower_script(tmp_path):
    names = ("it's", "a'}; disp(1); {'", "two\nlines", "50%", "Süd", "back\\")
    remarks = export(front_adding(village(names)), tmp_path / "3 plans.m")
    head, cells = (tmp_path / "3 plans.m").read_text(encoding="utf-8").split("mpc.bus_name = {\n")
    *rows, end = cells.splitlines()
    strings = [re.fullmatch(r"\t'((?:[^']|'')*)';", row)[1].replace("''", "'") for row in rows]
    assert (strings, end) == ([name.replace("\n", "\\n") for name in names], "};")
    assert head.startswith("function mpc = case_3_plans\n")
    assert "disp" not in head
    assert any("case_3_plans.m" in remark for remark in remarks)


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (("400", "7", "3", "2", "9", "1"), [400, 7, 3, 2, 9, 1]),
        (("0", "1", "2", "3", "4", "5"), [1, 2, 3, 4, 5, 6]),
        (("07", "7", "3", "2", "9", "1"), [1, 2, 3, 4, 5, 6]),
    ],
)
def test_bus_numbers_are_kept_where_matpower_allows(names, numbers, tmp_path):
    export(front_adding(village(names)), tmp_path / "plan.m")
    assert tables_of(tmp_path / "plan.m")[0][:, 0].tolist() == numbers


@pytest.mark.parametrize("name", ["plan.json", "plan.m"])
@pytest.mark.parametrize(
    ("front", "message"),
    [
        (front_adding(fork()), "nominal voltage"),
        (front_adding(village(), Line("hv", "e")), "transformer: hv-e"),
    ],
)
def test_a_plan_that_is_no_circuit_is_refused_and_nothing_is_written(front, message, name, tmp_path):
    with pytest.raises(InputError, match=message):
        export(front, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_an_open_line_without_data_is_left_out_with_a_remark(tmp_path):
    operation = operation_of(Problem(changed(village(), lines={"c-e": {"r_ohm": None}})))
    (remark,) = export(operation, tmp_path / "plan.m")
    assert "left out" in remark
    assert remark.endswith("c-e")
    assert len(tables_of(tmp_path / "plan.m")[2]) == 5


def test_only_the_pandapower_format_needs_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    export(front_adding(village()), tmp_path / "plan.m")
    with pytest.raises(InputError, match="`powerflow` extra"):
        export(front_adding(village()), tmp_path / "plan.json")
    assert [path.name for path in tmp_path.iterdir()] == ["plan.m"]


@pytest.mark.parametrize("ohm", [3 + 8j, 5 + 0j])
def test_a_source_holds_its_voltage_behind_its_impedance(ohm):
    load = {"base_kv": 20, "load_kw": 3000, "load_kvar": 1000}
    line = Line("s", "l", r_ohm=2, x_ohm=1, rating_kva=4000)
    source = Bus("s", base_kv=20, voltage_pu=1.03, source_r_ohm=ohm.real, source_x_ohm=ohm.imag)
    network = Network((source, Bus("l", **load)), (line,), ("s",))
    flow = assess(operation_of(Problem(network)), power_flow=True).power_flow
    kv = 20.6
    for _ in range(50):
        current = ((3 + 1j) / kv).conjugate()
        kv = 20.6 - (ohm + 2 + 1j) * current
    assert (flow.min_voltage_bus, flow.max_loading_line) == ("l", "s-l")
    assert (flow.losses_kw, flow.min_voltage_pu) == pytest.approx((2000 * abs(current) ** 2, abs(kv) / 20))
