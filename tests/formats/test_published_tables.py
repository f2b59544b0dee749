"""Tables as researchers keep them: other languages and tools, numbered columns, several tables in a file."""

import pytest

from dntpdp_milp import Line, Problem, export, read, read_candidates
from tests.assessment.building import changed, operation_of, village
from tests.formats.samples import links, loads, said
from tests.formats.writers import write_workbook

TREE, LOADS = "1-2 2-3 2-4", {"2": 100, "3": 80, "4": 60}
LINE_ROWS = "1,2,0.5,0.3\n2,3,0.5,0.3\n2,4,0.4,0.2\n"
BUS_ROWS = "1,0,0\n2,100,40\n3,80,30\n4,60,20\n"
NUMBERED_ROWS = "".join(f"{at},{row}\n" for at, row in enumerate(LINE_ROWS.split(), 1))
BESIDE = "1,0,0,1,2,0.5,0.3\n2,100,40,2,3,0.5,0.3\n3,80,30,2,4,0.4,0.2\n4,60,20,,,,\n"


def spaced(text):
    return text.replace(",", "  ")


def table(text):
    return [[float(x) if x[0].isdigit() else x for x in row.split(",")] for row in text.split()]


def pairs(text):
    return dict(pair.split("=") for pair in text.split(",") if pair)


@pytest.mark.parametrize(
    ("header", "closed", "opened", "encoding"),
    [
        ("首端节点;末端节点;电阻/Ω;电抗（Ω）;长度(km);有功负荷/kW;无功负荷(kvar);开关状态", "闭合", "断开", "utf-8"),
        ("起始节点;终止节点;支路电阻Ω;支路电抗(欧姆);线路长度/千米;末端节点有功功率(千瓦);无功功率/kVar;类型",
         "分段", "联络", "gbk"),
        ("节点i;节点j;电阻(Ω);电抗(Ω);长度/km;节点有功(kW);节点无功(kvar);是否联络开关", "否", "是", "gbk"),
        ("Nodo de envío;Nodo de recibo;Resistencia [Ω];Reactancia (ohmios);Longitud (km);Potencia activa (kW);"
         "Potencia reactiva (kVAr);Estado", "Cerrado", "Abierto", "utf-8"),
        ("Desde;Hasta;R (ohm);X (ohm);Distancia en km;Carga (kW);Q (kvar);Estado", "NC", "NA", "cp1252"),
        ("De;Para;Resistência (ohm);Reatância (ohm);Comprimento (km);Potência ativa (kW);Potência reativa (kvar);"
         "Estado da chave", "Fechada", "Aberta", "cp1252"),
        ("Barra origem;Barra destino;R_ohm;X_ohm;Extensão (km);P (kW);Q (kvar);Situação", "NF", "NA", "utf-8"),
        ("Von;Nach;Widerstand in Ohm;Reaktanz / Ohm;Länge [km];Wirkleistung (kW);Blindleistung (kvar);Schaltzustand",
         "geschlossen", "geöffnet", "cp1252"),
        ("Anfangsknoten;Endknoten;R/Ohm;X/Ohm;Laenge/km;Last (kW);Q (kvar);Zustand", "EIN", "AUS", "utf-8"),
        ("Sen. Nd.;Rec. Nd.;Res (ohm);Reac (ohm);Len (km);Pj (kW);Qj (kvar);Status (0 = closed, 1 = tie)",
         "0", "1", "utf-8"),
        ("Ni;Nj;R(Ω);X(Ω);L(km);PL(kW);QL(kvar);State (closed: 1, open: 0)", "1", "0", "utf-8"),
    ],
    ids=lambda value: ascii(value)[:12],
)  # fmt: skip
def test_headers_and_states_in_other_words(file, header, closed, opened, encoding):
    rows = f"\n1;2;0.5;0.3;2;100;40;{closed}\n2;3;0.5;0.3;2;80;30;{closed}\n1;3;1;1;3;;;{opened}"
    network = read(file("a.csv", (header + rows).encode(encoding)))
    assert (links(network), network.warnings) == ("1-2 2-3 1:3", ())
    assert network.lines[0] == Line("1", "2", id="1-2", r_ohm=0.5, x_ohm=0.3, length_km=2)
    assert (network.bus("3").load_kw, network.bus("3").load_kvar) == (80, 30)


