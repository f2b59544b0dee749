"""Loads, shunts, impedances, states and phases: the right values, each worked out by hand."""

import math
import struct

import pytest

from dntpdp_milp import read
from tests.formats import opendss_owner
from tests.formats.samples import links, loads, said

START = "New Circuit.c basekv=10 bus1=s\n"


@pytest.fixture
def star(file):
    """Read a circuit in which each named bus hangs on the source by `line.NAME`, and has its own commands."""

    def network(cases, before="", after=""):
        parts = [f"New Line.{bus} s {bus}\n{commands.replace('#', bus)}" for bus, commands in cases.items()]
        return read(file("master.dss", "\n".join([START, before, *parts, after])))

    return network


def test_loads(star, file):
    file("Shapes/kw.csv", "hour,kW\n1,40\n2,75")
    file("Shapes/pq.csv", "10,1\n55,9")
    file("Shapes/kw.sng", struct.pack("<3f", 1, 65, 2))
    shapes = """
        New LoadShape.listed npts=2 mult=[20 45] useactual=yes
        New LoadShape.column npts=2 mult=(file=shapes\\KW.csv col=2 header=yes)
        ~ useactual=yes
        New LoadShape.both npts=2 pqcsvfile=shapes/pq.csv useactual=true
        New LoadShape.binary npts=3 sngfile=shapes/kw.sng useactual=yes
        New LoadShape.factors npts=8760 mult=(file=never-opened.csv)
    """
    sizes = {
        "kept": "kw=80\n~ allocationfactor=0.3",
        "allocated": "xfkva=200 pf=0.9",
        "fixed": "kw=30 status=fixed",
        "two": "phases=2 conn=delta kw=7",
        "factors": "kw=12 yearly=factors",
        **{shape: f"yearly={shape}" for shape in ("listed", "column", "both", "binary")},
    }
    cases = {bus: f"New Load.# bus1=# kv=10 {size}" for bus, size in sizes.items()}
    network = star(cases, shapes, "Set AllocationFactors=0.5 LoadMu=2")
    doubled = {
        "kept": 160,
        "allocated": 180,
        "factors": 24,
        "listed": 90,
        "column": 150,
        "both": 110,
        "binary": 130,
    }
    assert (loads(network), network.bus("both").load_kvar) == (doubled | {"fixed": 30, "two": 14}, 18)
    assert network.warnings == ()
    grown = star({"a": "New Load.a bus1=a kw=100"}, after="Set %growth=10 Year=3")
    assert (loads(grown), "grown to year 3" in said(grown)) == ({"a": 121}, True)


def test_generation_and_shunts(star):
    at = "# bus1=# kv=10"
    network = star(
        {
            "curve": f"New XYCurve.e npts=2 xarray=[0 1] yarray=[.8 .8]\nNew PVSystem.{at} pmpp=100 effcurve=e",
            "battery": f"New Storage.{at} kwrated=40 kva=40 state=discharging",
            "engine": f"New Generator.{at} kw=40 pf=0.8",
            "farads": f"New Capacitor.{at} cuf=5",
            "rated": "New Capacitor.# bus1=# kv=20 kvar=400",
            "floating": f"New Capacitor.{at} bus2=#.4.4.4 kvar=50",
            "ohms": f"New Reactor.{at} r=0 x=500",
            "single": "New Capacitor.# bus1=#.1.2 phases=1 conn=delta kv=10 kvar=25",
        },
        after="Set GenMult=0.5",
    )
    assert [bus.generation_kw for bus in network.buses[1:4]] == [80, 40, 20]
    assert network.bus("engine").generation_kvar == 15
    assert [bus.shunt_kvar for bus in network.buses[4:]] == pytest.approx(
        [-60 * math.pi, -100, -50, 200, -25]
    )
    assert "storage counts as generation" in said(network)


def test_the_source_stands_behind_its_impedance(file):
    script = "New Circuit.c basekv=10.5 pu=1.02 bus1=s r1=0.5 x1=2\nNew Line.a s a\nSet VoltageBases=[10]"
    source = read(file("master.dss", script)).bus("s")
    assert (source.base_kv, source.voltage_pu, source.source_r_ohm, source.source_x_ohm) == (
        10,
        1.071,
        0.5,
        2,
    )


