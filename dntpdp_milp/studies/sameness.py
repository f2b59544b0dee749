"""Whether two problems have the same front by construction."""

from collections import Counter
from typing import Any

from dntpdp_milp.core.candidates import MAX_MEASURED_CANDIDATES
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.rules import PLAN_RULES, wording
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.problem import Problem

_IN_FACETS = PLAN_RULES | {"given_sources", "place_sources", "source_sites", "shared_tree", "switches"}


def differences(first: Problem, second: Problem) -> list[str]:
    """What differs, apart from names, order, today's switch states and data that no objective or limit uses."""
    if first == second:
        return []
    ours, theirs = _facets(first), _facets(second)
    return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]


def _facets(problem: Problem) -> dict[str, Any]:
    indexed, names = IndexedProblem(problem), [bus.id for bus in problem.network.buses]
    candidates = indexed.candidates

    def lines(tails: Ints, heads: Ints, *data: Ints) -> Counter[tuple[Any, ...]]:
        rows = zip(*(column.tolist() for column in (tails, heads, *data)), strict=True)
        return Counter((frozenset((names[tail], names[head])), *rest) for tail, head, *rest in rows)

    # More candidates than can be listed are all absent pairs, which the lines settle.
    few = len(candidates) <= MAX_MEASURED_CANDIDATES
    return {
        "buses or their weights": dict(zip(names, indexed.weights.tolist(), strict=True)),
        "lines or their distances": lines(indexed.tails, indexed.heads, indexed.lengths),
        "sources": (problem.place_sources, {names[bus] for bus in (*indexed.sources, *indexed.sites)}),
        "radiality": problem.radiality == "forest" and len(indexed.sources) > 1,
        "unit of minP": (problem.min_p_unit, problem.min_p_scale),
        "candidates": few and lines(candidates.tails, candidates.heads, candidates.lengths, candidates.costs),
        "number of new lines": candidates.most,
        "budget": candidates.budget,
        "cap on new lines per bus": candidates.per_bus if candidates.per_bus < candidates.most else None,
        "lines with no switch": lines(indexed.tails[indexed.locked], indexed.heads[indexed.locked]),
        # Any other rule counts as it stands.
        **{wording(rule): getattr(problem, rule, True) for rule in indexed.rules - _IN_FACETS},
    }
