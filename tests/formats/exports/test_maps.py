"""The GraphML and GeoJSON exports."""

import json
from dataclasses import replace

import networkx as nx
import pytest

from dntpdp_milp import Bus, InputError, Line, Network, Problem, export
from tests.assessment.building import changed, front_adding, operation_of, village
from tests.support.feeders import fork


def test_networkx_reads_the_graph_with_typed_data(tmp_path):
    export(front_adding(village(), Line("a", "e", cost=5), Line("c", "d")), tmp_path / "plan.graphml")
    graph = nx.read_graphml(tmp_path / "plan.graphml")
    assert (graph.is_directed(), graph.number_of_edges(), graph.graph["name"]) == (False, 8, "village")
    assert [bus for bus, source in graph.nodes(data="source") if source] == ["hv"]
    assert graph.nodes["d"]["load_kw"] == 1200
    new = graph.edges["a", "e", "a-e"]
    assert (new["new"], new["status"], new["cost"]) == (True, 1, 5)
    assert new["assumed"] == "length_km r_ohm x_ohm b_us rating_kva"


def test_markup_in_labels_stays_text(tmp_path):
    names = ("<b>", "a&b", '"q"', "two\nlines", "Süd", "]]>")
    export(front_adding(village(names)), tmp_path / "plan.graphml")
    assert tuple(nx.read_graphml(tmp_path / "plan.graphml")) == names


def test_a_label_that_xml_cannot_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="XML forbids"):
        export(front_adding(village(("\x01", *"abcde"))), tmp_path / "plan.graphml")


def features_of(path):
    document = json.loads(path.read_text())
    assert document["type"] == "FeatureCollection"
    return {feature["properties"]["id"]: feature for feature in document["features"]}


def test_geojson_has_a_point_for_each_bus_and_a_segment_for_each_line(tmp_path):
    export(front_adding(village(), Line("a", "e")), tmp_path / "plan.geojson")
    features = features_of(tmp_path / "plan.geojson")
    assert len(features) == 6 + 7
    assert features["d"]["geometry"] == {"type": "Point", "coordinates": [8.04, 48.01]}
    assert features["a-e"]["geometry"] == {"type": "LineString", "coordinates": [[8, 48], [8.02, 48.02]]}
    assert features["a-e"]["properties"]["change"] == "build"


def test_geojson_says_when_coordinates_are_planar_or_missing(tmp_path):
    network = replace(changed(village(), {"e": {"x": None}}), coordinates="m")
    planar, missing = export(front_adding(network), tmp_path / "plan.geojson")
    assert "not longitudes" in planar
    assert "buses e have no coordinates" in missing
    features = features_of(tmp_path / "plan.geojson")
    assert {name for name, feature in features.items() if feature["geometry"] is None} == {"e", "d-e", "c-e"}
    with pytest.raises(InputError, match="no bus has coordinates"):
        export(front_adding(fork()), tmp_path / "plan.geojson")


@pytest.mark.parametrize(
    ("start", "end", "parts"),
    [
        (179, -177, [[[179, 10], [180, 11]], [[-180, 11], [-177, 14]]]),
        (-179, 177, [[[-179, 10], [-180, 11]], [[180, 11], [177, 14]]]),
        (179, 183, [[[179, 10], [180, 11]], [[-180, 11], [-177, 14]]]),
        (180, -179, [[[-180, 10], [-179, 14]]]),
        (179, -180, [[[179, 10], [180, 14]]]),
        (359, 1, [[[-1, 10], [1, 14]]]),
    ],
)
def test_geojson_takes_the_short_way_and_never_crosses_the_antimeridian(start, end, parts, tmp_path):
    buses = (Bus("a", x=start, y=10), Bus("b", x=end, y=14))
    network = Network(buses, (Line("a", "b"),), ("a",), coordinates="geographic")
    export(operation_of(Problem(network)), tmp_path / "plan.geojson")
    features = features_of(tmp_path / "plan.geojson")
    kind, coordinates = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
    assert features["a-b"]["geometry"] == {"type": kind, "coordinates": coordinates}
    assert all(abs(features[bus]["geometry"]["coordinates"][0]) <= 180 for bus in "ab")


def test_planar_coordinates_are_not_wrapped(tmp_path):
    network = Network((Bus("a", x=0, y=0), Bus("b", x=500, y=0)), (Line("a", "b"),), ("a",), coordinates="m")
    export(operation_of(Problem(network)), tmp_path / "plan.geojson")
    assert features_of(tmp_path / "plan.geojson")["a-b"]["geometry"]["coordinates"] == [[0, 0], [500, 0]]
