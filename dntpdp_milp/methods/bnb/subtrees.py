"""Independent pieces of the branch and bound, and the work on one piece."""

import itertools
import math
import time
import zlib
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb.kernels.branching import DONE, FULL, explore
from dntpdp_milp.methods.bnb.kernels.state import DEPTH, FOUND, FRESH, NODES, WORK, Goal, ProblemArrays, Stack
from dntpdp_milp.methods.bnb.roots import Roots
from dntpdp_milp.methods.bnb.survivors import Sieve, Survivor
from dntpdp_milp.model.arrays import Floats

_GOAL_CELLS = 4096
_WORK_BETWEEN_CHECKS = 5_000_000
_HUGE_RATIO = 1e300


class Piece(NamedTuple):
    """Some children of one node, with all that lies below them.

    The node is the plan `path` for these `sources`. The children are those from line `start` on (-1: all)
    whose line is `residue` modulo `modulus`. Their order does not depend on what the front holds.

    The piece holds only plans that multiply T by at most `most_ratio`, if given. Those among them that improve
    the front have a minP of `least_min_p` or more. `level` is that of their first line.

    A piece with a `least_ratio` holds only plans that multiply T by more than that, for every set of sources.
    Its children are ordered by factor, and so by floats, of which `rounding` is a digest. Its `level` is negative.
    """

    sources: tuple[int, ...]
    path: tuple[int, ...] = ()
    start: int = -1
    residue: int = 0
    modulus: int = 1
    level: int = 0
    least_min_p: int = 0
    most_ratio: float | None = None
    least_ratio: float | None = None
    rounding: int = 0

    def split(self, parts: int) -> list["Piece"]:
        modulus = self.modulus * parts
        return [
            self._replace(residue=self.residue + at * self.modulus, modulus=modulus) for at in range(parts)
        ]


class Report(NamedTuple):
    """What came of a slice of work: better points, and the pieces and plans that are still open."""

    points: list[Point]
    left: list[Piece]
    work: int
    nodes: int
    seconds: float
    undecided: tuple[Survivor, ...] = ()


