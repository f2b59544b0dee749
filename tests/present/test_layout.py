from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dntpdp_milp import InputError, read
from dntpdp_milp.present.layout import layout_of
from dntpdp_milp.present.oneline import one_line
from dntpdp_milp.present.routes import route
from tests.support.feeders import fork, network_of, path_feeder


@st.composite
def radial_feeders(draw):
    """Bushy or long, so that some are folded; one or two sources."""
    size, reach = draw(st.integers(2, 130)), draw(st.sampled_from([1, 2, 3, 200]))
    pairs = [(bus - draw(st.integers(1, min(reach, bus))), bus) for bus in range(1, size)]
    return network_of(
        pairs, sources=draw(st.sets(st.sampled_from(["0", str(size - 1)]), min_size=1).map(sorted))
    )


def boxes_of(diagram, bus):
    way = [diagram.points[diagram.parent[bus]], *diagram.corners.get(bus, ()), diagram.points[bus]]
    return [(*map(min, a, b), *map(max, a, b)) for a, b in pairwise(way)]


def touch(first, second):
    return all(first[axis] <= second[axis + 2] and second[axis] <= first[axis + 2] for axis in (0, 1))


@settings(max_examples=60)
@given(radial_feeders())
def test_a_diagram_is_rectilinear_and_only_lines_that_share_a_bus_touch(network):
    diagram = one_line(network)
    assert len(set(diagram.points)) == len(network.buses)
    legs = {bus: boxes_of(diagram, bus) for bus, parent in enumerate(diagram.parent) if parent >= 0}
    assert all(box[0] == box[2] or box[1] == box[3] for boxes in legs.values() for box in boxes)
    for first, second in combinations(legs, 2):
        if not {first, diagram.parent[first]} & {second, diagram.parent[second]}:
            assert not any(touch(a, b) for a in legs[first] for b in legs[second])


def test_the_33_bus_feeder_is_a_trunk_with_three_laterals():
    points = one_line(read("case33bw")).points
    assert [x for x, _ in points[:18]] == list(range(18))
    runs = [points[:18], points[18:22], points[22:25], points[25:]]
    assert [len({y for _, y in run}) for run in runs] == [1, 1, 1, 1]
    assert len({y for _, y in points}) == 4


def test_a_long_feeder_is_folded_to_fit_a_panel():
    width, height = np.ptp(one_line(path_feeder(5000)).points, axis=0)
    assert 1 < width / height < 3


def test_a_feeder_without_a_source_starts_at_its_first_bus():
    assert one_line(replace(fork(), sources=())).parent == [-1, 0, 1, 2, 1]


def located(network, places, coordinates):
    buses = [replace(bus, x=x, y=y) for bus, (x, y) in zip(network.buses, places, strict=True)]
    return replace(network, buses=buses, coordinates=coordinates)


@pytest.mark.parametrize("west", [10.0, 179.99])
def test_a_geographic_map_is_true_to_scale(west):
    east = (west + 0.02 + 180) % 360 - 180
    layout = layout_of(located(path_feeder(3), [(west, 60), (east, 60), (east, 60.01)], "geographic"))
    assert np.diff(layout.points, axis=0) * layout.km == pytest.approx(np.eye(2) * 1.112, abs=0.002)


def test_a_bus_without_coordinates_lies_between_its_neighbours():
    layout = layout_of(located(path_feeder(3), [(0, 0), (None, None), (4, 2)], "km"))
    assert layout.points[1] == pytest.approx(layout.points[2] / 2)
    assert "(1)" in layout.caption


def test_placeholder_coordinates_give_a_diagram():
    network = located(path_feeder(4), [(0, 0)] * 4, "km")
    assert layout_of(network).name == "one-line"
    with pytest.raises(InputError, match="needs distinct coordinates"):
        layout_of(network, "map")


@pytest.mark.parametrize("name", ["map", "one-line"])
def test_parallel_lines_take_different_ways(name):
    layout = layout_of(located(path_feeder(3), [(0, 0), (1, 0), (2, 1)], "km"), name)
    assert len({tuple(route(layout, 0, 1, copy).middle) for copy in range(4)}) == 4


def test_no_new_line_of_the_33_bus_feeder_runs_through_a_third_bus():
    layout = layout_of(read("ieee33"))
    for pair in combinations(range(0, 33, 2), 2):
        way = route(layout, *pair)
        trace = way.trace if way.curved else np.linspace(*way.points[-2:], 200)
        others = np.delete(layout.points, pair, axis=0)
        assert np.linalg.norm(trace[:, None] - others, axis=2).min() > layout.pitch[0] / 6, pair
