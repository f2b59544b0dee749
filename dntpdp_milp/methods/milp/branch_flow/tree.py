"""Branch and bound over a branch-flow model's binaries: best first, with dives and pseudo-costs.

HiGHS solves the relaxations, warm. Its own MIP solver cannot take tangents as it goes, and is many times slower.
"""

import heapq
import itertools
import math
import queue
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.sweep import DARK, NO_ARC
from dntpdp_milp.core.paths import breadth_first
from dntpdp_milp.core.power_flow import Flows
from dntpdp_milp.methods.milp.branch_flow.arcs import ArcGraph
from dntpdp_milp.methods.milp.branch_flow.model import branch_flow_model
from dntpdp_milp.methods.milp.branch_flow.relaxation import LP_OPTIONS, Relaxation, cones_of
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.model.arrays import Floats, Ints, Mask, ints
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import open_pool

_WHOLE = 1e-6
_ROOT_ROUNDS, _NODE_ROUNDS = 12, 1
# Tangents are added while they can lift the objective by more than this share.
_ROOT_SHORTFALL, _NODE_SHORTFALL, _LEAF_SHORTFALL = 2e-4, 1e-3, 1e-6
_DIVE_NODES = 60
# While the gap is wider than this share, a dive keeps to the lowest part of it, which is what lifts the bound.
_NARROW_GAP, _LOWEST_PART = 0.02, 0.25
_GUESSES = 3


class Node(NamedTuple):
    """Bounds on the binaries. It was made by moving the binary `branched` up (1) or down (0) by `step`."""

    bound: float
    lower: Mask
    upper: Mask
    branched: int = -1
    up: int = 0
    step: float = 1.0