def test_edits_go_to_the_object_that_opendss_has_in_hand(star):
    cases = {
        "a": "",
        "b": "Open Line.a 1\n~ length=2\nClose Line.a 1",
        "c": "Set object=Line.b\n~ length=3",
        "d": "? Line.c.r1\n~ length=4",
        "e": "Set AllowDuplicates=yes\nNew Line.e e f length=6//remark",
    }
    network = star(cases, after="BatchEdit Line..* units=km")
    assert [line.length_km for line in network.lines] == [2, 3, 4, 1, 1, 6]
    assert (network.lines[-1].id, network.warnings) == ("line.e#2", ())


def test_a_change_of_unit_has_the_effect_that_it_has_in_opendss(star):
    cases = {
        "edited": "~ r1=0.3 length=1 units=km\nEdit Line.# length=500 units=m",
        "unconverted": "~ linecode=k length=20 units=m r0=1",
    }
    network = star(cases, "New LineCode.k r1=0.3 units=km")
    assert [(line.length_km, line.r_ohm) for line in network.lines] == [(0.5, 0.15), (0.02, 6)]
    assert "stops OpenDSS from converting the length of: line.unconverted" in said(network)


def test_a_tie_has_the_data_that_it_would_have_when_closed(file):
    script = """
        New WireData.w rac=0.3 runits=km gmrac=0.5 gmrunits=cm diam=1.2 radunits=cm normamps=200
        New LineSpacing.s nconds=3 nphases=3 x=[-1 0 1] h=[9 9 9] units=m
        New LineGeometry.g nconds=3 nphases=3 spacing=s wires=[w w w]
    """
    kinds = {"Line": "geometry=g length=2 units=km", "Reactor": "r=1 x=2", "Capacitor": "cuf=900"}
    for kind, data in kinds.items():
        script += "".join(f"New {kind}.{x} bus1=s bus2={kind} {data}\n" for x in ("on", "off", "open"))
        script += f"Disable {kind}.off\nOpen {kind}.open 2\n"
    lines = read(file("master.dss", START + script)).lines
    assert [line.closed for line in lines] == [True, False, False] * 3
    assert len({(line.to_bus, line.r_ohm, line.x_ohm, line.b_us, line.rating_kva) for line in lines}) == 3
    assert [line.x_ohm for line in lines[3::3]] == pytest.approx([2, -1e6 / (120 * math.pi * 900)])


def test_transformers(file):
    script = """
        New XfmrCode.x kvs=[10 "2.4 3 sqrt *"] kvas=[500 500] xhl=5
        New Transformer.t xfmrcode=x tap=1.05 buses=[s a]
        New Transformer.first buses=[s b] kvs=[10 0.4]
        New Transformer.second like=first bus=s wdg=2 bus=c
        New Transformer.reg buses=[s d] kvs=[10 10] xhl=0.01
        New RegControl.reg transformer=reg winding=2 vreg=105 band=0.5 ptratio=57.735
    """
    network = read(file("master.dss", START + script))
    assert [bus.base_kv for bus in network.buses] == pytest.approx([10, 4.156922, 0.4, 0.4, 10])
    assert [line.ratio for line in network.lines] == pytest.approx([1.05, 1, 1, 1 / 1.05])
    assert "regulator taps stay where OpenDSS's solution" in said(network)


def test_switch_states_are_the_engines(star):
    control = "New SwtControl.# SwitchedObj=Line.#"
    cases = {
        "reset": f"{control} SwitchedTerm=1 Normal=open State=closed\nReset",
        "reclosed": "Open Line.# 2\nClose Line.#",
        "locked": f"{control} SwitchedTerm=1 Action=open Lock=yes",
        "disabled": f"{control} SwitchedTerm=1 Action=open enabled=no",
        "later": f"{control} Action=open SwitchedTerm=2\n~ Action=close",
        "fused": "New Fuse.# MonitoredObj=Line.# RatedCurrent=900 State=[open]",
        "blown": "New Fuse.# MonitoredObj=Line.# RatedCurrent=1\nNew Load.# bus1=# kv=10 kw=900",
        "plain": "",
    }
    network = star(cases)
    assert [line.id for line in network.ties] == ["line.reset", "line.blown"]
    assert network.find_line("line.fused").phases == "bc"
    assert network.warnings[:3] == (
        "only some phases are open, so these count as closed, with the other phases: line.fused",
        "a control says open, but OpenDSS leaves these closed, and so do we: "
        "line.locked (swtcontrol.locked), line.disabled (swtcontrol.disabled)",
        "protection trips when OpenDSS solves the circuit, and opens: line.blown (fuse.blown)",
    )
    assert "this file says which lines have switches; --switches-only uses that" in network.notes


