"""Networks and results as plain rows and as networkx graphs."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dntpdp_milp.model.network import Line, Network
    from dntpdp_milp.model.problem import Problem
    from dntpdp_milp.model.results import Plan

Row = dict[str, Any]


def line_row(line: "Line") -> Row:
    return {"id": line.id} | asdict(line)


def plan_row(problem: "Problem", plan: "Plan") -> Row:
    """With scenarios, the losses are their mean and the other figures of the power flow their worst."""

    from dntpdp_milp.model.extremes import extremes_of  # it needs the results, which need this module

    def read(owner: object, *names: str, prefix: str = "") -> Row:
        return {prefix + name: getattr(owner, name, None) for name in names}

    flow = extremes_of(plan.scenarios).flow if plan.scenarios else plan.power_flow
    return {
        "min_p": plan.min_p,
        "min_p_value": float(plan.min_p * Decimal(repr(problem.min_p_scale))),
        "trees": plan.trees,
        "proven": plan.proven,
        "new_lines": tuple(line.id for line in plan.new_lines),
        "sources": plan.sources,
        **read(plan.figures, "cost", "longest_path", "supplied_share", "switchable_outages"),
        **read(flow, "losses_kw", "min_voltage_pu", "max_voltage_pu", "max_loading_percent"),
        "binding_scenario": plan.binding_scenario,
        **read(plan.security, "outages", "restored", "worst_unserved_kw"),
        **read(plan.security, "proven", prefix="security_"),
        **read(plan.usable, "trees", "low", "high", "exact", prefix="usable_"),
    }


def graph_of(network: "Network", sources: Collection[str], lines: Iterable[Row]) -> Any:
    """What is None is left out, as graph formats cannot hold it."""
    import networkx as nx  # slow to load

    def stated(row: Row) -> Row:
        return {name: value for name, value in row.items() if value is not None}

    graph: Any = nx.MultiGraph(name=network.name, coordinates=network.coordinates)
    for bus in network.buses:
        data = stated(asdict(bus))
        graph.add_node(data.pop("id"), source=bus.id in sources, **data)
    graph.add_edges_from((row["from_bus"], row["to_bus"], row["id"], stated(row)) for row in lines)
    return graph
