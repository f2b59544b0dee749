"""GraphML files. Entities are refused, so a file can neither expand itself nor name another one."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.graphs import Graph, read_graph
from dntpdp_milp.formats.tables.cells import Exact, is_number
from dntpdp_milp.formats.text import decode_text
from dntpdp_milp.model.errors import InputError

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]+)["']""")
_NUMERIC_TYPES = ("int", "long", "float", "double")


def read_graphml(draft: Draft, data: bytes) -> None:
    root = _parse(draft, data)
    graphs = list(_children(root, "graph"))
    if _tag(root) != "graphml" or not graphs:
        raise InputError("this XML file is not GraphML: it has no <graph> inside <graphml>")
    if len(graphs) > 1:
        raise InputError(f"the file holds {len(graphs)} graphs; keep only the feeder")
    if any(_tag(element) == "hyperedge" for element in root.iter()):
        raise InputError("a hyperedge is not a line; give it a node of its own, with an edge to each end")
    keys = _Keys(root)
    graph = Graph(attributes=keys.values(graphs[0]))
    directed = graphs[0].get("edgedefault") == "directed"
    edges = [element for element in graphs[0].iter() if _tag(element) == "edge"]
    limits.require_at_most(len(edges), 2 * limits.MAX_LINES, "edges")
    for edge in edges:
        ends = _required(edge, "source"), _required(edge, "target")
        is_directed = edge.get("directed", str(directed)).lower() in ("true", "1")
        graph.edges.append((*ends, is_directed, keys.values(edge)))
    _name_edges(graph, [edge.get("id", "") for edge in edges])
    on_edges = {end for edge in graph.edges for end in edge[:2]}
    for node in (element for element in graphs[0].iter() if _tag(element) == "node"):
        is_group = any(True for _ in _children(node, "graph"))
        if _required(node, "id") in on_edges or not is_group:
            graph.nodes.append((_required(node, "id"), keys.values(node)))
            limits.require_at_most(len(graph.nodes), limits.MAX_BUSES, "buses")
    read_graph(draft, graph)


def _name_edges(graph: Graph, ids: list[str]) -> None:
    """Edge ids name the lines if they are unique; networkx numbers each bus pair's edges from 0."""
    if all(ids) and len(set(ids)) == len(ids):
        graph.edges = [
            (a, b, d, {"id": name, **data}) for name, (a, b, d, data) in zip(ids, graph.edges, strict=True)
        ]


def _parse(draft: Draft, data: bytes) -> Element:
    declared = _DECLARED_ENCODING.match(data)
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    text = decode_text(data, encoding)[0] if encoding and not draft.options.encoding else draft.decode(data)
    limits.require_at_most(text.count("<node "), limits.MAX_BUSES, "buses")
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("the file declares XML entities, which are not allowed") from None
    except (ParseError, ValueError) as error:
        raise InputError(f"not valid XML: {error}") from None
    return root


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _children(element: Element, tag: str) -> Iterator[Element]:
    return (child for child in element if _tag(child) == tag)


def _required(element: Element, name: str) -> str:
    if not (value := element.get(name)):
        raise InputError(f"a <{_tag(element)}> has no {name}")
    return value


class _Keys:
    """The declared attributes, with their defaults."""

    def __init__(self, root: Element) -> None:
        self._keys = {_required(key, "id"): key for key in _children(root, "key")}
        limits.require_at_most(len(self._keys), 1000, "keys")
        self._defaults: dict[str, dict[str, Any]] = {"graph": {}, "node": {}, "edge": {}}
        for key in self._keys.values():
            for default in _children(key, "default"):
                for domain, values in self._defaults.items():
                    if key.get("for", "all") in (domain, "all"):
                        values.update(_attribute(key, default))

    def values(self, element: Element) -> dict[str, Any]:
        values = dict(self._defaults[_tag(element)])
        for data in _children(element, "data"):
            if (key := self._keys.get(_required(data, "key"))) is None:
                raise InputError(f"<data> uses the key {data.get('key')!r}, which is not declared")
            values.update(_attribute(key, data))
        return values


def _attribute(key: Element, holder: Element) -> dict[str, Any]:
    if len(holder):
        return _drawn_attributes(holder)
    text = (holder.text or "").strip()
    is_exact = key.get("attr.type") in _NUMERIC_TYPES and is_number(text) and "," not in text
    return {key.get("attr.name") or key.get("id", ""): Exact(text) if is_exact else text}


def _drawn_attributes(holder: Element) -> dict[str, Any]:
    """yEd keeps a node's label inside its drawing."""
    labels = [(part.text or "").strip() for part in holder.iter() if _tag(part) == "NodeLabel"]
    return {"label": labels[0]} if labels else {}