class TreeSearch:
    """Offers what it finds to `incumbent`. Every configuration below its cutoff lies in an open node."""

    def __init__(self, incumbent: Incumbent, control: Control, known: Sequence[Flows] = ()) -> None:
        self._incumbent = incumbent
        self._graph = graph = ArcGraph(incumbent.arrays, incumbent.shedding)
        model = branch_flow_model(graph, incumbent.aim, control, known, incumbent.most_unserved)
        solver = Solver(model, control, whole=False, **LP_OPTIONS)
        self._unit = incumbent.scale / 100
        solver.minimise(model.objective.expr / self._unit)
        self._arcs, self._columns = ints(graph.free), solver.columns(model.feeds.values())
        flows = [part for block in model.scenario.values() for part in (block.p, block.q)]
        flows += [block.flow for block in (*model.rated.values(), *model.supply.values())]
        rows = [solver.columns(flow[arc] for arc in graph.free) for flow in flows]
        self._flow_columns = np.array(rows, np.int64).reshape(len(rows), len(graph.free))
        self._spare: queue.SimpleQueue[Relaxation] = queue.SimpleQueue()
        self._first = Relaxation(solver, self._columns, cones_of(model, solver, self._cone_weights(model)))
        self._spare.put(self._first)
        self._copies, self._arrivals = 1, itertools.count()
        self._waiting: list[tuple[float, int, Node]] = []
        self._running: dict[int, Node] = {}
        self._gains, self._tries = np.zeros((2, 2, len(self._arcs)))
        self.nodes = 0
        self._queue(
            [Node(-math.inf, np.zeros(len(self._arcs), np.bool_), np.ones(len(self._arcs), np.bool_))]
        )

    @property
    def bound(self) -> float:
        """Infinite once the search is complete."""
        least = min(
            (node.bound for node in (*self._running.values(), *(x[-1] for x in self._waiting[:1]))),
            default=math.inf,
        )
        return math.inf if least > self._cutoff else least * self._unit

    @property
    def _cutoff(self) -> float:
        return self._incumbent.relaxed_cutoff / self._unit

    def run(self, control: Control, tick: Callable[[], None]) -> None:
        """Search until done or told to stop. `tick` is called whenever the bound may have risen."""

        def next_task() -> tuple[int, Any, tuple[Node, Control]] | None:
            if not self._waiting or self._waiting[0][0] > self._cutoff or control.should_stop():
                return None
            if not self._running and self.nodes:  # copies start from the root's basis and cuts
                for _ in range(self._copies, self._copies_for(control)):
                    self._spare.put(self._first.copy())
                    self._copies += 1
            if len(self._running) == self._copies:
                return None
            _, number, node = heapq.heappop(self._waiting)
            self._running[number] = node
            return number, self._dive, (node, control)

        # Dives heed the stop themselves, and are waited for: an abandoned one would still hold its solver.
        with open_pool(replace(control, scheduler=None)) as pool:
            for number, left in pool.run(next_task, Control()):
                self._queue(left)
                del self._running[number]
                tick()

    def _copies_for(self, control: Control) -> int:
        """A copy's memory grows with the model."""
        return max(1, min(control.workers, 400_000 // (len(self._first.columns) + 1)))

    def _cone_weights(self, model: Any) -> dict[tuple[int, int], float]:
        """What a unit of squared current adds to the losses, as a share of their scale, or else to a voltage."""
        circuit, weights = self._graph.arrays.circuit, {}
        for scenario, block in model.scenario.items():
            for arc in block.cones:
                series = (
                    abs(circuit.source_impedances[-1 - arc] if arc < 0 else circuit.impedances[arc >> 1])
                    * block.base
                )
                rated = math.inf if arc < 0 else circuit.rated[arc >> 1] / block.base
                weight = (
                    series * 1e3 * block.base / self._incumbent.scale
                    if self._incumbent.aim == "losses"
                    else series
                )
                limited = self._graph.indexed.problem.max_loading_percent is not None
                weights[scenario, arc] = float(weight + 0.1 * limited / rated**2)
        return weights

    def _queue(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._waiting, (node.bound, next(self._arrivals), node))

    def _dive(self, node: Node, control: Control) -> list[Node]:
        """Go depth first for a while, since neighbouring nodes solve fastest. Returns the nodes left open."""
        relaxation, stack, gap = self._spare.get(), [node], self._cutoff - node.bound
        highest = (
            node.bound + _LOWEST_PART * gap if _NARROW_GAP * abs(self._cutoff) < gap < math.inf else math.inf
        )
        try:
            for _ in range(
                _DIVE_NODES if node.branched >= 0 and self._copies >= self._copies_for(control) else 1
            ):
                if not stack or stack[-1].bound > highest or control.should_stop():
                    break
                stack += reversed(self._children(relaxation, stack.pop(), control))
            return stack
        finally:
            self._spare.put(relaxation)

    def _children(self, relaxation: Relaxation, node: Node, control: Control) -> list[Node]:
        """The more promising one first. A stop gives the node itself back."""
        if node.bound > self._cutoff:
            return []
        self.nodes += 1
        relaxation.restrict(node.lower, node.upper)
        rounds, shortfall = (
            (_NODE_ROUNDS, _NODE_SHORTFALL) if node.branched >= 0 else (_ROOT_ROUNDS, _ROOT_SHORTFALL)
        )
        bound, free = node.bound, np.flatnonzero(node.lower != node.upper)
        for done in itertools.count():
            value = relaxation.solve(control, self._cutoff)
            if math.isnan(value):
                return (
                    [node._replace(bound=bound)]
                    if control.should_stop()
                    else self._without_solver(node, free)
                )
            if done == 0:
                self._learn(node, value)
            if (bound := max(bound, value)) == math.inf:
                return []
            values = relaxation.binaries
            fractional = np.flatnonzero(np.minimum(values, 1 - values) > _WHOLE)
            if not len(fractional):
                if not self._cut_off(relaxation, values > 0.5, done):
                    return []
            elif done >= rounds or not relaxation.add_tangents(shortfall):
                break
        room, costs = self._cutoff - value, relaxation.reduced_costs
        lower, upper = (
            node.lower | (-costs > room) & (values > 0.5),
            node.upper & ~((costs > room) & (values < 0.5)),
        )
        return self._branch(
            Node(bound, lower & node.upper, upper | node.lower), fractional, values, self._flows(relaxation)
        )

    def _flows(self, relaxation: Relaxation) -> Floats:
        return np.asarray(np.sqrt((relaxation.columns[self._flow_columns] ** 2).sum(axis=0)))

    def _learn(self, node: Node, value: float) -> None:
        if node.branched >= 0 and (gain := min(value, self._cutoff) - node.bound) < math.inf:
            self._gains[node.up, node.branched] += max(gain, 0.0) / node.step
            self._tries[node.up, node.branched] += 1

    def _branch(self, node: Node, fractional: Ints, values: Floats, flows: Floats) -> list[Node]:
        """A binary's own record counts as it grows. Until then, arcs are taken to matter by the flow on them."""
        usual = (self._gains.sum(axis=1) + 1e-3) / (self._tries.sum(axis=1) + 1)
        steps = np.stack([values[fractional], 1 - values[fractional]])
        guess = usual[:, None] * (flows[fractional] + 1e-6) / (flows[fractional].mean() + 1e-6)
        gains = (
            steps * (self._gains[:, fractional] + _GUESSES * guess) / (self._tries[:, fractional] + _GUESSES)
        )
        at = int(np.maximum(gains, 1e-4 * usual[:, None] * steps).prod(axis=0).argmax())
        down, up = _split(node, int(fractional[at]), float(values[fractional[at]]))
        return [up, down] if gains[1, at] <= gains[0, at] else [down, up]

    def _without_solver(self, node: Node, free: Ints) -> list[Node]:
        """A relaxation that fails proves nothing, so the node is split blindly, down to one configuration."""
        if len(free):
            return list(_split(node, int(free[0]), 0.5))
        self._offer(node.lower)
        return []

    def _cut_off(self, relaxation: Relaxation, chosen: Mask, done: int) -> bool:
        """Value a whole solution, and cut it off. False if it is the only one."""
        graph = self._graph
        if adrift := self._offer(chosen):  # buses that feed each other in a ring need an arc from outside
            inside = np.isin(graph.arrays.ends[self._arcs], adrift)
            entering = inside & ~np.isin(graph.arrays.starts[self._arcs], adrift)
            if graph.shedding:
                factors = entering - (graph.arrays.ends[self._arcs] == adrift[0]) * 1.0
                relaxation.add([(self._columns[factors != 0], factors[factors != 0], 0.0, math.inf)])
            elif entering.any():
                relaxation.add([(self._columns[entering], np.ones(int(entering.sum())), 1.0, math.inf)])
            return graph.shedding or bool(entering.any())
        if done >= _ROOT_ROUNDS or not relaxation.add_tangents(_LEAF_SHORTFALL):
            counted = np.ones_like(chosen) if graph.shedding else chosen
            factors = np.where(chosen, -1.0, 1.0)[counted]
            if not len(factors):
                return False
            relaxation.add([(self._columns[counted], factors, 1.0 - chosen.sum(), math.inf)])
        return True

    def _offer(self, chosen: Mask) -> list[int]:
        """Returns the buses that have a feeding arc but no supply. If there are none, it is a configuration."""
        graph, arcs = self._graph, [*self._graph.fixed, *self._arcs[chosen].tolist()]
        around: list[list[tuple[int, int]]] = [[] for _ in graph.buses]
        for arc in arcs:
            around[graph.start[arc]].append((graph.end[arc], arc))
        forest = breadth_first(around, graph.roots)
        if adrift := sorted({graph.end[arc] for arc in arcs}.difference(forest.order)):
            return adrift
        feed = np.where(np.array(forest.distance) < 0, DARK, np.maximum(forest.parent_edge, NO_ARC))
        self._incumbent.offer(feed)
        return []


def _split(node: Node, binary: int, value: float) -> tuple[Node, Node]:
    lower, upper = node.lower.copy(), node.upper.copy()
    lower[binary], upper[binary] = True, False
    return Node(node.bound, node.lower, upper, binary, 0, value), Node(
        node.bound, lower, node.upper, binary, 1, 1 - value
    )
