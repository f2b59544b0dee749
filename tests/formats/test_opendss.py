from pathlib import Path

import pytest

from dntpdp_milp import read
from tests.formats import opendss_owner, owners
from tests.formats.samples import OPENDSS, links, loads, said

START = (
    "New Circuit.c basekv=11 bus1=a\nNew Line.ab a b length=1 units=km\nNew Line.bc b c\nNew Line.ca c a\n"
)


def test_a_script_with_every_quirk(file):
    path = file("master.dss", OPENDSS)
    network = read(path, sources=["GRID"])
    assert links(network) == "grid-a a-b b-c c-d c-e d:e b:d b:e"
    assert (network.sources, loads(network)) == (("grid",), {"c": 150, "d": 400, "e": 100})
    assert [line.length_km for line in network.lines] == [0, 0, 1.5, 3.218688, 0, 0, 1.5, 0.3048]
    assert [line.rating_kva for line in network.lines[:4]] == pytest.approx([5000, 2700, 3810.512, None])
    assert [line.live_end for line in network.ties] == ["from", None, None]
    assert network.warnings == ()
    assert owners.facts_of(network).agree(opendss_owner.facts(path))
    switchable = [line.id for line in read(path, switches_only=True).lines if line.switchable]
    assert switchable == ["line.sw", "line.tie1"]


def assert_same_voltages(path):
    ours, dss = owners.voltages(read(path)), opendss_owner.engine(path)
    dss.Text.Command("solve tolerance=1e-10 maxiterations=100")
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        assert ours[bus] == pytest.approx(dss.Bus.puVmagAngle()[0], abs=1e-5), bus


def test_a_balanced_circuit_has_the_voltages_of_opendss(file):
    assert_same_voltages(file("master.dss", OPENDSS))


def test_three_windings_are_a_star(file):
    more = """
        New XfmrCode.t windings=3 kvs=[11 3.3 0.4] kvas=[1000 1000 1000] %rs=[0.5 0.6 0.7] xhl=6 xht=8 xlt=4
        New Transformer.t xfmrcode=t buses=[d m l] taps=[1 1.02 1] ppm=0
        New Load.m bus1=m kv=3.3 kw=300 pf=0.9 vminpu=0.5 vmaxpu=1.5
        New Reactor.r bus1=l bus2=k r=0.001 x=0.004
        New Load.k bus1=k kv=0.4 kw=100 pf=-0.95 vminpu=0.5 vmaxpu=1.5
        Set VoltageBases=[33 11 3.3 0.4]
        CalcV
    """
    path = file("master.dss", OPENDSS + more)
    assert links(read(path)).endswith("d-transformer.t transformer.t-m transformer.t-l l-k")
    assert_same_voltages(path)


@pytest.mark.parametrize(
    "commands",
    [
        "Open Line.ca",
        "Open Line.ca 2 1\nOpen Line.ca 2 2\nOpen Line.ca 2 3",
        "Open Line.ca 1\nClose Line.ca 2",
        "Disable Line.*\nEnable Line.ab\nEnable Line.bc",
        "BatchEdit Line.^c enabled=no",
        "Select Line.bc\n~ enabled=n",
        "New SwtControl.s SwitchedObj=Line.ca SwitchedTerm=1 State=open",
        "New SwtControl.s SwitchedObj=Line.ca SwitchedTerm=1 Action=open\nSolve",
        "New SwtControl.s SwitchedObj=Line.ca SwitchedTerm=1 Normal=open\nSolve",
        "New SwtControl.s SwitchedObj=Line.ca SwitchedTerm=1 Normal=open State=closed",
        "New Recloser.r MonitoredObj=Line.ca MonitoredTerm=1 State=open",
        "New Fuse.f MonitoredObj=Line.ca MonitoredTerm=1 State=[open open open]",
        "Edit Line.ca bus2=d.1.2.3",
        "var @far=d\nNew Line.cd c @far.1.2.3",
        "New Load.x bus1=b",
        "New Load.x bus1=b kw=10\nNew Load.y bus1=c kw=30\nSet LoadMult=0.5",
        "New Load.x bus1=b xfkva=100 allocationfactor=0.4 pf=0.9",
        "New Load.x bus1=b pf=0.9 xfkva=100",
        "New Load.x bus1=b kwh=7200 cfactor=2",
        "New Load.x bus1=b kw=30 kvar=40\nEdit Load.x kva=100",
        "New Load.x 3 b 11 (2 3 * sqr)",
        "New Vsource.second bus1=c basekv=11",
        "New Reactor.ground phases=1 bus1=b.4 bus2=b.0 r=5 x=0",
        "New Transformer.ct phases=1 windings=3 buses=[b.1 s.1.0 s.0.2] kvs=[6.35 .12 .12]",
        "Clear\nNew Circuit.other\nNew Line.x sourcebus y",
    ],
)
def test_commands_have_the_effect_that_they_have_in_opendss(file, commands):
    path = file("master.dss", START + commands)
    assert owners.facts_of(read(path)).agree(opendss_owner.facts(path))


