"""Usable T: how many of a network's configurations hold."""

from collections.abc import Sequence

from dntpdp_milp.assessment.states import State
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.growth import WORK_PER_SECOND, GrowthSearch
from dntpdp_milp.model.results import Usable
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool


def usable_counts(
    states: Sequence[State], pool: Pool, control: Control, effort: float
) -> dict[State, Usable]:
    """For the states whose count is quick."""
    found = {}
    for state in states:
        indexed = state.for_counting()
        count = indexed.base_trees
        if indexed.flow or indexed.ratings or indexed.barred or indexed.problem.max_switching is not None:
            if "shared_tree" in indexed.rules:
                continue
            search = GrowthSearch(SwitchingArrays(indexed), counting=True)
            if not search.run(control, 3 * effort * WORK_PER_SECOND):
                continue
            count = search.found
        found[state] = Usable(trees=count, low=count, high=count, exact=True)
    return found