@pytest.mark.parametrize(
    "header",
    [
        "节点编号,有功/kW,无功/kvar",
        "Barra,Carga (kW),Q (kvar)",
        "Nó,P (kW),Q (kvar)",
        "Knoten-Nr.,Last (kW),Q (kvar)",
    ],
)
def test_bus_tables_in_other_languages(file, header):
    assert loads(read(file("a.csv", f"from,to,r,x\n{LINE_ROWS}\n{header}\n{BUS_ROWS}"))) == LOADS


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (f"Bus,A,B,C,D,E,F\n{BESIDE}", "from=4,to=5,load=2,reactive=3,r=6"),
        (f"Bus,A,B,C,D,E,F\n{BESIDE}", "from=C,to=5,load=A,reactive=3,r=E"),
        (f"Bus,P,Q,from,to,E,F\n{BESIDE}", "r=6"),
        (f"Nút,P,Q,C,D,R,X\n{BESIDE}", "from=4,to=5,bus=1"),
        (BESIDE, "from=4,to=5,r=6,bus=1,load=2,reactive=3"),
        ("C,D,E,,F,G,H\n1,2,0.5,,1,0,0\n2,3,0.5,,2,100,40\n2,4,0.4,,3,80,30\n,,,,4,60,20",
         "from=1,to=2,r=3,bus=5,load=6,reactive=7"),
        (f"{BUS_ROWS}\n{NUMBERED_ROWS}", "from=2,to=3,r=4,bus=1,load=2,reactive=3"),
        (f"{BUS_ROWS}\n{LINE_ROWS}", "from=1,to=2,r=3,bus=1,load=2,reactive=3"),
        (f"{NUMBERED_ROWS}\n{BUS_ROWS}", "from=2,to=3,r=4,bus=1,load=2,reactive=3"),
        (spaced(f"{LINE_ROWS}\n{BUS_ROWS}"), "from=1,to=2,r=3,bus=1,load=2,reactive=3"),
        (spaced(f"Vbase = 11\n\nBus,PD,QD\n{BUS_ROWS}\nde_,al,R,X\n{LINE_ROWS}"), "from=1,to=2"),
        (spaced(f"Line data\nfrom,to,R,X\n{LINE_ROWS}\nLoad data\nNút,A,B\n{BUS_ROWS}"), "bus=1,load=2,reactive=3"),
        (spaced(f"Bus data\nBus,P,Q\n{BUS_ROWS}\nLine data\nfrom,to,R,X\n{LINE_ROWS}"), ""),
        (f"Bus,P,Q\n{BUS_ROWS}\nThe lines\nfrom,to,R,X\n{LINE_ROWS}", ""),
        (f"from,to,R,X\n{LINE_ROWS}\nBus,A,B\n{BUS_ROWS}", "load=2,reactive=3"),
        ("From bus   To bus   R (ohm)   P (kW)   Q (kvar)\n1 2 0.5 100 40\n2 3 0.5 80 30\n2 4 0.4 60 20", ""),
        ("From bus To bus R (ohm) P (kW) Q (kvar)\n1 2 0.5 100 40\n2 3 0.5 80 30\n2 4 0.4 60 20", "from=1,to=2"),
        ("from\t\tto\tr\tP\tQ\n1\t\t\t2\t0.5\t100\t40\n2\t3\t\t0.5\t80\t30\n2\t\t4\t\t0.4\t60\t\t20", ""),
        ("bus  P  Q\n1\t 0  0\n2 \t100\t 40\n3\t80   30\n4 60\t20\n\n from  to\tr\n1  2\t.5\n2\t3 .5\n2 4 .4", ""),
        ("1 2 0.5 100 40;\n2 3 0.5 80 30;\n2 4 0.4 60 20;", "from=1,to=2,r=3,load=4,reactive=5"),
    ],
)  # fmt: skip
def test_lines_and_buses_in_one_file(file, content, columns):
    network = read(file("a.txt", content), columns=pairs(columns))
    assert (links(network), loads(network), network.bus("4").load_kvar) == (TREE, LOADS, 20)
    assert network.lines[2].r_ohm == 0.4
    assert all(warning.startswith("assumed") for warning in network.warnings)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "bus=1,load=2"),
        ("Nút,A,B\n", "bus=1,load=A"),
        ("Nút,A,B\n", "bus=Nút,load=2"),
        ("Bus,A,B\n", "load=2"),
    ],
)
def test_numbered_columns_of_a_bus_file(file, header, columns):
    buses = file("buses.csv", header + BUS_ROWS)
    network = read(file("a.csv", NUMBERED_ROWS), buses=buses, columns=pairs(f"from=2,to=3,{columns}"))
    assert (links(network), loads(network)) == (TREE, LOADS)


