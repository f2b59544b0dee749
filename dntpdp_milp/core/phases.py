"""Which line can feed which bus. A set of phases is a number with one bit for each of a, b and c."""

from typing import Any

from dntpdp_milp.core.paths import neighbours
from dntpdp_milp.model.network import Line, Network

ALL = 7
_BITS = {"a": 1, "b": 2, "c": 4}


def has_phases(line: Line) -> bool:
    return len(line.phases or "abc") < 3 or (line.to_phases or line.phases) != line.phases


def letters(phases: int) -> str:
    return "".join(letter for letter, bit in _BITS.items() if phases & bit)


def delivered(line: Line, way: int, present: int) -> int:
    """The phases at the far end, when the near end (way 0: `from_bus`) has those in `present`.

    >>> letters(delivered(Line(1, 2, phases="c", to_phases="ab"), 0, ALL))
    'ab'
    """
    ends = (line.phases or "abc", line.to_phases or line.phases or "abc")
    near, far = ends[way], ends[1 - way]
    if len(near) == len(far):
        return sum(_BITS[out] for into, out in zip(near, far, strict=True) if present & _BITS[into])
    return sum(map(_BITS.__getitem__, far)) if all(present & _BITS[into] for into in near) else 0


def bus_phases(network: Network) -> list[int]:
    """Those that reach each bus today. Without sources, those that its closed lines carry."""
    at, lines = network.position, [line for line in network.lines if line.closed]
    around = neighbours(len(at), ((at[line.from_bus], at[line.to_bus]) for line in lines))
    waiting = [at[bus] for bus in network.sources]
    phases = [ALL * (bus in network.sources) for bus in at]
    for bus in waiting or range(len(at)):
        for other, index in around[bus]:
            way = int(at[lines[index].to_bus] == bus)
            gained = delivered(lines[index], way, phases[bus] if waiting else ALL) & ~phases[other]
            phases[other] |= gained
            if gained and waiting:
                waiting.append(other)
    return phases


def can_feed(line: Line, way: int, near: int, far: int) -> bool:
    return not far & ~delivered(line, way, near)


def either_feeds(first: Any, second: Any) -> Any:
    """Whether a line with the phases that two buses share can feed one of them. Also for arrays."""
    shared = first & second
    return (shared == first) | (shared == second)
