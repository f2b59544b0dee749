"""How near any configuration comes to limits that none can meet."""

import math
from dataclasses import replace

from dntpdp_milp.core.configuration import Configuration, describe
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.kernels.sweep import NOT_CONVERGED, PU_PER_LOADING
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.best import THOROUGH, exchange, least_min_p
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.runtime.control import Control

# "The closest" is exact to this many pu, which is half of the last digit shown.
_STEP = 5e-5


def shortfall(indexed: IndexedProblem, source_sets: list[list[int]], control: Control) -> str:
    """A sentence for a problem that is proven infeasible."""
    misses = []
    for sources in source_sets:
        incumbent = Incumbent(SwitchingArrays(indexed, sources), "losses" if indexed.flow else "min-p")
        exchange(incumbent, control.within(control.remaining() / 2 / len(source_sets)), THOROUGH)
        misses.append(incumbent.closest)
    if (closest := min(filter(None, misses), key=lambda each: each.excess, default=None)) is None:
        return "no radial configuration keeps the lines with no switch as they are and brings each bus its phases"
    proven = False
    while indexed.problem.has_ac_limits and not proven and not control.should_stop():
        nearer, proven = _nearer(indexed, source_sets, closest, control)
        if nearer is None:
            break
        closest = nearer
    which = "closest" if proven else "closest found"
    return f"no radial configuration is within the limits; the {which} {describe(closest.breaches)}"


def _nearer(
    indexed: IndexedProblem, source_sets: list[list[int]], closest: Configuration, control: Control
) -> tuple[Configuration | None, bool]:
    """One that holds with all AC limits eased by less than `closest` needs; and whether there is provably none."""
    problem, eased = indexed.problem, max(breach.excess for breach in closest.breaches) - _STEP
    if eased > NOT_CONVERGED / 40 or any(breach.verb != "has" for breach in closest.breaches):
        return None, False
    if eased <= 0:
        return None, True
    lowest, highest, loading = problem.min_voltage_pu, problem.max_voltage_pu, problem.max_loading_percent
    relaxed = IndexedProblem(
        replace(
            problem,
            min_voltage_pu=lowest and max(0.25, lowest - eased),
            max_voltage_pu=highest and min(2.0, highest + eased),
            max_loading_percent=loading and loading + 100 * eased / PU_PER_LOADING,
        )
    )
    proven = True
    for sources in source_sets:
        incumbent = Incumbent(SwitchingArrays(relaxed, sources), "min-p", math.inf)
        least_min_p(incumbent, control, any_will_do=True)
        if incumbent.best is not None:
            return indexed.value(incumbent.best.closed, sources), False
        proven &= incumbent.proven
    return None, proven
