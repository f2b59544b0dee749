import datetime
import struct
import zipfile

import pytest

from dntpdp_milp import Bus, read
from tests.formats.samples import TABLE, links, loads, said
from tests.formats.writers import write_workbook

RING = "1-2 2-3 3-4 4:1"
PLAIN = "from,to,status\n1,2,1\n2,3,1\n3,4,1\n4,1,0\n"
ROWS = [["from", "to", "status"], [1, 2, 1], [2, 3, 1], [3, 4, 1], [4, 1, 0]]

SAME_RING = {
    "plain": PLAIN,
    "UTF-8 with a mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "a legacy title": ("Фидер 7\n" + PLAIN).encode("cp1251"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "a declared separator": "sep=:\n" + PLAIN.replace(",", ":"),
    "spaces": "from  to status\n1  2 1\n2  3 1\n3  4 1\n4  1 0",
    "Markdown": "| from | to | status |\n|---|---|---|\n| 1 | 2 | 1 |\n| 2 | 3 | 1 |\n| 3 | 4 | 1 |\n| 4 | 1 | 0 |",
    "quotes and padding": '"FROM ", "To", "Status",\n"1", "2", "1",\n 2 ,3,1,\n,,,\n3,4,1,\n4,1,0,\n,,,\n',
    "no header": "1,2,1\n2,3,1\n3,4,1\n4,1,0",
    "MATPOWER's names": "br_status,tbus,fbus\n1,2,1\n1,3,2\n1,4,3\n0,1,4",
    "words": "Sending node,Receiving end bus no.,State\n1,2,Closed\n2,3,NC\n3,4,on\n4,1,N.O.",
    "booleans": "bus1,bus2,in_service\n1,2,TRUE\n2,3,true\n3,4,WAHR\n4,1,FALSE",
    "a column of ties": "source,target,is_tie\n1,2,no\n2,3,0\n3,4,\n4,1,x",
    "only ties marked": "u,v,status\n1,2,\n2,3,\n3,4,\n4,1,open",
    "a type": "from,to,type\n1,2,cable\n2,3,overhead\n3,4,cable\n4,1,Tie line",
    "a title above the ties": "from,to\n1,2\n2,3\n3,4\n\nTie lines\nfrom,to\n4,1",
    "floats": "from,to,status\n1.0,2.0,1.0\n2,3.00,1.0\n3.0,4,1.0\n4.0,1.0,0.0",
    "numpy.savetxt": "# from to status\n1e+00 2e+00 1e+00\n2.0e+00 3e+00 1.0e+00\n3 4 1\n4 1 0.0e+00",
    "full-width digits": PLAIN.replace("3,4", "３,4"),
    "a decoy header": "Column1,Column2,Column3\nfrom,to,\n" + PLAIN,
    "a header over two rows": "From,To,Status\nbus,bus,-\n1,2,1\n2,3,1\n3,4,1\n4,1,0",
    "totals and remarks": "# by hand\n" + PLAIN + "Total,,3\n\nSource: the 2019 survey\n",
    "a column of sources": "from,to,source,status\n1,2,GIS,1\n2,3,GIS,1\n3,4,map,1\n4,1,GIS,0",
    "a column of nodes": "from,to,node,status\n1,2,2,1\n2,3,3,1\n3,4,4,1\n4,1,1,0",
    "a note over two lines": 'from,to,status,note\n1,2,1,"new,\n2019"\n2,3,1,\n3,4,1,\n4,1,0,',
    "facts above": "Name,Type\nNorth,radial\n" + PLAIN,
    "above a bus table": PLAIN + "\nBus,kW\n1,0\n",
    "beside a bus table": TABLE,
}


