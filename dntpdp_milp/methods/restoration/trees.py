"""The configurations that T counts, each as its open lines: all of them in turn, or drawn at random."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.restoration.kernels.trees import Skeleton, list_open_chains
from dntpdp_milp.model.arrays import Ints, ints


def skeleton_of(indexed: IndexedProblem) -> Skeleton:
    """Of the graph whose spanning trees T counts. It must have one."""
    merged, locked = indexed.merged.tolist(), set(indexed.locked)
    ends = {at: (merged[a], merged[b]) for at, (a, b, _) in indexed.usable.items() if at not in locked}
    around: dict[int, list[int]] = {node: [] for node in merged}
    for line, pair in ends.items():
        for node in pair:
            around[node].append(line)
    tips = list(around)
    for tip in tips:  # a line on no loop is always closed
        if len(around[tip]) == 1:
            tips.append(sum(ends[around[tip][0]]) - tip)
            around[tips[-1]].remove(around[tip].pop())
    forks = [node for node, lines in around.items() if len(lines) > 2] or [
        max(around, key=lambda x: len(around[x]))
    ]
    number = {node: at for at, node in enumerate(forks)}
    junctions, first, lines, left = [], [0], [], set(ends)
    for fork in forks:
        for line in (line for line in around[fork] if line in left):
            node = sum(ends[line]) - fork
            lines.append(line)
            while node not in number:
                lines.append(sum(around[node]) - lines[-1])
                node = sum(ends[lines[-1]]) - node
            left.difference_update(lines[first[-1] :])
            junctions += [number[fork], number[node]]
            first.append(len(lines))
    return Skeleton(ints(junctions), ints(first), ints(lines), len(forks), len(first) - len(forks))


def skeleton_trees(skeleton: Skeleton) -> float:
    """About how many spanning trees the skeleton itself has."""
    laplacian, (one, two) = np.zeros((skeleton.junctions,) * 2), skeleton.ends.reshape(-1, 2).T
    for rows, columns, sign in ((one, one, 1), (two, two, 1), (one, two, -1), (two, one, -1)):
        np.add.at(laplacian, (rows, columns), sign)
    return float(np.exp(min(np.linalg.slogdet(laplacian[1:, 1:])[1], 700)))


@dataclass(frozen=True)
class Boxes:
    """Disjoint sets of configurations, numbered throughout. There must be fewer than 2^63.

    `ranges` is box x loop x 2: a range of the skeleton's `lines` within one chain, of which any one is open.
    """

    lines: Ints
    ranges: Ints

    @classmethod
    def of(cls, skeleton: Skeleton) -> "Boxes":
        """All configurations, with a box for each spanning tree of the skeleton."""
        scratch = np.zeros(skeleton.loops, np.int64), np.zeros(skeleton.junctions, np.int64)
        chains = np.zeros((1, skeleton.loops), np.int64)
        if skeleton.loops:
            chains = np.zeros((list_open_chains(skeleton, chains, *scratch), skeleton.loops), np.int64)
            list_open_chains(skeleton, chains, *scratch)
        return cls(skeleton.lines, np.column_stack([skeleton.first[:-1], skeleton.first[1:]])[chains])

    @cached_property
    def _widths(self) -> Ints:
        return self.ranges[..., 1] - self.ranges[..., 0]

    @cached_property
    def _ends(self) -> Ints:
        return np.cumsum(self._widths.prod(axis=1))

    @property
    def size(self) -> int:
        return int(self._ends[-1]) if len(self.ranges) else 0

    def open_lines(self, numbers: Ints) -> Ints:
        boxes = self._ends.searchsorted(numbers, "right")
        opened, numbers = self.ranges[boxes, :, 0], self._ends[boxes] - 1 - numbers
        for column, widths in zip(opened.T, self._widths[boxes].T, strict=True):
            numbers, place = np.divmod(numbers, widths)
            column[:] = self.lines[column + place]
        return np.ascontiguousarray(opened)

    def split(self, large: float) -> tuple["Boxes", "Boxes"]:
        """The boxes of at most this size, and the halves of the others, each cut across its widest range."""
        cut = self._widths.prod(axis=1) > max(large, 1)
        lower, upper = self.ranges[cut], self.ranges[cut]
        rows, loops = np.arange(len(lower)), self._widths[cut].argmax(axis=1)
        lower[rows, loops, 1] = upper[rows, loops, 0] = lower[rows, loops].sum(axis=1) // 2
        return Boxes(self.lines, self.ranges[~cut]), Boxes(self.lines, np.concatenate([lower, upper]))
