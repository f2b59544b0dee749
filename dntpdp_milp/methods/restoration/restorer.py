"""The searches for one network's least unserved load, from the quickest to the surest."""

import math
import random
from typing import Any, NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.sweep import DARK, new_sweep
from dntpdp_milp.methods.restoration.grids import Equipment
from dntpdp_milp.methods.restoration.kernels import annealing, branching
from dntpdp_milp.methods.restoration.kernels import grid as g
from dntpdp_milp.methods.restoration.kernels.knapsack import new_knapsack
from dntpdp_milp.methods.restoration.kernels.outline import new_outline
from dntpdp_milp.methods.restoration.kernels.relaxation import new_relaxation
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.control import Control

# A unit of work is about one bus in one pass. It is counted rather than timed, so that a result does not depend
# on the machine.
WORK_PER_SECOND = 70_000_000
_WORK_BETWEEN_POLLS = WORK_PER_SECOND // 10
_MOST_OPTIONS = 200_000
_FIRST_SLOTS, _MOST_AGENDA_BYTES = 64, 2**28
_STEPS_PER_BUS = 30
# What a change costs the annealing, in mean loads of a bus: while it seeks load, and once it seeks fewer changes.
_PER_CHANGE = 0.02, 0.2


class Restoration(NamedTuple):
    """`feed` holds, and is None if none is known to. None that holds leaves less than `floor` dark.

    Without a configuration `unserved` is `NOTHING`, and so is `floor` once it is proven that there is none.
    `fewest_changes`: none that leaves as little dark changes fewer lines.
    """

    feed: Ints | None = None
    unserved: int = g.NOTHING
    changes: int = g.NOTHING
    floor: int = 0
    fewest_changes: bool = False

    @property
    def proven(self) -> bool:
        return self.floor >= self.unserved


