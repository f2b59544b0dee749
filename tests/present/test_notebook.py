from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import pytest

from dntpdp_milp import InputError, operate, read
from tests.assessment.building import village
from tests.present import samples


def texts(item):
    """Parsing fails on a label that became markup."""
    root = ElementTree.fromstring(item._repr_html_())
    assert {node.tag for node in root.iter()} <= {
        "div",
        "p",
        "strong",
        "ul",
        "li",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    return " ".join(root.itertext())


def closed_part(graph):
    return graph.edge_subgraph(edge[:3] for edge in graph.edges(keys=True, data="closed") if edge[3])


def test_a_notebook_shows_labels_as_text(assessed):
    network = replace(assessed.problem.network, warnings=("<script>",))
    assert all(part in texts(network) for part in ("<u>town", "1,800 kW", "<script>"))
    assert all(part in texts(assessed) for part in ("<b>peak", "whole front", "Today: restored"))
    assert "<i>b</i>" in texts(operate(samples.limited_problem(objective="losses"), workers=1))
    assert samples.HOSTILE_LABELS[0] in texts(samples.hostile_front())


def test_a_long_front_is_shown_in_part(exact):
    assert "to_rows() holds all" in texts(replace(exact, plans=exact.plans * 50))


def test_a_front_gives_a_row_for_each_plan_and_a_graph_for_one(assessed, exact):
    for number, (row, plan) in enumerate(zip(assessed.to_rows(), assessed.plans, strict=True), 1):
        assert (row["plan"], row["trees"], row["restored"]) == (number, plan.trees, plan.security.restored)
        night, peak = (one.power_flow for one in plan.scenarios)
        assert row["losses_kw"] == pytest.approx((3 * night.losses_kw + peak.losses_kw) / 4)
        assert row["min_voltage_pu"] == peak.min_voltage_pu
        graph = assessed.to_networkx(number)
        assert [key for *_, key, new in graph.edges(keys=True, data="new") if new] == list(row["new_lines"])
        assert round(nx.number_of_spanning_trees(graph)) == plan.trees
        assert sum(nx.shortest_path_length(closed_part(graph), "S").values()) == plan.min_p
    assert list(exact.to_rows()[0]) == [
        "plan",
        "knee",
        "min_p",
        "min_p_value",
        "trees",
        "proven",
        "new_lines",
        "sources",
    ]
    for wrong in (0, 99, "last", True):
        with pytest.raises(InputError, match="from 1 to"):
            assessed.to_networkx(wrong)


def test_an_operation_gives_its_lines_after_switching():
    operation = operate(samples.limited_problem(outages=["=A1-<i>b</i>"], max_loading_percent=110), workers=1)
    changes = {row["id"]: (row["change"], row["closed"]) for row in operation.to_rows() if row["change"]}
    assert changes == {"=A1-<i>b</i>": ("outage", False), "S-c": ("close", True)}
    assert nx.is_tree(closed_part(operation.to_networkx()))


def test_a_network_comes_back_from_its_graph_with_its_transformer_the_right_way_round():
    network = village()
    network = replace(network, buses=network.buses[::-1])
    again = read(network.to_networkx())
    assert (again.buses, again.sources) == (network.buses, network.sources)
    ours, theirs = ({replace(line, length_km=None) for line in one.lines} for one in (network, again))
    assert ours == theirs
