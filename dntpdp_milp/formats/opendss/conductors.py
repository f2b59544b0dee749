"""From an element's conductors to one balanced phase, and to the phases that it carries."""

import cmath
import functools
import math
from collections.abc import Iterable, Sequence

Matrix = list[list[complex]]
# The phases at one end of a branch, and what they are at the other.
Wiring = tuple[str, str]

_LETTERS = {1: "a", 2: "b", 3: "c"}
_THREE_PHASE = {node: cmath.rect(1, -2 * math.pi * (node - 1) / 3) for node in _LETTERS}
_SPLIT_PHASE = {1: 1 + 0j, 2: -1 + 0j, 3: 1j}


@functools.lru_cache(maxsize=256)
def letters(nodes: tuple[int, ...]) -> str:
    """Nodes 1 to 3 are the phases, 0 is ground, and any other a neutral.

    >>> letters((3, 1, 4, 0))
    'ca'
    """
    return "".join(dict.fromkeys(_LETTERS[node] for node in nodes if node in _LETTERS))


@functools.lru_cache(maxsize=256)
def wiring(near: tuple[int, ...], far: tuple[int, ...], opened: frozenset[int]) -> Wiring:
    """Of the conductors that are closed and join two phases."""
    pairs = (pair for at, pair in enumerate(zip(near, far, strict=True), 1) if at not in opened)
    wires = [(a, b) for a, b in pairs if a in _LETTERS and b in _LETTERS]
    return letters(tuple(a for a, _ in wires)), letters(tuple(b for _, b in wires))


def phasors(nodes: Iterable[int], is_split: bool = False) -> list[complex]:
    """Each node's balanced voltage. The two halves of a centre-tapped secondary are in opposition."""
    return [(_SPLIT_PHASE if is_split else _THREE_PHASE).get(node, 0j) for node in nodes]


def square(entries: Sequence[complex]) -> Matrix:
    order = math.isqrt(len(entries))
    return [list(entries[at * order : (at + 1) * order]) for at in range(order)]


def from_pairs(parts: Sequence[float]) -> Matrix:
    return square([complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=False)])


def power(matrix: Matrix, vector: Sequence[complex]) -> complex:
    """v* M v, over as much of the matrix as the vector covers."""
    total = 0j
    for left, row in zip(vector, matrix, strict=False):
        if left:
            total += left.conjugate() * sum(x * right for x, right in zip(row, vector, strict=False))
    return total


def series_impedance(matrix: Matrix, nodes: Sequence[int], is_split: bool) -> complex:
    """The impedance of a three-phase line that has the same losses at the same total power.

    What the phases' currents leave over returns by a neutral conductor, or else through the earth. A
    conductor on node 0 is in parallel with the earth.

    >>> rounded(series_impedance([[5, 1, 1], [1, 5, 1], [1, 1, 5]], [1, 2, 3], False))
    (4+0j)
    >>> rounded(series_impedance([[5]], [2], False))
    (15+0j)
    """
    for at in (at for at, node in enumerate(nodes) if node == 0 and any(nodes)):
        if pivot := matrix[at][at]:
            matrix = [
                [x - row[at] * y / pivot for x, y in zip(row, matrix[at], strict=True)] for row in matrix
            ]
    currents = phasors(nodes, is_split)
    count = sum(map(bool, currents))
    if not count:
        return series_impedance(matrix, [1, 2, 3, *[4] * len(nodes)][: len(nodes)], is_split)
    if neutrals := [at for at, node in enumerate(nodes) if node > 3]:
        share = -sum(currents) / len(neutrals)
        currents = [share if at in neutrals else current for at, current in enumerate(currents)]
    return 3 * power(matrix, currents) / count**2


def rounded(value: complex) -> complex:
    """Without the noise of the engine's matrix arithmetic, so that 0.3 ohm stays 0.3 and 0 stays 0."""
    if not value or not cmath.isfinite(value):
        return value
    digits = 11 - math.floor(math.log10(abs(value)))
    return complex(round(value.real, digits) + 0.0, round(value.imag, digits) + 0.0)


@functools.lru_cache(maxsize=256)
def joined(*wirings: Wiring) -> tuple[str | None, str | None]:
    """`Line.phases` and `Line.to_phases` of a branch that is made of these units.

    >>> joined(("c", "c"), ("a", "a")), joined(("c", "ab")), joined(("b", "a"), ("a", "b"))
    (('ac', None), ('c', 'ab'), ('ab', 'ba'))
    >>> joined(("abc", "abc")), joined(("a", "ab"), ("b", "bc"))
    ((None, None), ('ab', 'abc'))
    """
    wired = [(near, far) for near, far in wirings if near and far]
    near, far = ("".join(sorted({x for ends in wired for x in ends[end]})) for end in (0, 1))
    pairs = sorted({pair for ends in wired for pair in zip(*ends, strict=False)})
    if len(pairs) == len(near) == len(far) and all(len(a) == len(b) for a, b in wired):
        far = "".join(other for _, other in pairs)
    return (None, None) if near == far and near in ("", "abc") else (near, None if far == near else far)
