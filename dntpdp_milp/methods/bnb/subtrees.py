"""Independent pieces of the branch and bound, and the work on one piece."""

import math
import time
import zlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dntpdp_milp.core.archive import Archive, Point, exact_point
from dntpdp_milp.core.distances import graph_of
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb.kernels import last_pair
from dntpdp_milp.methods.bnb.kernels.branching import DONE, FULL, RADIX, explore
from dntpdp_milp.methods.bnb.kernels.last_pair import Tables
from dntpdp_milp.methods.bnb.kernels.state import (
    DEPTH,
    ENTRY,
    FOUND,
    FRESH,
    NODE,
    NODES,
    WORK,
    Goal,
    ProblemArrays,
    Stack,
)
from dntpdp_milp.model.arrays import Ints

_GOAL_CELLS = 4096
_BUFFER_ROWS = 64
_MOST_TABLE_CELLS = 2_000_000
_WORK_BETWEEN_CHECKS = 5_000_000
_HUGE_RATIO = 1e300


class Piece(NamedTuple):
    """Some children of one node, with all that lies below them.

    The node is the plan `path` for these `sources`. The children are those from line `start` on (-1: all)
    whose line is `residue` modulo `modulus`. The order of children depends on whole numbers only, so a piece
    means the same on every machine and whatever the front holds.

    No plan in the piece has a minP below `least_min_p` or multiplies T by more than `most_ratio`, if known.
    `level` is that of the first line of its plans.
    """

    sources: tuple[int, ...]
    path: tuple[int, ...] = ()
    start: int = -1
    residue: int = 0
    modulus: int = 1
    level: int = 0
    least_min_p: int = 0
    most_ratio: float | None = None

    def split(self, parts: int) -> list["Piece"]:
        modulus = self.modulus * parts
        return [
            self._replace(residue=self.residue + at * self.modulus, modulus=modulus) for at in range(parts)
        ]


class Report(NamedTuple):
    """What came of a slice of work: better points, and the pieces that are still open."""

    points: list[Point]
    left: list[Piece]
    work: int
    nodes: int
    seconds: float


