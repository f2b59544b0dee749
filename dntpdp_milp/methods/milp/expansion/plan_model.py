"""The flow model with a binary for building each candidate."""

from collections.abc import Callable
from typing import Any

from pyomo.core import Binary, ConcreteModel, Constraint, ConstraintList, Objective, Var, quicksum

from dntpdp_milp.core.candidates import CandidateTable
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.routes_model import routes_cost
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph, flow_model, variable_sources
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.runtime.control import Control


def expansion_model(indexed: IndexedProblem, region: Region, control: Control) -> Model:
    """Minimise minP over the region's plans and their radial configurations."""
    graph = _graph(indexed, region)
    model = flow_model(graph, control)
    variable_build(model, region)
    constraint_plan_limits(model, indexed.candidates, region)
    constraint_built_before_closed(model, len(indexed.tails), model.closed.__getitem__)
    model.at_least_routes = Constraint(expr=model.min_p.expr >= routes_cost(model, indexed, region, control))
    return model


def routes_model(indexed: IndexedProblem, region: Region, control: Control) -> Model:
    """The part of the expansion model that sets its bound. For a whole plan it gives shortest paths."""
    model = ConcreteModel(name="routes")
    variable_build(model, region)
    constraint_plan_limits(model, indexed.candidates, region)
    variable_sources(model, _graph(indexed, region))
    model.min_p = Objective(expr=routes_cost(model, indexed, region, control))
    return model


def variable_build(model: Model, region: Region) -> None:
    model.build = Var(region.live.tolist(), domain=Binary)


def constraint_plan_limits(model: Model, lines: CandidateTable, region: Region) -> None:
    """K, the budget and the cap per bus. A further line never harms, so K alone is used up."""
    model.limits = limits = ConstraintList()
    if not len(region.live):
        return
    fixed, count = list(region.fixed), quicksum(model.build.values()) + len(region.fixed)
    limits.add(count == lines.most if takes_all_lines(lines) else count <= lines.most)
    if lines.costs[region.live].any():
        unit = max(lines.budget, 1)
        spent = quicksum(int(lines.costs[at]) / unit * build for at, build in model.build.items())
        limits.add(spent <= (lines.budget - sum(lines.costs[fixed].tolist())) / unit)
    if lines.per_bus < lines.most:
        ending: dict[int, list[Any]] = {}
        for at, build in model.build.items():
            for bus in (lines.tails[at], lines.heads[at]):
                ending.setdefault(bus, []).append(build)
        for bus, builds in ending.items():
            taken = int((lines.tails[fixed] == bus).sum() + (lines.heads[fixed] == bus).sum())
            limits.add(quicksum(builds) <= lines.per_bus - taken)


def takes_all_lines(lines: CandidateTable) -> bool:
    return lines.per_bus >= lines.most and not lines.costs.any()


def constraint_built_before_closed(model: Model, existing: int, closed: Callable[[int], Any]) -> None:
    model.built = Constraint(list(model.build), rule=lambda m, at: closed(existing + at) <= m.build[at])


def _graph(indexed: IndexedProblem, region: Region) -> ModelGraph:
    """Candidate i is line number i after the existing ones."""
    new = [*region.fixed, *region.live.tolist()]
    numbers = [*indexed.usable, *(len(indexed.lines) + at for at in new)]
    lines = dict(zip(numbers, indexed.edges(new).values(), strict=True))
    return ModelGraph(indexed, lines, indexed.sources.tolist(), region.sites.tolist())
