"""The flow model with a binary for building each candidate."""

from typing import Any

from pyomo.core import Binary, ConcreteModel, Constraint, ConstraintList, Objective, Var, quicksum

from dntpdp_milp.core.candidates import Candidates
from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.routes_model import routes_cost
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph, flow_model, variable_sources
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.runtime.control import Control


def expansion_model(evaluator: Evaluator, region: Region, control: Control) -> Model:
    """Minimise minP over the region's plans and their radial configurations."""
    graph = _graph(evaluator, region)
    model = flow_model(graph, control)
    variable_build(model, region)
    constraint_plan_limits(model, evaluator.candidates, region)
    constraint_built_before_closed(model, len(evaluator.grid.tails))
    model.at_least_routes = Constraint(
        expr=model.min_p.expr >= routes_cost(model, evaluator, region, control)
    )
    return model


def routes_model(evaluator: Evaluator, region: Region, control: Control) -> Model:
    """The part of the expansion model that sets the bound of its linear relaxation."""
    model = plan_model(evaluator, region, control)
    variable_sources(model, _graph(evaluator, region))
    model.min_p.expr = routes_cost(model, evaluator, region, control)
    return model


def plan_model(evaluator: Evaluator, region: Region, _: Control) -> Model:
    """The part that says which plans are allowed: enough to find any plan that reaches epsilon."""
    model = ConcreteModel(name="plans")
    variable_build(model, region)
    constraint_plan_limits(model, evaluator.candidates, region)
    model.min_p = Objective(expr=0)
    return model


def variable_build(model: Model, region: Region) -> None:
    model.build = Var(region.live.tolist(), domain=Binary)


def constraint_plan_limits(model: Model, lines: Candidates, region: Region) -> None:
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


def takes_all_lines(lines: Candidates) -> bool:
    return lines.per_bus >= lines.most and not lines.costs.any()


def constraint_built_before_closed(model: Model, existing: int) -> None:
    model.built = Constraint(list(model.build), rule=lambda m, at: m.closed[existing + at] <= m.build[at])


def _graph(evaluator: Evaluator, region: Region) -> ModelGraph:
    """Candidate i is line number i after the existing ones."""
    grid, new = evaluator.grid, [*region.fixed, *region.live.tolist()]
    numbers = [*range(len(grid.tails)), *(len(grid.tails) + at for at in new)]
    lines = dict(zip(numbers, evaluator.edges(new), strict=True))
    return ModelGraph(grid, lines, grid.sources.tolist(), region.sites.tolist())
