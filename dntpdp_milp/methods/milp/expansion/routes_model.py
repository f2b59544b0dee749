"""The flow split by the bus that it feeds, which bounds minP far better than one commodity does.

One commodity can feed a whole feeder over a sliver of a line. Here a sliver carries only a sliver of each bus.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, VarList, quicksum

from dntpdp_milp.core.distances import Distances, Reach
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.methods.milp.stopping import require_time
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.runtime.control import Control

_EXISTING = -1


def routes_cost(model: Model, indexed: IndexedProblem, region: Region, control: Control) -> Any:
    """Add one unit of flow to each bus, over lines up to `model.build`, and return its weighted length.

    `model.over_candidates` pairs each flow over a candidate with that candidate.
    """
    model.over_candidates = []
    model.route, model.routing = VarList(bounds=(0, 1)), ConstraintList()
    arcs, terms = _UsefulArcs(indexed, region, control), []
    for bus, weight in enumerate(indexed.weights.tolist()):
        if weight:
            terms.append(weight * _route_length(model, arcs, bus, control))
        require_time(control)
    return quicksum(terms)


def _route_length(model: Model, arcs: "_UsefulArcs", bus: int, control: Control) -> Any:
    """The route leaves the existing network anywhere, at the distance that it has there today."""
    net: dict[int, list[Any]] = defaultdict(list, {bus: []})
    over: dict[int, list[Any]] = defaultdict(list)
    lengths = []
    for tail, head, length, line in arcs.towards(bus, control):
        flow = model.route.add()
        net[tail].append(-flow)
        net[head].append(flow)
        over[line].append(flow)
        lengths.append(length * flow)
    for start, distance, site in arcs.starts(bus, list(net)):
        flow = model.route.add()
        net[start].append(flow)
        lengths.append(distance * flow)
        if site is not None:
            model.routing.add(flow <= model.source[site])
    for node, flows in net.items():
        model.routing.add(quicksum(flows) == int(node == bus))
    for line, flows in over.items():
        if line != _EXISTING:
            model.routing.add(quicksum(flows) <= model.build[line])
            model.over_candidates += [(flow, line) for flow in flows]
    return quicksum(lengths)


class _UsefulArcs:
    """Of a bus's shortest paths take one with the fewest new lines: each of them saves distance on both sides."""

    def __init__(self, indexed: IndexedProblem, region: Region, control: Control) -> None:
        lines, live = indexed.candidates, region.live
        existing = indexed.edges(region.fixed)
        distances = Distances(indexed.size, existing)
        self._left = lines.most - len(region.fixed)
        self._between = distances.from_each(range(indexed.size))
        self._reach = Reach(distances, lines.tails[live], lines.heads[live], lines.lengths[live])
        self._sites = [] if len(region.sites) == indexed.problem.place_sources else region.sites.tolist()
        nearest = distances.from_nearest(np.concatenate([indexed.sources, region.sites]))
        # With sources still to choose, today's distance is at most that from the farthest site.
        self._today = self._between[self._sites].max(axis=0) if self._sites else nearest
        self._from_source = self._reach.by_count(nearest, self._left, control)
        new = np.column_stack([lines.tails[live], lines.heads[live], lines.lengths[live], live])
        edges = np.vstack([np.array([(*edge, _EXISTING) for edge in existing.values()]).reshape(-1, 4), new])
        self._arcs = np.vstack([edges, edges[:, [1, 0, 2, 3]]]).astype(np.int64)

    def towards(self, bus: int, control: Control) -> list[list[int]]:
        tails, heads, lengths, lines = self._arcs.T
        to_bus = self._reach.by_count(self._between[bus], self._left, control)
        is_new = lines != _EXISTING
        through = np.where(is_new, self._through(to_bus, self._left - 1), self._through(to_bus, self._left))
        if self._sites:
            useful = through <= self._today[bus]
        else:
            useful = through < self._today[bus]
            useful &= self._from_source[-1][tails] + lengths < self._today[heads]
        useful &= ~is_new | (lengths + to_bus[-1][heads] < self._between[bus, tails])
        return list(self._arcs[useful & (tails != bus)].tolist())

    def starts(self, bus: int, nodes: list[int]) -> Iterator[tuple[int, float, int | None]]:
        """Where a route may start: the bus there, the distance to it, and the site that must be a source."""
        if self._sites:
            return ((site, 0.0, site) for site in self._sites if site in nodes)
        return ((node, float(self._today[node]), None) for node in nodes)

    def _through(self, to_bus: list[Floats], count: int) -> Floats:
        """The shortest path over each arc with at most `count` other new lines."""
        tails, heads, lengths, _ = self._arcs.T
        best = np.full(len(tails), np.inf)
        for before, reached in enumerate(self._from_source[: count + 1]):
            best = np.minimum(best, reached[tails] + to_bus[min(count - before, len(to_bus) - 1)][heads])
        return np.asarray(best + lengths)
