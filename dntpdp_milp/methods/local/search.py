"""Pareto local search on all workers, in rounds that end with their fronts merged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.archive import Archive, Point, exact_point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.local.kernels import neighbours
from dntpdp_milp.methods.local.kernels.neighbours import NetworkArrays, PlanArrays
from dntpdp_milp.methods.local.kernels.pareto_search import TOLERANCE, Elite, improve
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool, open_pool

# Work is counted rather than timed, so one seed gives one result. A unit takes 1 to 2 ns.
_LONGEST_ROUND_WORK = 150_000_000
_LONG_SEARCH_WORK = 2e10
_MOST_PIVOTS = 32
_WARM_START_PATIENCE = 0.1
# Under rules, the front of shortest paths only shows where to start.
_GUIDE_PATIENCE = 0.3
# A result lists every plan's closed lines, so the front is thinned to keep plans times buses in check.
_MOST_PLANS, _LEAST_PLANS, _MOST_LISTED_LINES = 1000, 100, 600_000


class FrontRows(NamedTuple):
    """A front as the kernel sees it: rows of `Elite`, with log T relative to the existing network."""

    min_p: Ints
    log_trees: Floats
    plans: Ints


class SearchInput(NamedTuple):
    """Everything that a worker needs."""

    network: NetworkArrays
    most: int
    budget: int
    capacity: int


def _search_input(matrices: Matrices) -> SearchInput:
    lines, graph = matrices.candidates, matrices.graph
    ends = np.r_[matrices.tails, matrices.heads]
    order = np.argsort(ends, kind="stable")
    slot_line = order % max(1, len(lines))
    network = NetworkArrays(
        first_arc=graph.first,
        arc_bus=graph.ends,
        arc_length=graph.lengths.astype(np.int64),
        first_slot=np.searchsorted(ends[order], np.arange(matrices.terminals + 1)),
        slot_bus=np.r_[matrices.heads, matrices.tails][order],
        slot_line=slot_line,
        slot_length=lines.lengths[slot_line],
        tails=matrices.tails,
        heads=matrices.heads,
        lengths=lines.lengths,
        costs=lines.costs,
        weights=matrices.weights,
        green=matrices.green,
        sites=matrices.nodes(matrices.indexed.sites),
        per_bus=lines.per_bus,
        far=int(matrices.indexed.lengths.sum()) + 1,
    )
    capacity = min(_MOST_PLANS, max(_LEAST_PLANS, _MOST_LISTED_LINES // matrices.size))
    return SearchInput(network, lines.most, lines.budget, capacity)


def _plan_arrays(size: int, terminals: int, most: int, sources: int) -> PlanArrays:
    def zeros(length: int) -> Ints:
        return np.zeros(length, dtype=np.int64)

    return PlanArrays(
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


def _search(given: SearchInput, front: FrontRows, seed: int, work: int) -> FrontRows:
    network, size = given.network, len(front.min_p)
    spare = (0, given.capacity + 1 - size)
    elite = Elite(
        np.array([size]),
        np.pad(front.min_p, spare),
        np.pad(front.log_trees, spare),
        np.pad(front.plans, (spare, (0, 0))),
    )
    state = _plan_arrays(
        len(network.weights), len(network.green), given.most, front.plans.shape[1] - given.most
    )
    improve(network, state, elite, np.zeros(_MOST_PIVOTS, np.int64), given.budget, seed, work)
    size = elite.size[0]
    return FrontRows(elite.min_p[:size], elite.log_trees[:size], elite.plans[:size])


def _merged(fronts: list[FrontRows], capacity: int) -> FrontRows:
    """The non-dominated rows; of near equals, the one from the earliest front."""
    min_p, log_trees, plans = (np.concatenate(rows) for rows in zip(*fronts, strict=True))
    kept: list[int] = []
    for row in np.argsort(min_p, kind="stable").tolist():
        if not kept or log_trees[row] > log_trees[kept[-1]] + TOLERANCE:
            if kept and min_p[kept[-1]] == min_p[row]:
                kept.pop()
            kept.append(row)
    while len(kept) > capacity:
        areas = np.diff(min_p[kept])[1:] * np.diff(log_trees[kept])[:-1]
        del kept[1 + int(areas.argmin())]
    return FrontRows(min_p[kept], log_trees[kept], plans[kept])


def _area(front: FrontRows, last: FrontRows) -> float:
    """The area under a front in (minP, T), up to the far end of `last` and relative to its largest T."""
    edges = np.minimum(np.r_[front.min_p, last.min_p[-1] + 1], last.min_p[-1] + 1)
    return float(np.diff(edges) @ np.exp(front.log_trees - last.log_trees[-1]))


def first_point(matrices: Matrices) -> Point:
    """The network as it stands, on shortest paths."""
    indexed = matrices.indexed
    placed = indexed.problem.place_sources
    return exact_point(matrices.indexed, (), indexed.sites[:placed] if placed else indexed.sources)


def local_front(indexed: IndexedProblem, control: Control) -> Outcome:
    search = LocalSearch(indexed.matrices, control.seed)
    with open_pool(control) as pool:
        search.run(pool, control)
    points = Archive(search.points()).points
    return Outcome(
        plans=tuple(indexed.plan(p.new, p.sources, closed=p.closed, trees=p.trees) for p in points)
    )


class LocalSearch:
    """One search, which can be stopped and taken up again."""

    def __init__(self, matrices: Matrices, seed: int) -> None:
        self._matrices = matrices
        self._input = given = _search_input(matrices)
        self._seeds = np.random.default_rng(seed)
        start = first_point(matrices)
        row = np.r_[np.full(given.most, -1), matrices.nodes(start.sources)]
        self._front = FrontRows(np.array([start.min_p]), np.zeros(1), row[None, :])
        self._holding = None
        if matrices.indexed.restricted:
            from dntpdp_milp.methods.local.holding import HoldingSearch  # slow to load

            self._holding = HoldingSearch(matrices, seed)
        self._work = 0
        self._history = [(0, self._front)]
        placing = 1 + 5 * (matrices.indexed.problem.place_sources or 0)
        self._least_work = min(6e9, 8000.0 * len(matrices.tails) * given.most**3 * placing)
        self._one_descent = 4 * given.most**2 * (100 * matrices.size + given.most * matrices.terminals)

    def run(self, pool: Pool, control: Control, patience: float = 1.0) -> None:
        """Search until nothing improves or `control` says stop. A smaller `patience` gives up sooner."""
        if self._holding is None:
            self._by_shortest_paths(pool, control, patience)
        else:
            self._by_shortest_paths(pool, control.within(control.remaining() / 4), patience * _GUIDE_PATIENCE)
            self._holding.run([first_point(self._matrices), *self._shortest_points()], control, patience)

    def warm_start(self, archive: Archive[Point], control: Control) -> None:
        """Give a proof its first plans. It mends the front as it goes, so a short search, run here, is enough."""
        with open_pool(replace(control, scheduler=None)) as here:
            self.run(here, control, _WARM_START_PATIENCE)
        for point in self.points():  # a proof prunes with these, so no kernel's word is taken for minP
            archive.add(
                point if self._holding else exact_point(self._matrices.indexed, point.new, point.sources)
            )

    def _by_shortest_paths(self, pool: Pool, control: Control, patience: float) -> None:
        shared = pool.share(self._input)
        while self._input.most and not self._exhausted(patience) and not control.should_stop():
            lanes = max(2, pool.workers)
            quota = min(_LONGEST_ROUND_WORK, max(4 * self._one_descent, self._work // (8 * lanes)))
            seeds = self._seeds.integers(2**31, size=lanes).tolist()
            tasks = [(shared, self._front, seed, quota) for seed in seeds]
            answers = dict(pool.map(_search, tasks, control))
            fronts = [self._front, *(answers[lane] for lane in sorted(answers))]
            self._front = _merged(fronts, self._input.capacity)
            self._work += quota * lanes
            self._history.append((self._work, self._front))
            control.report("Local search", None, f"{len(self._front.min_p)} plans")

    def _exhausted(self, patience: float) -> bool:
        """Whether the latter half of the work has brought nothing worth having."""
        while len(self._history) > 1 and self._history[1][0] <= self._work / 2:
            del self._history[0]
        if self._work < patience * self._least_work:
            return False
        # On large feeders tiny gains never cease, so what is worth having grows with the work spent.
        worth = 1e-12 + 1e-3 * (self._work / (patience * _LONG_SEARCH_WORK)) ** 8
        return _area(self._front, self._front) <= _area(self._history[0][1], self._front) * (1 + worth)

    def points(self) -> list[Point]:
        """The plans in hand, with exact T."""
        return self._shortest_points() if self._holding is None else list(self._holding.archive.points)

    def _shortest_points(self) -> list[Point]:
        matrices, most, points = self._matrices, self._input.most, []
        for min_p, row in zip(self._front.min_p.tolist(), self._front.plans, strict=True):
            new = tuple(sorted(line for line in row[:most].tolist() if line >= 0))
            points.append(Point(min_p, matrices.indexed.trees(new), new, matrices.buses(row[most:])))
        return points
