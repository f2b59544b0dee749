"""The flow model with what shortest paths cannot express: lines with no switch, ratings and capacities."""

from collections.abc import Iterable, Sequence
from typing import Any

from pyomo.core import Block, Constraint, ConstraintList, NonNegativeReals, Var, quicksum

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import Arc
from dntpdp_milp.core.ratings import Ratings
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph, feed, flow_model, is_source
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.methods.milp.stopping import require_time
from dntpdp_milp.runtime.control import Control

_WIDEST_LABEL = 100_000


def operation_model(indexed: IndexedProblem, graph: ModelGraph, control: Control) -> Model:
    model = flow_model(graph, control, directed=True)
    constraint_no_switch(model, indexed.locked)
    constraint_phases(model, indexed.barred)
    if (most := indexed.problem.max_switching) is not None and graph.lines:
        model.switching_limit = Constraint(expr=changes(model, indexed) <= most)
    if indexed.ratings is not None:
        require_time(control)
        constraint_limits(model, graph, indexed.ratings)
    if graph.joins_sources and (indexed.ratings is not None or indexed.barred):
        require_time(control)
        constraint_nearest_source(model, graph)
    return model


def constraint_no_switch(model: Model, locked: Sequence[int]) -> None:
    for line in locked:
        model.closed[line].setlb(1)


def constraint_phases(model: Model, barred: Iterable[Arc]) -> None:
    for arc in barred:
        model.feeds[arc].setub(0)


def constraint_limits(model: Model, graph: ModelGraph, limits: Ratings) -> None:
    """Each scenario's demands are a commodity. Each `excess` stays 0, except to explain infeasibility."""
    total = limits.most_demand
    ratings = {line: kva for line, kva in limits.lines.items() if line in graph.lines and kva < total}
    capacities = {bus: kva for bus, kva in limits.capacities.items() if bus in model.source and kva < total}
    model.line_excess = Var(list(ratings), bounds=(0, 0))
    model.source_excess = Var(list(capacities), bounds=(0, 0))
    model.power, model.within = Block(list(limits.demands)), ConstraintList()
    for scenario, power in model.power.items():
        feed(model, power, graph, limits.demands[scenario], total)
        for line, rating in ratings.items():
            for way in (0, 1):
                allowed = rating / power.unit * model.feeds[line, way] + model.line_excess[line]
                model.within.add(power.flow[line, way] <= allowed)
        for bus, capacity in capacities.items():
            allowed = capacity / power.unit * model.source[bus] + model.source_excess[bus]
            model.within.add(power.output[bus] <= allowed)


def excesses(model: Model) -> list[Any]:
    return [*model.line_excess.values(), *model.source_excess.values()]


def constraint_nearest_source(model: Model, graph: ModelGraph) -> None:
    """In one tree with several sources, a bus may not dodge a limit by drawing on a farther one.

    A bus's label is its distance times the number of possible sources, plus the rank of its source.
    """
    ranks = {bus: rank for rank, bus in enumerate(sorted(model.source))}
    scale = len(ranks)
    most = scale * (1 + sum(length for _, _, length in graph.lines.values()))
    if most > _WIDEST_LABEL:  # the solver would cut off sound configurations; dodgers are rejected one by one
        return
    model.label = label = Var(range(graph.indexed.size), domain=NonNegativeReals, bounds=(0, most))
    model.nearest = rules = ConstraintList()
    for bus, rank in ranks.items():
        rules.add(label[bus] >= rank * model.source[bus])
        rules.add(label[bus] <= rank + most * (1 - model.source[bus]))
    for (line, way), (tail, head, length) in graph.arcs.items():
        rise = label[head] - label[tail] - scale * length
        rules.add(rise >= -(most + scale * length) * (1 - model.feeds[line, way]))
        rules.add(rise <= most * (1 - model.closed[line] + is_source(model, head)))


def changes(model: Model, indexed: IndexedProblem) -> Any:
    """The number of lines that leave today's state."""
    return quicksum(
        closed if at in indexed.ties else 1 - closed
        for at, closed in model.closed.items()
        if not indexed.is_new(at)
    )
