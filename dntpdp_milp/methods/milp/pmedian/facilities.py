"""The p-median problem: open a few facilities, and serve each bus from the best open one.

Placing sources is one, and so is choosing where new lines end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from dntpdp_milp.core.distances import Distances
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control

# Pairs of a facility and a bus that it can serve: those held in memory, and those put into a model.
MOST_PAIRS = 16_000_000
MOST_MODEL_PAIRS = 400_000
MOST_SITE_PAIRS = 8_000_000  # every site serves every bus, and all are measured before a first answer
_CHUNK_PAIRS = 1_000_000


@dataclass(frozen=True, eq=False)
class Medians:
    """A choice of facilities costs `ceiling` less, for each bus, the largest saving that an open one gives.

    `savings` is sparse, with a row for each facility. Up to `quotas[g]` facilities of group g may be open.
    """

    ceiling: int
    savings: Any
    groups: Ints
    quotas: Sequence[int]

    def served(self, chosen: Sequence[int] | Ints) -> Floats:
        best = np.zeros(self.savings.shape[1])
        for facility in chosen:
            buses, savings = self.row(facility)
            best[buses] = np.maximum(best[buses], savings)
        return best

    def cost(self, chosen: Sequence[int] | Ints) -> int:
        return self.ceiling - int(self.served(chosen).sum())

    def row(self, facility: int) -> tuple[Ints, Floats]:
        span = slice(*self.savings.indptr[facility : facility + 2])
        return self.savings.indices[span], self.savings.data[span]

    def gains(self, prices: Floats) -> Floats:
        """What each facility saves beyond the buses' prices."""
        starts = self.savings.indptr
        excess = np.zeros(starts[-1] + 1)
        np.subtract(self.savings.data, prices[self.savings.indices], out=excess[:-1])
        sums = np.add.reduceat(np.maximum(excess, 0, out=excess), starts[:-1])
        return np.where(starts[1:] > starts[:-1], sums, 0.0)

    def best_by(self, gains: Floats) -> list[Ints]:
        """Each group's quota of the largest gains, descending."""
        order = np.argsort(-gains, kind="stable")
        return [order[self.groups[order] == group][:quota] for group, quota in enumerate(self.quotas)]

    def among(self, kept: Ints) -> "Medians":
        return replace(self, savings=self.savings[kept], groups=self.groups[kept])


def costs_from(
    indexed: IndexedProblem, distances: Distances, buses: Ints, offsets: Floats
) -> Iterator[Floats]:
    """Weighted distances from facilities that lie `offsets` away from a source, some rows at a time."""
    rows = max(1, _CHUNK_PAIRS // indexed.size)
    for first in range(0, len(buses), rows):
        span = slice(first, first + rows)
        lengths = distances.from_each(buses[span]) + offsets[span, None]
        yield np.nan_to_num(lengths, posinf=2.0**60) * indexed.weights


def savings_of(ceilings: Floats, costs: Iterator[Floats], control: Control | None = None) -> Any:
    """The sparse savings against `ceilings`, or None if they are too many to hold."""
    chunks, pairs = [], 0
    for chunk in costs:
        chunks.append(csr_array(np.maximum(ceilings - chunk, 0)))
        pairs += chunks[-1].nnz
        if pairs > MOST_PAIRS or (control is not None and control.should_stop()):
            return None
    return chunks[0] if len(chunks) == 1 else vstack(chunks, format="csr")


def can_place(indexed: IndexedProblem) -> bool:
    return len(indexed.sites) * indexed.size <= MOST_SITE_PAIRS


def placing(indexed: IndexedProblem, distances: Distances, sites: Ints) -> Medians:
    """Placing the problem's sources on `sites`."""
    costs = list(costs_from(indexed, distances, sites, np.zeros(len(sites))))
    ceilings = np.max([chunk.max(axis=0) for chunk in costs], axis=0)
    quota = indexed.problem.place_sources or 0
    total = sum(map(int, ceilings.tolist()))
    return Medians(total, savings_of(ceilings, iter(costs)), np.zeros(len(sites), np.int64), [quota])
