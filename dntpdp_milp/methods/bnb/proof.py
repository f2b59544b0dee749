"""Running the branch and bound: a queue of open pieces that share one front."""

import heapq
import itertools
import math
from collections.abc import Generator, Iterable
from typing import Any

from dntpdp_milp.core.archive import Archive, Point, exact_point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.bnb.cuts import best_cuts
from dntpdp_milp.methods.bnb.effort import duration_text, estimate_work
from dntpdp_milp.methods.bnb.subtrees import Piece, Report, Searcher, search_slice
from dntpdp_milp.methods.tree_bounds import loop_bound
from dntpdp_milp.model.errors import DntpdpError, InputError
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool

MAX_SOURCE_SETS = 100_000
MAX_STACK_BYTES = 2**30
MAX_MATRIX_ENTRIES = 40_000_000
_LARGEST_RATIO = 10**290
_LONGEST_SLICE = 0.5
_ESTIMATE_SECONDS = 0.1
_FIRST_ESTIMATE_AFTER = 0.3


def too_large(indexed: IndexedProblem, workers: int) -> str | None:
    """Why the branch and bound cannot take this problem, if it cannot."""
    lines = indexed.candidates
    source_sets = math.comb(len(indexed.sites), indexed.problem.place_sources or 0)
    terminals = len({*lines.tails.tolist(), *lines.heads.tolist()})
    if source_sets > MAX_SOURCE_SETS:
        return f"the sources can be placed in more than {MAX_SOURCE_SETS:,} ways"
    if terminals * indexed.size > MAX_MATRIX_ENTRIES:
        return f"buses times buses with a candidate is above {MAX_MATRIX_ENTRIES:,}"
    if (lines.most + 2) * (32 * len(lines) + 24 * indexed.size) * (workers + 1) > MAX_STACK_BYTES:
        return f"{lines.most} lines out of {len(lines):,} candidates need over 1 GB on {workers} workers"
    if (
        indexed.size**lines.most > _LARGEST_RATIO
        and loop_bound(indexed) > _LARGEST_RATIO * indexed.base_trees
    ):
        return f"{lines.most} lines can multiply T by more than a double holds"
    return None


