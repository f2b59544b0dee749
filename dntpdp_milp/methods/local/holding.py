"""Local search among the plans that hold. Shortest paths say which exchanges are worth a search of the lower level."""

import math
from collections.abc import Iterable, Iterator

import moocore
import numpy as np

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.distances import Distances
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.lower_level import Lines, LowerLevel
from dntpdp_milp.model.arrays import Floats, Ints, Mask
from dntpdp_milp.runtime.control import Control

# Part of a plan, and its sources.
_Move = tuple[Lines, tuple[int, ...]]

# The lines that are tried on top of one part, in a full search.
_TRIES = 60
# Candidates times buses in one estimate. Beyond this a sample of the candidates stands for all.
_MOST_DISTANCES = 4_000_000
_MOST_PLANS = 200
_IDLE_ROUNDS = 3
_LOG_MARGIN = 1e-10
_LAST_RESORT_SECONDS = 10.0


class HoldingSearch:
    """One search, which can be stopped and taken up again."""

    def __init__(self, matrices: Matrices, seed: int) -> None:
        self.archive = Archive[Point]()
        self._matrices, self._indexed, self._lower = (
            matrices,
            matrices.indexed,
            LowerLevel.of(matrices.indexed),
        )
        self._random = np.random.default_rng(seed)
        self._tried: dict[_Move, int] = {}

    def run(self, starts: list[Point], control: Control, patience: float) -> None:
        """Exchange one line of each plan of the front, until that brings nothing. `starts` need not hold."""
        tries = max(4, round(patience * _TRIES))
        self._offer(
            starts[0].new, starts[0].sources, Control(workers=1)
        )  # even a stopped run tries for an answer
        for point in starts[:: -(1 + len(starts) // _MOST_PLANS)]:
            self._offer(point.new, point.sources, control)
        if not self.archive.points:
            self._approach([(point.new, point.sources) for point in starts], control, patience)
        while moves := [move for move in self._moves_of_front() if self._tried.get(move, 0) < tries]:
            for part, sources in moves:
                if control.should_stop():
                    return
                self._tried[part, sources] = tries
                for plan in self._completions(part, sources, tries):
                    self._offer(plan, sources, control)
                control.report("Local search", None, f"{len(self.archive.points)} plans that hold")

    def _offer(self, new: Lines, sources: tuple[int, ...], control: Control) -> None:
        if not control.should_stop():
            self._lower.offer(self.archive, new, sources, control, prove=False)

    def _moves_of_front(self) -> list[_Move]:
        points = self.archive.points[:: -(1 + len(self.archive.points) // _MOST_PLANS)]
        return list(dict.fromkeys(move for point in points for move in self._moves(point.new, point.sources)))

    def _moves(self, new: Lines, sources: tuple[int, ...]) -> list[_Move]:
        parts = [new] * (len(new) < self._indexed.candidates.most)
        return [(part, sources) for part in (*parts, *(new[:at] + new[at + 1 :] for at in range(len(new))))]

    def _approach(self, plans: list[_Move], control: Control, patience: float) -> None:
        """While nothing holds, exchange lines so as to come nearer to the limits."""
        nearest, least, idle, tries = plans[0], math.inf, 0, max(8, round(2 * patience * _TRIES))
        while plans and idle <= patience * _IDLE_ROUNDS and not control.should_stop():
            idle += 1
            for plan in plans:
                if not control.should_stop() and (excess := self._lower.excess(*plan, control)) < least:
                    nearest, least, idle = plan, excess, 0
                if least == 0:
                    self._offer(*nearest, control)
                    return
            control.report("Local search", None, "no plan holds yet")
            plans = [
                (plan, at)
                for part, at in self._moves(*nearest)
                for plan in self._completions(part, at, tries)
            ]
        self._lower.offer(self.archive, nearest[0], (), control.within(patience * _LAST_RESORT_SECONDS))

    def _completions(self, part: Lines, sources: tuple[int, ...], tries: int) -> Iterator[Lines]:
        """`part` with one more line, if shortest paths would put that beyond the front.

        Half of the tries go to the most promising lines. Rules can mislead that order, so the rest are drawn.
        """
        lines, factors = self._factors(part)
        min_p = self._shortest_with_each(part, sources, lines)
        logs = math.log(self._indexed.trees(part)) + np.log(factors)
        hopeful = np.flatnonzero(self._beyond_front(min_p, logs))
        if not len(hopeful):
            return
        ranks = min_p[hopeful]  # short paths are what brings a first plan within the limits
        if self.archive.points:
            ranks = moocore.pareto_rank(np.column_stack([ranks, -logs[hopeful]]))
        order = hopeful[np.lexsort((self._random.random(len(hopeful)), ranks))]
        self._random.shuffle(order[tries // 2 :])
        for at in order.tolist():
            if self._beyond_front(min_p[at : at + 1], logs[at : at + 1])[0]:
                yield tuple(sorted((*part, int(lines[at]))))
                if (tries := tries - 1) == 0:
                    return

    def _beyond_front(self, min_p: Floats, logs: Floats) -> Mask:
        points = self.archive.points
        held = np.array([-math.inf, *(math.log(point.trees) for point in points)])
        rivals = held[np.searchsorted([point.min_p for point in points], min_p, "right")]
        return np.asarray(logs > rivals + _LOG_MARGIN)

    def _factors(self, part: Lines) -> tuple[Ints, Floats]:
        """The lines that may join `part` and can be closed, and what each multiplies T by."""
        matrices, merged, table = self._matrices, self._indexed.merged, self._indexed.candidates
        lines = np.flatnonzero(table.addable(part) & (merged[table.tails] != merged[table.heads]))
        if len(lines) > (most := max(100, _MOST_DISTANCES // matrices.size)):
            lines = self._random.choice(lines, most, replace=False)
        tails, heads = matrices.tails[list(part)], matrices.heads[list(part)]
        fields = matrices.green[tails] - matrices.green[heads]
        among = fields[:, tails] - fields[:, heads] + np.eye(len(part))
        overlaps = fields[:, matrices.tails[lines]] - fields[:, matrices.heads[lines]]
        factors = matrices.factors[lines] - (overlaps * np.linalg.solve(among, overlaps)).sum(axis=0)
        return lines, np.maximum(factors, 1.0)

    def _shortest_with_each(self, part: Lines, sources: Iterable[int], lines: Ints) -> Floats:
        indexed = self._indexed
        table, distances = indexed.candidates, Distances(indexed.size, indexed.edges(part))
        return distances.totals_with_each(
            list(sources), table.tails[lines], table.heads[lines], table.lengths[lines], indexed.weights
        )
