"""Running the branch and bound: a queue of open pieces that share one front."""

import heapq
import itertools
import math
import threading
from collections.abc import Generator, Iterable, Sequence
from typing import Any

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.bnb.cuts import best_cuts
from dntpdp_milp.methods.bnb.effort import duration_text, estimate_work
from dntpdp_milp.methods.bnb.subtrees import Piece, Report, Searcher, search_slice
from dntpdp_milp.methods.bnb.survivors import Sieve, Survivor, Undecided
from dntpdp_milp.methods.lower_level import LowerLevel
from dntpdp_milp.methods.tree_bounds import loop_bound
from dntpdp_milp.model.errors import DntpdpError, InputError
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool

MAX_SOURCE_SETS = 100_000
MAX_STACK_BYTES = 2**30
MAX_MATRIX_ENTRIES = 40_000_000
_LARGEST_RATIO = 10**290
_LONGEST_SLICE = 0.5
_ESTIMATE_SECONDS, _ESTIMATE_MEMORY_SECONDS = 0.1, 0.4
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
    """Every plan is dominated by or equal to a point of `archive`, lies in an open piece, or is undecided.

    A piece stays open until its worker's report is in hand, so lost or abandoned work is never counted.
    """

    def __init__(self, searcher: Searcher, archive: Archive[Point], saved: Any = None) -> None:
        self._searcher, self.archive = searcher, archive
        self._waiting: list[tuple[int, int, int, Piece]] = []
        self._running: set[Piece] = set()
        self._undecided, self._deciding = Undecided(), list[tuple[Survivor, ...]]()
        self._arrivals = itertools.count()
        self.nodes, self.tasks, self.busy_seconds, self._work = 0, 0, 0.0, 0
        self._work_left: float | None = None
        self._estimated_seconds, self._is_divided = 0.0, False
        if saved is not None:
            self._restore_plans(saved)
        if is_resumable(searcher.indexed, saved):
            self._restore_work(saved)
        else:
            self._queue(searcher.first_pieces())

    @property
    def finished(self) -> bool:
        return not (self._waiting or self._running or self._undecided or self._deciding)

    @property
    def open_plans(self) -> list[Survivor]:
        return [*self._undecided, *itertools.chain(*self._deciding)]

    @property
    def open_pieces(self) -> list[Piece]:
        return [*self._running, *(entry[-1] for entry in self._waiting)]

    def seconds_left(self, workers: int) -> float | None:
        """An estimate, once there is one."""
        if self._work_left is None or not self._work or not (self._waiting or self._running):
            return None
        return self._work_left * self.busy_seconds / self._work / workers

    def advance(self, pool: Pool, control: Control) -> Generator[None, None, None]:
        """Search until done or told to stop. Yields after each new estimate of the time left."""
        if not self._is_divided:
            cuts = best_cuts(self._searcher, self.archive, self.open_pieces, control)
            pieces, self._waiting, self._is_divided = self.open_pieces, [], bool(cuts)
            self._queue(self._searcher.divided(pieces, cuts))
        shared, started = pool.share(self._searcher), control.elapsed()
        estimate_at = started + _FIRST_ESTIMATE_AFTER

        # One plan can take long. A thread is told to drop it; on a cluster it ends with the time limit.
        halt = None if control.scheduler else threading.Event()

        def next_task() -> tuple[Any, Any, tuple[Any, ...]] | None:
            seconds = min(max((control.elapsed() - started) / 8, pool.shortest_task_seconds), _LONGEST_SLICE)
            if self._undecided.urgent or not self._waiting:
                if not (plans := self._undecided.take(pool.workers)):
                    return None
                self._deciding.append(plans)
                return (
                    plans,
                    _decide,
                    (shared, plans, list(self.archive.points), seconds, halt, control.remaining()),
                )
            piece = heapq.heappop(self._waiting)[-1]
            self._running.add(piece)
            return piece, search_slice, (shared, piece, list(self.archive.points), seconds)

        try:
            for task, report in pool.run(next_task, control):
                self._take(task, report, pool.workers)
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
        finally:
            if halt is not None:
                halt.set()
        # Not a `finally`: a second Ctrl-C can strike while a piece is in neither collection.
        self._pause(control)

    def _pause(self, control: Control) -> None:
        self._queue(self._running)
        self._undecided.add(itertools.chain(*self._deciding))
        self._running, self._deciding = set(), []
        if control.checkpoint is not None:
            control.checkpoint.save(self.state())

    def estimate(self, seconds: float = _ESTIMATE_SECONDS) -> None:
        goal = self._searcher.goal(self.archive)
        fresh = estimate_work(self._searcher, goal, self.open_pieces, seconds, self.tasks)
        # A few rare subtrees hold most of the work, so one estimate can be far off. The earlier ones steady it.
        weight = seconds / (seconds + self._estimated_seconds) if self._work_left else 1.0
        self._work_left = (self._work_left or 1.0) ** (1 - weight) * fresh**weight
        self._estimated_seconds = min(self._estimated_seconds + seconds, _ESTIMATE_MEMORY_SECONDS)

    def bounds(self) -> list[tuple[int, int | None]]:
        """For each open piece and plan, the least minP and the most T (None: unknown) that its plans can have."""
        pairs = {(piece.least_min_p, piece.most_ratio) for piece in self.open_pieces}
        return [
            *((min_p, None if ratio is None else self._searcher.most_trees(ratio)) for min_p, ratio in pairs),
            *((plan.least_min_p, plan.most_trees) for plan in Archive(self.open_plans, _corner).points),
        ]

    def state(self) -> dict[str, Any]:
        under_rules = {
            "closed": [point.closed for point in self.archive.points],
            "undecided": [[x.new, x.sources, x.least_min_p, max(x.tries, 0)] for x in self.open_plans],
        }
        return {
            **(under_rules if self._searcher.indexed.restricted else {}),
            "plans": [{"new": point.new, "sources": point.sources} for point in self.archive.points],
            "pieces": [piece._asdict() for piece in self.open_pieces],
            "divided": self._is_divided,
            "order": self._searcher.order_digest,
            "nodes": self.nodes,
            "tasks": self.tasks,
            "busy_seconds": self.busy_seconds,
            "work": self._work,
        }

    def _restore_plans(self, saved: Any) -> None:
        lower = LowerLevel.of(self._searcher.indexed)
        for plan, closed in itertools.zip_longest(saved["plans"], saved.get("closed", ())):
            if point := lower.restored(plan["new"], plan["sources"], closed):
                self.archive.add(point)

    def _restore_work(self, saved: Any) -> None:
        if saved["order"] != self._searcher.order_digest:
            raise InputError(
                "the checkpoint numbers the candidates differently; name another checkpoint file"
            )
        self._undecided.add(
            Survivor(tuple(new), tuple(sources), least_min_p, self._searcher.indexed.trees(new), tries)
            for new, sources, least_min_p, tries in saved.get("undecided", ())
        )
        pieces = [
            Piece(**{**piece, "sources": tuple(piece["sources"]), "path": tuple(piece["path"])})
            for piece in saved["pieces"]
        ]
        self._queue(self._searcher.adopted(pieces))
        self._is_divided = saved.get("divided", False)
        self.nodes, self.tasks = saved["nodes"], saved["tasks"]
        self.busy_seconds, self._work = saved["busy_seconds"], saved["work"]

    def _queue(self, pieces: Iterable[Piece]) -> None:
        # Low levels first settles the low end of the front early; deep pieces first keeps the queue short.
        for piece in pieces:
            heapq.heappush(self._waiting, (piece.level, -len(piece.path), next(self._arrivals), piece))

    def _take(self, task: Any, report: Report, workers: int) -> None:
        for point in report.points:
            self.archive.add(point)
        left = report.left
        if left and len(self._waiting) < 2 * workers:  # the first is the shallowest, and so the largest
            left = [*left[0].split(2 if task.start >= 0 else 2 * workers), *left[1:]]
        self._queue(left)
        self._undecided.add(report.undecided)
        (self._running if isinstance(task, Piece) else self._deciding).remove(task)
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


def is_resumable(indexed: IndexedProblem, saved: Any) -> bool:
    """Release 1.0 took every line as switchable, so what it ruled out may be needed under rules."""
    return saved is not None and ("closed" in saved or not indexed.restricted)


def _corner(plan: Survivor) -> tuple[int, int]:
    return plan.least_min_p, plan.most_trees


def _decide(
    searcher: Searcher,
    plans: Sequence[Survivor],
    front: Sequence[Point],
    seconds: float,
    halt: threading.Event | None,
    time_limit: float,
) -> Report:
    """One task. Its first plan is searched however long that one is allowed, so that every task gains ground."""
    control = Control(workers=1, time_limit=time_limit, interrupt=halt or threading.Event())
    sieve = Sieve(searcher.indexed, front, seconds, control)
    for at, plan in enumerate(plans):
        sieve.offer(plan, at == 0)
    return Report(sieve.entered, [], 0, 0, control.elapsed(), tuple(sieve.undecided))


def is_proven(point: Point, bounds: Iterable[tuple[int, int | None]]) -> bool:
    """Whether no open piece can hold a plan that dominates the point."""
    return all(point.min_p < min_p or (trees is not None and trees < point.trees) for min_p, trees in bounds)
