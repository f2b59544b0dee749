"""The sets of plans that a model covers, and how large they may be."""

import math
from dataclasses import dataclass

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.plans import Lines
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.errors import InputError

# Buses times lines, candidates included: the routes have up to two variables for each.
MOST_SIZE = 200_000


@dataclass(frozen=True, eq=False)
class Region:
    """The plans that hold the lines `fixed` and otherwise only `live` ones, with sources among `sites`.

    They are still to be searched at each epsilon from `low` to `high`.
    """

    fixed: Lines
    live: Ints
    sites: Ints
    low: int = 1
    high: float = math.inf


def fits(indexed: IndexedProblem) -> bool:
    return indexed.size * (len(indexed.tails) + len(indexed.candidates)) <= MOST_SIZE


def require_fit(indexed: IndexedProblem) -> None:
    if not fits(indexed):
        raise InputError(
            f"{indexed.size:,} buses with {len(indexed.candidates):,} candidates are too many for "
            f"--method milp (buses x lines up to {MOST_SIZE:,}); use --method auto, or fewer --candidates"
        )


def whole_region(indexed: IndexedProblem, low: int = 1, high: float = math.inf) -> Region:
    return Region((), np.arange(len(indexed.candidates)), indexed.sites, low, high)
