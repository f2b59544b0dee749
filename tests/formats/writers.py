"""A single-voltage feeder with buses 1 to N written in every format, by the owning library where there is one."""

import csv

import networkx as nx

from dntpdp_milp import save

BASE_MVA = 10.0


def line_rows(network):
    rows = [[x.from_bus, x.to_bus, int(x.closed), x.r_ohm, x.x_ohm] for x in network.lines]
    return [["From bus", "To bus", "Status", "R (ohm)", "X (ohm)"], *rows]


def bus_rows(network):
    rows = [[b.id, b.load_kw, b.load_kvar, b.base_kv, int(b.id in network.sources)] for b in network.buses]
    return [["Bus", "P (kW)", "Q (kvar)", "Base kV", "Source"], *rows]


def write_text_table(network, path, delimiter=",", encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=delimiter).writerows([*line_rows(network), [], *bus_rows(network)])


def write_workbook(path, **sheets):
    if path.suffix == ".xls":
        import xlwt

        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for at, row in enumerate(rows):
                for column, value in enumerate(row):
                    sheet.write(at, column, value)
    else:
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    book.save(path)
    return path


def write_sheets(network, path):
    write_workbook(path, Buses=bus_rows(network), Lines=line_rows(network))


def matpower_tables(network):
    kv = network.buses[0].base_kv
    ohms = kv**2 / BASE_MVA
    kinds = dict.fromkeys(network.sources, 3)
    return {
        "bus": [
            [
                int(b.id),
                kinds.get(b.id, 1),
                b.load_kw / 1e3,
                b.load_kvar / 1e3,
                0,
                0,
                1,
                1,
                0,
                kv,
                1,
                1.1,
                0.9,
            ]
            for b in network.buses
        ],
        "gen": [[int(bus), 0, 0, 10, -10, 1, 100, 1, 0, 0] for bus in network.sources],
        "branch": [
            [int(x.from_bus), int(x.to_bus), x.r_ohm / ohms, x.x_ohm / ohms, 0, 0, 0, 0, 0, 0, int(x.closed)]
            for x in network.lines
        ],
    }


def write_m(network, path):
    parts = [f"function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = {BASE_MVA};"]
    for name, rows in matpower_tables(network).items():
        parts += [f"mpc.{name} = [", *("\t".join(map(str, row)) + ";" for row in rows), "];"]
    path.write_text("\n".join(parts))


def write_mat(network, path, compressed=True):
    from scipy.io import savemat

    savemat(
        path,
        {"mpc": {"version": "2", "baseMVA": BASE_MVA, **matpower_tables(network)}},
        do_compression=compressed,
    )


def write_pandapower(network, path):
    import pandapower as pp

    net, ids, lines = pp.create_empty_network(), [int(bus.id) for bus in network.buses], network.lines
    pp.create_buses(net, len(ids), network.buses[0].base_kv, index=ids)
    pp.create_loads(
        net, ids, [b.load_kw / 1e3 for b in network.buses], [b.load_kvar / 1e3 for b in network.buses]
    )
    ends = [int(x.from_bus) for x in lines], [int(x.to_bus) for x in lines]
    ohms = [x.r_ohm for x in lines], [x.x_ohm for x in lines]
    pp.create_lines_from_parameters(net, *ends, 1.0, *ohms, 0.0, 0.4, in_service=[x.closed for x in lines])
    for source in network.sources:
        pp.create_ext_grid(net, int(source))
    pp.to_json(net, str(path))


def write_dss(network, path):
    kv = network.buses[0].base_kv
    parts = [f"New Circuit.feeder basekv={kv} bus1={network.sources[0]}"]
    for at, x in enumerate(network.lines):
        parts.append(
            f"New Line.{at} bus1={x.from_bus} bus2={x.to_bus} r1={x.r_ohm} x1={x.x_ohm} c1=0 units=km"
        )
        parts += [] if x.closed else [f"Open Line.{at} 1"]
    parts += [f"New Load.{b.id} bus1={b.id} kv={kv} kw={b.load_kw} kvar={b.load_kvar}" for b in network.buses]
    path.write_text("\n".join(parts))


def graph_of(network):
    graph = nx.MultiGraph()
    for b in network.buses:
        data = {"load_kw": b.load_kw, "load_kvar": b.load_kvar, "base_kv": b.base_kv}
        graph.add_node(b.id, source=b.id in network.sources, **data)
    for x in network.lines:
        graph.add_edge(x.from_bus, x.to_bus, closed=x.closed, r_ohm=x.r_ohm, x_ohm=x.x_ohm)
    return graph


WRITERS = {
    "instance.json": save,
    "table.csv": write_text_table,
    "utf16.tsv": lambda network, path: write_text_table(network, path, "\t", "utf-16"),
    "book.xlsx": write_sheets,
    "book.xls": write_sheets,
    "case.m": write_m,
    "case.mat": write_mat,
    "pandapower.json": write_pandapower,
    "master.dss": write_dss,
    "graph.graphml": lambda network, path: nx.write_graphml(graph_of(network), path),
}
