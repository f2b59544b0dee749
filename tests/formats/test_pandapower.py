import copy
import json
import sys
from pathlib import Path

import pandapower as pp
import pytest
from pandapower import networks

from dntpdp_milp import read
from tests.formats import owners
from tests.formats.samples import links, loads, said

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
CABLE = "NA2XS2Y 1x185 RM/25 12/20 kV"


@pytest.fixture(scope="module")
def quirks():
    net = pp.create_empty_network()
    for index, kv in {0: 110, 1: 110, 2: 20, 3: 10, 4: 20, 5: 20, 6: 20, 7: 0.4}.items():
        pp.create_bus(net, kv, index=index, name=f"bus {index}", in_service=index != 6)
    pp.create_ext_grid(net, 1, vm_pu=1.02, max_p_mw=40)
    pp.create_switch(net, 0, 1, "b")
    pp.create_transformer3w(net, 0, 2, 3, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_transformer(net, 5, 7, "0.4 MVA 20/0.4 kV", tap_pos=-1, parallel=2)
    pp.create_line(net, 2, 4, 2.0, CABLE, parallel=2)
    pp.create_line(net, 4, 5, 1.0, CABLE)
    pp.create_switch(net, 5, pp.create_line(net, 2, 5, 3.0, CABLE), "l", closed=False)
    pp.create_line(net, 2, 5, 4.0, CABLE, in_service=False)
    pp.create_line(net, 5, 6, 1.0, CABLE, in_service=False)
    pp.create_switch(net, 2, 4, "b", closed=False)
    for bus, mw, options in (
        (3, 5, {}),
        (5, 2, {"scaling": 0.5}),
        (5, 9, {"in_service": False}),
        (7, 0.3, {}),
    ):
        pp.create_load(net, bus, mw, mw / 4, **options)
    pp.create_sgen(net, 4, 0.8, 0.1, scaling=0.5)
    pp.create_storage(net, 4, 0.1, 1.0)
    pp.create_shunt(net, 5, -0.2, step=2, max_step=2, vn_kv=21)
    return net


def assert_same_voltages(network, net):
    ours, theirs = owners.voltages(network), owners.pandapower_voltages(net)
    shared = ours.keys() & theirs.keys()
    assert len(shared) > 5
    assert max(abs(ours[bus] - theirs[bus]) for bus in shared) < 1e-8


def test_a_net_with_every_quirk(quirks, tmp_path):
    network = read(quirks)
    assert links(network) == "2-4 4-5 2:5 2:5 5-7 1-trafo3w.0 trafo3w.0-2 trafo3w.0-3 2:4"
    assert (network.sources, network.bus("1").capacity_kva) == (("1",), 40_000)
    assert loads(network) == {"3": 5000, "5": 1000, "7": 300}
    assert network.lines[0].rating_kva == pytest.approx(2 * network.lines[1].rating_kva)
    assert [line.length_km for line in network.lines] == [2, 1, 3, 4, 0, 0, 0, 0, 0]
    assert [line.live_end for line in network.ties] == ["from", None, None]
    assert "fuse buses: 0 into 1" in said(network)
    assert read(quirks, sources=[0]).sources == ("1",)
    assert read(quirks, bus_names=True).sources == ("bus 1",)
    pp.to_json(quirks, str(tmp_path / "net.json"))
    assert read(tmp_path / "net.json").lines == network.lines


@pytest.mark.parametrize(
    "change",
    [
        {"tap_side": "hv"},
        {"tap_side": "mv"},
        {"tap_side": "hv", "tap_at_star_point": True, "tap_step_degree": 0.0},
        {"tap_side": "lv", "tap_at_star_point": True, "tap_step_degree": 0.0},
    ],
)
def test_the_electrical_data_give_pandapowers_voltages(quirks, change):
    net = copy.deepcopy(quirks)
    for column, value in change.items():
        net.trafo3w[column] = value
    net.trafo["tap_side"] = "hv" if change["tap_side"] == "hv" else "lv"
    assert_same_voltages(read(net), net)


def saved_oberrhein():
    """Without the power flow that `networks.mv_oberrhein` runs."""
    return pp.from_json(str(Path(networks.__file__).with_name("mv_oberrhein.json")))


def test_only_the_option_makes_lines_without_a_switch_fixed(quirks):
    assert all(line.switchable for line in read(quirks).lines)
    assert [line.id for line in read(quirks, switches_only=True).lines if line.switchable] == [
        "line.2",
        "switch.2",
    ]


def test_a_slack_generator_is_a_source_and_others_are_not(quirks):
    net = copy.deepcopy(quirks)
    pp.create_gen(net, 4, 1.0, slack=True)
    pp.create_gen(net, 5, 1.0)
    pp.create_ext_grid(net, 3, in_service=False)
    network = read(net)
    assert (network.sources, network.bus("5").generation_kw) == (("1", "4"), 1000)


@pytest.mark.parametrize(
    ("make", "coordinates"),
    [
        (networks.case33bw, "schematic"),
        (saved_oberrhein, "geographic"),
        (networks.create_cigre_network_mv, "schematic"),
    ],
)
def test_example_grids_agree_with_pandapower(make, coordinates):
    net = make()
    network = read(net)
    assert owners.facts_of(network).agree(owners.pandapower_facts(net))
    assert (network.coordinates, network.warnings) == (coordinates, ())
    assert_same_voltages(network, net)


def frame(rows, layout):
    columns = list(rows[0])
    if layout == "columns":
        return {name: {str(at): row[name] for at, row in enumerate(rows)} for name in columns}
    data = {"columns": columns, "index": list(range(len(rows))), "data": [list(row.values()) for row in rows]}
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(data),
        "orient": "split",
    }