@pytest.mark.parametrize("content", SAME_RING.values(), ids=SAME_RING)
def test_a_table_as_people_save_it(file, content):
    network = read(file("feeder.csv", content))
    assert links(network) == RING
    assert [bus.id for bus in network.buses] == ["1", "2", "3", "4"]
    assert network.warnings == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("from,to\n", "a header but no lines"),
        ("Von,Nach\nA,B\nB,C", "--columns from=NAME,to=NAME"),
        ("1,1,2,0.5\n2,2,3,0.5", "--columns from=NAME,to=NAME"),
        ("from,to\n1,2\n3,3", "row 3: line 3-3 is a self-loop"),
        ("from,to\n1,2\n3,", "row 3: no bus in column to"),
        ("from,to,status\n1,2,1\n,,0", "row 3: no bus in column from"),
        ("from,to\n1,2\nNaN,2", "row 3, column from: expected a label"),
        ("from,to\n1,2\n2,1.23457E+11", "a spreadsheet has rounded"),
        ("from,to,status\n1,2,2", "row 2, column status: expected 1 or 0"),
        ("from,to,status\n1,2,1\n2,3,", "row 3, column status: the status is missing"),
        ("from,to,status,in service\n1,2,1,0", "may both be 'status'"),
        ("from,to,km\n1,2,0,5", "row 2: more cells than headers"),
        ("from\tto\tkm\n1\t1\t2\t5\n2\t2\t3\t5", "every row has more cells than there are headers"),
        ("from to R (ohm) status\n1 2 5 1\n2 3 5 1", "row 2: expected 5 cells"),
        ('from,to,note\n1,2,"6 in\n2,3,x\n3,4,8 in"', "row 2: a quotation mark is not closed"),
        ("from,to,km\n1,2,about 5", "column km: expected a number, not 'about 5'"),
        ("from,to,km\n1,2,5 kW", "the unit 'kW' does not fit"),
        ("from,to,km\n1,2,-5", "row 2: length_km of line 1-2 must be at least 0"),
        ("from,to,length_km\n,,m\n1,2,5", "has the unit 'm' below it"),
        ("from;to;km\n1;2;1.250", "'1.250' may be 1.25 or 1250.*--decimal"),
        ('from,to\n1,2\n2,"3\n3,4', "row 3: a quotation mark is not closed"),
        ("from,to,kW\n1,2,5\n3,2,6", "bus 2 gets a load of 6 here and 5 above"),
        ("from,to\n1,2\n\nfrom,to,cost\n2,3,5", "row 5: a second table of lines"),
        ("from,to\n1,2\n\nbus,kW\n1,5\n1,6", "row 6: bus 1 is listed twice"),
        ("from,to\n1,ТП-2".encode("cp1251"), "not UTF-8.*--encoding"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(file, content, message):
    with pytest.raises(ValueError, match=f"feeder.csv: .*{message}"):
        read(file("feeder.csv", content))


def test_units_decimal_commas_and_a_bus_table_beside_the_lines(file):
    network = read(file("feeder.csv", TABLE))
    assert [line.length_km for line in network.lines] == [1.2505, 0.3, 0.08, 0.5]
    assert [line.r_ohm for line in network.lines] == [0.5002, 0.075, 0.02, 0.2]
    assert (loads(network), network.sources) == ({"2": 12.5, "3": 30, "4": 7}, ("1",))


@pytest.mark.parametrize(
    ("header", "cell", "options", "field", "value"),
    [
        ("Length [ft]", "1000", {}, "length_km", 0.3048),
        ("length", "250", {"units": {"length": "metres"}}, "length_km", 0.25),
        ("length", "250 m", {}, "length_km", 0.25),
        ("length_km", "250 m", {}, "length_km", 0.25),
        ("length_km", "1.250", {"decimal": "comma"}, "length_km", 1250),
        ("length_km", "1,250", {"decimal": "comma"}, "length_km", 1.25),
        ("length_km", "1\u00a0250,5", {}, "length_km", 1250.5),
        ("Länge (m)", "250", {"columns": {"length": "länge (m)"}}, "length_km", 0.25),
        ("R (Ω)", "2.5e-1", {}, "r_ohm", 0.25),
        ("X (p.u.)", "0.1", {"base_kv": 20, "base_mva": 100}, "x_ohm", 0.4),
        ("b_us", "7", {}, "b_us", 7),
        ("rateA", "5", {}, "rating_kva", 5000),
        ("rateA", "0", {}, "rating_kva", None),
        ("Imax (A)", "100", {"base_kv": 10}, "rating_kva", 1732.050807569),
        ("cost", "$1,200.50", {}, "cost", 1200.5),
        ("switchable", "no", {}, "switchable", False),
        ("Line no.", "7.0", {}, "id", "7"),
        ("live_end", "To", {}, "live_end", "to"),
        ("tap", "1.05", {}, "kind", "transformer"),
    ],
)
def test_a_value_reaches_its_field(file, header, cell, options, field, value):
    network = read(file("feeder.csv", f"from;to;{header}\n1;2;{cell}"), **options)
    assert getattr(network.lines[0], field) == value
    assert network.warnings == ()


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (
            "from,to,length\n1,2,5",
            "assumed km for 'length'; to state the unit, put it in the header, or give --units",
        ),
        ("from,to,R (pu)\n1,2,5", "needs --base-mva and the voltage"),
        ("from,to,tap\n1,2,-3", "no per-unit ratio"),
        ("from,to,Schalter\n1,2,open", "--columns status=Schalter"),
        ("from,to\nMill,Farm\nmill,Farm", "'Mill' and 'mill'"),
        ("from,to,kW\n1,2,n/a\n2,3,5", "taken as 0 where it is not available: row 2"),
        ("from,to\n1,Süd".encode("cp1252"), "'Süd' were read as Windows-1252"),
    ],
)
def test_a_guess_gets_a_warning(file, content, warning):
    assert warning in " ".join(read(file("feeder.csv", content)).warnings)


