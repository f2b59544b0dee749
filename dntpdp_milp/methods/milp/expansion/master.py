"""A model of one region in the solver, with the cuts for T that it has gathered."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from dntpdp_milp.methods.milp.expansion.plans import Lines
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from dntpdp_milp.methods.milp.solver import Answer, Model, Row, Solver
from dntpdp_milp.methods.milp.stopping import require_time
from dntpdp_milp.model.arrays import Floats, Mask
from dntpdp_milp.runtime.control import Control

_VIOLATION = 1e-3
_MOST_PARTS = 200


class Master:
    """A `part` is some lines beyond the region's fixed ones. `live` marks the candidates still in play."""

    def __init__(
        self,
        model: Model,
        region: Region,
        cuts: TreeCuts,
        epsilon: int,
        control: Control,
        **options: object,
    ) -> None:
        self.solver = Solver(model, control, True, **options)
        self.live: Mask = cuts.mask(region.live)
        self.column = np.full(len(self.live), -1)
        self.column[region.live] = self.solver.columns(model.build.values())
        self.parts: set[Lines] = set()
        self._region, self._cuts, self._epsilon = region, cuts, epsilon
        self.cut_at([()])

    def builds(self, values: Floats) -> Floats:
        """Values by column, as values by candidate."""
        return np.where(self.live, values[self.column], 0.0)

    def plan_of(self, values: Floats) -> Lines:
        return tuple(np.flatnonzero(self.builds(values) > 0.5).tolist())

    def drop(self, lines: Mask) -> None:
        self.solver.set_bounds(self.column[lines & self.live], 0, 0)
        self.live &= ~lines

    def cut_at(self, parts: Iterable[Lines], builds: Floats | None = None) -> int:
        """Add the cuts of these parts; given `builds`, only those that it violates. Returns how many."""
        rows: list[Row] = []
        for part in parts:
            whole = (*self._region.fixed, *part)
            if part in self.parts or (cut := self._cuts.cut(whole, self._epsilon, self.live)) is None:
                continue
            cut[list(part)] = -1  # the cut lapses when a line of the part is not built
            if builds is None or cut @ builds < 1 - len(part) - _VIOLATION:
                used = np.flatnonzero(cut)
                rows.append((self.column[used], cut[used], 1 - len(part), math.inf))
                self.parts.add(part)
        self.solver.add_rows(rows)
        return len(rows)

    def leave(self, barren: Iterable[Mask]) -> None:
        """A plan needs a line outside each of these sets of candidates."""
        for inside in barren:
            if inside[list(self._region.fixed)].all():
                outside = self.column[self.live & ~inside]
                self.solver.add_rows([(outside, np.ones(len(outside)), 1, math.inf)])

    def learn_from(self, part: Lines, allowed: bool) -> None:
        """Cut off an incumbent that has been valued, and add the cuts for T that it gives.

        No plan within an allowed one is better than it, and none around a forbidden one is allowed. That is so
        under rules too: a further line can stay open, and then has no effect.
        """
        if not allowed:
            self.solver.add_rows([(self.column[list(part)], np.ones(len(part)), -math.inf, len(part) - 1)])
            return
        others = np.setdiff1d(np.flatnonzero(self.live), part)
        self.solver.add_rows([(self.column[others], np.ones(len(others)), 1, math.inf)])
        sizes = sorted({size for size in (1, len(part) - 2, len(part) - 1) if size > 0})
        self.cut_at(subset for size in sizes for subset in combinations(part, size))

    def relax(self, cutoff: float, control: Control) -> Answer:
        """The linear relaxation, once it violates no cut."""
        while True:
            answer = self.solver.relax(control, cutoff)
            require_time(control)
            if answer.status != "optimal":
                return answer
            builds = self.builds(answer.solutions[-1])
            if not self.cut_at(self.parts_of(builds), builds):
                return answer

    def parts_of(self, builds: Floats) -> Iterator[Lines]:
        """The parts whose cut can be violated: together they fall short of being built by less than 1."""
        support = np.flatnonzero(builds > _VIOLATION).tolist()
        waiting: list[tuple[Lines, int, float]] = [((), 0, 0.0)]
        for count, (part, first, short) in enumerate(waiting):
            if count == _MOST_PARTS:
                return
            yield part
            if len(self._region.fixed) + len(part) + 1 < self._cuts.most:
                for at, line in enumerate(support[first:], first):
                    if short + 1 - builds[line] < 1 - _VIOLATION:
                        waiting.append(((*part, line), at + 1, short + 1 - builds[line]))
