"""The root of a search for one set of sources, and the empty stack above it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.core.adjacency import adjacency
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb.kernels.branching import RADIX
from dntpdp_milp.methods.bnb.kernels.joint_bound import CELLS
from dntpdp_milp.methods.bnb.kernels.state import ENTRY, FRESH, KIND, NODE, Stack
from dntpdp_milp.model.arrays import Floats, Ints

_BUFFER_ROWS = 64
_MOST_TIERS = 12
_MOST_ANCHORS = 4


class _Root(NamedTuple):
    """The first row of the stack's arrays, and what else depends on the sources."""

    distance: Floats
    nearest: Floats
    entries: NDArray[Any]
    kinds: NDArray[Any]
    anchors: Ints
    resistance: Floats
    review_step: float
    tier_step: float
    tier_hops: Floats


def _step_for(distance: Floats, tiers: int) -> int:
    """A power of two. New lines soon bring all buses nearer, so the tiers need span only a third of the way."""
    return 1 << (int(distance.max()) // (3 * tiers)).bit_length()


class Roots:
    def __init__(self, matrices: Matrices) -> None:
        self._matrices, lines = matrices, matrices.candidates
        self.order = self._long_loops_first()
        every_line = (
            np.r_[old, new]
            for old, new in zip(matrices.lines, (matrices.tails, matrices.heads, lines.lengths), strict=True)
        )
        self._with_every_line = adjacency(matrices.size, *every_line)
        existing = matrices.indexed.lengths[list(matrices.indexed.usable)]
        self._least_path_lengths = np.cumsum(np.sort(np.r_[existing, np.sort(lines.lengths)[: lines.most]]))
        self._last: dict[tuple[tuple[int, ...], bool], _Root] = {}

    def _long_loops_first(self) -> Ints:
        """Affordable candidates, ordered so that later ones tend to have small factors, which bounds T well."""
        matrices, lines = self._matrices, self._matrices.candidates
        hops = matrices.terminal_distances(hops=True)[matrices.tails, matrices.heads]
        order = np.argsort(-hops, kind="stable")
        return np.asarray(order[(lines.costs[order] <= lines.budget) & (lines.most > 0)])

    def stack(self, sources: tuple[int, ...], starts: Floats | None = None) -> Stack:
        """For a search by level; or by factor, given the distances from every set of sources."""
        matrices, lines, key = self._matrices, self._matrices.candidates, (sources, starts is not None)
        root = self._last.get(key) or self._root(*key)
        self._last = {key: root}
        depths, count, terminals = lines.most + 1, len(root.entries), matrices.terminals
        stack = Stack(
            nodes=np.zeros(depths, NODE),
            entries=np.empty((depths, count), ENTRY),
            later_factor=np.empty((depths, count, 2)),
            distance=np.zeros((2 * depths + 1, matrices.size)),
            potential=np.empty((depths, terminals)),
            gains=np.empty((depths, terminals)),
            nearest=root.nearest,
            kinds=np.empty((depths, len(root.kinds)), KIND),
            needs=np.empty((depths, 2, 2 * CELLS + 1)),
            anchors=root.anchors,
            resistance=np.empty((depths, *root.resistance.shape)),
            review_step=root.review_step,
            tier_step=root.tier_step,
            tier_hops=root.tier_hops,
            starts=np.empty((0, matrices.size)) if starts is None else starts,
            least_factor=np.empty((2, terminals)),
            spare_row=np.empty(terminals),
            spare_last=np.empty(terminals, np.int64),
            spare_slopes=np.empty(matrices.size),
            spare_needs=np.empty((3, depths * CELLS + 1)),
            spare_entries=np.empty(count + 1, ENTRY),
            spare_counts=np.empty(RADIX + 1, np.int64),
            spare_lines=np.empty(depths, np.int64),
            largest=np.empty(depths),
            found=np.empty((_BUFFER_ROWS, lines.most), np.int64),
            found_values=np.empty((_BUFFER_ROWS, 2)),
            found_starts=np.empty(_BUFFER_ROWS, np.int64),
            tally=np.zeros(4, np.int64),
        )
        node = stack.nodes[0]
        node["count"], node["kinds"], node["line"], node["next_review"] = count, len(root.kinds), -1, FRESH
        node["room"], node["money"] = lines.most, lines.budget
        node["min_p"], node["ratio"] = matrices.weights @ root.distance, 1.0
        stack.entries[0], stack.kinds[0], stack.resistance[0] = root.entries, root.kinds, root.resistance
        stack.distance[0] = stack.distance[depths] = root.distance
        return stack

    def _root(self, sources: tuple[int, ...], by_factor: bool) -> _Root:
        matrices = self._matrices
        nodes, terminals = matrices.nodes(sources), matrices.terminals
        distance = matrices.distances(nodes)
        levels = np.minimum(distance[matrices.tails], distance[matrices.heads])
        order = self.order[
            np.argsort((-matrices.factors if by_factor else levels)[self.order], kind="stable")
        ]
        entries = np.empty(len(order), ENTRY)
        entries["line"], entries["level"] = order, 0 if by_factor else levels[order]
        entries["factor"] = matrices.factors[order]
        entries["tail"], entries["head"] = matrices.tails[order], matrices.heads[order]

        anchors, diagonal = self._anchors(nodes), matrices.green.diagonal()
        resistance = diagonal[anchors, None] + diagonal - 2 * matrices.green[anchors]
        tiers = max(1, min(_MOST_TIERS, len(order) // max(1, terminals)))  # no more kinds than entries
        step = _step_for(distance, tiers)
        hops = np.r_[np.searchsorted(self._least_path_lengths, step * np.arange(1, tiers)), np.inf]
        tier, bus = np.nonzero(step * np.arange(tiers)[:, None] <= distance[:terminals])
        kinds = np.zeros(len(bus), KIND)
        kinds["bus"], kinds["tier"], kinds["gain"] = bus, tier, -1.0
        kinds["factor"] = 1 + hops[tier] + resistance.max(axis=0)[bus] if len(anchors) else np.inf

        nearest = matrices.distances(nodes, self._with_every_line)[:terminals]
        steps = float(_step_for(distance, _MOST_TIERS)), float(step)
        return _Root(distance, nearest, entries, kinds, anchors, resistance, *steps, hops)

    def _anchors(self, nodes: Ints) -> Ints:
        """One of each group of sources that T does not tell apart; a terminal, if there is one."""
        matrices, nodes = self._matrices, np.sort(nodes)
        anchors = nodes[np.unique(matrices.indexed.merged[matrices.bus_of[nodes]], return_index=True)[1]]
        return (
            anchors if len(anchors) <= _MOST_ANCHORS and anchors.max() < matrices.terminals else anchors[:0]
        )