def test_a_row_of_units_may_repeat_those_of_the_header(file):
    line = read(file("feeder.csv", "from,to,length_m,R\n,,m,mohm\n1,2,500,40")).lines[0]
    assert (line.length_km, line.r_ohm) == (0.5, 0.04)


def test_labels_stay_as_typed(file):
    network = read(file("feeder.csv", "from,to\n0,007\n007,1.10\n1.10,1.0\n1.0,'=A1\nNA,Su\u0308d\nSüd,0"))
    assert [bus.id for bus in network.buses] == ["0", "007", "1.10", "1.0", "=A1", "NA", "Süd"]


def test_buses_may_be_named_like_headers(file):
    assert (
        links(read(file("feeder.csv", "from,to\nsource,bus\nbus,load\nstart,end")))
        == "source-bus bus-load start-end"
    )


def test_rows_that_only_resemble_totals_or_headers(file):
    text = "name,from,to\nTotal,bus,node\nSum,node,Mean Street\n\nbus,kW\nMean Street,5\nTotal load,5"
    network = read(file("feeder.csv", text))
    assert (links(network), loads(network)) == ("bus-node node-Mean Street", {"Mean Street": 5})


def test_other_tables_of_a_workbook_are_not_buses(tmp_path, refusal):
    others = {
        "Conductors": [["ID", "R", "X"], [1, 0.2, 0.1], [9, 0.3, 0.1]],
        "Crew": [["Name", "Type"], ["A", "B"]],
    }
    assert read(write_workbook(tmp_path / "a.xlsx", Lines=ROWS, **others)).buses == tuple(map(Bus, "1234"))
    assert "pandapower.to_json" in refusal(
        write_workbook(tmp_path / "a.xlsx", bus=[], line=ROWS, ext_grid=[])
    )


def test_an_xls_file_whose_sectors_form_a_loop(tmp_path, refusal, file):
    data = bytearray(write_workbook(tmp_path / "a.xls", Lines=ROWS).read_bytes())
    # Move the workbook to the short sectors, and make its own first sector their table: 0 follows 0.
    root, entry = (data.index(name.encode("utf-16-le")) for name in ("Root Entry", "Workbook"))
    struct.pack_into("<ii", data, root + 116, 1, 64)
    struct.pack_into("<ii", data, entry + 116, 0, 64)
    struct.pack_into("<ii", data, 60, 0, 1)
    table = 512 * (1 + struct.unpack_from("<i", data, 76)[0])
    struct.pack_into("<ii", data, table, -2, -2)
    struct.pack_into("<i", data, 512, 0)
    assert "its sectors form a loop" in refusal(file("b.xls", bytes(data)))