class Proof:
    """Every plan is dominated by or equal to a point of `archive`, or lies in an open piece.

    A piece stays open until its worker's report is in hand, so lost or abandoned work is never counted.
    """

    def __init__(self, searcher: Searcher, archive: Archive[Point], saved: Any = None) -> None:
        self._searcher, self.archive = searcher, archive
        self._waiting: list[tuple[int, int, int, Piece]] = []
        self._running: set[Piece] = set()
        self._arrivals = itertools.count()
        self.nodes, self.tasks, self.busy_seconds, self._work = 0, 0, 0.0, 0
        self._work_left: float | None = None
        if saved is None:
            self._queue(searcher.first_pieces())
        else:
            self._restore(saved)

    @property
    def finished(self) -> bool:
        return not self._waiting and not self._running

    @property
    def open_pieces(self) -> list[Piece]:
        return [*self._running, *(entry[-1] for entry in self._waiting)]

    def seconds_left(self, workers: int) -> float | None:
        """An estimate, once there is one."""
        if self._work_left is None or not self._work:
            return None
        return self._work_left * self.busy_seconds / self._work / workers

    def advance(self, pool: Pool, control: Control) -> Generator[None, None, None]:
        """Search until done or told to stop. Yields after each new estimate of the time left."""
        if not self.tasks:  # nothing is done yet, so the work can still be divided anew
            self._waiting = []
            self._queue(self._searcher.first_pieces(best_cuts(self._searcher, self.archive, control)))
        shared, started = pool.share(self._searcher), control.elapsed()
        estimate_at = started + _FIRST_ESTIMATE_AFTER

        def next_task() -> tuple[Piece, Any, tuple[Any, ...]] | None:
            if not self._waiting:
                return None
            piece = heapq.heappop(self._waiting)[-1]
            self._running.add(piece)
            seconds = min(max((control.elapsed() - started) / 8, pool.shortest_task_seconds), _LONGEST_SLICE)
            return piece, search_slice, (shared, piece, list(self.archive.points), seconds)

        try:
            for piece, report in pool.run(next_task, control):
                self._take(piece, report, pool.workers)
                if control.checkpoint is not None and control.checkpoint.due():
                    control.checkpoint.save(self.state())
                if control.elapsed() >= estimate_at and not self.finished:
                    self.estimate()
                    estimate_at = control.elapsed() + max(3.0, (control.elapsed() - started) / 20)
                    yield
                self._show_progress(control, pool.workers)
        except (GeneratorExit, DntpdpError):
            self._pause(control)
            raise
        # Not a `finally`: a second Ctrl-C can strike while a piece is in neither collection.
        self._pause(control)

    def _pause(self, control: Control) -> None:
        self._queue(self._running)
        self._running = set()
        if control.checkpoint is not None:
            control.checkpoint.save(self.state())

    def estimate(self, seconds: float = _ESTIMATE_SECONDS) -> None:
        goal = self._searcher.goal(self.archive)
        self._work_left = estimate_work(self._searcher, goal, self.open_pieces, seconds)

    def bounds(self) -> list[tuple[int, int | None]]:
        """For each open piece, the least minP and the most T (None: unknown) that its plans can have."""
        pairs = {(piece.least_min_p, piece.most_ratio) for piece in self.open_pieces}
        return [
            (min_p, None if ratio is None else self._searcher.most_trees(ratio)) for min_p, ratio in pairs
        ]

    def state(self) -> dict[str, Any]:
        return {
            "plans": [{"new": point.new, "sources": point.sources} for point in self.archive.points],
            "pieces": [piece._asdict() for piece in self.open_pieces],
            "order": self._searcher.order_digest,
            "nodes": self.nodes,
            "tasks": self.tasks,
            "busy_seconds": self.busy_seconds,
            "work": self._work,
        }

    def _restore(self, saved: Any) -> None:
        if saved["order"] != self._searcher.order_digest:
            raise InputError(
                "the checkpoint numbers the candidates differently; name another checkpoint file"
            )
        for plan in saved["plans"]:
            self.archive.add(exact_point(self._searcher.indexed, plan["new"], plan["sources"]))
        pieces = [
            Piece(**{**piece, "sources": tuple(piece["sources"]), "path": tuple(piece["path"])})
            for piece in saved["pieces"]
        ]
        self._queue(self._searcher.adopted(pieces))
        self.nodes, self.tasks = saved["nodes"], saved["tasks"]
        self.busy_seconds, self._work = saved["busy_seconds"], saved["work"]

    def _queue(self, pieces: Iterable[Piece]) -> None:
        # Low levels first settles the low end of the front early; deep pieces first keeps the queue short.
        for piece in pieces:
            heapq.heappush(self._waiting, (piece.level, -len(piece.path), next(self._arrivals), piece))

    def _take(self, piece: Piece, report: Report, workers: int) -> None:
        for point in report.points:
            self.archive.add(point)
        left = report.left
        if left and len(self._waiting) < 2 * workers:  # the first is the shallowest, and so the largest
            left = [*left[0].split(2 if piece.start >= 0 else 2 * workers), *left[1:]]
        self._queue(left)
        self._running.remove(piece)
        self.nodes, self.tasks = self.nodes + report.nodes, self.tasks + 1
        self.busy_seconds, self._work = self.busy_seconds + report.seconds, self._work + report.work
        if self._work_left is not None:
            self._work_left = max(self._work_left - report.work, 0.0)

    def _show_progress(self, control: Control, workers: int) -> None:
        seconds, plans = self.seconds_left(workers), f"{len(self.archive.points)} plans"
        if seconds is None or self._work_left is None:
            control.report("Proof", None, plans)
        else:
            share = min(0.99, self._work / (self._work + self._work_left))
            control.report("Proof", share, f"{plans}, about {duration_text(seconds)} left")


def is_proven(point: Point, bounds: Iterable[tuple[int, int | None]]) -> bool:
    """Whether no open piece can hold a plan that dominates the point."""
    return all(point.min_p < min_p or (trees is not None and trees < point.trees) for min_p, trees in bounds)