def test_a_numbered_load_that_fits_either_table_is_reported(file):
    lines, buses = file("a.csv", "1,2,100\n2,3,80"), file("b.csv", "bus,east,A\n1,0,0\n2,1,7")
    network = read(lines, buses=buses, columns=pairs("from=1,to=2,load=3"))
    assert loads(network) == {"2": 100, "3": 80}
    assert "for that of buses, add bus=NUMBER" in said(network)


def test_loads_are_never_shifted_to_the_wrong_bus(file, refusal):
    assert "column 1 lists the buses" in refusal(file("a.csv", f"Nút,P,Q,from,to,R,X\n{BESIDE}"))
    assert "column 1 lists the buses" in refusal(file("a.csv", f"Nút,A,P,from,to,R,X\n{BESIDE}"))
    assert "too small for a total" in said(read(file("a.csv", "from,to,kW\n1,2,0\n2,3,90\n,,60")))
    split = file("b.csv", "1,1,2,0\n2,2,3,100\n3,,,80")
    assert "must be on its side" in refusal(split, columns=pairs("bus=1,from=2,to=3,load=4"))


@pytest.mark.parametrize(
    "content",
    [
        f"from,to,r,x\n{LINE_ROWS}\nNút,P,Q\n{BUS_ROWS}",
        f"from,to,r,x\n{LINE_ROWS}\n{BUS_ROWS}",
        f"Nút,P,Q\n{BUS_ROWS}\nfrom,to,r,x\n{LINE_ROWS}",
    ],
)
def test_an_unknown_table_is_not_taken_for_lines(file, content):
    network = read(file("a.csv", content))
    assert links(network) == TREE
    assert "starts another table" in network.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "from to r p\n1 2 1 5\n2 3 1 5\n\nTie lines\n3 1 2 0",
        "from to r p\n1 2 1 5\n2 3 1 5\n% tie switches\n3 1 2",
        "from,to,r,p\n1,2,1,5\n2,3,1,5\n\nTable 2: Tie lines\nto,from\n1,3",
        "from,to,r,p\n1,2,1,5\n2,3,1,5\n联络开关,,,\n3,1,2,",
        "from,to\n1,2\n2,3\n3,1\n\nTies\nfrom bus,to bus\n1,3",
    ],
)
def test_ties_below_a_title(file, content):
    assert links(read(file("a.txt", content))) == "1-2 2-3 3:1"


@pytest.mark.parametrize(
    "rows",
    ["1 2 1 1 5 5\n2 3 1 5 5", "1 2 1 1\n2 3 1 1 5 5", "1 2 1 1 5 5\n2 3 1", "1 2 1 1 5 5\n2 3 1 1 5 5 5"],
)
def test_a_short_row_that_may_lack_any_cell(file, refusal, rows):
    assert "expected 6 cells" in refusal(file("a.txt", f"from to r x p q\n{rows}"))


