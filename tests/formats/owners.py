"""What the tools that own a format say about a feeder, for comparison with what we read."""

import copy
import warnings
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu


@dataclass(frozen=True)
class Facts:
    buses: int
    lines: int
    ties: int
    sources: int
    load_kw: float = field(compare=False)

    def agree(self, other):
        return self == other and abs(self.load_kw - other.load_kw) <= 1e-8 * abs(other.load_kw)


def facts_of(network):
    ties, load = len(network.ties), sum(bus.load_kw or 0 for bus in network.buses)
    return Facts(len(network.buses), len(network.lines) - ties, ties, len(network.sources), load)


def voltages(network):
    """Each bus's voltage in pu, from the fields of Bus and Line alone, by fixed-point iteration."""
    at, size = network.position, len(network.buses)
    entries = [
        (k, k, complex(b.shunt_kw or 0, -(b.shunt_kvar or 0)) / 1000) for k, b in enumerate(network.buses)
    ]
    for line in (line for line in network.lines if line.closed):
        a, b, ratio = at[line.from_bus], at[line.to_bus], line.ratio or 1
        ohms = network.buses[b].base_kv ** 2
        series, half = (
            ohms / complex(line.r_ohm, line.x_ohm),
            complex(line.g_us or 0, line.b_us or 0) * ohms / 2e6,
        )
        entries += [(a, a, (series + half) / ratio**2), (b, b, series + half)]
        entries += [(a, b, -series / ratio), (b, a, -series / ratio)]
    for line in (line for line in network.ties if line.live_end):
        live = at[line.from_bus if line.live_end == "from" else line.to_bus]
        half = complex(line.g_us or 0, line.b_us or 0) / 2e6
        siemens = half + half / (1 + half * complex(line.r_ohm, line.x_ohm))
        kv = network.bus(line.to_bus).base_kv / ((line.ratio or 1) if line.live_end == "from" else 1)
        entries.append((live, live, siemens * kv**2))
    rows, columns, values = zip(*entries, strict=True)
    admittance = coo_array((values, (rows, columns)), shape=(size, size)).tocsc()
    fixed = [at[source] for source in network.sources]
    free = np.setdiff1d(np.arange(size), fixed)
    drawn = [complex(b.load_kw or 0, b.load_kvar or 0) for b in network.buses]
    fed = [complex(b.generation_kw or 0, b.generation_kvar or 0) for b in network.buses]
    power = (np.array(fed) - np.array(drawn))[free] / 1000
    voltage = np.array([bus.voltage_pu or 1 for bus in network.buses], dtype=complex)
    solver, supply = splu(admittance[free][:, free]), admittance[free][:, fixed] @ voltage[fixed]
    for _ in range(100):
        voltage[free] = solver.solve(np.conj(power / voltage[free]) - supply)
    return dict(zip(at, np.abs(voltage).tolist(), strict=True))


def pandapower_facts(net):
    """From pandapower's own graphs, with fused buses as one and a star point for three windings."""
    from pandapower.topology import create_nxgraph

    def edges(graph):
        return [(a, b, key[0]) for a, b, key in graph.edges(keys=True) if key[0] != "trafo3w"]

    closed = edges(create_nxgraph(net))
    whole = copy.deepcopy(net)
    whole.line["in_service"] = whole.trafo["in_service"] = True
    fused = nx.Graph([(a, b) for a, b, kind in closed if kind == "switch"])
    fused.add_nodes_from(net.bus.index[net.bus.in_service])
    group = {bus: min(part) for part in nx.connected_components(fused) for bus in part}
    lines, every = (
        sum(group[a] != group[b] for a, b, _ in some)
        for some in (closed, edges(create_nxgraph(whole, respect_switches=False)))
    )
    loads, stars = net.load[net.load.in_service], len(net.trafo3w)
    sources = {*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.slack & net.gen.in_service]}
    load_kw = 1000 * (loads.p_mw * loads.scaling).sum()
    return Facts(len(set(group.values())) + stars, lines + 3 * stars, every - lines, len(sources), load_kw)


def pandapower_voltages(net):
    import pandapower

    net = copy.deepcopy(net)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pandapower.runpp(net, numba=False, tolerance_mva=1e-9)
    return {str(bus): voltage for bus, voltage in net.res_bus.vm_pu.items()}
