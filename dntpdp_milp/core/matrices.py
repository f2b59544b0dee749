"""A problem's matrices and candidates, in the numbering that the search kernels use."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dntpdp_milp.core.adjacency import Adjacency, adjacency
from dntpdp_milp.core.kernels.matrices import fill_distances, substitute
from dntpdp_milp.core.laplacian import dense_laplacian, factored, grounded_laplacian
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.model.errors import InputError

if TYPE_CHECKING:
    from dntpdp_milp.core.indexed import IndexedProblem

# Terminals times buses: the size of the largest matrix.
MAX_MATRIX_ENTRIES = 100_000_000
_MOST_DENSE_LINES = 200  # up to here, a dense solve takes less time than loading scipy
_COLUMNS_AT_ONCE = 64
_UNREACHED = 2.0**53


def _compressed_rows(matrix: Any) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _sparse_solver(laplacian: Any) -> Callable[[Floats], Floats]:
    from scipy import sparse

    factors = factored(laplacian)
    pivots = factors.U.diagonal()
    lower = _compressed_rows(sparse.tril(factors.L, -1, "csr"))
    upper = _compressed_rows(sparse.triu(sparse.diags(1 / pivots) @ factors.U, 1, "csr"))
    row_order = np.argsort(factors.perm_r)

    def solve(right_sides: Floats) -> Floats:
        block = right_sides[row_order]
        substitute(*lower, block, False)
        block /= pivots[:, None]
        substitute(*upper, block, True)
        return np.asarray(block[factors.perm_c])

    return solve


class Matrices:
    """Buses are renumbered so that *terminals*, the ends of candidates, come first.

    `green` is the inverse of the grounded Laplacian between terminals; no entry is off by more than
    `green_error`. A candidate multiplies the present T by its `factor`, 1 + the effective resistance.
    """

    def __init__(self, indexed: "IndexedProblem") -> None:
        self.indexed = indexed
        self.candidates = indexed.candidates
        is_terminal = np.zeros(indexed.size, dtype=bool)
        is_terminal[self.candidates.tails] = is_terminal[self.candidates.heads] = True
        self.size, self.terminals = indexed.size, int(is_terminal.sum())
        if self.size * self.terminals > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"candidates end at {self.terminals:,} of {self.size:,} buses, and the product may be at most "
                f"{MAX_MATRIX_ENTRIES:,}; narrow the candidates, or use --method nsga2"
            )
        self.bus_of = np.argsort(~is_terminal, kind="stable")
        self.node_of = np.argsort(self.bus_of)
        self.weights = indexed.weights[self.bus_of]
        self.tails, self.heads = self.node_of[self.candidates.tails], self.node_of[self.candidates.heads]
        self.lines = (self.node_of[indexed.tails], self.node_of[indexed.heads], indexed.lengths)
        self.graph = adjacency(self.size, *self.lines)
        self.green, self.green_error = self._inverse_laplacian()
        diagonal = self.green.diagonal()
        self.factors = (
            1 + diagonal[self.tails] + diagonal[self.heads] - 2 * self.green[self.tails, self.heads]
        )

    def nodes(self, buses: Iterable[int]) -> Ints:
        return np.asarray(self.node_of[np.fromiter(buses, dtype=np.int64)], dtype=np.int64)

    def buses(self, nodes: Sequence[int] | Ints) -> tuple[int, ...]:
        return tuple(sorted(self.bus_of[np.asarray(nodes, dtype=np.int64)].tolist()))

    @cached_property
    def margin(self) -> float:
        """A bound on the relative error of a product of factors, with room to spare (docs/proofs.md)."""
        rounding = (
            (64 + self.candidates.most)
            * np.finfo(float).eps
            * (1 + float(self.green.diagonal().max(initial=0.0)))
        )
        return float(1e-9 + 16 * self.candidates.most**2 * (self.green_error + rounding))

    def _inverse_laplacian(self) -> tuple[Floats, float]:
        dense = len(self.indexed.lines) <= _MOST_DENSE_LINES
        laplacian, row_of = dense_laplacian(self.indexed) if dense else grounded_laplacian(self.indexed)
        rows = row_of[self.bus_of[: self.terminals]]
        green, inside = np.zeros((self.terminals, self.terminals)), np.flatnonzero(rows >= 0)
        if not len(inside):
            return green, 0.0
        solve: Callable[[Floats], Floats] = (
            partial(np.linalg.solve, laplacian) if dense else _sparse_solver(laplacian)
        )
        residual = 0.0
        for start in range(0, len(inside), _COLUMNS_AT_ONCE):
            columns = inside[start : start + _COLUMNS_AT_ONCE]
            units = np.zeros((laplacian.shape[0], len(columns)))
            units[rows[columns], np.arange(len(columns))] = 1.0
            solved = solve(units)
            residual = max(residual, float(np.abs(laplacian @ solved - units).sum(axis=0).max()))
            green[np.ix_(columns, inside)] = solved[rows[inside]].T
        # The error is the true inverse times the residual. A row of that inverse peaks on the diagonal.
        return green, 2 * residual * float(green.diagonal().max())

    def terminal_distances(self, hops: bool = False) -> Floats:
        """From each terminal to each bus over the existing lines. Under `forest` there may be no path."""
        table = np.full((self.terminals, self.size), _UNREACHED)
        np.fill_diagonal(table, 0.0)
        return _spread(
            self.graph._replace(lengths=np.ones(len(self.graph.ends))) if hops else self.graph, table
        )

    def distances(self, sources: Ints, graph: Adjacency | None = None) -> Floats:
        """From the nearest of the nodes `sources`, over the existing lines or over `graph`."""
        table = np.full((1, self.size), _UNREACHED)
        table[0, sources] = 0.0
        return np.asarray(_spread(self.graph if graph is None else graph, table)[0])


def _spread(graph: Adjacency, table: Floats) -> Floats:
    queue, waiting = np.zeros((2, len(graph.first)), np.int64)
    fill_distances(*graph, table, queue, waiting)
    return table