def test_options_name_columns_and_the_code_page(file, refusal):
    path = file("feeder.csv", "Фидер\nНачало;Конец;Вкл\nТП;2;1\n2;3;0".encode("cp1251"))
    for columns in ({"from": "начало", "to": "Конец", "status": "Вкл"}, {"from": 1, "to": 2, "status": 3}):
        assert links(read(path, columns=columns, encoding="cp1251")) == "ТП-2 2:3"
    assert "unknown encoding" in refusal(path, encoding="klingon")
    assert "not valid utf-8 text" in refusal(path, encoding="utf-8")
    assert "status=Schalter: no such column" in refusal(file("a.csv", PLAIN), columns={"status": "Schalter"})
    assert "a role in --columns must be one of" in refusal(file("a.csv", PLAIN), columns={"form": "a"})


def test_loads_in_the_line_table_are_at_the_receiving_bus(file):
    network = read(file("feeder.csv", "from,to,status,P (MW),Q (kvar)\n1,2,1,0.06,5\n2,3,1,0.1,5\n1,3,0,,"))
    assert [bus.load_kw for bus in network.buses] == [0, 60, 100]
    assert read(file("bare.csv", PLAIN)).buses[0].load_kw is None


def test_a_bus_table_in_its_own_file(file, refusal):
    buses = file("buses.csv", "Node,Type,Load (kW),Lat,Lon\n2.0,PQ,5,48.1,7.8\n1.0,slack,,48.2,7.9")
    network = read(file("feeder.csv", PLAIN), buses=buses)
    assert (network.sources, network.coordinates, network.bus("2").x) == (("1",), "geographic", 7.8)
    assert [bus.load_kw for bus in network.buses] == [5, 0, 0, 0]
    assert "bad.csv, row 2" in refusal(file("feeder.csv", PLAIN), buses=file("bad.csv", "bus,kW\n1,many"))


@pytest.mark.parametrize(("types", "sources"), [("3111", ("1",)), ("1333", ()), ("1000", ())])
def test_numbered_bus_types_count_only_in_matpowers_sense(file, types, sources):
    buses = "bus,type\n" + "".join(f"{at},{kind}\n" for at, kind in enumerate(types, 1))
    assert read(file("feeder.csv", f"{PLAIN}\n{buses}")).sources == sources


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_a_workbook_with_a_cover_a_decoy_header_and_other_sheets(tmp_path, suffix):
    path = write_workbook(
        tmp_path / f"feeder.{suffix}",
        Cover=[["Survey", 2019]],
        Lines=[["Column1", "Column2", "Column3"], [], *ROWS[:3], [3.0, "4", True], ["Total", None, 3]],
        Ties=[["From", "To"], [4, 1]],
        Buses=[["Bus", "kW", "Source"], [1, 0, True], [2, 1.125, False]],
        Candidates=[["from", "to"], [1, 3]],
    )
    network = read(path)
    assert (links(network), loads(network), network.sources) == (RING, {"2": 1.125}, ("1",))
    assert "sheet: 'Lines', 'Ties'" in said(network)


def test_different_line_tables_need_a_sheet(tmp_path, refusal):
    path = write_workbook(tmp_path / "feeder.xlsx", Old=ROWS[:3], New=ROWS)
    assert "'Old' and 'New' both hold lines; keep only one, or give --sheet" in refusal(path)
    assert links(read(path, sheet="new")) == links(read(path, sheet=2)) == RING
    assert "it has 'Old', 'New'" in refusal(path, sheet="Next")
    assert links(read(write_workbook(path, Ohms=ROWS, PerUnit=ROWS))) == RING


@pytest.mark.parametrize(
    ("cell", "message"),
    [(datetime.date(2020, 1, 2), "not a date"), ("=A2+1", "a formula with no saved value")],
)
def test_cells_without_a_usable_value(tmp_path, refusal, cell, message):
    for row in ([1, cell, 5], [1, 2, cell]):
        assert message in refusal(write_workbook(tmp_path / "a.xlsx", Lines=[["from", "to", "kW"], row]))


def test_an_archive_that_is_no_workbook(tmp_path, refusal):
    with zipfile.ZipFile(tmp_path / "feeder.zip", "w") as archive:
        archive.writestr("lines.csv", PLAIN)
    assert "not an XLSX workbook" in refusal(tmp_path / "feeder.zip")
