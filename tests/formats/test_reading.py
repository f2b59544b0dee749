import json
import runpy
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import pytest

from dntpdp_milp import InputError, Problem, read, save, solve
from dntpdp_milp.formats import limits
from dntpdp_milp.formats.bundled import bundled_instances
from dntpdp_milp.formats.reading import load_json
from tests.formats import samples
from tests.formats.owners import facts_of
from tests.formats.samples import links, said
from tests.formats.writers import WRITERS

ISLAND = "from,to,status,kW\n1,2,1,5\n2,3,0,5\n8,9,1,7"


def front_of(network):
    front = solve(Problem(network, add=2), method="bnb", workers=1)
    assert front.status == "optimal"
    return [(plan.min_p, plan.trees) for plan in front.plans]


@pytest.mark.parametrize("name", WRITERS)
def test_the_33_bus_feeder_is_the_same_in_every_format(tmp_path, name):
    original = read("case33bw")
    WRITERS[name](original, tmp_path / name)
    network = read(tmp_path / name)
    assert facts_of(network).agree(facts_of(original))
    for line in original.lines:
        twin = network.find_line(line.ends)
        assert (twin.closed, twin.r_ohm, twin.x_ohm) == (line.closed, line.r_ohm, line.x_ohm)
    assert network.warnings == ()
    front = front_of(network.with_existing("closed"))
    assert front == front_of(original.with_existing("closed"))
    assert (len(front), front[0], front[-1]) == (21, (112, 118), (203, 314))


def test_the_bundled_instances_are_what_their_script_writes():
    made = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "make_instances.py"))["instances"]()
    assert {network.name: network for network in made} == {name: read(name) for name in bundled_instances()}


def test_the_papers_instances():
    small, large = read("ieee33"), read("IEEE70")
    assert (len(small.lines), small.default_add, small.default_radiality) == (32, 5, "tree")
    assert (len(large.lines), large.default_add, large.sources) == (69, 7, ("1", "70"))
    assert [tie.ends for tie in large.ties] == ["22-67"]
    assert "our inference" in said(large)


def test_a_file_comes_before_an_instance_of_its_name(file, monkeypatch):
    monkeypatch.chdir(file("ieee33", "from,to\n1,2").parent)
    assert links(read("ieee33")) == "1-2"


@pytest.mark.parametrize("sample", ["MATPOWER", "OPENDSS", "GRAPHML", "TABLE"])
def test_a_format_is_recognised_without_its_suffix(file, sample):
    assert read(file("feeder.txt", getattr(samples, sample))).sources


def test_what_cannot_be_read(file, refusal, tmp_path):
    assert "nor a bundled instance (case10ba, " in refusal("ieee34")
    assert "a folder" in refusal(tmp_path)
    assert "a pickle can run code" in refusal(file("net.p", b"\x80"))
    assert "cannot read a list" in refusal([(1, 2)])
    assert "unknown source 99" in refusal("ieee33", sources=[99])
    assert "the unit of length must be one of" in refusal("ieee33", units={"length": "kW"})
    assert "--base-kv must be above 0" in refusal("ieee33", base_kv=0)


def test_an_option_without_effect_is_reported(file):
    assert read(file("a.m", samples.MATPOWER), sheet="A").warnings[0].endswith("MATPOWER input: --sheet")


def test_what_counts_as_built():
    assert [len(read("case33bw", existing=rule).lines) for rule in ("all", "closed", "first")] == [37, 32, 32]
    assert read("case70da", existing="first").lines == read("ieee70").lines


@pytest.mark.parametrize(
    ("rows", "sources", "warning"),
    [
        ("1,2,1\n2,3,1\n3,1,1", "1", "hold 1 loop, closed by 3-1"),
        ("1,2,1\n1,2,1", "1", "hold 1 loop (1 by parallel lines), closed by 1-2#2"),
        ("1,2,1\n2,3,0\n3,4,1", "1", "leave 2 buses unsupplied: 3, 4"),
        ("1,2,1\n2,3,1", "13", "join the sources 1, 3"),
    ],
)
def test_closed_lines_that_are_not_radial(file, rows, sources, warning):
    assert read(file("a.csv", rows), sources=list(sources)).warnings == (f"the closed lines {warning}",)


def test_a_saved_warning_is_judged_anew(file, tmp_path):
    save(read(file("a.csv", "1,2\n2,3"), sources=[1, 3]), tmp_path / "a.json")
    assert len(read(tmp_path / "a.json").warnings) == 1
    assert read(tmp_path / "a.json", sources=[1]).warnings == ()


