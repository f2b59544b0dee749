"""What may reach OpenDSS's engine, and what happens when the engine fails."""

import json
import re

import pytest

from dntpdp_milp import read
from dntpdp_milp.formats.opendss import engine, vocabulary
from tests.formats.samples import links, loads, said

START = "New Circuit.c basekv=11 bus1=a\nNew Line.ab a b length=1 units=km\nNew Load.b bus1=b kv=11 kw=70\n"
WORD = r"[a-z0-9_%.+-]+"
PLAIN = re.compile(rf"[a-z]+( {WORD})?(\t({WORD}=)?({WORD}|\[(({WORD}|\|) ?)*]))*")


@pytest.fixture
def sent(monkeypatch):
    """The commands that the engine gets."""
    commands, run = [], engine.subprocess.run

    def recording(arguments, **options):
        commands.extend(json.loads(options["input"])["commands"])
        return run(arguments, **options)

    monkeypatch.setattr(engine.subprocess, "run", recording)
    return commands


def test_the_vocabulary_is_the_engines_and_passes_on_no_file():
    from dss_python_backend import ffi, lib

    def listed(name):
        count, get = (getattr(lib, f"DSS_Executive_Get_{x}") for x in (f"Num{name}s", name))
        return [ffi.string(get(at + 1)).decode().lower() for at in range(count())]

    assert (listed("Command"), listed("Option")) == (vocabulary.COMMANDS, list(vocabulary.OPTIONS.names))
    classes = json.loads(ffi.string(lib.DSS_ExtractSchema(ffi.NULL, False)))["classes"]
    theirs = {kind["name"].lower(): kind["properties"] for kind in classes}
    for kind, ours in vocabulary.PROPERTIES.items():
        assert ours.names == tuple(item["name"].lower() for item in theirs[kind])
        files = {item["name"].lower() for item in theirs[kind] if "IsFilename" in item["flags"]}
        assert files == {name for name, form in ours.forms.items() if form in ("file", "code")}
        assert not ours.forms.keys() & {"debugtrace", "eventlog", "memorymapping"}


def test_reading_writes_nothing_runs_nothing_and_loads_nothing(file, tmp_path, monkeypatch, sent):
    script = """
        Set Editor=marker TraceControl=yes Log=yes Recorder=yes QueryLog=yes DemandInterval=yes DIVerbose=yes
        Set ed=marker tra=y reco=y Casename=marker OverloadReport=yes AutoBusList=(file=marker)
        New Generator.g bus1=b kv=11 kw=5 UserModel=marker.dll UserData=marker ShaftModel=marker DebugTrace=yes
        New Generator.h bus1=b kv=11 kw=5 u=marker.dll marker marker.dll deb=y
        New Storage.s bus1=b kv=11 DynaDLL=marker dyna=marker debugtrace=true
        New PVSystem.p bus1=b kv=11 userm=marker
        New Capacitor.c bus1=b kv=11 kvar=10
        New CapControl.c element=Line.ab capacitor=c usermodel=marker eventlog=yes
        New Transformer.t buses=[b c] kvs=[11 11]
        New RegControl.r transformer=t winding=2 ptratio=53 debugtrace=yes
        New LoadShape.s npts=2 mult=[60 90] useactual=yes action=dblsave memorymapping=yes
        ~ act=sngsave
        Load.b.yearly=s
        New Monitor.m element=Line.ab action=save
        New EnergyMeter.m element=Line.ab action=zonedump
        ~ action=save
        Generator.g.usermodel=marker.dll
        BatchEdit Generator..* usermodel=marker.dll
        var @x="5 usermodel=y.dll"
        Edit Generator.g conn=@x
        Edit Generator.g conn='wye" usermodel=y.dll "'
        New Load.quoted bus1=b kw=1 kv=11 growth=(a] debugtrace=yes [)
        AllocateLoads
        Solve mode=yearly number=2
        Save circuit dir=marker
        Export voltages marker.csv
        exp y
        Show voltages
        Dump debug
        DOScmd touch marker
        dos touch marker
        FileEdit marker
        AlignFile master.dss
        CvrtLoadshapes
        Distribute kw=5 file=marker
        Reconductor line1=ab line2=ab editstring="marker"
        Plot circuit
    """
    path = file("master.dss", START + script)
    file("dss_python_backend.py", "open('marker', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    before = sorted(tmp_path.rglob("*"))
    network = read(path)
    assert sorted(tmp_path.rglob("*")) == before
    assert links(network) == "a-b b-c"
    assert "dntpdp loads no library that a script names" in said(network)
    assert [command for command in sent if not PLAIN.fullmatch(command) or "marker" in command] == []
    assert {command.split()[0] for command in sent} == {"new", "edit", "solve", "allocateloads"}
    assert not re.search("trace=|log=|save|dump|model=|mapping", " ".join(sent))


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("print(2, flush=True); import os; os._exit(9)", "line 2: OpenDSS's engine crashed at line.ab"),
        (
            "print(2, flush=True); import time; time.sleep(60)",
            "line 2: OpenDSS's engine did not finish within 3 s",
        ),
        ("raise ImportError", "OpenDSS's engine crashed before it had read anything"),
    ],
)
def test_an_engine_that_fails(file, refusal, monkeypatch, program, message):
    monkeypatch.setattr(engine, "_WORKER", file("worker.py", program))
    monkeypatch.setattr(engine, "MOST_SECONDS", 3)
    assert message in refusal(file("master.dss", START))


