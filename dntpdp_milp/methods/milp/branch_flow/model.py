"""The branch-flow model (Farivar and Low 2013): named constraints and an objective. docs/losses.md explains it."""

from collections.abc import Sequence
from typing import Any

from pyomo.core import Block, ConcreteModel, Constraint, ConstraintList, Objective, Var, quicksum

from dntpdp_milp.core.power_flow import Flows
from dntpdp_milp.methods.milp.branch_flow.arcs import ArcGraph
from dntpdp_milp.methods.milp.branch_flow.physics_rows import Physics
from dntpdp_milp.methods.milp.branch_flow.switching_rows import (
    closed,
    commodity,
    constraint_one_feeder,
    constraint_ratings,
    constraint_switches,
    supplied,
    variable_feeds,
)
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.methods.milp.stopping import require_time
from dntpdp_milp.methods.switching.incumbent import Aim
from dntpdp_milp.runtime.control import Control


def branch_flow_model(
    graph: ArcGraph, aim: Aim, control: Control, known: Sequence[Flows] = (), most_unserved: int | None = None
) -> Model:
    """Minimise `aim`, in kW, steps or watts. The first tangents touch the cone at the `known` flows."""
    model, indexed = ConcreteModel(name="branch_flow"), graph.indexed
    variable_feeds(model, graph)
    constraint_one_feeder(model, graph)
    constraint_switches(model, graph)
    constraint_ratings(model, graph)
    model.supply = Block([0] if aim == "min-p" else [])
    model.scenario = Block(range(len(graph.arrays.rules.shares)))
    for scenario, block in model.scenario.items():
        physics = Physics(model, block, graph, scenario)
        for build in (
            physics.constraint_voltage,
            physics.constraint_copies,
            physics.constraint_balance,
            physics.constraint_on_feeder,
            physics.constraint_loading,
        ):
            require_time(control)
            build()
        physics.constraint_tangents(known)
    if (most := indexed.problem.max_switching) is not None:
        model.switching_limit = Constraint(expr=changes(model, graph) <= most)
    if most_unserved is not None:
        unit = max(1, int(indexed.loads.max()))
        model.unserved_limit = Constraint(
            expr=unserved(model, graph) / unit <= (most_unserved + 0.5) / unit + 1e-6
        )
    objective = {"min-p": min_p, "losses": losses, "unserved": unserved, "changes": changes}[aim]
    model.objective = Objective(expr=objective(model, graph))
    return model


def losses(model: Model, graph: ArcGraph) -> Any:
    shares = graph.arrays.rules.shares.tolist()
    return quicksum(
        share * block.losses for share, block in zip(shares, model.scenario.values(), strict=True)
    )


def min_p(model: Model, graph: ArcGraph) -> Any:
    unit, lengths = (
        commodity(model, model.supply[0], graph, graph.indexed.weights),
        graph.indexed.lengths.tolist(),
    )
    return quicksum(
        (unit * lengths[arc >> 1] * model.supply[0].flow[arc] for arc in graph.arcs), 0 * model.one
    )


def unserved(model: Model, graph: ArcGraph) -> Any:
    loads = graph.indexed.loads.tolist()
    return quicksum(loads[bus] * (model.one - supplied(model, graph, bus)) for bus in graph.buses)


def changes(model: Model, graph: ArcGraph) -> Any:
    """The lines that leave today's state. One between two dark buses stays as it is."""
    indexed = graph.indexed
    today = [line for line in indexed.usable if line not in indexed.ties and not indexed.is_new(line)]
    if model.component("opened") is None:
        model.opened, model.opening = Var(today, bounds=(0, 1)), ConstraintList()
        for line in today:
            for end in graph.start[2 * line : 2 * line + 1 + graph.shedding]:
                model.opening.add(
                    supplied(model, graph, end) - closed(model, graph, line) <= model.opened[line]
                )
    return quicksum(
        (*model.opened.values(), *(closed(model, graph, tie) for tie in indexed.ties)), 0 * model.one
    )
