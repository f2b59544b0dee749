import json

import networkx as nx
import numpy as np
import pytest

from dntpdp_milp import read
from tests.formats.samples import GRAPHML, links, loads, said


def test_a_directed_graphml_file_with_defaults(file):
    network = read(file("feeder.graphml", GRAPHML))
    assert (links(network), network.sources) == ("a-b c-b a:c", ("a",))
    assert (loads(network), network.lines[0].length_km) == ({"b": 10, "c": 1.25}, 0.25)
    assert "1 line came from two opposite arcs" in said(network)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1251", "GBK"])
def test_the_declared_encoding_counts(file, encoding):
    text = GRAPHML.replace("UTF-8", encoding).replace('"a"', '"ТП"')
    assert read(file("feeder.graphml", text.encode(encoding))).sources == ("ТП",)


def test_entities_are_refused(file, refusal):
    other = file("other.txt", "b")
    for entity in (f'SYSTEM "{other.as_uri()}"', '"b"'):
        text = GRAPHML.replace("<graphml ", f"<!DOCTYPE graphml [<!ENTITY e {entity}>]><graphml ")
        assert "declares XML entities" in refusal(file("feeder.graphml", text.replace(">250<", ">&e;<")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graphml>", "", "not valid XML"),
        ('<node id="b"/>', "", "nodes that the graph does not have: b"),
        ('<node id="b"/>', '<node id="b"/><node id="b"/>', "several nodes have the same id: b"),
        ('<node id="b"/>', "<hyperedge/>", "a hyperedge is not a line"),
        ('target="c"', 'target="a"', "edge a-a: line a-a is a self-loop"),
        ('key="l"', 'key="m"', "the key 'm', which is not declared"),
        ("</graph>", "</graph><graph/>", "holds 2 graphs"),
    ],
)
def test_a_faulty_graphml_file(file, refusal, old, new, message):
    assert message in refusal(file("feeder.graphml", GRAPHML.replace(old, new)))


def test_a_networkx_graph_needs_only_its_edges():
    network = read(nx.path_graph(3), sources=0)
    assert (links(network), network.sources, network.warnings) == ("0-1 1-2", ("0",), ())


def test_attributes_are_read_like_columns(file):
    graph = nx.MultiGraph(sources=[1], coordinates="km", name="ring")
    graph.add_node(1, pos=(0.0, 1.5), name="Plant")
    graph.add_node(2, load_kw=np.float64(4.5), name="Mill")
    graph.add_edge(1, 2, weight=3)
    graph.add_edge(1, 2, closed=np.False_, weight=4)
    network = read(graph, columns={"length": "weight"}, units={"length": "m"})
    assert (links(network), network.sources, loads(network)) == ("1-2 1:2", ("1",), {"2": 4.5})
    assert (network.bus("1").y, network.coordinates, network.lines[1].length_km) == (1.5, "km", 0.004)
    assert read(graph, bus_names=True).sources == ("Plant",)
    saved = file("graph.json", json.dumps(nx.node_link_data(graph, edges="links"), default=bool))
    assert read(saved).buses == network.buses


def test_nodes_that_would_share_a_label(refusal):
    assert "same id: 1" in refusal(nx.Graph([(1, "1")]))
