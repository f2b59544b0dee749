"""Linear inequalities that every plan with T >= epsilon obeys.

A new line multiplies T by 1 + the effective resistance between its ends. More lines only lower resistances
(Rayleigh), so a line's factor on top of part of a plan bounds its factor on top of the whole.
"""

import functools
import math

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.laplacian import grounded_laplacian
from dntpdp_milp.methods.milp.expansion.plans import Lines
from dntpdp_milp.model.arrays import Floats, Ints, Mask

# In log T. The rounding error is a thousand times smaller; plans within the margin are valued exactly.
MARGIN = 1e-7
_LEAST_COEFFICIENT = 1e-5
_MOST_PAIRED = 2500
_REMEMBERED_NUMBERS = 4_000_000


class TreeCuts:
    def __init__(self, indexed: IndexedProblem) -> None:
        self._lines = indexed.candidates
        laplacian, row_of = grounded_laplacian(indexed)
        self._tails, self._heads = row_of[self._lines.tails], row_of[self._lines.heads]
        self._inverse = inverse = np.pad(np.linalg.inv(laplacian.toarray()), (0, 1))  # the ground's row is -1
        own = inverse.diagonal()
        self._resistances = own[self._tails] + own[self._heads] - 2 * inverse[self._tails, self._heads]
        self._log_base = math.log(indexed.base_trees)
        self.gains = functools.lru_cache(_REMEMBERED_NUMBERS // (len(self._lines) + 1))(self._gains)

    @property
    def most(self) -> int:
        return self._lines.most

    def mask(self, lines: Ints | Lines) -> Mask:
        marked = np.zeros(len(self._lines), dtype=np.bool_)
        marked[np.asarray(lines, dtype=np.int64)] = True
        return marked

    def completing(self, part: Lines, epsilon: int, live: Mask) -> tuple[float, Floats, Mask]:
        """The log T that `part` lacks, each line's gain, and the live lines that can help to make it up."""
        log_trees, gains, allowed = self.gains(part)
        lack, allowed = math.log(epsilon) - MARGIN - log_trees, allowed & live
        others = max(0, self._lines.most - len(part) - 1)
        from_others = np.sort(gains[allowed])[::-1][:others].sum()
        return lack, gains, allowed & (gains + from_others >= lack)

    def reaching(self, part: Lines, epsilon: int, live: Ints) -> tuple[Ints, Floats]:
        """The live lines that can be in a plan that holds `part` and reaches epsilon, and a bound on its log T."""
        log_trees, gains, allowed = self.gains(part)
        live, others = live[allowed[live]], self._lines.most - len(part) - 1
        reach = log_trees + MARGIN + gains[live] + np.sort(gains[live])[::-1][: max(others, 0)].sum()
        kept = reach >= math.log(epsilon)
        live, reach = live[kept], reach[kept]
        if others < 1 or len(live) > _MOST_PAIRED:
            return live, reach
        after = self._resistances_after(part, live)
        while len(live):
            largest = np.partition(after, max(len(live) - others, 0), axis=1)[:, -others:]
            reach = log_trees + MARGIN + gains[live] + np.log1p(largest).sum(axis=1)
            if (kept := reach >= math.log(epsilon)).all():
                break
            live, reach, after = live[kept], reach[kept], after[kept][:, kept]
        return live, reach

    def cut(self, part: Lines, epsilon: int, live: Mask) -> Floats | None:
        """Coefficients that add up to at least 1 over the other lines of any plan that holds `part`.

        Their gains make up the lack. Each gives at least `least`, so the rest must come from what they give
        beyond that. With one line to go, this says that it is one of those that reach epsilon.
        """
        lack, gains, helpful = self.completing(part, epsilon, live)
        left = self._lines.most - len(part)
        if lack <= 0:
            return None
        if left <= 1 or not helpful.any():
            return helpful.astype(np.float64)
        least = min(gains[helpful].min(), 0.99 * lack / left)
        return np.where(helpful, np.clip((gains - least) / (lack - left * least), _LEAST_COEFFICIENT, 1), 0.0)

    def _resistances_after(self, part: Lines, lines: Ints) -> Floats:
        """Across each of `lines` (columns), once `part` and one of them (rows) are built."""
        every, count = np.array([*part, *lines], dtype=np.int64), len(part)
        potentials = self._inverse[self._tails[every]] - self._inverse[self._heads[every]]
        overlaps = potentials[:, self._tails[every]] - potentials[:, self._heads[every]]
        across, among = overlaps[:count, count:], overlaps[:count, :count] + np.eye(count)
        overlaps = overlaps[count:, count:] - across.T @ np.linalg.solve(among, across)
        own = overlaps.diagonal()
        after = np.maximum(own - overlaps**2 / (1 + own[:, None]), 0)
        np.fill_diagonal(after, 0)
        return np.asarray(after)

    def _gains(self, part: Lines) -> tuple[float, Floats, Mask]:
        """log T with `part` built, what each further line would add to it, and which are allowed."""
        chosen = list(part)
        potentials = self._inverse[self._tails[chosen]] - self._inverse[self._heads[chosen]]
        overlaps = potentials[:, self._tails] - potentials[:, self._heads]
        among = overlaps[:, chosen] + np.eye(len(chosen))
        resistances = self._resistances - (overlaps * np.linalg.solve(among, overlaps)).sum(axis=0)
        log_trees = self._log_base + float(np.linalg.slogdet(among)[1])
        return log_trees, np.log1p(np.maximum(resistances, 0)), self._lines.addable(part)
