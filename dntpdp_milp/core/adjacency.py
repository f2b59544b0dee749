"""A graph in compressed rows, as kernels and scipy both read it."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.model.arrays import Floats, Ints


class Adjacency(NamedTuple):
    """The arcs from bus b are those from `first[b]` up to `first[b + 1]`."""

    first: Ints
    ends: Ints
    lengths: Floats


def adjacency(size: int, tails: Ints, heads: Ints, lengths: Ints | Floats) -> Adjacency:
    """The shortest of each set of parallel lines, both ways, with zeros kept."""
    starts, ends, both = (
        np.concatenate(pair) for pair in ((tails, heads), (heads, tails), (lengths, lengths))
    )
    shortest_first = np.argsort(both, kind="stable")
    pairs, first = np.unique((starts * size + ends)[shortest_first], return_index=True)
    rows = np.searchsorted(pairs, np.arange(size + 1) * size)
    return Adjacency(
        rows.astype(np.int64), (pairs % size).astype(np.int64), both[shortest_first[first]].astype(np.float64)
    )
