"""The single-commodity-flow model of radial operation, as named builders.

Each bus draws its weight from the sources over closed lines. A line's length times its flow is the length that
it adds to the paths of all buses behind it, so the cost of the flow is minP.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyomo.core import Binary, Block, ConcreteModel, Constraint, NonNegativeReals, Objective, Var, quicksum

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import Edge
from dntpdp_milp.methods.milp.precision import unit_for
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.methods.milp.stopping import require_time
from dntpdp_milp.runtime.control import Control

# A line and a direction: 0 runs from its tail to its head, 1 runs back.
Arc = tuple[int, int]

_MOST_UNITS = 2**10


@dataclass(frozen=True, eq=False)
class ModelGraph:
    """The lines that a model may close, by their index, and its sources: given, or chosen among `sites`."""

    indexed: IndexedProblem
    lines: Mapping[int, Edge]
    sources: Sequence[int]
    sites: Sequence[int] = ()

    @property
    def source_count(self) -> int:
        return len(self.sources) or self.indexed.problem.place_sources or 0

    @property
    def joins_sources(self) -> bool:
        """Whether closed lines must also join the sources' areas into one tree."""
        return self.indexed.problem.radiality == "tree" and self.source_count > 1

    @property
    def closed_count(self) -> int:
        return self.indexed.size - (1 if self.joins_sources else self.source_count)

    @cached_property
    def arcs(self) -> dict[Arc, Edge]:
        return {
            (line, way): (edge[way], edge[1 - way], edge[2])
            for line, edge in self.lines.items()
            for way in (0, 1)
        }

    @cached_property
    def entering(self) -> list[list[Arc]]:
        arcs: list[list[Arc]] = [[] for _ in range(self.indexed.size)]
        for arc, (_, head, _) in self.arcs.items():
            arcs[head].append(arc)
        return arcs


def flow_model(graph: ModelGraph, control: Control, directed: bool = False) -> Model:
    """Minimise minP over radial configurations. `directed` adds who feeds whom, which limits need."""
    model = ConcreteModel(name="radial_operation")
    builders = [variable_switches, variable_sources, constraint_line_count]
    builders += [constraint_one_feeder] if directed else []
    for build in (*builders, constraint_supply, constraint_connected, objective_min_p):
        require_time(control)
        build(model, graph)
    return model


def variable_switches(model: Model, graph: ModelGraph) -> None:
    model.closed = Var(list(graph.lines), domain=Binary)


def variable_sources(model: Model, graph: ModelGraph) -> None:
    """One binary for each site; given sources are sites whose binary is 1."""
    model.source = Var(list(graph.sources or graph.sites), domain=Binary, bounds=(int(not graph.sites), 1))
    model.source_count = Constraint(expr=quicksum(model.source.values()) == graph.source_count)


def constraint_line_count(model: Model, graph: ModelGraph) -> None:
    """A connected network with this many lines has no loop."""
    if graph.lines:
        model.line_count = Constraint(expr=quicksum(model.closed.values()) == graph.closed_count)


def constraint_one_feeder(model: Model, graph: ModelGraph) -> None:
    """Each bus is a source, or is fed over exactly one closed line."""
    model.feeds = Var(list(graph.arcs), domain=Binary)
    model.one_way = Constraint(
        list(graph.lines), rule=lambda m, line: m.feeds[line, 0] + m.feeds[line, 1] <= m.closed[line]
    )
    model.one_feeder = Constraint(
        range(graph.indexed.size),
        rule=lambda m, bus: quicksum(m.feeds[arc] for arc in graph.entering[bus]) + is_source(m, bus) == 1,
    )


def constraint_supply(model: Model, graph: ModelGraph) -> None:
    """Each bus draws its weight from the sources."""
    model.supply = Block()
    feed(model, model.supply, graph, graph.indexed.weights.tolist())


def constraint_connected(model: Model, graph: ModelGraph) -> None:
    """A flow of one unit a bus, where the supply does not connect the network by itself.

    The supply leaves out buses of weight 0, and has no reason to run between the areas of two sources.
    """
    if graph.joins_sources or (graph.indexed.weights != 1).any():
        size = graph.indexed.size
        roots = {0: 1} if graph.joins_sources else dict(model.source.items())
        model.link = Block()
        commodity(model.link, graph, [1] * size, roots, lambda arc: size * model.closed[arc[0]])


def objective_min_p(model: Model, graph: ModelGraph) -> None:
    flow = model.supply.flow
    cost = quicksum(length * flow[arc] for arc, (_, _, length) in graph.arcs.items())
    model.min_p = Objective(expr=model.supply.unit * cost)


def is_source(model: Model, bus: int) -> Any:
    return model.source[bus] if bus in model.source else 0  # noqa: SIM401 (a Var has no `get`)


def feed(model: Model, block: Model, graph: ModelGraph, demands: Sequence[int], most: int = 0) -> None:
    """A commodity that runs from the sources, along the feeding lines if the model is directed.

    It is counted in units of `block.unit`: with large numbers beside the binaries, HiGHS gives wrong optima.
    Commodities that share `most`, an upper bound on their total, share their unit.
    """
    block.unit = unit = unit_for(max(most, sum(demands)), _MOST_UNITS)
    total, directed = sum(demands) / unit, hasattr(model, "feeds")

    def capacity(arc: Arc) -> Any:
        return total * (model.feeds[arc] if directed else model.closed[arc[0]])

    commodity(block, graph, [demand / unit for demand in demands], dict(model.source.items()), capacity)


def commodity(
    block: Model,
    graph: ModelGraph,
    demands: Sequence[float],
    roots: Mapping[int, Any],
    capacity: Callable[[Arc], Any],
) -> None:
    """A flow that meets `demands` from those `roots` whose expression is 1."""
    total = sum(demands)
    block.flow = flow = Var(list(graph.arcs), domain=NonNegativeReals)
    block.output = output = Var(list(roots), domain=NonNegativeReals)

    def balance(_: Model, bus: int) -> Any:
        net = quicksum(flow[line, way] - flow[line, 1 - way] for line, way in graph.entering[bus])
        return net + (output[bus] if bus in roots else 0) == demands[bus]

    block.balance = Constraint(range(graph.indexed.size), rule=balance)
    block.on_closed = Constraint(list(graph.arcs), rule=lambda _, *arc: flow[arc] <= capacity(arc))
    block.from_root = Constraint(list(roots), rule=lambda _, bus: output[bus] <= total * roots[bus])