@pytest.mark.parametrize(
    "content",
    [
        "支路,支路阻抗/Ω,末端负荷/kVA\n1-2,0.5+j0.3,100+j40\n2-3,0.5+j0.3,80-j30\n2-4,0.4+j0.2,60",
        "Section  Z(ohm)  Load(kVA)\n1-2 0.5+0.3i 100+40i\n2-3 0.5+0.3i 80-30i\n2-4 0.4+0.2i 60+0i",
    ],
)
def test_two_values_in_one_cell(file, content):
    network = read(file("a.txt", content))
    assert (links(network), loads(network), network.warnings) == (TREE, LOADS, ())
    assert [bus.load_kvar for bus in network.buses] == [0, 40, -30, 0]
    assert (network.lines[2].r_ohm, network.lines[2].x_ohm) == (0.4, 0.2)


def test_empty_cells_between_tabs_stay_empty(file):
    network = read(file("a.tsv", "from\tto\tr\tx\n1\t2\t\t0.3\n2\t3\t0.5\n3\t4\t\t0.1"))
    assert [(line.r_ohm, line.x_ohm) for line in network.lines] == [(None, 0.3), (0.5, None), (None, 0.1)]


def test_leading_rows_without_numbers_stay_lines(file):
    network = read(file("a.csv", "A,B,n/a\nB,C,n/a\nC,D,5"), columns=pairs("from=1,to=2"))
    assert links(network) == "A-B B-C C-D"


def test_aligned_labels_may_hold_spaces(file):
    text = "from      to         km\nOld Mill  Farm       1\nFarm      High Town  2"
    assert links(read(file("a.txt", text))) == "Old Mill-Farm Farm-High Town"


def test_the_sheets_of_a_workbook_have_their_own_meanings(tmp_path):
    path = write_workbook(
        tmp_path / "a.xlsx",
        Profiles=table("hour,a,b 1,0.5,0.4 2,0.6,0.3"),
        DG=table("Bus,P_kW 3,30 3,20"),
        Other=table("Bus,P_kW 1,0 2,7 9,7"),
        Loads=table(f"Bus,P_kW,Q_kvar {BUS_ROWS}"),
        Capacitors=table("Bus,kvar 4,300"),
        Lines=table(f"from,to,r_ohm,x_ohm {LINE_ROWS}"),
        Transformers=table("from,to HV,1"),
    )
    network = read(path)
    assert (links(network), loads(network)) == (f"{TREE} HV-1", LOADS)
    assert (network.bus("3").generation_kw, network.bus("4").shunt_kvar) == (50, -300)
    assert network.lines[-1].kind == "transformer"
    assert "'Profiles'" in said(network)


def test_a_header_that_is_merged_over_the_last_columns(tmp_path):
    rows = [
        ["Sending", "Receiving", "Load at the far end"],
        ["bus", "bus", "P (kW)", "Q (kvar)"],
        [1, 2, 100, 60],
    ]
    bus = read(write_workbook(tmp_path / "a.xlsx", Data=rows)).bus("2")
    assert (bus.load_kw, bus.load_kvar) == (100, 60)


def test_numbered_columns_find_their_sheets(tmp_path):
    path = write_workbook(
        tmp_path / "a.xlsx", A=table(BUS_ROWS), B=table(NUMBERED_ROWS), Ties=[[4, 3, 4, 1, 1]]
    )
    network = read(path, columns=pairs("from=2,to=3,bus=1,load=2"))
    assert (links(network), loads(network)) == (f"{TREE} 3:4", LOADS)


