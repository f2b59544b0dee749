"""A problem in the form that the heuristics' kernels take."""

import numpy as np

from dntpdp_milp.core.grid import Grid
from dntpdp_milp.methods.paper.kernels.graphs import Mesh
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.problem import Problem


def line_table(grid: Grid, tails: Ints, heads: Ints, lengths: Ints) -> Ints:
    """Rows of `Mesh.lines`. Under `forest` the sources are one node, which makes it a `tree` problem."""
    nodes = _nodes(grid)
    return np.column_stack([nodes[tails], nodes[heads], lengths, np.zeros_like(lengths)])


def mesh_of(grid: Grid) -> Mesh:
    nodes, placed = _nodes(grid), grid.problem.place_sources or 0
    weights = np.zeros(nodes.max() + 1, dtype=np.int64)
    weights[nodes] = grid.weights  # merged buses are sources, whose weight counts for nothing
    sites = grid.sites if placed else np.array(sorted(set(nodes[grid.sources].tolist())), dtype=np.int64)
    lines = line_table(grid, grid.tails, grid.heads, grid.lengths)
    return Mesh(lines, weights, sites, placed, grid.problem.distance == "hops")


def require_fitting_rule(problem: Problem, option: str, name: str) -> None:
    """WROH takes the sources as given, and DDH places them."""
    if name.startswith("wroh") and problem.place_sources:
        raise InputError(
            f"{option} {name} cannot place sources; use {option} ddh, which runs WROH afterwards"
        )
    if name == "ddh" and not problem.place_sources:
        raise InputError(f"{option} ddh places sources: add --place-sources S, or use {option} wroh")


def _nodes(grid: Grid) -> Ints:
    merged = grid.merged
    return (np.cumsum(merged == np.arange(grid.size), dtype=np.int64) - 1)[merged]
