"""Pareto local search on all workers, in rounds that end with their fronts merged."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.kernels.local import neighbours
from dntpdp_milp.kernels.local.neighbours import Landscape, Walker
from dntpdp_milp.kernels.local.pareto_search import TOLERANCE, Elite, improve
from dntpdp_milp.model.grid import Floats, Ints
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool
from dntpdp_milp.search.archive import Point, exact_point
from dntpdp_milp.search.space import Space

# Work is counted rather than timed, so one seed gives one result. A unit takes 1 to 2 ns.
_LONGEST_ROUND_WORK = 150_000_000
_LONG_SEARCH_WORK = 2e10
_MOST_PIVOTS = 32
# A result lists every plan's closed lines, so the front is thinned to keep plans times buses in check.
_MOST_PLANS, _LEAST_PLANS, _MOST_LISTED_LINES = 1000, 100, 600_000


class Draft(NamedTuple):
    """A front as the kernel sees it: rows of `Elite`, with log T relative to the existing network."""

    min_p: Ints
    log_trees: Floats
    plans: Ints


class Terrain(NamedTuple):
    """Everything that a worker needs."""

    land: Landscape
    most: int
    budget: int
    capacity: int


def _terrain(space: Space) -> Terrain:
    lines, graph = space.candidates, space.graph
    ends = np.r_[space.tails, space.heads]
    order = np.argsort(ends, kind="stable")
    slot_line = order % max(1, len(lines))
    land = Landscape(
        first_arc=graph.indptr.astype(np.int64),
        arc_bus=graph.indices.astype(np.int64),
        arc_length=graph.data.astype(np.int64),
        first_slot=np.searchsorted(ends[order], np.arange(space.terminals + 1)),
        slot_bus=np.r_[space.heads, space.tails][order],
        slot_line=slot_line,
        slot_length=lines.lengths[slot_line],
        tails=space.tails,
        heads=space.heads,
        lengths=lines.lengths,
        costs=lines.costs,
        weights=space.weights,
        green=space.green,
        sites=space.nodes(space.evaluator.grid.sites),
        per_bus=lines.per_bus,
        far=int(space.evaluator.grid.lengths.sum()) + 1,
    )
    capacity = min(_MOST_PLANS, max(_LEAST_PLANS, _MOST_LISTED_LINES // space.size))
    return Terrain(land, lines.most, lines.budget, capacity)


def _walker(size: int, terminals: int, most: int, sources: int) -> Walker:
    def zeros(length: int) -> Ints:
        return np.zeros(length, dtype=np.int64)

    return Walker(
        plan=np.zeros(1, neighbours.PLAN),
        lines=zeros(most),
        sources=zeros(sources),
        distance=zeros(size),
        potential=np.empty((most, terminals)),
        diagonal=np.empty(terminals),
        first_end=zeros(size) - 1,
        next_end=zeros(2 * most),
        degree=zeros(terminals),
        slack=zeros(size),
        touched=zeros(size),
        queue=zeros(1 << size.bit_length()),
        link=zeros(size),
        row=np.empty(terminals),
        buckets=np.zeros(neighbours.BUCKETS, neighbours.BUCKET),
    )


def _search(terrain: Terrain, draft: Draft, seed: int, work: int) -> Draft:
    land, size = terrain.land, len(draft.min_p)
    spare = (0, terrain.capacity + 1 - size)
    elite = Elite(
        np.array([size]),
        np.pad(draft.min_p, spare),
        np.pad(draft.log_trees, spare),
        np.pad(draft.plans, (spare, (0, 0))),
    )
    walker = _walker(len(land.weights), len(land.green), terrain.most, draft.plans.shape[1] - terrain.most)
    improve(land, walker, elite, np.zeros(_MOST_PIVOTS, np.int64), terrain.budget, seed, work)
    size = elite.size[0]
    return Draft(elite.min_p[:size], elite.log_trees[:size], elite.plans[:size])


def _merged(drafts: list[Draft], capacity: int) -> Draft:
    """The non-dominated rows; of near equals, the one from the earliest draft."""
    min_p, log_trees, plans = (np.concatenate(rows) for rows in zip(*drafts, strict=True))
    kept: list[int] = []
    for row in np.argsort(min_p, kind="stable").tolist():
        if not kept or log_trees[row] > log_trees[kept[-1]] + TOLERANCE:
            if kept and min_p[kept[-1]] == min_p[row]:
                kept.pop()
            kept.append(row)
    while len(kept) > capacity:
        areas = np.diff(min_p[kept])[1:] * np.diff(log_trees[kept])[:-1]
        del kept[1 + int(areas.argmin())]
    return Draft(min_p[kept], log_trees[kept], plans[kept])


def _area(draft: Draft, last: Draft) -> float:
    """The area under a front in (minP, T), up to the far end of `last` and relative to its largest T."""
    edges = np.minimum(np.r_[draft.min_p, last.min_p[-1] + 1], last.min_p[-1] + 1)
    return float(np.diff(edges) @ np.exp(draft.log_trees - last.log_trees[-1]))


def first_point(space: Space) -> Point:
    """The network as it stands: a plan that always exists."""
    grid = space.evaluator.grid
    placed = grid.problem.place_sources
    return exact_point(space.evaluator, (), grid.sites[:placed] if placed else grid.sources)


class LocalSearch:
    """One search, which can be stopped and taken up again."""

    def __init__(self, space: Space, seed: int) -> None:
        self._space = space
        self._terrain = terrain = _terrain(space)
        self._seeds = np.random.default_rng(seed)
        start = first_point(space)
        row = np.r_[np.full(terrain.most, -1), space.nodes(start.sources)]
        self._draft = Draft(np.array([start.min_p]), np.zeros(1), row[None, :])
        self._work = 0
        self._history = [(0, self._draft)]
        placing = 1 + 5 * (space.evaluator.problem.place_sources or 0)
        self._least_work = min(6e9, 8000.0 * len(space.tails) * terrain.most**3 * placing)
        self._one_descent = 4 * terrain.most**2 * (100 * space.size + terrain.most * space.terminals)

    def run(self, pool: Pool, control: Control, patience: float = 1.0) -> None:
        """Search until nothing improves or `control` says stop. A smaller `patience` gives up sooner."""
        shared = pool.share(self._terrain)
        while self._terrain.most and not self._exhausted(patience) and not control.should_stop():
            lanes = max(2, pool.workers)
            quota = min(_LONGEST_ROUND_WORK, max(4 * self._one_descent, self._work // (8 * lanes)))
            seeds = self._seeds.integers(2**31, size=lanes).tolist()
            tasks = [(shared, self._draft, seed, quota) for seed in seeds]
            answers = dict(pool.map(_search, tasks, control))
            drafts = [self._draft, *(answers[lane] for lane in sorted(answers))]
            self._draft = _merged(drafts, self._terrain.capacity)
            self._work += quota * lanes
            self._history.append((self._work, self._draft))
            control.report("Local search", None, f"{len(self._draft.min_p)} plans")

    def _exhausted(self, patience: float) -> bool:
        """Whether the latter half of the work has brought nothing worth having."""
        while len(self._history) > 1 and self._history[1][0] <= self._work / 2:
            del self._history[0]
        if self._work < patience * self._least_work:
            return False
        # On large feeders tiny gains never cease, so what is worth having grows with the work spent.
        worth = 1e-12 + 1e-3 * (self._work / (patience * _LONG_SEARCH_WORK)) ** 8
        return _area(self._draft, self._draft) <= _area(self._history[0][1], self._draft) * (1 + worth)

    def points(self) -> list[Point]:
        """The plans in hand, with exact T."""
        space, most, points = self._space, self._terrain.most, []
        for min_p, row in zip(self._draft.min_p.tolist(), self._draft.plans, strict=True):
            new = tuple(sorted(line for line in row[:most].tolist() if line >= 0))
            points.append(Point(min_p, space.evaluator.trees(new), new, space.buses(row[most:])))
        return points
