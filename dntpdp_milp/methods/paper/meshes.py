"""A problem in the form that the heuristics' kernels take."""

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.kernels.graphs import Mesh
from dntpdp_milp.model.arrays import Ints, ints


def line_table(indexed: IndexedProblem, tails: Ints, heads: Ints, lengths: Ints) -> Ints:
    """Rows of `Mesh.lines`. Under `forest` the sources are one node, which makes it a `tree` problem."""
    nodes = mesh_nodes(indexed)
    return np.column_stack([nodes[tails], nodes[heads], lengths, np.zeros_like(lengths)])


def mesh_of(indexed: IndexedProblem) -> Mesh:
    nodes, placed = mesh_nodes(indexed), indexed.problem.place_sources or 0
    weights = np.zeros(nodes.max() + 1, dtype=np.int64)
    weights[nodes] = indexed.weights  # merged buses are sources, whose weight counts for nothing
    sites = (
        indexed.sites if placed else np.array(sorted(set(nodes[indexed.sources].tolist())), dtype=np.int64)
    )
    lines = line_table(indexed, indexed.tails, indexed.heads, indexed.lengths)
    return Mesh(lines, weights, sites, placed, indexed.problem.distance == "hops")


def mesh_nodes(indexed: IndexedProblem) -> Ints:
    """Each bus's node."""
    groups = ints(map(indexed.groups().of, range(indexed.size)))
    return (np.cumsum(groups == np.arange(indexed.size), dtype=np.int64) - 1)[groups]
