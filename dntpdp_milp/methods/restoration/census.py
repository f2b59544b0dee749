"""How many of a network's configurations hold: a count, or uniform draws among those that might."""

import contextvars
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.kernels.sweep import Sweep, new_sweep
from dntpdp_milp.methods.restoration.grids import Equipment
from dntpdp_milp.methods.restoration.kernels import counting
from dntpdp_milp.methods.restoration.kernels.grid import UNUSABLE, Grid, Marks
from dntpdp_milp.methods.restoration.kernels.trees import Skeleton, draw_open_lines
from dntpdp_milp.methods.restoration.restorer import WORK_PER_SECOND
from dntpdp_milp.methods.restoration.trees import Boxes, skeleton_trees
from dntpdp_milp.model.arrays import Floats, Ints, Mask
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Answer

# With this many hits, the 95% interval lies within 5% of the estimate.
HITS = 1_620
_WORK_OF_A_BATCH = WORK_PER_SECOND // 20
# In passes over the buses, for each layer.
_PASSES_TO_SCREEN, _PASSES_TO_SETTLE = 0.7, 8
_PASSES_IN_PYTHON = 300
_MOST_RANGES = 10**7
_MOST_JUNCTIONS = 100
# A box is halved and screened again if it would get more draws than this.
_DRAWS_TO_SPLIT = 40


class Census(NamedTuple):
    """All that hold are among `population` configurations. Of `draws` among these, `hits` held.

    If `exact`, each was tried once. Otherwise they were uniform, and ended at the last hit if there are `HITS`.
    """

    population: int
    draws: int
    hits: int
    exact: bool