class Restorer:
    """Works on one case after the other. All have the same buses and lines."""

    def __init__(self, equipment: Equipment, control: Control) -> None:
        grid, self._control = equipment.grid, control
        size, lines = len(grid.loads), len(grid.before)
        options = min((2 * (lines - size + len(grid.roots)) + 5) * size, max(_MOST_OPTIONS, 6 * size))
        options = max(options, 5 * size)
        self._sweep, self._walks = (
            new_sweep(size, lines),
            (annealing.new_walk(grid), annealing.new_walk(grid)),
        )
        self._relaxed = new_relaxation(grid, options)
        self._scratch = branching.new_scratch(grid, options)
        self._space = (new_outline(grid, options), new_knapsack(size, options), self._relaxed, self._scratch)
        self._record = g.Record(np.zeros(3, np.int64), np.zeros(size, np.int64))
        self.take_up(equipment, Restoration())

    def take_up(self, equipment: Equipment, known: Restoration, seed: object = 0) -> None:
        self._random = random.Random(repr((self._control.seed, seed)))
        self._grid, self._circuit, self.floor = equipment.grid, equipment.circuit, known.floor
        self._record.tally[: g.WORK] = known.unserved, known.changes
        self._record.feed[:] = DARK if known.feed is None else known.feed
        self._agenda: branching.Agenda | None = None
        self._fewest_for = known.unserved if known.fewest_changes else None
        self._relaxed.flows[:] = 0, 0, 1  # no case depends on those before it
        self._walks[0].levels[:], self._scratch.lessons[:] = 1, 0

    @property
    def found(self) -> Restoration:
        unserved, changes = self._record.tally[: g.WORK].tolist()
        feed = self._record.feed.copy() if unserved < g.NOTHING else None
        return Restoration(feed, unserved, changes, min(self.floor, unserved), self._fewest_for == unserved)

    @property
    def proven(self) -> bool:
        return bool(self.floor >= self._record.tally[g.UNSERVED])

    @property
    def work(self) -> int:
        return int(self._record.tally[g.WORK])

    def try_plainly(self) -> list[Ints]:
        """Switch nothing; close as many ties as it takes; feed no more than must be. Returns the first two.

        What the second leaves dark is beyond reach, which gives the floor.
        """
        closed, feeds = (self._grid.before == g.CLOSED).astype(np.int8), []
        for ranks in (closed, 2 - closed):
            if self._grow(ranks) < 0:
                self.floor = g.NOTHING
                return []
            feeds.append(self._sweep.feed.copy())
        self.floor = max(self.floor, int(self._grid.loads[feeds[1] == DARK].sum()))
        self._grow(0 * closed)
        return feeds

    def try_ties(self) -> None:
        """Also close each single tie into what is dark. If none of this will do, shed load from each."""
        grid, starts = self._grid, self.try_plainly()
        if not starts:
            return
        dark = (starts[0] == DARK)[grid.starts].reshape(-1, 2)
        for tie in np.flatnonzero((grid.before == g.TIE) & (dark[:, 0] != dark[:, 1])).tolist():
            ranks = (grid.before == g.CLOSED).astype(np.int8)
            ranks[tie] = 1
            self._grow(ranks)
            starts.append(self._sweep.feed.copy())
        for feed in reversed(starts):
            if not self.proven:
                self._relieve(feed)

    def adapt(self, feed: Ints) -> None:
        """Try another case's configuration: as it is, and with what it has lost fed again."""
        ranks = np.zeros(len(self._grid.before), np.int8)
        ranks[feed[feed >= 0] >> 1] = 1
        self._grow(ranks)
        ranks[(ranks == 0) & (feed != DARK)[self._grid.starts].reshape(-1, 2).all(axis=1)] = 2
        if self._grow(ranks) >= 0 and not self.proven:
            self._relieve(self._sweep.feed)

    def anneal(self, work: float, for_changes: bool = False) -> None:
        """Runs from the best configuration, for about this much work or until the floor is reached."""
        grid, end = self._grid, self.work + work
        each = len(grid.loads) * (1 + len(grid.bands))
        steps = int(min(_STEPS_PER_BUS * len(grid.loads), min(work, 5 * _WORK_BETWEEN_POLLS) / each))
        while self.work + steps * each / 2 < end and steps and len(grid.roots):
            if (self.proven and not for_changes) or self._control.should_stop():
                return
            if self._record.tally[g.UNSERVED] < g.NOTHING:
                self._walks[0].feed[:] = self._record.feed
            elif self._grow((grid.before == g.CLOSED).astype(np.int8)) >= 0:
                self._walks[0].feed[:] = self._sweep.feed
            else:
                return
            floor, per_change = (-1, _PER_CHANGE[1]) if for_changes else (self.floor, _PER_CHANGE[0])
            arguments = (*self._walks, self._record, self._random.getrandbits(32), steps, floor, per_change)
            annealing.anneal(grid, self._circuit, self._sweep, *arguments)

    def prove(self, work: float) -> bool:
        """Go on with the exact search. False if it can go no further for want of memory."""
        if self.proven:
            return True
        self._agenda = agenda = self._search(self._agenda or self._new_agenda(False), work)
        waiting, current = agenda.tally[[branching.WAITING, branching.CURRENT]]
        bounds = [agenda.bounds[current]] * int(current >= 0) + [agenda.heap[0, 0]] * int(waiting > 0)
        self.floor = max(self.floor, int(min(bounds, default=g.NOTHING)))
        return not self._is_full(agenda)

    def lessen_changes(self, work: float) -> None:
        """The exact search for the fewest changes that leave no more dark. Each call starts afresh."""
        unserved, changes = self._record.tally[: g.WORK].tolist()
        if (
            unserved == g.NOTHING
            or not changes
            or self._search(self._new_agenda(True), work).tally[branching.CURRENT] < 0
        ):
            self._fewest_for = int(self._record.tally[g.UNSERVED])

    def _new_agenda(self, for_changes: bool) -> branching.Agenda:
        agenda = branching.new_agenda(_FIRST_SLOTS, len(self._grid.starts))
        agenda.tally[[branching.SLOTS, branching.FOR_CHANGES]] = 1, for_changes
        agenda.marks[0], agenda.bounds[0], agenda.rows[0] = (
            self._grid.allowed,
            self.floor * (not for_changes),
            -1,
        )
        return agenda

    def _search(self, agenda: branching.Agenda, work: float) -> branching.Agenda:
        end = self.work + work
        while self.work < end and not self._control.should_stop():
            if self._is_full(agenda):
                if 2 * sum(table.nbytes for table in agenda) > _MOST_AGENDA_BYTES:
                    break
                doubled: list[Any] = [np.concatenate([table, table]) for table in agenda[1:]]
                agenda = branching.Agenda(agenda.tally, *doubled)
            until = math.ceil(min(end, self.work + _WORK_BETWEEN_POLLS))
            if branching.search(
                self._grid, self._circuit, self._sweep, self._record, agenda, *self._space, until
            ):
                break
        return agenda

    @staticmethod
    def _is_full(agenda: branching.Agenda) -> bool:
        return bool(agenda.tally[branching.SLOTS] - agenda.tally[branching.SPARE] == len(agenda.marks))

    def _grow(self, ranks: g.Marks) -> int:
        count = g.regrow(self._grid, ranks, self._sweep)
        self._record.tally[g.WORK] += len(ranks)
        if count >= 0:
            g.offer(self._grid, self._circuit, self._sweep, count, self._record)
        return count

    def _relieve(self, feed: Ints) -> None:
        self._walks[0].feed[:] = feed
        annealing.relieve(self._grid, self._circuit, self._sweep, self._walks[0], self._record)
