"""The best configuration met so far, shared by the searches that work on one question."""

import math
import threading
from typing import Literal

import numpy as np

from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.methods.switching.arrays import SwitchingArrays, closed_lines
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.problem import TOLERANCE_PERCENT

Aim = Literal["min-p", "losses", "unserved", "changes"]

# A relaxation's value is trusted to this share of the objective's scale.
_PRECISION = 1e-6


class Incumbent:
    """Minimises `aim` below `cutoff`, and among equals the changes.

    Buses may be dark if the aim is `unserved`, or if `most_unserved` is given.

    Attributes:
        best: it holds, and lies below the cutoff that was given.
        closest: of those that do not hold, the one with the least excess.
        floor: no configuration that holds has a lower value.
    """

    def __init__(
        self,
        arrays: SwitchingArrays,
        aim: Aim,
        cutoff: float = math.inf,
        tolerance_percent: float = TOLERANCE_PERCENT,
        most_unserved: int | None = None,
    ) -> None:
        self.arrays, self.aim, self.cutoff, self.most_unserved = arrays, aim, cutoff, most_unserved
        self.shedding = aim == "unserved" or most_unserved is not None
        self.best: Configuration | None = None
        self.closest: Configuration | None = None
        self.floor = -math.inf if aim == "losses" else 0.0
        self._tolerance, self._lock, indexed = tolerance_percent / 100, threading.Lock(), arrays.indexed
        # Every value is a multiple of this.
        steps = {"min-p": (indexed.weights, indexed.lengths), "unserved": (indexed.loads,)}.get(aim, ())
        self._grain = math.prod(int(np.gcd.reduce(values)) or 1 for values in steps)

    def value_of(self, found: Configuration) -> float:
        values = {"min-p": found.min_p, "losses": found.losses_kw, "unserved": found.unserved}
        return values.get(self.aim, found.changes)

    def offer(self, feed: Ints) -> Configuration | None:
        """The configuration, if the feed is one."""
        found = self.arrays.indexed.value(closed_lines(feed), self.arrays.sources)
        if found is None or (found.dark and not self.shedding):
            return None
        self.keep(found)
        return found

    def keep(self, found: Configuration) -> None:
        with self._lock:
            value, best = self.value_of(found), self.best
            if not found.holds:
                self.closest = min(self.closest or found, found, key=lambda each: each.excess)
            elif found.unserved <= (math.inf if self.most_unserved is None else self.most_unserved) and (
                value < self.cutoff or (best and value == self.cutoff and found.changes < best.changes)
            ):
                self.best, self.cutoff = found, value

    @property
    def scale(self) -> float:
        """The objective's order of magnitude."""
        if self.aim == "unserved":
            return float(self.arrays.indexed.loads.sum())
        sizes = (self.cutoff, self.floor, self.value_of(self.closest) if self.closest else math.inf)
        return next((abs(size) for size in sizes if 1e-6 < abs(size) < math.inf), 1.0)

    @property
    def relaxed_cutoff(self) -> float:
        """A relaxation with a greater value holds nothing that is wanted."""
        if self.cutoff == math.inf:
            return math.inf
        if self.aim == "losses":  # a little within the tolerance, so that rounded figures show it too
            return self.cutoff - 0.9 * self._tolerance * abs(self.cutoff) - 1e-9
        return self._grain * (math.ceil(self.cutoff / self._grain) - 0.98) + _PRECISION * self.scale

    def raise_floor(self, relaxed: float) -> None:
        """Take in a bound on everything below `relaxed_cutoff` that has not been offered."""
        if self.aim == "losses":
            self.floor = max(self.floor, min(relaxed, self.relaxed_cutoff))
        elif relaxed > self.relaxed_cutoff or relaxed == math.inf:
            self.floor = self.cutoff
        elif relaxed > -math.inf:
            multiples = math.ceil((relaxed - _PRECISION * self.scale) / self._grain - 0.02)
            self.floor = min(self.cutoff, max(self.floor, self._grain * multiples))

    @property
    def proven(self) -> bool:
        """Whether `best` is optimal, or, without one, that nothing below the cutoff holds."""
        return self.floor >= (self.relaxed_cutoff if self.aim == "losses" else self.cutoff)