@pytest.mark.parametrize("header", ["F_BUS,T_BUS,BR_R,BR_X,BR_B,RATE_A", "fbus,tbus,r,x,b,rateA"])
def test_matpowers_headers_bring_its_units(file, header):
    lines = file("branch.csv", f"{header}\n1,2,0.01,0.02,0.004,5")
    buses = file(
        "bus.csv",
        "bus_i,type,Pd,Qd,Gs,Bs,Vm,baseKV\n1,3,0,0,0,0,1.02,20\n2,1,0.4,0.1,0,0.3,0.97,20\n3,1,0,0,0,0,1,20",
    )
    network = read(lines, buses=buses, base_mva=10, drop_islands=True)
    assert network.lines[0] == Line("1", "2", id="1-2", r_ohm=0.4, x_ohm=0.8, b_us=100, rating_kva=5000)
    assert (loads(network), network.bus("2").shunt_kvar, network.warnings) == ({"2": 400}, -300, ())
    assert [bus.voltage_pu for bus in network.buses] == [1.02, None]
    assert "needs --base-mva" in said(read(lines, buses=buses))
    stated = read(lines, buses=buses, units={"load": "kW", "impedance": "ohm"})
    assert (loads(stated), stated.lines[0].r_ohm) == ({"2": 0.4}, 0.01)


def test_kilowatts_below_matpowers_headers_are_doubted(file):
    buses = file("bus.csv", "bus_i,Pd,baseKV\n1,0,11\n2,3000,11")
    assert "--units load=kW" in read(file("a.csv", "1,2"), buses=buses).warnings[0]


def test_a_pypsa_workbook(tmp_path):
    path = write_workbook(
        tmp_path / "a.xlsx",
        buses=table("name,v_nom,control hv,110,Slack a,20,PQ b,20,PQ"),
        generators=table("name,bus,control,p_set,p_nom grid,hv,Slack,9,99 pv,b,PQ,0.2,1"),
        lines=table("name,bus0,bus1,r,x,b,s_nom,active l1,a,b,0.3,0.4,0.0001,5,True l2,a,b,1,1,0,5,False"),
        loads=table("name,bus,p_set,q_set one,b,0.5,0.1 two,b,0.25,0.1"),
        transformers=table("name,bus0,bus1,r,x,s_nom t,hv,a,0.01,0.1,40"),
    )
    network = read(path)
    assert (links(network), network.sources, network.warnings) == ("a-b a:b hv-a", ("hv",), ())
    assert network.lines[0] == Line("a", "b", id="l1", r_ohm=0.3, x_ohm=0.4, b_us=100, rating_kva=5000)
    assert (network.lines[2].kind, network.lines[2].x_ohm) == ("transformer", 1)
    assert (loads(network), [bus.generation_kw for bus in network.buses]) == ({"b": 750}, [None, None, 200])


@pytest.mark.parametrize(
    ("headers", "cells", "load", "remark"),
    [
        ("Load (MVA)", "1.5", (1500, None), "assumed a power factor of 1"),
        ("Load (kVA),pf", "100,0.8", (80, 60), "taken as lagging"),
        ("Apparent power (kVA),Q (kvar)", "100,60", (80, 60), ""),
        ("P (kW),cos φ", "80,0.8", (80, 60), "taken as lagging"),
        ("Load (kVA),P (kW)", "100,80", (80, None), "ignored in the line data: Load (kVA)"),
    ],
)
def test_apparent_power_and_power_factors(file, headers, cells, load, remark):
    network = read(file("a.csv", f"from,to,{headers}\n1,2,{cells}"))
    assert (network.bus("2").load_kw, network.bus("2").load_kvar) == load
    assert remark in said(network)


@pytest.mark.parametrize(
    ("header", "subject"),
    [
        ("shift", "phase shifts"),
        ("c_nf_per_km", "line charging"),
        ("parallel", "parallel circuits"),
        ("Pa (kW)", "loads by phase"),
    ],
)
def test_columns_that_would_change_a_flow_are_named(file, header, subject):
    assert f"leaves out the {subject} in: {header}" in said(read(file("a.csv", f"from,to,{header}\n1,2,30")))


def test_a_unit_with_a_factor_is_not_taken_at_its_word(file):
    network = read(file("a.csv", "from,to,R (10^-3 ohm)\n1,2,5"), columns={"r": 3})
    assert "assumed ohm" in network.warnings[0]