def test_an_island_is_an_error_until_it_is_dropped(file):
    path = file("a.csv", ISLAND)
    with pytest.raises(InputError, match="buses 8, 9; --drop-islands"):
        Problem(read(path, sources=[1]))
    for sources in ([1], None):
        network = read(path, sources=sources, drop_islands=True)
        assert links(network) == "1-2 2:3"
        assert "dropped 2 buses with 7 kW of load on islands: 8, 9" in network.notes[-1]


@pytest.mark.parametrize(
    ("buses", "kind"),
    [
        ("bus,x,y\n1,7.80,48.0\n2,7.81,48.0", "geographic"),
        ("bus,x,y\n1,1,1\n2,2,1", "schematic"),
        ("bus,x,y\n1,412000,5300000\n2,412700,5300000", "m"),
        ("bus,x (ft),y (ft)\n1,0,0\n2,5,5", "ft"),
        ("bus,x (mi),y (mi)\n1,0,0\n2,5,5", "km"),
        ("bus,lon,lat\n1,412000,5300000\n2,412700,5300000", "schematic"),
    ],
)
def test_the_kind_of_coordinates(file, buses, kind):
    path = file("a.csv", f"from,to,km\n1,2,0.8\n\n{buses}")
    assert read(path).coordinates == kind
    assert read(path, coordinates="km").coordinates == "km"


def test_stated_degrees_must_be_in_range(file, refusal):
    assert "at buses 2" in refusal(
        file("a.csv", "from,to\n1,2\n\nbus,x,y\n2,5,500"), coordinates="geographic"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_an_instance_by_hand(file, encoding):
    text = '{"format": 1, "sources": [1], "lines": [{"from": 1, "to": "Süd", "closed": false}]}'
    path = file("mine.json", text.encode(encoding))
    assert (links(read(path)), read(path).name, read(path).sources) == ("1:Süd", "mine", ("1",))
    assert load_json(path) == json.loads(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1,\n "lines": [],}', "line 2, column \\d+: .*comma"),
        ('{"format": 1, "lines": [', "the text ends too early"),
        ('// mine\n{"format": 1}', "JSON has no comments"),
        ('{"format": 1, "lines": [], "lines": []}', "the key 'lines' appears twice"),
        ("[" * 100_000, "nested too deeply"),
        ("[" + "1" * 5000 + "]", "too many digits"),
        ("[1, 2]", "not an instance"),
        ('{"format": 1, "kind": "front"}', "kind 'front', not a feeder"),
        ('{"format": 2, "lines": []}', "format 2 is newer"),
        ('{"format": 1, "lines": [{"from": 1, "to": 2, "closd": false}]}', "unknown key 'closd'"),
        ('{"format": 1, "buses": [1], "lines": [{"from": 1, "to": 2}]}', "ends at 2, which is not a bus"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_instance(file, text, message):
    with pytest.raises(InputError, match=f"a.json: .*{message}"):
        read(file("a.json", text))


def test_limits(file, refusal, tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as big:
        big.truncate(limits.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 32 MB" in refusal(tmp_path / "big.csv")
    for depth in range(limits.MAX_INCLUDE_DEPTH + 2):
        file(f"{depth}.dss", f"Redirect {depth + 1}.dss")
    assert "limit of 20 nested includes" in refusal(tmp_path / "0.dss")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 * limits.MEGABYTE))
    assert "the unpacked workbook is larger" in refusal(tmp_path / "a.xlsx")
    packed = zlib.compress(bytes(2 * limits.MEGABYTE))
    header = b"MATLAB 5.0".ljust(126) + b"IM" + (15).to_bytes(4, "little") + len(packed).to_bytes(4, "little")
    assert "the unpacked file is larger" in refusal(file("a.mat", header + packed))


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_on_buses_holds_in_every_format(tmp_path, refusal, monkeypatch, name):
    WRITERS[name](read("case10ba"), tmp_path / name)
    monkeypatch.setattr(limits, "MAX_BUSES", 9)
    assert "more than the limit of 9 buses" in refusal(tmp_path / name)


def test_reading_loads_no_heavy_library(tmp_path):
    for name in ("pandapower.json", "table.csv"):
        WRITERS[name](read("case10ba"), tmp_path / name)
    program = (
        "import sys; from dntpdp_milp import read; [read(path) for path in sys.argv[1:]];"
        "print(*{'pandapower', 'pandas', 'openpyxl', 'pyomo', 'numba', 'networkx'} & sys.modules.keys())"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *tmp_path.iterdir()], capture_output=True, text=True
    )
    assert (done.stdout.strip(), done.stderr) == ("", "")