def test_three_phase_lines_in_parallel_stay_apart_and_single_phases_join(file):
    singles = "".join(f"New Line.p{n} c.{n} d.{n} phases=1 r1=2 x1=1 length=1 units=km\n" for n in (1, 2, 3))
    network = read(file("master.dss", f"{START}New Line.twin a b\n{singles}New Line.n a.4 b.4 phases=1"))
    assert links(network) == "a-b b-c c-a a-b c-d"
    assert (network.lines[-1].r_ohm, network.lines[-1].length_km) == (2, 1)


def test_includes_as_windows_resolves_them(file, tmp_path):
    file("Common/Codes.DSS", "New LineCode.x r1=1 x1=1 units=kft")
    file("model/Parts/lines.dss", "Redirect ..\\..\\common\\CODES.dss\nNew Line.ab a b x 2")
    file(
        "model/Master.dss",
        'New Circuit.c bus1=a\nRedirect "parts\\Lines.DSS"\nRedirect C:\\Users\\me\\loads.txt',
    )
    file("model/loads.txt", "New Load.b bus1=b kw=5")
    file("model/xy.csv", "A, 48.1, 7.8\nb 48.2 7.9")
    path = file(
        "run.dss",
        "Compile (MODEL/master.dss)\nLatLongCoords XY.csv\nSave circuit\nExport voltages\nDOScmd dir",
    )
    before, folder = sorted(tmp_path.rglob("*")), Path.cwd()
    network = read(path)
    assert (network.lines[0].length_km, loads(network)) == (0.6096, {"b": 5})
    assert (network.coordinates, network.bus("a").x, network.warnings) == ("geographic", 7.8, ())
    assert (sorted(tmp_path.rglob("*")), Path.cwd()) == (before, folder)


def test_a_length_without_a_unit_waits_for_the_option(file):
    path = file("master.dss", START)
    assert [line.length_km for line in read(path).lines] == [1, None, None]
    assert "--units length=kft" in said(read(path))
    assert [line.length_km for line in read(path, units={"length": "kft"}).lines] == [1, 0.3048, 0.3048]


def test_coordinates_from_an_option(file):
    assert read(file("master.dss", START), buses=file("xy.csv", "bus,x,y\nA,1,2")).bus("a").y == 2


@pytest.mark.parametrize(
    ("commands", "warning"),
    [
        ("Remove Line.bc", "skipped commands that may change the circuit: 'Remove' (line 5)"),
        ("New Lien.cd c d", "ignored: lien elements"),
        ("Edit Line.ab lenght=2", "'lenght' of line.ab (line 5)"),
        ("New Line.ab length=2", "line.ab is defined again"),
        ("Open Line.ab 1 2", "only some phases are open"),
        ("BusCoords gone.csv", "no coordinates from line 5: cannot find the file gone.csv"),
    ],
)
def test_what_is_not_followed_gets_a_warning(file, commands, warning):
    assert warning in " ".join(read(file("master.dss", START + commands)).warnings)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("New Line.ab a b", "defines no circuit"),
        (START + "Redirect gone.dss", "line 5: cannot find the file gone.dss"),
        (START + "Redirect MASTER.dss", "master.dss includes itself"),
        (START + "New Line.cd bus1=c", "line 5: line.cd has no bus2"),
        (START + "New Line.cd c d linecode=none", "linecode.none is not defined"),
        (START + "Open Line.xy 1", "line.xy is not defined"),
        (START + "Edit Line.ab length=(1 0 /)", "line.ab, length: expected a number"),
        (START + "BatchEdit Line.(a+)+b length=1", "too many repeats"),
    ],
)
def test_a_faulty_script(file, refusal, script, message):
    assert message in refusal(file("master.dss", script))
