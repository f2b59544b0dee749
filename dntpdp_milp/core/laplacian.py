"""The Laplacian whose determinant is T."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from dntpdp_milp.model.arrays import Ints

if TYPE_CHECKING:
    from dntpdp_milp.core.indexed import IndexedProblem


def grounded_laplacian(indexed: "IndexedProblem") -> tuple[sparse.csc_array, Ints]:
    """The matrix, and each bus's row in it. Merged buses share a row; those at the ground have -1."""
    merged = indexed.merged
    is_free = merged == np.arange(indexed.size)
    is_free[merged[indexed.sources[0] if len(indexed.sources) else 0]] = False
    row_of, count = np.where(is_free, np.cumsum(is_free) - 1, -1)[merged], len(indexed.tails)
    ends, lines = row_of[np.r_[indexed.tails, indexed.heads]], np.tile(np.arange(count), 2)
    signs, kept = np.repeat([1.0, -1.0], count), ends >= 0
    incidence = sparse.csc_array((signs[kept], (lines[kept], ends[kept])), (count, int(is_free.sum())))
    return (incidence.T @ incidence).tocsc(), row_of


def factored(laplacian: sparse.csc_array) -> Any:
    """Eliminated lowest degree first, a feeder's Laplacian stays about as sparse as the feeder."""
    return linalg.splu(laplacian, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