def old_net(layout):
    """Version 1: kW, generation counted negative, other column names, and coordinates in their own table."""
    transformer = {"hv_bus": 0, "lv_bus": 1, "sn_kva": 1e4, "vn_hv_kv": 110, "vn_lv_kv": 20, "vsc_percent": 5}
    transformer |= {"vscr_percent": 3, "tp_side": "hv", "tp_mid": 0, "tp_pos": 2, "tp_st_percent": 1.5}
    tables = {
        "bus": [{"vn_kv": kv, "in_service": True} for kv in (110, 20, 20)],
        "bus_geodata": [{"x": 3_400_000.0 + east, "y": 5_300_000.0} for east in (0, 0, 900)],
        "ext_grid": [{"bus": 0, "vm_pu": 1.0, "min_p_kw": -5000}],
        "line": [{"from_bus": 1, "to_bus": 2, "length_km": 1, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1}],
        "trafo": [transformer],
        "load": [{"bus": 2, "p_kw": 300, "q_kvar": 50}],
        "sgen": [{"bus": 2, "p_kw": -80, "q_kvar": 0}],
    }
    net = {name: frame(rows, layout) for name, rows in tables.items()}
    return net if layout == "columns" else {"_class": "pandapowerNet", "_object": json.dumps(net)}


@pytest.mark.parametrize("layout", ["columns", "split"])
def test_old_layouts(file, layout):
    network = read(file("old.json", json.dumps(old_net(layout))))
    bus, transformer = network.bus("2"), network.lines[1]
    assert (bus.load_kw, bus.generation_kw, network.bus("0").capacity_kva) == (300, 80, 5000)
    assert (transformer.r_ohm, transformer.x_ohm, transformer.ratio) == (1.2, 1.6, 1.03)
    assert network.coordinates == "m"


def test_modules_that_the_file_names_are_not_imported(file, monkeypatch):
    monkeypatch.syspath_prepend(file("named_by_the_file.py", "").parent)
    net = old_net("columns") | {
        "controller": {"_module": "named_by_the_file", "_class": "A", "_object": "{}"}
    }
    net["bus"] = {"_module": "named_by_the_file", "_class": "DataFrame", "_object": json.dumps(net["bus"])}
    assert len(read(file("net.json", json.dumps(net))).buses) == 3
    assert "named_by_the_file" not in sys.modules


def test_a_line_to_a_missing_bus(file, refusal):
    net = old_net("columns")
    net["line"]["to_bus"]["0"] = 9
    assert "line.0: its to_bus '9' is not in the bus table" in refusal(file("net.json", json.dumps(net)))
