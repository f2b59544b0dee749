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

    def mask(self, lines: Ints) -> Mask:
        marked = np.zeros(len(self._lines), dtype=np.bool_)
        marked[lines] = True
        return marked

    def completing(self, part: Lines, epsilon: int, live: Mask) -> tuple[float, Floats, Mask]:
        """The log T that `part` lacks, each line's gain, and the live lines that can help to make it up."""
        log_trees, gains, allowed = self.gains(part)
        lack, allowed = math.log(epsilon) - MARGIN - log_trees, allowed & live
        others = max(0, self._lines.most - len(part) - 1)
        from_others = np.sort(gains[allowed])[::-1][:others].sum()
        return lack, gains, allowed & (gains + from_others >= lack)

    def can_reach(self, part: Lines, epsilon: int, live: Mask) -> bool:
        lack, _, helpful = self.completing(part, epsilon, live)
        return lack <= 0 or bool(helpful.any())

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

    def _gains(self, part: Lines) -> tuple[float, Floats, Mask]:
        """log T with `part` built, what each further line would add to it, and which are allowed."""
        chosen = list(part)
        potentials = self._inverse[self._tails[chosen]] - self._inverse[self._heads[chosen]]
        overlaps = potentials[:, self._tails] - potentials[:, self._heads]
        among = overlaps[:, chosen] + np.eye(len(chosen))
        resistances = self._resistances - (overlaps * np.linalg.solve(among, overlaps)).sum(axis=0)
        log_trees = self._log_base + float(np.linalg.slogdet(among)[1])
        return log_trees, np.log1p(np.maximum(resistances, 0)), self._lines.addable(part)