@pytest.mark.parametrize(
    ("cells", "phases"),
    [
        (
            ["ABC", "a-c", '"A,B"', "ABCN", "CA", "BN", "c", "", "3"],
            ["abc", "ac", "ab", "abc", "ac", "b", "c", None, None],
        ),
        (["1.2.3", ".1", "1.3", "23", "1.2.3.0"], ["abc", "a", "ac", "bc", "abc"]),
        (["L1L2", "L3", "L1-L2-L3-N", "3ph"], ["ab", "c", "abc", None]),
        (["RST", "S", "T-R"], ["abc", "b", "ac"]),
        (["RYB", "B", "Phase Y"], ["abc", "c", "b"]),
    ],
)
def test_phases(file, cells, phases):
    rows = "".join(f"\n{at},{at + 1},{cell}" for at, cell in enumerate(cells))
    network = read(file("a.csv", f"from,to,Phases{rows}"))
    assert ([line.phases for line in network.lines], network.warnings) == (phases, ())


@pytest.mark.parametrize(
    ("other", "cell"), [("3", "1"), ("ABC", "2.0"), ("1.2", "3"), ("A", "AA"), ("A", "single"), ("A", "N")]
)
def test_a_cell_that_names_no_phases_is_reported(file, other, cell):
    network = read(file("a.csv", f"from,to,phases\n1,2,{other}\n2,3,{cell}"))
    assert network.lines[1].phases is None
    assert network.warnings[0].endswith(f"assumed in: row 3 ({cell})")


def test_phases_of_candidates_and_graphs(file):
    import networkx as nx

    network = read(nx.Graph([(1, 2, {"phases": ["a", "c"]}), (2, 3, {"phases": [2]}), (3, 4, {"phases": 3})]))
    assert [line.phases for line in network.lines] == ["ac", "b", None]
    assert read_candidates(file("new.csv", "from,to,phases\n1,3,B"), network)[0].phases == "b"


def test_a_graph_with_two_states_is_refused_like_a_table(refusal):
    import networkx as nx

    assert "may both be 'status'" in refusal(nx.Graph([(1, 2, {"closed": 1, "state": 0})]))


@pytest.mark.parametrize("suffix", [".csv", ".graphml"])
def test_phases_and_a_sources_impedance_read_back(tmp_path, suffix):
    plain = village()
    source, last = plain.sources[0], next(line for line in plain.lines if not line.closed)
    network = changed(
        plain,
        buses={source: {"source_r_ohm": 0.5, "source_x_ohm": 4.0}},
        lines={last.id: {"phases": "cab", "to_phases": "abc"}},
    )
    operation, path, buses = operation_of(Problem(network)), tmp_path / f"a{suffix}", None
    export(operation, path)
    if suffix == ".csv":
        export(operation, buses := tmp_path / "buses.csv", format="bus-csv")
    back = read(path, buses=buses)
    assert back.buses == network.buses
    assert [(x.phases, x.to_phases) for x in back.lines] == [(x.phases, x.to_phases) for x in network.lines]


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        (
            "a.glm",
            "object node { name a; }\nobject line { from a; to b; }",
            "GridLAB-D.*convert it to OpenDSS",
        ),
        ("a.txt", "[GENERAL]\nCYME_VERSION=9.0\n", "CYME"),
        ("a.xml", '<rdf:RDF xmlns:cim="c" xmlns:rdf="r"/>', "CIM"),
        ("a.txt", "$$General;ID(a:40);Descr(a:40)\n1;Version", "PowerFactory"),
        ("a.json", '{"type": "FeatureCollection", "features": []}', "GIS"),
        ("a.nc", b"\x89HDF\r\n\x1a\n" + bytes(range(32)), "NetCDF"),
        ("a.pwb", bytes(range(256)), "PowerWorld"),
    ],
)
def test_a_format_that_is_not_read_is_named(file, name, content, named):
    with pytest.raises(ValueError, match=f"this is .*{named}"):
        read(file(name, content))


def test_a_table_reads_under_another_tools_suffix(file):
    assert links(read(file("a.aux", "from,to\n1,2"))) == "1-2"