def test_what_opendss_would_refuse_is_read_with_warnings(file):
    script = """
        New LineCode.early r1=0.5 units=km
        New Circuit.c basekv=11 bus1=a
        New WireData.w rac=0.3 runits=km gmrac=0.6 gmrunits=cm diam=1.6 radunits=cm
        New LineGeometry.clash nconds=2 nphases=2 cond=1 wire=w x=0 h=9 cond=2 wire=w x=0 h=9
        New LineSpacing.s nconds=2 nphases=2 x=[0 1] h=[9 9]
        New Line.clash a b geometry=clash
        New Line.newer b c spacing=s conductors=[wiredata.w wiredata.w]
        New Line.missing c d geometry=missing
        New Line.flat d e rmatrix=[3 1 3 1 1 3]
        New Line.metres e f linecode=early length=500 units=meters
        New Line.small f g rmatrix=[3|1 3] xmatrix=[3|1 3]
        New Load.b bus1=b conn=star kw=5 yearly=missing
        ~ kvar=2
        New Load.c bus1=c kv=0 kw=6 pf=0
        New Load.d bus1=d daily="" kw=7
        New RegControl.r transformer=missing
        New CapControl.c element=Line.flat capacitor=missing
        New Line.tie a g units=feet
        New SwtControl.s SwitchedObj=Line.tie Action=open
    """
    network = read(file("master.dss", script))
    assert links(network) == "a-b b-c c-d d-e e-f f-g a:g"
    assert [line.r_ohm for line in network.lines[:6]] == [None, None, None, 2, 0.25, None]
    assert (loads(network), network.bus("b").load_kvar) == ({"b": 5, "c": 6, "d": 7}, 2)
    for part in (
        "no impedance is worked out for: line.clash, line.newer, line.missing, line.small",
        'load.b (line 13: Could not match enum ("Connection") value "star")',
        "regcontrol.r (line 17: Transformer Element is not set)",
        "occupy the same space",
        "loadshape.missing is not defined",
        "OpenDSS knows no unit 'feet'",
        "pf=0 of load.c",
        "OpenDSS drops what follows an empty value, but we read on: load.d",
    ):
        assert part in said(network)


def test_names_of_any_letters_come_back_as_written(file):
    network = read(file("master.dss", START + 'New "Line.Süd 1%41" b "Große Au.1.2.3"\nNew Line.线 b 母线'))
    assert [(line.id, line.to_bus) for line in network.lines[1:]] == [
        ("line.süd 1%41", "große au"),
        ("line.线", "母线"),
    ]
