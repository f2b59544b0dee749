"""Random cases as in section 5.1 of Li et al. (2024)."""

import numpy as np

from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Bus, Line, Network
from dntpdp_milp.model.numbers import require_whole
from dntpdp_milp.model.problem import Problem

BUSES = (16, 70)
TIES = (1, 10)
SOURCES = (1, 3)
MOST_CASES = 100_000


def random_cases(count: int, seed: int = 0, *, place_sources: bool = False) -> list[Problem]:
    """Problems for `operate`: a uniformly random tree of 16 to 70 buses, 1 to 10 ties and 1 to 3 sources.

    Args:
        count: how many.
        seed: case i depends on this and on i only.
        place_sources: the networks are the same, but as many sources are to be placed.

    References:
        Section 5.1 of Li et al., *Mathematics* 12(13), 1998, 2024.

    >>> random_cases(3, seed=7)[:2] == random_cases(2, seed=7)
    True
    """
    seed = require_whole("the seed", seed, 0)
    if require_whole("the number of random cases", count, 0) > MOST_CASES:
        raise InputError(f"the number of random cases must be at most {MOST_CASES:,}, not {count}")
    networks = (_random_network(seed, index) for index in range(count))
    return [Problem(each, place_sources=len(each.sources) if place_sources else None) for each in networks]


def _random_network(seed: int, index: int) -> Network:
    import networkx as nx

    rng = np.random.default_rng([seed, index])
    size, ties, sources = (int(rng.integers(*span, endpoint=True)) for span in (BUSES, TIES, SOURCES))
    tree = nx.from_prufer_sequence(rng.integers(size, size=size - 2).tolist())
    closed = {(min(edge), max(edge)): True for edge in sorted(tree.edges, key=sorted)}
    while len(closed) < size - 1 + ties:
        first, second = sorted(rng.choice(size, 2, replace=False).tolist())
        closed.setdefault((first, second), False)
    return Network(
        buses=tuple(Bus(str(bus + 1)) for bus in range(size)),
        lines=tuple(Line(str(a + 1), str(b + 1), closed=state) for (a, b), state in closed.items()),
        sources=tuple(str(bus + 1) for bus in sorted(rng.choice(size, sources, replace=False).tolist())),
        name=f"random-{seed}-{index}",
        default_radiality="tree",
    )
