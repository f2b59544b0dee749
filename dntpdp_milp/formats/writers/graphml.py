"""GraphML. Written directly, since networkx does not keep an undirected edge's ends in order."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dntpdp_milp.formats.writers.snapshot import Record, Snapshot, Written, used_columns
from dntpdp_milp.model.errors import InputError

_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def graphml(snapshot: Snapshot) -> Written:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    buses, lines = snapshot.bus_records(), snapshot.line_records()
    graph = Element("graph", edgedefault="undirected")
    about = {"name": snapshot.network.name or None, "coordinates": snapshot.network.coordinates}
    nodes = [SubElement(graph, "node", id=bus.pop("id")) for bus in buses]
    edges = [
        SubElement(graph, "edge", id=x.pop("id"), source=x.pop("from"), target=x.pop("to")) for x in lines
    ]
    for elements, records in (([graph], [about]), (nodes, buses), (edges, lines)):
        _add_data(root, elements, records)
    root.append(graph)
    indent(root)
    text = tostring(root, encoding="unicode")
    if found := _NOT_IN_XML.search(text):
        raise InputError(
            f"cannot export to GraphML: a label holds the character {found[0]!a}, which XML forbids"
        )
    return Written(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')


def _add_data(root: Element, elements: list[Element], records: list[Record]) -> None:
    for name in used_columns(records, 0):
        owner = elements[0].tag
        key = f"{owner}_{name}"
        given = [(at, row[name]) for at, row in zip(elements, records, strict=True) if row[name] is not None]
        kind = _TYPES[type(given[0][1])]
        SubElement(root, "key", {"id": key, "for": owner, "attr.name": name, "attr.type": kind})
        for element, value in given:
            data = Element("data", key=key)
            data.text = str(value).lower() if kind == "boolean" else str(value)
            element.insert(0 if owner == "graph" else len(element), data)
