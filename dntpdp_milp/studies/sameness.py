"""Whether two problems have the same front by construction."""

from collections import Counter
from typing import Any

from dntpdp_milp.core.candidates import MAX_MEASURED_CANDIDATES, candidates_of
from dntpdp_milp.core.grid import grid_of
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.problem import Problem


def differences(first: Problem, second: Problem) -> list[str]:
    """What differs, apart from names, order, today's switch states and data that no objective or limit uses."""
    if first == second:
        return []
    ours, theirs = _facets(first), _facets(second)
    return [name for name in ours if ours[name] != theirs[name]]


def _facets(problem: Problem) -> dict[str, Any]:
    grid, names = grid_of(problem), [bus.id for bus in problem.network.buses]
    candidates = candidates_of(grid)

    def lines(tails: Ints, heads: Ints, *data: Ints) -> Counter[tuple[Any, ...]]:
        rows = zip(*(column.tolist() for column in (tails, heads, *data)), strict=True)
        return Counter((frozenset((names[tail], names[head])), *rest) for tail, head, *rest in rows)

    # More candidates than can be listed are all absent pairs, which the lines settle.
    few = len(candidates) <= MAX_MEASURED_CANDIDATES
    return {
        "buses or their weights": dict(zip(names, grid.weights.tolist(), strict=True)),
        "lines or their distances": lines(grid.tails, grid.heads, grid.lengths),
        "sources": (problem.place_sources, {names[bus] for bus in (*grid.sources, *grid.sites)}),
        "radiality": problem.radiality == "forest" and len(grid.sources) > 1,
        "unit of minP": (problem.min_p_unit, problem.min_p_scale),
        "candidates": few and lines(candidates.tails, candidates.heads, candidates.lengths, candidates.costs),
        "number of new lines": candidates.most,
        "budget": candidates.budget,
        "cap on new lines per bus": candidates.per_bus if candidates.per_bus < candidates.most else None,
    }
