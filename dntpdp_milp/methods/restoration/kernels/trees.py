"""The spanning trees of a skeleton, drawn or listed."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.jit import kernel, lean_kernel, step


class Skeleton(NamedTuple):
    """The loops of a connected graph: junctions, and the chains of lines between them.

    A spanning tree of the graph is one of the skeleton, with one line open in each of the other chains.
    Chain c runs from junction `ends[2c]` to `ends[2c + 1]`.
    """

    ends: Ints
    first: Ints  # the lines of each chain, in compressed rows
    lines: Ints
    junctions: int
    loops: int


@kernel
def draw_open_lines(skeleton: Skeleton, count: int, seed: int) -> Ints:
    """The open lines of uniform spanning trees, by Wilson's algorithm (1996). A chain of k lines weighs 1 / k."""
    np.random.seed(seed)
    ends, first, size = skeleton.ends, skeleton.first, skeleton.junctions
    exits, weights = np.zeros(len(ends), np.int64), np.zeros(len(ends))
    begin, total, opened = (
        np.zeros(size + 1, np.int64),
        np.zeros(size),
        np.zeros((count, skeleton.loops), np.int64),
    )
    for end in range(len(ends)):
        begin[ends[end]] += ends[end] != ends[end ^ 1]
    for junction in range(size):
        begin[junction + 1] += begin[junction]
    for end in range(len(ends)):
        if ends[end] != ends[end ^ 1]:
            begin[ends[end]] -= 1
            exits[begin[ends[end]]] = end
            weights[begin[ends[end]]] = 1 / (first[(end >> 1) + 1] - first[end >> 1])
            total[ends[end]] += weights[begin[ends[end]]]
    joined, onward = np.zeros(size, np.int64), np.zeros(size, np.int64)
    onward[0] = -1
    for row in range(count):
        joined[0], column = row + 1, 0
        for start in range(1, size):
            junction = start
            while joined[junction] <= row:
                slot, left = begin[junction], np.random.random() * total[junction]
                while left >= weights[slot] and slot + 1 < begin[junction + 1]:
                    slot, left = slot + 1, left - weights[slot]
                onward[junction], junction = exits[slot], ends[exits[slot] ^ 1]
            junction = start
            while joined[junction] <= row:
                joined[junction], junction = row + 1, ends[onward[junction] ^ 1]
        for chain in range(len(first) - 1):
            if onward[ends[2 * chain]] != 2 * chain and onward[ends[2 * chain + 1]] != 2 * chain + 1:
                place = int(np.random.random() * (first[chain + 1] - first[chain]))
                opened[row, column] = skeleton.lines[first[chain] + place]
                column += 1
    return opened


@step
def _can_complete(skeleton: Skeleton, opened: Ints, count: int, above: Ints) -> bool:
    """Whether a spanning tree lacks these chains, and has all others that come before the last of them."""
    at, parts = 0, len(above)
    for junction in range(parts):
        above[junction] = junction
    for chain in range(len(skeleton.first) - 1):
        if at < count and opened[at] == chain:
            at += 1
            continue
        one, two = skeleton.ends[2 * chain], skeleton.ends[2 * chain + 1]
        while above[one] != one:
            one = above[one]
        while above[two] != two:
            two = above[two]
        if one == two and at < count:
            return False
        above[max(one, two)], parts = min(one, two), parts - (one != two)
    return parts == 1


@lean_kernel
def list_open_chains(skeleton: Skeleton, listed: Ints, opened: Ints, above: Ints) -> int:
    """Count the skeleton's spanning trees, and list the chains that each lacks while `listed` has rows."""
    found, depth, opened[0] = 0, 0, -1
    while depth >= 0:
        opened[depth] += 1
        if opened[depth] >= len(skeleton.first) - 1:
            depth -= 1
        elif _can_complete(skeleton, opened, depth + 1, above):
            if depth + 1 < skeleton.loops:
                opened[depth + 1] = opened[depth]
                depth += 1
                continue
            for at in range(skeleton.loops if found < len(listed) else 0):
                listed[found, at] = opened[at]
            found += 1
    return found
