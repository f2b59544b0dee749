"""A problem's matrices and candidates, in the numbering that the search kernels use."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.core.kernels.matrices import fill_distances, substitute
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.model.errors import InputError

# Terminals times buses: the size of the largest matrix.
MAX_MATRIX_ENTRIES = 100_000_000
_COLUMNS_AT_ONCE = 64
_UNREACHED = 2.0**53


def graph_of(size: int, tails: Ints, heads: Ints, lengths: Ints) -> sparse.csr_array:
    """A graph for csgraph: the shortest of each set of parallel lines, both ways, with zeros kept."""
    starts, ends, both = np.r_[tails, heads], np.r_[heads, tails], np.r_[lengths, lengths]
    shortest_first = np.argsort(both, kind="stable")
    pairs, first = np.unique((starts * size + ends)[shortest_first], return_index=True)
    rows = np.searchsorted(pairs, np.arange(size + 1) * size).astype(np.int32)
    weights = both[shortest_first[first]].astype(np.float64)
    return sparse.csr_array((weights, (pairs % size).astype(np.int32), rows), shape=(size, size))


def _compressed_rows(matrix: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _solver(laplacian: sparse.csc_array) -> Callable[[Floats], Floats]:
    factored = linalg.splu(laplacian, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    pivots = factored.U.diagonal()
    lower = _compressed_rows(sparse.tril(factored.L, -1, "csr"))
    upper = _compressed_rows(sparse.triu(sparse.diags(1 / pivots) @ factored.U, 1, "csr"))
    row_order = np.argsort(factored.perm_r)

    def solve(right_sides: Floats) -> Floats:
        block = right_sides[row_order]
        substitute(*lower, block, False)
        block /= pivots[:, None]
        substitute(*upper, block, True)
        return np.asarray(block[factored.perm_c])

    return solve


class Matrices:
    """Buses are renumbered so that *terminals*, the ends of candidates, come first.

    `green` is the inverse of the grounded Laplacian between terminals; no entry is off by more than
    `green_error`. A candidate multiplies the present T by its `factor`, 1 + the effective resistance.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        grid, self.candidates = evaluator.grid, evaluator.candidates
        is_terminal = np.zeros(grid.size, dtype=bool)
        is_terminal[self.candidates.tails] = is_terminal[self.candidates.heads] = True
        self.size, self.terminals = grid.size, int(is_terminal.sum())
        if self.size * self.terminals > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"candidates end at {self.terminals:,} of {self.size:,} buses, and the product may be at most "
                f"{MAX_MATRIX_ENTRIES:,}; narrow the candidates, or use --method nsga2"
            )
        self.bus_of = np.argsort(~is_terminal, kind="stable")
        self.node_of = np.argsort(self.bus_of)
        self.weights = grid.weights[self.bus_of]
        self.tails, self.heads = self.node_of[self.candidates.tails], self.node_of[self.candidates.heads]
        self.lines = (self.node_of[grid.tails], self.node_of[grid.heads], grid.lengths)
        self.graph = graph_of(self.size, *self.lines)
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
        merged = self.node_of[self.evaluator.grid.merged[self.bus_of]]
        first, second = merged[self.lines[0]], merged[self.lines[1]]
        rows = np.arange(len(first))
        signs = np.r_[np.ones(len(rows)), -np.ones(len(rows))]
        incidence = sparse.csc_array(
            (signs, (np.r_[rows, rows], np.r_[first, second])), (len(rows), self.size)
        )
        grid = self.evaluator.grid
        ground = self.node_of[grid.merged[grid.sources[0]] if len(grid.sources) else 0]
        free = np.flatnonzero((merged == np.arange(self.size)) & (merged != ground))
        inside = free[free < self.terminals]
        green = np.zeros((self.terminals, self.terminals))
        if not len(inside):
            return green, 0.0
        laplacian = (incidence[:, free].T @ incidence[:, free]).tocsc()
        solve, residual = _solver(laplacian), 0.0
        for start in range(0, len(inside), _COLUMNS_AT_ONCE):
            columns = inside[start : start + _COLUMNS_AT_ONCE]
            units = np.eye(len(free), len(columns), -start)
            solved = solve(units)
            residual = max(residual, float(np.abs(laplacian @ solved - units).sum(axis=0).max()))
            green[np.ix_(columns, inside)] = solved[: len(inside)].T
        # The error is the true inverse times the residual. A row of that inverse peaks on the diagonal.
        return green, 2 * residual * float(green.diagonal().max())

    def terminal_distances(self, hops: bool = False) -> Floats:
        """From each terminal to each bus over the existing lines. Under `forest` there may be no path."""
        first, ends, lengths = _compressed_rows(self.graph)
        table = np.full((self.terminals, self.size), _UNREACHED)
        queue, waiting = np.zeros((2, self.size + 1), np.int64)
        fill_distances(first, ends, np.ones(len(ends)) if hops else lengths, table, queue, waiting)
        return table

    def distances(self, sources: Ints, graph: sparse.csr_array | None = None) -> Floats:
        """From the nearest of the nodes `sources`, over the existing lines or over `graph`."""
        found = csgraph.dijkstra(self.graph if graph is None else graph, indices=sources, min_only=True)
        return np.asarray(found)
