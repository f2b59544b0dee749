"""Cost, longest path, expected supply and switchable outages of radial configurations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from dntpdp_milp.core.paths import Edge, Forest, Neighbours, breadth_first, neighbours, shortest_forest
from dntpdp_milp.core.steps import line_steps
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import require_finite
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Indicators, Operation, Plan

Result = TypeVar("Result", Front, Operation)

FAILURE_RATE = 0.01


def require_failure_rate(value: object) -> float:
    rate = require_finite("the failure rate", value)
    if not 0 <= rate <= 1:
        raise InputError(f"the failure rate is a probability between 0 and 1, not {value}")
    return rate


def with_figures(result: Result, failure_rate: float = FAILURE_RATE) -> Result:
    """The result with the `figures` of each configuration filled in."""
    rate = require_failure_rate(failure_rate)
    if isinstance(result, Operation):
        survey = _Survey(result.problem, rate, _unusable_in_operation(result.problem))
        return replace(result, figures=survey.figures(result))
    survey = _Survey(result.problem, rate, set())
    return replace(result, plans=tuple(replace(plan, figures=survey.figures(plan)) for plan in result.plans))


def indicators_of(problem: Problem, plan: Plan) -> Indicators:
    return _Survey(problem, FAILURE_RATE, set()).figures(plan)


def _unusable_in_operation(problem: Problem) -> set[str]:
    return {*problem.outages, *(line.id for line in problem.network.ties if not line.switchable)}


class _Survey:
    """What all configurations of one problem share. Lines are numbered existing first, then new."""

    def __init__(self, problem: Problem, failure_rate: float, unusable: set[str]) -> None:
        network = problem.network
        self._problem = problem
        self._failure_rate = failure_rate
        self._edges = self._edges_of(network.lines)
        self._number = {line.id: at for at, line in enumerate(network.lines)}
        self._usable = {at for name, at in self._number.items() if name not in unusable}
        self._around: Neighbours = neighbours(len(network.buses), self._edges)
        loads = np.array([max(bus.load_kw or 0.0, 0.0) for bus in network.buses])
        self._shares = loads / loads.sum() if loads.any() else np.full(len(loads), 1 / len(loads))

    def figures(self, item: Plan | Operation) -> Indicators:
        new = item.new_lines if isinstance(item, Plan) else ()
        first_new = len(self._edges)
        edges, around = self._edges + self._edges_of(new), list(self._around)
        _attach(around, edges, first_new)
        number = self._number | {line.id: at for at, line in enumerate(new, first_new)}
        closed = {number[line.id] for line in item.closed_lines}
        dark = item.dark_buses if isinstance(item, Operation) else ()
        sources = [self._problem.network.position[bus] for bus in item.sources if bus not in dark]
        forest = breadth_first(around, sources, closed)
        feeds = set(forest.parent_edge)
        # Closed lines that feed no bus join two sources' trees; losing one cuts nobody off.
        joining = closed - feeds
        spare = (self._usable - feeds).union(joining, set(range(first_new, len(edges))) - feeds)
        return Indicators(
            cost=_cost(new) if isinstance(item, Plan) else None,
            longest_path=self._longest_path(forest, edges, closed if joining else None),
            failure_rate=self._failure_rate,
            supplied_share=self._supplied_share(forest),
            switchable_outages=len(joining) + _feeds_on_loops(forest, [edges[at] for at in spare]),
            outages=len(closed),
        )

    def _edges_of(self, lines: Sequence[Line]) -> list[Edge]:
        position, steps = self._problem.network.position, line_steps(self._problem, lines)
        return [(position[x.from_bus], position[x.to_bus], n) for x, n in zip(lines, steps, strict=True)]

    def _longest_path(self, forest: Forest, edges: Sequence[Edge], joined: set[int] | None) -> float:
        """With `joined` trees, the nearest source by length need not be the nearest by hops."""
        distance = forest.distance
        if self._problem.distance != "hops" and joined:
            sources = [bus for bus in forest.order if distance[bus] == 0]
            distance = shortest_forest(len(distance), {at: edges[at] for at in joined}, sources).distance
        elif self._problem.distance != "hops":
            distance, parent, feed = [0] * len(distance), forest.parent, forest.parent_edge
            for bus in forest.order:
                if parent[bus] >= 0:
                    distance[bus] = distance[parent[bus]] + edges[feed[bus]][2]
        return float(f"{max(distance) * self._problem.distance_scale:.15g}")

    def _supplied_share(self, forest: Forest) -> float:
        """A bus is supplied when all lines to its nearest source work (Li et al. 2024, eq. 3)."""
        hops = np.array(forest.distance)
        supplied = hops >= 0
        return round(float(self._shares[supplied] @ (1.0 - self._failure_rate) ** hops[supplied]), 12)


def _attach(around: Neighbours, edges: Sequence[Edge], first: int) -> None:
    """Add the edges from `first` on, leaving the lists that `around` shares with its original untouched."""
    for at, (tail, head, _) in enumerate(edges[first:], first):
        around[tail] = [*around[tail], (head, at)]
        around[head] = [*around[head], (tail, at)]


def _cost(lines: Sequence[Line]) -> float | None:
    costs = [line.cost for line in lines if line.cost is not None]
    return float(f"{math.fsum(costs):.15g}") if len(costs) == len(lines) else None


def _feeds_on_loops(forest: Forest, spare: Sequence[Edge]) -> int:
    """How many of the forest's lines lie on a loop that a spare line closes, with all sources as one bus.

    Exactly these can be lost without cutting a bus off for good. A counted line is contracted, so it is
    climbed once however many loops share it.
    """
    hops, parent = forest.distance, forest.parent
    above: dict[int, int] = {}

    def top(bus: int) -> int:
        while bus in above:
            above[bus] = above.get(above[bus], above[bus])
            bus = above[bus]
        return bus

    for tail, head, _ in spare:
        low, high = top(tail), top(head)
        while low != high and min(hops[low], hops[high]) >= 0 and hops[low] + hops[high] > 0:
            if hops[low] < hops[high]:
                low, high = high, low
            above[low] = parent[low]
            low = top(low)
    return len(above)
