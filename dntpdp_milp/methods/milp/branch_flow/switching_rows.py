"""The rows of the branch-flow model that choose a radial configuration."""

from typing import Any

import numpy as np
from pyomo.core import Binary, Block, ConstraintList, Var, quicksum

from dntpdp_milp.methods.milp.branch_flow.arcs import ArcGraph
from dntpdp_milp.methods.milp.solver import Model

# Flows are scaled so that the whole load is about this much.
TOTAL_FLOW = 8.0


def variable_feeds(model: Model, graph: ArcGraph) -> None:
    model.feeds = Var(graph.free, domain=Binary)
    model.one = Var(bounds=(1, 1))  # keeps every row a row, however much is fixed


def feeds(model: Model, graph: ArcGraph, arc: int) -> Any:
    return model.one if arc in graph.fixed else model.feeds[arc] if graph.arrays.rules.allowed[arc] else 0


def closed(model: Model, graph: ArcGraph, line: int) -> Any:
    return feeds(model, graph, 2 * line) + feeds(model, graph, 2 * line + 1)


def supplied(model: Model, graph: ArcGraph, bus: int) -> Any:
    return entries(model, graph, bus) if graph.shedding and bus not in graph.roots else model.one


def entries(model: Model, graph: ArcGraph, bus: int) -> Any:
    return quicksum((feeds(model, graph, arc) for arc in graph.entering[bus]), 0 * model.one)


def constraint_one_feeder(model: Model, graph: ArcGraph) -> None:
    """A bus has one feeding arc, or none if it is dark. A closed line runs one way, between supplied buses."""
    model.one_feeder, model.one_way = ConstraintList(), ConstraintList()
    for bus in graph.buses:
        if bus not in graph.roots and graph.fixed.isdisjoint(graph.entering[bus]):
            fed = entries(model, graph, bus)
            model.one_feeder.add(fed <= 1 if graph.shedding else fed == 1)
    for arc in graph.arcs:
        if graph.shedding or (arc & 1 and graph.arrays.rules.allowed[arc ^ 1]):
            model.one_way.add(closed(model, graph, arc >> 1) <= supplied(model, graph, graph.start[arc]))


def constraint_switches(model: Model, graph: ArcGraph) -> None:
    """A line with no switch is closed if one of its ends has supply."""
    model.no_switch = ConstraintList()
    for line in graph.indexed.locked:
        if graph.fixed.isdisjoint((2 * line, 2 * line + 1)):
            for end in graph.start[2 * line : 2 * line + 1 + graph.shedding]:
                model.no_switch.add(supplied(model, graph, end) - closed(model, graph, line) == 0)


def constraint_connected(model: Model, graph: ArcGraph) -> None:
    """No buses feed each other in a ring. Our own search leaves this out, and cuts off such rings as it meets them."""
    model.link = Block()
    commodity(model, model.link, graph, np.ones(len(graph.buses), np.int64))


def constraint_ratings(model: Model, graph: ArcGraph) -> None:
    """The linear rule: each scenario's demands are a commodity."""
    rules = graph.arrays.rules
    model.rated = Block(range(len(rules.demands)))
    for at, block in model.rated.items():
        unit = commodity(model, block, graph, rules.demands[at], rules.ratings)
        block.capacity = ConstraintList()
        for root in graph.roots:
            output = quicksum((block.flow[arc] for arc in graph.leaving[root]), 0 * model.one)
            if (room := int(rules.capacities[root] - rules.demands[at, root])) < rules.demands[at].sum():
                block.capacity.add(output <= (room + 0.01) / unit)


def commodity(model: Model, block: Model, graph: ArcGraph, demands: Any, ratings: Any = None) -> float:
    """A flow along the feeding arcs. Returns the unit in which it is counted."""
    total = int(demands.sum())
    unit = max(total, 1) / TOTAL_FLOW
    block.flow = flow = Var(graph.arcs, bounds=(0, None))
    block.balance, block.on_feeder = ConstraintList(), ConstraintList()
    for bus in set(graph.buses) - graph.roots:
        net = quicksum(flow[arc] for arc in graph.entering[bus]) - quicksum(
            flow[arc] for arc in graph.leaving[bus]
        )
        block.balance.add(net - float(demands[bus] / unit) * supplied(model, graph, bus) == 0)
    least = graph.least_flows(demands / unit)
    for arc in graph.arcs:
        used, onward = feeds(model, graph, arc), graph.onward(arc)
        most = total if ratings is None else min(total, int(ratings[arc >> 1]))
        block.on_feeder.add(flow[arc] <= (most + 0.01) / unit * used)
        if arc not in graph.fixed:
            block.on_feeder.add(
                least[graph.end[arc]] * used + (0 if onward is None else flow[onward]) <= flow[arc]
            )
    return unit