class CensusTaker:
    """Several sources in one tree can only be judged by the problem itself, which is slow.

    Batches go to `control.workers` threads, and are taken in their order, so the answer does not depend on them.
    """

    def __init__(
        self, judge: Equipment | IndexedProblem, skeleton: Skeleton, trees: int, control: Control
    ) -> None:
        self._judge, self._skeleton, self._trees, self._control = judge, skeleton, trees, control
        self._work = self._samples = 0
        self._boxes: Boxes | None = None
        if isinstance(judge, IndexedProblem):
            self._screening, self._settling, self._can_screen = _PASSES_IN_PYTHON * judge.size, 0, False
        else:
            size, layers = len(judge.grid.loads), len(judge.grid.bands)
            self._screening = math.ceil(size * (0.5 + _PASSES_TO_SCREEN * layers))
            self._settling = size * _PASSES_TO_SETTLE * layers
            self._can_screen = judge.grid.passive and layers > 0 and skeleton.loops > 0 and trees < 2**62
        self._batch = max(1, _WORK_OF_A_BATCH // (self._screening + self._settling))

    def take(self, work_to_count: float, most_work: float) -> Census:
        """Count, if that takes no more than `work_to_count`. Otherwise draw, until `HITS` or `most_work`."""
        countable = min(work_to_count / (self._screening + self._settling), _MOST_RANGES)
        if self._trees <= countable:
            self._boxes = Boxes.of(self._skeleton)
        elif self._can_screen:
            self._narrow(countable, most_work)
        if self._boxes is not None and self._boxes.size <= countable and (census := self._count(self._boxes)):
            return census
        return self._sample(most_work)

    def _narrow(self, countable: float, most_work: float) -> None:
        """Rule out boxes, if that saves more draws than it costs. The draws that decide this go into no estimate."""
        skeleton = self._skeleton
        count = skeleton_trees(skeleton) if skeleton.junctions <= _MOST_JUNCTIONS else math.inf
        if count * self._screening > most_work / 2 or count * skeleton.loops > _MOST_RANGES:
            return
        if self._draws_needed(count / 5) < 3 * count:
            return
        boxes = self._boxes = self._screened(Boxes.of(skeleton))
        if boxes.size <= countable:
            return
        large = _DRAWS_TO_SPLIT * boxes.size / self._draws_needed(count / 5)
        while boxes.size > countable and self._work < most_work / 4 and not self._control.should_stop():
            small, halves = boxes.split(large)
            if not halves.size:
                return
            ranges = np.concatenate([small.ranges, self._screened(halves).ranges])
            boxes = self._boxes = Boxes(boxes.lines, ranges)

    def _draws_needed(self, trials: float) -> float:
        trial = self._sample(self._work + trials * self._screening)
        return HITS * max(trial.draws, 1) / (trial.hits + 0.5)

    def _screened(self, boxes: Boxes) -> Boxes:
        def screen(begin: int) -> None:
            assert isinstance(self._judge, Equipment)
            grid, part = self._judge.grid, slice(begin, begin + self._batch)
            sweep, closed, values = _scratch(grid)
            place = np.zeros(len(values), np.int64)
            counting.screen_boxes(
                grid, sweep, boxes.lines, boxes.ranges[part], closed, values, place, kept[part]
            )

        kept = np.ones(len(boxes.ranges), np.bool_)
        list(self._in_order(screen, range(0, len(kept), self._batch)))
        self._work += len(kept) * self._screening
        return Boxes(boxes.lines, boxes.ranges[kept])

    def _count(self, boxes: Boxes) -> Census | None:
        def judge(begin: int) -> tuple[Mask, int]:
            return self._which_hold(boxes.open_lines(np.arange(begin, min(begin + self._batch, boxes.size))))

        draws = hits = 0
        for held, _ in self._in_order(judge, range(0, boxes.size, self._batch)):
            draws, hits = draws + len(held), hits + int(held.sum())
        return Census(draws, draws, hits, True) if draws == boxes.size else None

    def _sample(self, most_work: float) -> Census:
        def judge(batch: int) -> tuple[Mask, int]:
            random, count = np.random.default_rng([*seeds, batch]), min(self._batch, HITS)
            if boxes is None:
                return self._which_hold(draw_open_lines(self._skeleton, count, int(random.integers(2**32))))
            return self._which_hold(boxes.open_lines(random.integers(boxes.size, size=count)))

        self._samples += 1
        boxes, seeds, draws, hits = self._boxes, (self._control.seed, self._samples), 0, 0
        for held, work in self._in_order(judge, itertools.count()):
            places = np.flatnonzero(held)[: HITS - hits]
            hits, self._work = hits + len(places), self._work + work
            draws += int(places[-1]) + 1 if hits == HITS else len(held)
            if hits == HITS or self._work >= most_work:
                break
        return Census(self._trees if boxes is None else boxes.size, draws, hits, False)

    def _in_order(self, function: Callable[[int], Answer], arguments: Iterable[int]) -> Iterator[Answer]:
        """The answers, until `control` says stop."""
        workers, left = self._control.workers, iter(arguments)
        with ThreadPoolExecutor(workers) as threads:
            running: deque[Future[Answer]] = deque()
            while not self._control.should_stop():
                for argument in itertools.islice(left, workers - len(running)):
                    running.append(threads.submit(contextvars.copy_context().run, function, argument))
                if not running:
                    return
                yield running.popleft().result()

    def _which_hold(self, opened: Ints) -> tuple[Mask, int]:
        """For each row of open lines, and the work that it took."""
        judge, held, work = self._judge, np.zeros(len(opened), np.bool_), len(opened) * self._screening
        if isinstance(judge, IndexedProblem):
            found = (judge.value(sorted(judge.usable.keys() - set(row))) for row in opened.tolist())
            return np.array([each is not None and each.holds for each in found]), work
        sweep, closed, values = _scratch(judge.grid)
        flows = counting.judge_all(judge.grid, judge.circuit, sweep, opened, closed, values, held)
        return held, work + flows * self._settling


def _scratch(grid: Grid) -> tuple[Sweep, Marks, Floats]:
    size = len(grid.loads)
    return new_sweep(size, len(grid.before)), (grid.before != UNUSABLE).astype(np.int8), np.zeros((size, 5))