class Searcher:
    """Everything that a worker needs to search any piece of one problem."""

    def __init__(self, matrices: Matrices) -> None:
        self.matrices, self.indexed = matrices, matrices.indexed
        lines = matrices.candidates
        shortest = np.full(matrices.terminals, float(lines.lengths.max(initial=0)))
        for ends in (matrices.tails, matrices.heads):
            np.minimum.at(shortest, ends, lines.lengths)
        self._order = self._long_loops_first()
        self.arrays = ProblemArrays(
            green=matrices.green,
            apart=matrices.terminal_distances(),
            weights=matrices.weights.astype(np.float64),
            tails=matrices.tails,
            heads=matrices.heads,
            lengths=lines.lengths.astype(np.float64),
            costs=lines.costs,
            cheapest=np.r_[0, np.cumsum(np.sort(lines.costs)[: lines.most])],
            shortest=shortest,
            per_bus=lines.per_bus,
            capped=bool(lines.costs.any() or lines.per_bus < lines.most),
        )
        every_line = (
            np.r_[old, new]
            for old, new in zip(matrices.lines, (matrices.tails, matrices.heads, lines.lengths), strict=True)
        )
        self._with_every_line = graph_of(matrices.size, *every_line)
        self._roots: dict[tuple[int, ...], tuple[Any, Any, Any]] = {}

    @property
    def order_digest(self) -> int:
        """Changes with the numbering or the order of the candidates, on which a piece's meaning rests."""
        lines = self.matrices.candidates
        return zlib.crc32(np.r_[self._order, lines.tails, lines.heads].astype("<i8").tobytes())

    def _long_loops_first(self) -> Ints:
        """Affordable candidates, ordered so that later ones tend to have small factors, which bounds T well."""
        matrices, lines = self.matrices, self.matrices.candidates
        hops = matrices.terminal_distances(hops=True)[matrices.tails, matrices.heads]
        order = np.argsort(-hops, kind="stable")
        return np.asarray(order[(lines.costs[order] <= lines.budget) & (lines.most > 0)])

    def goal(self, archive: Archive[Point]) -> Goal:
        """T is whole, so a plan must reach the T in hand plus one. The margin lets every near tie through."""
        keep, base = max(0.0, 1 - self.matrices.margin), self.indexed.base_trees
        limit = int(_HUGE_RATIO) * base
        min_p = np.array([-np.inf, *(point.min_p for point in archive.points)])
        ratio = np.array([0.0, *(min(point.trees + 1, limit) / base * keep for point in archive.points)])
        start, span = (min_p[1] - 1, min_p[-1] - min_p[1] + 1) if archive.points else (0.0, 0.0)
        cell = 1 << (int(span) // _GOAL_CELLS).bit_length()  # a power of two divides exactly
        low_ends = start + cell * np.arange(int(span) // cell + 2)
        table = ratio[np.searchsorted(min_p, low_ends, side="right") - 1]
        return Goal(min_p, ratio, table, float(start), 1.0 / cell)

    def open(self, piece: Piece) -> Stack:
        """A stack whose top is the piece's node. Nothing is pruned on the way, so `start` is on its list."""
        stack, anything = self._root(piece.sources), self.goal(Archive())
        for depth, line in enumerate((*piece.path, piece.start)):
            node = stack.nodes[depth]
            if line >= 0:
                node["cursor"] = np.flatnonzero(stack.entries[depth, : node["count"]]["line"] == line)[0]
            if depth < len(piece.path):
                explore(self.arrays, anything, stack, self.tables(0), depth, 0, 1, 0)
                stack.tally[FOUND] = 0
        stack.tally[WORK] = stack.tally[NODES] = 0
        return stack

    def tables(self, entries: int | None = None) -> Tables:
        """Scratch space for lists of up to this many entries; by default as many as memory allows."""
        terminals = self.matrices.terminals
        if entries is None:
            entries = min(len(self._order), _MOST_TABLE_CELLS // max(1, terminals))
        width = (entries // last_pair.PADDING + 2) * last_pair.PADDING if entries else 8
        marks = np.zeros((2, width), np.uint8)
        return Tables(
            field=np.zeros((terminals, width)),
            reach=np.zeros((terminals, width)),
            rows=np.zeros((len(last_pair.ROWS), width)),
            gains=np.empty((last_pair.TIERS, terminals)),
            top_gain=np.empty(last_pair.TIERS),
            tiers=np.empty(3),
            marks=marks,
            mark_words=marks.view(np.uint64),
        )

    def _root(self, sources: tuple[int, ...]) -> Stack:
        matrices, lines = self.matrices, self.matrices.candidates
        root = self._roots.get(sources)
        if root is None:
            distance = matrices.distances(matrices.nodes(sources))
            nearest = matrices.distances(matrices.nodes(sources), self._with_every_line)[: matrices.terminals]
            levels = np.minimum(distance[matrices.tails], distance[matrices.heads])
            order = self._order[np.argsort(levels[self._order], kind="stable")]
            entries = np.empty(len(order), ENTRY)
            entries["line"], entries["level"], entries["factor"] = (
                order,
                levels[order],
                matrices.factors[order],
            )
            entries["tail"], entries["head"] = matrices.tails[order], matrices.heads[order]
            root = (distance, nearest, entries)
            self._roots = {sources: root}
        distance, nearest, entries = root
        depths, count = lines.most + 1, len(entries)
        stack = Stack(
            nodes=np.zeros(depths, NODE),
            entries=np.empty((depths, count), ENTRY),
            later_factor=np.empty((depths, count)),
            distance=np.empty((depths, matrices.size)),
            potential=np.empty((depths, matrices.terminals)),
            gains=np.empty((depths, matrices.terminals)),
            nearest=nearest,
            spare_entries=np.empty(count + 1, ENTRY),
            spare_counts=np.empty(RADIX + 1, np.int64),
            largest=np.empty(depths + 4),
            found=np.empty((_BUFFER_ROWS, lines.most), np.int64),
            found_values=np.empty((_BUFFER_ROWS, 2)),
            tally=np.array([0, 0, 0, 0, -1]),
        )
        min_p = float(self.arrays.weights @ distance)
        stack.nodes[0] = (count, 0, -1, lines.most, lines.budget, min_p, 1.0, FRESH, min_p)
        stack.entries[0], stack.distance[0], stack.gains[0] = entries, distance, min_p
        return stack

    def collect(self, stack: Stack, sources: tuple[int, ...], archive: Archive[Point]) -> list[Point]:
        """Evaluate the buffered plans exactly, best first, and return those that entered the archive."""
        rows = min(int(stack.tally[FOUND]), len(stack.found))
        stack.tally[FOUND] = 0
        entered = []
        for row in np.argsort(-stack.found_values[:rows, 1], kind="stable"):
            min_p, ratio = stack.found_values[row]
            if self.most_trees(ratio) > archive.best_trees(int(min_p)):
                point = exact_point(self.indexed, stack.found[row][stack.found[row] >= 0], sources)
                if archive.add(point):
                    entered.append(point)
        return entered

    def most_trees(self, ratio: float) -> int:
        """The largest T that a computed ratio can stand for."""
        return math.floor(Fraction(ratio) * Fraction(1 + 2 * self.matrices.margin) * self.indexed.base_trees)

    def left_over(self, piece: Piece, stack: Stack) -> list[Piece]:
        """What a paused search has not visited: the later children of each node on its path."""
        pieces = []
        for depth in range(len(piece.path), int(stack.tally[DEPTH]) + 1):
            node = stack.nodes[depth]
            waiting = stack.entries[depth, node["cursor"] : node["count"]]
            residue, modulus = (piece.residue, piece.modulus) if depth == len(piece.path) else (0, 1)
            mine = np.flatnonzero(waiting["line"] % modulus == residue)
            if len(mine):
                waiting, path = waiting[mine[0] :], tuple(stack.nodes["line"][1 : depth + 1].tolist())
                level = self._first_level(stack, path[0]) if path else int(waiting[0]["level"])
                bounds = self._bounds(stack, depth, waiting)
                pieces.append(
                    Piece(piece.sources, path, int(waiting[0]["line"]), residue, modulus, level, *bounds)
                )
        return pieces

    def _first_level(self, stack: Stack, line: int) -> int:
        return int(
            min(stack.distance[0, self.arrays.tails[line]], stack.distance[0, self.arrays.heads[line]])
        )

    def _bounds(self, stack: Stack, depth: int, waiting: Any) -> tuple[int, float | None]:
        """The kernel's two bounds, for all of the children in `waiting` at once."""
        node, arrays = stack.nodes[depth], self.arrays
        gains = stack.gains[depth].copy()
        arrival = np.maximum(waiting[0]["level"] + arrays.shortest, stack.nearest)
        redone = np.argsort(-gains)[: max(1, 200_000 // self.matrices.size)]
        closer = stack.distance[depth] - arrival[redone, None] - arrays.apart[redone]
        gains[redone] = (np.maximum(closer, 0.0) * arrays.weights).sum(axis=1)
        least_min_p = node["min_p"] - np.sort(gains)[-node["room"] :].sum()
        log_factors = np.log(np.maximum(np.sort(waiting["factor"])[-node["room"] :], 1.0))
        log_ratio = math.log(node["ratio"]) + log_factors.sum()
        return max(0, int(least_min_p)), math.exp(log_ratio) if log_ratio < math.log(_HUGE_RATIO) else None


def search_piece(searcher: Searcher, piece: Piece, front: Sequence[Point], seconds: float) -> Report:
    """Work on a piece for about `seconds`, pruning with the points of `front`."""
    started = time.perf_counter()
    archive, points = Archive(front), []
    stack, top = searcher.open(piece), len(piece.path)
    as_it_stands = Point(int(stack.nodes[0]["min_p"]), searcher.indexed.base_trees, (), piece.sources)
    if archive.add(as_it_stands):
        points.append(as_it_stands)
    goal, tables = searcher.goal(archive), searcher.tables()
    while True:
        state = explore(
            searcher.arrays, goal, stack, tables, top, piece.residue, piece.modulus, _WORK_BETWEEN_CHECKS
        )
        if entered := searcher.collect(stack, piece.sources, archive):
            points += entered
            goal = searcher.goal(archive)
        elif state == FULL:  # all near ties, which no better goal will remove
            rows = 4 * len(stack.found)
            stack = stack._replace(
                found=np.empty((rows, stack.found.shape[1]), np.int64), found_values=np.empty((rows, 2))
            )
            continue
        if state == DONE or time.perf_counter() - started >= seconds:
            left = [] if state == DONE else searcher.left_over(piece, stack)
            work, nodes = int(stack.tally[WORK]), int(stack.tally[NODES])
            return Report(Archive(points).points, left, work, nodes, time.perf_counter() - started)


def search_slice(searcher: Searcher, piece: Piece, front: Sequence[Point], seconds: float) -> Report:
    """One task: `search_piece`, and then the crumb at the bottom of its path, which is not worth a task."""
    first = search_piece(searcher, piece, front, seconds)
    if len(first.left) < 2 or searcher.matrices.candidates.most - len(first.left[-1].path) > 3:
        return first
    crumb = search_piece(searcher, first.left[-1], [*front, *first.points], seconds / 4)
    return Report(
        first.points + crumb.points,
        first.left[:-1] + crumb.left,
        first.work + crumb.work,
        first.nodes + crumb.nodes,
        first.seconds + crumb.seconds,
    )
