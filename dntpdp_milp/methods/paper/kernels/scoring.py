"""The two objectives for rows `start` to `stop` of a batch of plans."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.paper.kernels.decoder import decode, decoder_of
from dntpdp_milp.methods.paper.kernels.draws import Stream
from dntpdp_milp.methods.paper.kernels.evolution import (
    best_row,
    ga_generation,
    least_value,
    random_population,
)
from dntpdp_milp.methods.paper.kernels.graphs import (
    HEAD,
    NONE,
    TAIL,
    Mesh,
    expanded,
    filled,
    paths_of,
    search,
)
from dntpdp_milp.methods.paper.kernels.rules import ddh_sources
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import kernel, step

INNER_PATIENCE = 10
MOST_INNER_POPULATION = 100


class Factor(NamedTuple):
    """L D L' of the existing network's Laplacian without its grounded node: L by columns, and 1 / D.

    `row_of` gives each node's row, and NONE for the grounded one.
    """

    row_of: Ints
    starts: Ints
    rows: Ints
    entries: Floats
    inverse_pivots: Floats


class Batch(NamedTuple):
    """Plans, and what is found for each. `min_p` is written last: a row that still has NONE is not done."""

    plans: Ints
    min_p: Ints
    sources: Ints
    opened: Ints


@step
def _inject(factor: Factor, candidates: Ints, plan: Ints, flows: Floats, touched: Ints) -> None:
    for at in range(len(plan)):
        for side in (TAIL, HEAD):
            row = NONE if plan[at] == NONE else factor.row_of[candidates[plan[at], side]]
            if row != NONE:
                flows[row, at] += 1 - 2 * side
                touched[row] = 1


@step
def _add_resistances(factor: Factor, flows: Floats, touched: Ints, matrix: Floats) -> None:
    """Add B' (L D L')^-1 B to the lower triangle, where `flows` is B. Leaves `flows` and `touched` zero."""
    for row in range(len(touched)):
        if not touched[row]:
            continue
        for entry in range(factor.starts[row], factor.starts[row + 1]):
            touched[factor.rows[entry]] = 1
        for at in range(len(matrix) - 1, -1, -1):
            flow = flows[row, at]
            if flow != 0.0:
                for entry in range(factor.starts[row], factor.starts[row + 1]):
                    flows[factor.rows[entry], at] -= factor.entries[entry] * flow
                for other in range(at + 1):
                    matrix[at, other] += flow * factor.inverse_pivots[row] * flows[row, other]
                flows[row, at] = 0.0
        touched[row] = 0


@step
def _log_determinant(matrix: Floats) -> float:
    """Of a positive definite matrix given by its lower triangle, which is destroyed."""
    total = 0.0
    for last in range(len(matrix) - 1, -1, -1):
        total += np.log(matrix[last, last])
        for row in range(last):
            share = matrix[last, row] / matrix[last, last]
            for column in range(row + 1):
                matrix[row, column] -= share * matrix[last, column]
    return total


@kernel
def tree_gains(
    start: int, stop: int, factor: Factor, candidates: Ints, plans: Ints, gains: Floats, halt: Ints
) -> None:
    """log(T with the plan / T without) = log det(I + B' L^-1 B), by the matrix determinant lemma."""
    size, width = len(factor.inverse_pivots), plans.shape[1]
    flows, matrix, touched = np.zeros((size, width)), np.zeros((width, width)), filled(size, np.int64(0))
    for row in range(start, stop):
        if halt[0]:
            return
        for first in range(width):
            for second in range(first + 1):
                matrix[first, second] = first == second
        _inject(factor, candidates, plans[row], flows, touched)
        _add_resistances(factor, flows, touched, matrix)
        gains[row] = _log_determinant(matrix)


@step
def _store(table: Ints, row: int, values: Ints) -> None:
    for at in range(len(values)):
        table[row, at] = values[at]


@kernel
def rule_values(start: int, stop: int, base: Mesh, candidates: Ints, batch: Batch, halt: Ints) -> None:
    """minP by WROH, after DDH if sources are placed.

    WROH keeps its shortest-path forest whole, so its minP is known after its first step.
    """
    for row in range(start, stop):
        mesh = expanded(base, candidates, batch.plans[row])
        paths, sources = paths_of(mesh), mesh.sites
        if mesh.placed:
            sources = ddh_sources(mesh, paths, halt)
            _store(batch.sources, row, sources)
        if halt[0]:
            return
        batch.min_p[row] = search(mesh, paths, sources)


@kernel
def ga_values(
    start: int, stop: int, base: Mesh, candidates: Ints, batch: Batch, halt: Ints, streams: Stream
) -> None:
    """minP by a GA run of its own for each plan, with the settings of the paper's section 5.2."""
    size = min(2 * len(base.weights), MOST_INNER_POPULATION)
    for row in range(start, stop):
        decoder = decoder_of(expanded(base, candidates, batch.plans[row]))
        population = random_population(decoder, size, streams[row].copy())
        best, idle = least_value(population), 0
        while idle < INNER_PATIENCE:
            if halt[0]:
                return
            ga_generation(decoder, population)
            value = least_value(population)
            best, idle = (value, 0) if value < best else (best, idle + 1)
        min_p = decode(decoder, population.genes[best_row(population)])
        _store(batch.sources, row, decoder.sources[: base.placed])
        _store(batch.opened, row, decoder.opened)
        batch.min_p[row] = min_p
