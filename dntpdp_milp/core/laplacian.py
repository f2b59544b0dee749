"""The Laplacian whose determinant is T. scipy is loaded late, since a small proof takes less time than that."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dntpdp_milp.model.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy import sparse

    from dntpdp_milp.core.indexed import IndexedProblem


def _incidence(indexed: "IndexedProblem") -> tuple[Floats, tuple[Ints, Ints], tuple[int, int], Ints]:
    """The entries, their places and the shape of the matrix of lines by rows; and each bus's row."""
    merged = indexed.merged
    is_free = merged == np.arange(indexed.size)
    is_free[merged[indexed.sources[0] if len(indexed.sources) else 0]] = False
    row_of, count = np.where(is_free, np.cumsum(is_free) - 1, -1)[merged], len(indexed.tails)
    ends, lines = row_of[np.r_[indexed.tails, indexed.heads]], np.tile(np.arange(count), 2)
    signs, kept = np.repeat([1.0, -1.0], count), ends >= 0
    return signs[kept], (lines[kept], ends[kept]), (count, int(is_free.sum())), row_of


def grounded_laplacian(indexed: "IndexedProblem") -> tuple["sparse.csc_array", Ints]:
    """The matrix, and each bus's row in it. Merged buses share a row; those at the ground have -1."""
    from scipy import sparse

    signs, places, shape, row_of = _incidence(indexed)
    incidence = sparse.csc_array((signs, places), shape)
    return (incidence.T @ incidence).tocsc(), row_of


def dense_laplacian(indexed: "IndexedProblem") -> tuple[Floats, Ints]:
    """The same as `grounded_laplacian`, as an array."""
    signs, places, shape, row_of = _incidence(indexed)
    incidence = np.zeros(shape)
    np.add.at(incidence, places, signs)
    return incidence.T @ incidence, row_of


def factored(laplacian: "sparse.csc_array") -> Any:
    """Eliminated lowest degree first, a feeder's Laplacian stays about as sparse as the feeder."""
    from scipy.sparse import linalg

    return linalg.splu(laplacian, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