def test_what_would_change_a_flow_is_named(star):
    cases = {
        "a": "New Load.a bus1=a kv=10 model=2\nNew Isource.i bus1=a amps=5",
        "b": "New Generator.b bus1=b kv=10 kw=100 model=3 maxkvar=50 minkvar=-50",
        "c": "New Capacitor.c bus1=c kv=10\nNew CapControl.c element=Line.c capacitor=c type=current on=900 off=800",
    }
    network = star(cases, after="Solve mode=daily\nReduce")
    assert network.bus("c").shunt_kvar is None
    for part in (
        "depend on the voltage in OpenDSS, and draw constant power here: load.a",
        "ignored: isource elements",
        "hold a voltage in OpenDSS, and their solved kvar here: generator.b",
        "switched capacitors stay as in OpenDSS's solution",
        "mode, daily, is not followed",
        "may change the circuit: 'Reduce'",
    ):
        assert part in said(network)
    assert "switches" not in said(network)


def test_phases(file):
    script = """
        New WireData.w rac=0.3 runits=km gmrac=0.5 gmrunits=cm diam=1.2 radunits=cm
        New LineGeometry.one nconds=2 nphases=1 reduce=y cond=1 wire=w x=0 h=10 units=m cond=2 wire=w x=0 h=8
        New Line.bank1 s.1 a.1 geometry=one
        New Line.bank2 a.2 s.2 geometry=one
        New Line.bank3 s.3 a.3 geometry=one
        New Line.two a.3.1 b.3.1 phases=2
        New Line.rolled a.1.2.3 c.2.3.1
        New Line.moved a.2 d.1 phases=1
        New Transformer.service phases=1 windings=3 buses=[b.3 e.1.0 e.0.2] kvs=[5.77 .12 .12]
        New Transformer.across phases=1 buses=[a.2.3 f.1] kvs=[10 .24]
        New Transformer.open1 phases=1 buses=[a.1 g.1.2] kvs=[5.77 .4]
        New Transformer.open2 phases=1 buses=[a.2 g.2.3] kvs=[5.77 .4]
        New Line.neutral a.2.4 h.2.4 phases=2
    """
    network = read(file("master.dss", START + script))
    assert links(network) == "s-a a-b a-c a-d b-e a-f a-g a-h"
    assert [(line.phases, line.to_phases) for line in network.lines] == [
        *[(None, None), ("ac", None), ("abc", "bca"), ("b", "a")],
        *[("c", "ab"), ("bc", "a"), ("ab", "abc"), ("b", None)],
    ]


def test_laterals_and_secondaries_have_their_true_voltage_drops(file):
    script = """
        ~ r1=0 x1=1e-6 r0=0 x0=1e-6
        New Line.two s.1.2 a.1.2 phases=2 rmatrix=[2|0.8 2] xmatrix=[2|1 2] cmatrix=[0|0 0]
        New Load.a1 bus1=a.1 phases=1 kv=5.77 kw=90
        New Load.a2 bus1=a.2 phases=1 kv=5.77 kw=90
        New Line.wire s.3.0 b.3.0 phases=2 rmatrix=[2|0.8 2] xmatrix=[2|1 2] cmatrix=[0|0 0]
        New Transformer.t phases=1 windings=3 buses=[b.3 c.1.0 c.0.2] kvs=[5.7735 .12 .12] kvas=[50 50 50]
        ~ %rs=[0.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
        New Line.triplex c.1.2 d.1.2 phases=2 rmatrix=[.02|.008 .02] xmatrix=[.01|.005 .01] cmatrix=[0|0 0]
        New Load.d bus1=d.1.2 phases=2 kv=0.208 kw=30
        BatchEdit Load..* vminpu=0.5
    """
    path = file("master.dss", START + script)
    network = read(path)
    ours, theirs = (
        opendss_owner.our_voltages(network),
        opendss_owner.mean_voltages(opendss_owner.solved(path), network),
    )
    assert theirs["d"] < 0.98
    assert {bus: ours[bus] for bus in theirs} == pytest.approx(theirs, abs=1e-4)
