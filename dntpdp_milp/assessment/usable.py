"""Usable T: how many of a network's configurations hold, exactly or with a 95% interval."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from scipy.special import betaincinv

from dntpdp_milp.assessment.states import State
from dntpdp_milp.assessment.tasks import answers
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.methods.restoration.census import HITS, Census, CensusTaker
from dntpdp_milp.methods.restoration.grids import equipment_of
from dntpdp_milp.methods.restoration.restorer import WORK_PER_SECOND
from dntpdp_milp.methods.restoration.trees import skeleton_of
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.growth import GrowthSearch
from dntpdp_milp.model.errors import InfeasibleError
from dntpdp_milp.model.results import Usable
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool

# Nominal seconds for each network, at an effort of 1.
_TO_COUNT, _TO_SAMPLE, _TO_SEARCH = 4.5, 4.0, 1.0
_FEW_HITS = 10
_TAIL = 0.025


def usable_counts(
    states: Sequence[State], pool: Pool, control: Control, effort: float
) -> dict[State, Usable]:
    """States that differ only in their switches share one count. Those not reached before a stop have none."""
    networks: dict[object, list[State]] = {}
    for state in states:
        networks.setdefault((state.new_lines, state.sources, state.outages), []).append(state)
    groups, found = list(networks.values()), dict[State, Usable]()
    control.report("Usable T", 0.0)
    tasks = [(group, effort, math.ceil(2 * pool.workers / len(groups))) for group in groups]
    for done, (at, usable) in enumerate(answers(_usable, tasks, pool, control), 1):
        found |= dict.fromkeys(groups[at], usable) if usable else {}
        control.report("Usable T", done / len(groups))
    return found


def _usable(states: Sequence[State], effort: float, threads: int, control: Control) -> Usable | None:
    control = replace(control, workers=min(threads, control.workers))
    indexed = states[0].for_counting()
    try:
        require_radial(indexed)
    except InfeasibleError:
        return _exactly(0)
    trees = indexed.base_trees
    if not (indexed.flow or indexed.ratings or indexed.barred or indexed.problem.max_switching is not None):
        return _exactly(trees)
    arrays = None if "shared_tree" in indexed.rules else SwitchingArrays(indexed)
    taker = CensusTaker(equipment_of(arrays) if arrays else indexed, skeleton_of(indexed), trees, control)
    census = taker.take(*(seconds * effort * WORK_PER_SECOND for seconds in (_TO_COUNT, _TO_SAMPLE)))
    if census.exact:
        return _exactly(census.hits)
    if not census.draws:
        return None
    known = max(min(census.hits, 1), *(_holds(indexed, state) for state in states))
    if arrays and census.hits < _FEW_HITS:  # where hardly any hold, a search can meet them all
        search = GrowthSearch(arrays, counting=True)
        if search.run(control, _TO_SEARCH * effort * WORK_PER_SECOND):
            return _exactly(search.found)
        known = max(known, search.found)
    return estimate(census, known)


def estimate(census: Census, known: int = 0) -> Usable:
    """An exact interval for a sample that ends at `HITS` hits or at a limit on draws. `known` are sure to hold.

    Where the last draw had to be a hit it tells nothing, so the estimate (Haldane 1945) and the upper end leave it
    out. Otherwise the interval is that of Clopper and Pearson (1934).
    """
    population, draws, hits, _ = census
    last = int(hits == HITS)
    low = betaincinv(hits, draws - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits - last + 1, draws - hits, 1 - _TAIL) if hits < draws else 1.0
    return Usable(
        trees=max(known, round(population * Fraction(hits - last, draws - last))),
        low=max(known, math.floor(population * Fraction(low))),
        high=max(known, math.ceil(population * Fraction(high))),
        exact=False,
    )


def _exactly(count: int) -> Usable:
    return Usable(trees=count, low=count, high=count, exact=True)


def _holds(indexed: IndexedProblem, state: State) -> bool:
    found = indexed.value([at for at in indexed.usable if indexed.lines[at].id in state.closed])
    return found is not None and found.holds