class Searcher:
    """Everything that a worker needs to search any piece of one problem."""

    def __init__(self, matrices: Matrices) -> None:
        self.matrices, self.indexed = matrices, matrices.indexed
        lines = matrices.candidates
        shortest = np.full(matrices.terminals, float(lines.lengths.max(initial=0)))
        for ends in (matrices.tails, matrices.heads):
            np.minimum.at(shortest, ends, lines.lengths)
        self._roots = Roots(matrices)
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
            least_length=float(shortest.min(initial=np.inf)),
            per_bus=lines.per_bus,
            capped=bool(lines.costs.any() or lines.per_bus < lines.most),
        )

    @property
    def order_digest(self) -> int:
        """Changes with the numbering or the order of the candidates, on which a piece's meaning rests."""
        lines = self.matrices.candidates
        return zlib.crc32(np.r_[self._roots.order, lines.tails, lines.heads].astype("<i8").tobytes())

    @cached_property
    def rounding(self) -> int:
        """Changes with the last bit of any resistance. All else is computed alike on every machine."""
        return zlib.crc32(self.matrices.green.astype("<f8", order="C", copy=False).data)

    @cached_property
    def source_sets(self) -> list[tuple[int, ...]]:
        indexed = self.indexed
        if indexed.problem.place_sources:
            return list(itertools.combinations(indexed.sites.tolist(), indexed.problem.place_sources))
        return [tuple(sorted(indexed.sources.tolist()))]

    @cached_property
    def _starts(self) -> Floats:
        return np.array([self.matrices.distances(self.matrices.nodes(buses)) for buses in self.source_sets])

    def first_pieces(self) -> list[Piece]:
        return [Piece(sources) for sources in self.source_sets]

    def divided(self, pieces: Sequence[Piece], cuts: Sequence[float]) -> list[Piece]:
        """Bands to search by factor, above each of the descending ratios `cuts`; then what is left of `pieces`."""
        if not cuts:
            return list(pieces)
        bands = [
            Piece(
                self.source_sets[0],
                level=at - len(cuts),
                most_ratio=top,
                least_ratio=cut,
                rounding=self.rounding,
            )
            for at, (top, cut) in enumerate(itertools.pairwise([None, *cuts]))
        ]
        return [*bands, *(p._replace(most_ratio=min(p.most_ratio or math.inf, cuts[-1])) for p in pieces)]

    def adopted(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Stored pieces. If their floats were rounded otherwise, the search by factor starts again."""
        foreign = [p.least_ratio for p in pieces if p.least_ratio is not None and p.rounding != self.rounding]
        if not foreign:
            return list(pieces)
        return [*self.divided([], [min(foreign)]), *(p for p in pieces if p.least_ratio is None)]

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
        stack = self._roots.stack(piece.sources, None if piece.least_ratio is None else self._starts)
        anything = self.goal(Archive())._replace(ratio=np.array([np.inf]))  # and nothing is handed over
        for depth, line in enumerate((*piece.path, piece.start)):
            node = stack.nodes[depth]
            if line >= 0:
                node["cursor"] = np.flatnonzero(stack.entries[depth, : node["count"]]["line"] == line)[0]
            if depth < len(piece.path):
                explore(self.arrays, anything, stack, depth, 0, 1, 0)
        stack.tally[WORK] = stack.tally[NODES] = 0
        return stack

    def goal_within(self, goal: Goal, piece: Piece) -> Goal:
        """The goal for the piece's range of T. Where the front has left that range, no plan is better."""
        least = (piece.least_ratio or 0.0) * max(0.0, 1 - self.matrices.margin)
        most = np.inf if piece.most_ratio is None else piece.most_ratio
        ratio, table = (
            np.where(row > most, np.inf, np.maximum(row, least)) for row in (goal.ratio, goal.table)
        )
        return goal._replace(ratio=ratio, table=table)

    def collect(self, stack: Stack, sources: tuple[int, ...], sieve: Sieve) -> bool:
        """Value the buffered plans exactly, best first. True if one entered the archive."""
        rows = min(int(stack.tally[FOUND]), len(stack.found))
        stack.tally[FOUND] = 0
        entered = False
        best_first = np.argsort(-stack.found_values[:rows, 1], kind="stable")
        for row in best_first if len(stack.starts) else sieve.hopeful(stack, best_first, sources):
            min_p, ratio = stack.found_values[row]
            if len(stack.starts):
                sources = self.source_sets[stack.found_starts[row]]
            new = tuple(sorted(line for line in stack.found[row].tolist() if line >= 0))
            entered |= sieve.offer(Survivor(new, sources, int(min_p), self.most_trees(ratio)))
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
                least_min_p, level = piece.least_min_p, piece.level
                if piece.least_ratio is None:
                    level = self._first_level(stack, path[0]) if path else int(waiting[0]["level"])
                    least_min_p = max(least_min_p, self._least_min_p(stack, depth, waiting[0]["level"]))
                most_ratio = min(piece.most_ratio or math.inf, _most_ratio(node, waiting))
                pieces.append(
                    piece._replace(
                        path=path,
                        start=int(waiting[0]["line"]),
                        residue=residue,
                        modulus=modulus,
                        level=level,
                        least_min_p=least_min_p,
                        most_ratio=most_ratio if most_ratio < math.inf else None,
                    )
                )
        return pieces

    def _first_level(self, stack: Stack, line: int) -> int:
        return int(
            min(stack.distance[0, self.arrays.tails[line]], stack.distance[0, self.arrays.heads[line]])
        )

    def _least_min_p(self, stack: Stack, depth: int, level: int) -> int:
        """The kernel's bound, unless the largest gains at this level give a better one."""
        node, arrays = stack.nodes[depth], self.arrays
        if node["next_review"] == FRESH:
            return max(0, int(node["least_min_p"]))
        gains = stack.gains[depth].copy()
        arrival = np.maximum(level + arrays.shortest, stack.nearest)
        redone = np.argsort(-gains)[: max(1, 200_000 // self.matrices.size)]
        closer = stack.distance[depth] - arrival[redone, None] - arrays.apart[redone]
        gains[redone] = np.minimum(gains[redone], (np.maximum(closer, 0.0) * arrays.weights).sum(axis=1))
        return max(0, int(node["least_min_p"]), int(node["min_p"] - np.sort(gains)[-node["room"] :].sum()))


def _most_ratio(node: Any, waiting: Any) -> float:
    """The product bound for all of the children in `waiting` at once."""
    log_factors = np.log(np.maximum(np.sort(waiting["factor"])[-node["room"] :], 1.0))
    log_ratio = math.log(node["ratio"]) + log_factors.sum()
    return math.exp(log_ratio) if log_ratio < math.log(_HUGE_RATIO) else math.inf


def search_piece(searcher: Searcher, piece: Piece, front: Sequence[Point], seconds: float) -> Report:
    """Work on a piece for about `seconds`, pruning with the points of `front`."""
    started = time.perf_counter()
    sieve = Sieve(searcher.indexed, front, seconds)
    stack, top = searcher.open(piece), len(piece.path)
    if piece.start < 0:
        sieve.offer(Survivor((), piece.sources, int(stack.nodes[0]["min_p"]), searcher.indexed.base_trees))
    goal = searcher.goal_within(searcher.goal(sieve.archive), piece)
    while True:
        state = explore(searcher.arrays, goal, stack, top, piece.residue, piece.modulus, _WORK_BETWEEN_CHECKS)
        if searcher.collect(stack, piece.sources, sieve):
            goal = searcher.goal_within(searcher.goal(sieve.archive), piece)
        elif state == FULL and len(stack.found) < len(stack.starts):  # one plan takes a row for each start
            rows = 4 * len(stack.found)
            stack = stack._replace(
                found=np.empty((rows, stack.found.shape[1]), np.int64),
                found_values=np.empty((rows, 2)),
                found_starts=np.empty(rows, np.int64),
            )
            continue
        if state == DONE or time.perf_counter() - started >= seconds:
            left = [] if state == DONE else searcher.left_over(piece, stack)
            work, nodes = int(stack.tally[WORK]), int(stack.tally[NODES])
            return Report(
                sieve.entered, left, work, nodes, time.perf_counter() - started, tuple(sieve.undecided)
            )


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
        first.undecided + crumb.undecided,
    )
