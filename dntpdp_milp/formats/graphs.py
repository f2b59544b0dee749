"""Feeders from graphs: networkx objects, GraphML and node-link JSON. Attributes are named like columns."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables.building import add_columns
from dntpdp_milp.formats.tables.cells import cell_of
from dntpdp_milp.formats.tables.feeder import add_tables
from dntpdp_milp.formats.tables.headers import heading_of
from dntpdp_milp.formats.tables.layout import KEYS
from dntpdp_milp.formats.tables.table import Column, Row, Table
from dntpdp_milp.formats.text import parse_json
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Coordinates
from dntpdp_milp.model.text import counted

Attributes = Mapping[Any, Any]
_ENDS = ("from_bus", "to_bus")


@dataclass
class Graph:
    """Nodes with their attributes, and edges as (from, to, is directed, attributes)."""

    nodes: list[tuple[str, Attributes]] = field(default_factory=list)
    edges: list[tuple[str, str, bool, Attributes]] = field(default_factory=list)
    attributes: Attributes = field(default_factory=dict)


def from_networkx(graph: Any) -> Graph:
    directed = graph.is_directed()
    return Graph(
        [(_label(node), data) for node, data in graph.nodes(data=True)],
        [_edge(a, b, directed, data) for a, b, data in graph.edges(data=True)],
        graph.graph,
    )


def _edge(a: object, b: object, directed: bool, data: Attributes) -> tuple[str, str, bool, Attributes]:
    """An undirected graph forgets the order of an edge's ends, on which a transformer's data depend."""
    first, second = (_label(data.get(name, "")) for name in _ENDS)
    if {first, second} != {_label(a), _label(b)}:
        return _label(a), _label(b), directed, data
    return first, second, directed, {name: value for name, value in data.items() if name not in _ENDS}


def from_node_link(document: Mapping[str, Any]) -> Graph:
    graph = Graph(attributes=document["graph"] if isinstance(document.get("graph"), dict) else {})
    for node in _objects(document["nodes"], "node", ("id",)):
        graph.nodes.append((_label(node.pop("id")), node))
    for edge in _objects(document.get("edges", document.get("links")), "edge", ("source", "target")):
        edge.pop("key", None)
        ends = _label(edge.pop("source")), _label(edge.pop("target"))
        graph.edges.append((*ends, document.get("directed") is True, edge))
    return graph


def _objects(items: Any, what: str, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    if not isinstance(items, list) or not all(isinstance(x, dict) and x.keys() >= set(keys) for x in items):
        raise InputError(f"each {what} must be an object with {' and '.join(keys)}")
    return items


def _label(node: object) -> str:
    return node if isinstance(node, str) else str(cell_of(_plain(node)))


def _plain(value: Any) -> Any:
    """A numpy scalar as Python's own."""
    return value.item() if getattr(value, "shape", None) == () else value


def read_graph(draft: Draft, graph: Graph) -> None:
    limits.require_at_most(len(graph.nodes), limits.MAX_BUSES, "buses")
    limits.require_at_most(len(graph.edges), 2 * limits.MAX_LINES, "edges")
    if repeated := [node for node, n in Counter(node for node, _ in graph.nodes).items() if n > 1]:
        raise InputError(f"several nodes have the same id: {name_some(repeated)}")
    label = draft.names_as_ids({n: cell_of(data.get("name", data.get("label"))) for n, data in graph.nodes})
    if unknown := {end: None for edge in graph.edges for end in edge[:2] if end not in label}:
        raise InputError(f"edges end at nodes that the graph does not have: {name_some(unknown)}")
    nodes = [(f"node {node}", [label[node]], _with_position(data)) for node, data in graph.nodes]
    edges = [(f"edge {a}-{b}", [label[a], label[b]], data) for a, b, data in _undirected(draft, graph)]
    tables = _table(draft, "lines", edges), _table(draft, "buses", nodes)
    if missing := [role for role in draft.options.columns if not any(role in t.columns for t in tables)]:
        raise InputError(f"--columns: no attribute {draft.options.columns[missing[0]]!r} for {missing[0]}")
    add_tables(draft, [tables[0]], [tables[1]], is_graph=True)
    draft.aliases |= label
    draft.sources += [label.get(node, node) for node in _listed_sources(graph.attributes, label)]
    if graph.attributes.get("coordinates") in get_args(Coordinates):
        draft.coordinates = graph.attributes["coordinates"]


def _listed_sources(attributes: Attributes, nodes: Mapping[str, str]) -> list[str]:
    listed = attributes.get("sources")
    if isinstance(listed, str) and listed not in nodes:
        listed = parse_json(listed) if listed.startswith("[") else [x.strip() for x in listed.split(",")]
    labels = map(_label, listed if isinstance(listed, list | tuple | set) else [listed])
    return [label for label in labels if label]


def _with_position(data: Attributes) -> Attributes:
    """networkx keeps coordinates as a pair named `pos`."""
    position: Any = data.get("pos")
    position = position.tolist() if hasattr(position, "tolist") else position
    if not isinstance(position, list | tuple) or len(position) != 2:
        return data
    return {"x": position[0], "y": position[1]} | {key: value for key, value in data.items() if key != "pos"}


def _undirected(draft: Draft, graph: Graph) -> list[tuple[str, str, Attributes]]:
    """Two opposite arcs are one line, unless their data differ."""
    waiting: Counter[tuple[str, str, str]] = Counter()
    edges = []
    for a, b, directed, data in graph.edges:
        values = str(sorted((str(k), str(v)) for k, v in data.items() if k != "id")) if directed else ""
        if directed and waiting[b, a, values]:
            waiting[b, a, values] -= 1
        else:
            waiting[a, b, values] += directed
            edges.append((a, b, data))
    if any(directed for _, _, directed, _ in graph.edges):
        pairs = len(graph.edges) - len(edges)
        merged = f"; {counted(pairs, 'line')} came from two opposite arcs with equal data" if pairs else ""
        draft.note(f"the direction of edges is ignored{merged}")
    return edges


def _table(draft: Draft, kind: str, items: Iterable[tuple[str, list[str], Attributes]]) -> Table:
    items = list(items)
    names = list(dict.fromkeys(name for _, _, data in items for name in data))
    limits.require_at_most(len(names) * len(items), limits.MAX_CELLS, "attribute values")
    headings = [heading_of(str(name), kind, draft.options.columns) for name in names]
    table = Table(kind, {})
    usable = [None if heading and heading.role in KEYS[kind] else heading for heading in headings]
    add_columns(table, [str(name) for name in names], usable, draft)
    table.columns |= {role: Column(len(names) + at, role) for at, role in enumerate(KEYS[kind])}
    table.rows = [
        Row(place, [*(cell_of(_plain(data.get(name))) for name in names), *keys])
        for place, keys, data in items
    ]
    return table
