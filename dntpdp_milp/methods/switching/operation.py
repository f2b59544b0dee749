"""`operate --method milp` and `--method exchange`."""

import contextlib
import math
from dataclasses import replace

from dntpdp_milp.core.configuration import Configuration, describe
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.best import THOROUGH, branch, exchange, least_min_p, tree_search
from dntpdp_milp.methods.switching.closest import shortfall
from dntpdp_milp.methods.switching.growth import GrowthSearch
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.methods.switching.loss_bound import meshed_loss_bound
from dntpdp_milp.methods.switching.shedding import least_unserved, with_fewest_changes
from dntpdp_milp.model.errors import InfeasibleError, NoResultError
from dntpdp_milp.model.problem import TOLERANCE_PERCENT
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control

# For the work that follows a proof: fewest changes, or the cause of infeasibility.
_AFTERTHOUGHT_SECONDS = 15.0
_START_SECONDS = 15.0
# From here on the first relaxation can take long, so the quick bound comes first.
_SLOW_RELAXATION_BUSES = 300
_ALONE = 10 * THOROUGH
_FEWER_CHANGES = "A configuration with the same {} and fewer changes has not been ruled out."


def operate_exactly(
    indexed: IndexedProblem, control: Control, fewest_changes: bool = True, tolerance: float | None = None
) -> OperationOutcome:
    """For problems with power flows or load shedding. Raises `InfeasibleError` with the cause."""
    if not indexed.problem.shed_load:
        require_radial(indexed)
        if outcome := _supplying_all(indexed, control, fewest_changes, tolerance):
            return outcome
        control.report("Finding the closest configuration")
        raise InfeasibleError(
            shortfall(indexed, _source_sets(indexed), control.within(_AFTERTHOUGHT_SECONDS))
        )
    arrays = SwitchingArrays(indexed)
    best, floor = least_unserved(arrays, control)
    if floor == math.inf:
        raise InfeasibleError("no radial configuration is within the limits, however much load is shed")
    settled = floor > 0 or bool(indexed.faulted)  # that some bus must stay dark
    if not settled:
        with contextlib.suppress(NoResultError):
            with contextlib.suppress(InfeasibleError):
                require_radial(indexed)
                if outcome := _supplying_all(indexed, control, fewest_changes, tolerance):
                    return replace(outcome, unserved_bound=0)
            settled = True
    if best is None:
        raise _no_result(control, None)
    proven, notes = settled and floor >= best.unserved, []
    if proven and fewest_changes:
        control.report("Reducing the changes")
        best, fewest = with_fewest_changes(arrays, best, control)
        notes += [_FEWER_CHANGES.format("unserved load")] * (not fewest)
    return replace(_outcome(best, notes), proven=proven, unserved_bound=int(floor))


def operate_by_exchange(
    indexed: IndexedProblem, control: Control, tolerance: float | None = None
) -> OperationOutcome:
    """Branch exchange with restarts, and the bounds that cost nothing."""
    require_radial(indexed)
    incumbent = _incumbent(indexed, indexed.sources.tolist(), tolerance)
    control.report("Branch exchange")
    if incumbent.aim == "min-p":
        incumbent.floor = indexed.min_p()
    exchange(incumbent, control, _ALONE, incumbent.floor)
    if incumbent.best is None:
        raise _no_result(control, incumbent.closest)
    if incumbent.aim == "losses":
        incumbent.raise_floor(meshed_loss_bound(incumbent.arrays))
    return _bounded(incumbent.best, [incumbent], [])


def _supplying_all(
    indexed: IndexedProblem, control: Control, fewest_changes: bool, tolerance: float | None
) -> OperationOutcome | None:
    """None if it is proven that no configuration supplies every bus and holds."""
    searches = [_incumbent(indexed, sources, tolerance) for sources in _source_sets(indexed)]
    control.report("Branch exchange")
    if searches[0].aim == "losses":
        start = control.within(min(_START_SECONDS, control.remaining() / 4))
        for incumbent in searches:
            exchange(incumbent, start, THOROUGH if len(searches) == 1 else 1)
    best, notes = None, []
    for incumbent in sorted(searches, key=lambda each: (each.cutoff, indexed.min_p((), each.arrays.sources))):
        if best is not None:
            incumbent.keep(best)
        control.report("Searching the configurations")
        (_least_losses if incumbent.aim == "losses" else least_min_p)(incumbent, control)
        best = incumbent.best
    if best is None:
        if all(incumbent.proven for incumbent in searches):
            return None
        raise _no_result(
            control, min(filter(None, (x.closest for x in searches)), key=lambda x: x.excess, default=None)
        )
    for incumbent in searches:
        incumbent.keep(best)
    if fewest_changes and searches[0].aim == "min-p" and all(incumbent.proven for incumbent in searches):
        control.report("Reducing the changes")
        best, fewest = _with_fewest_changes(searches, best, control.within(_AFTERTHOUGHT_SECONDS))
        notes += [_FEWER_CHANGES.format("minP")] * (not fewest)
    if not control.should_stop() and not all(incumbent.proven for incumbent in searches):
        notes.append("The network is too large for the MILP, so the bound is that of the meshed network.")
    return _bounded(best, searches, notes)


def _least_losses(incumbent: Incumbent, control: Control) -> None:
    if (
        incumbent.best is None
    ):  # the search for any configuration is the better one at proving that none holds
        any_one = Incumbent(incumbent.arrays, "min-p")
        least_min_p(any_one, control, any_will_do=True)
        if any_one.best is None:
            incumbent.raise_floor(math.inf if any_one.proven else -math.inf)
            return
        incumbent.keep(any_one.best)
    if incumbent.arrays.indexed.size > _SLOW_RELAXATION_BUSES:
        incumbent.raise_floor(meshed_loss_bound(incumbent.arrays))
    if not incumbent.proven and (tree := tree_search(incumbent, control)) is not None:
        branch(tree, incumbent, control, "Proving the least losses")
    if incumbent.floor == -math.inf:
        incumbent.raise_floor(meshed_loss_bound(incumbent.arrays))


def _with_fewest_changes(
    searches: list[Incumbent], best: Configuration, control: Control
) -> tuple[Configuration, bool]:
    for arrays in (incumbent.arrays for incumbent in searches):
        while True:
            growth = GrowthSearch(arrays, best.min_p + 1, best.changes - 1)
            if not growth.run(control, math.inf, True) and growth.best is None:
                return best, False
            if growth.best is None:
                break
            if not (found := arrays.value(growth.best)).holds:
                return best, False
            best = found
    return best, True


def _source_sets(indexed: IndexedProblem) -> list[list[int]]:
    return [[site] for site in indexed.sites.tolist()] or [indexed.sources.tolist()]


def _incumbent(indexed: IndexedProblem, sources: list[int], tolerance: float | None) -> Incumbent:
    arrays, percent = SwitchingArrays(indexed, sources), TOLERANCE_PERCENT if tolerance is None else tolerance
    return Incumbent(arrays, indexed.problem.objective, math.inf, percent)


def _bounded(best: Configuration, searches: list[Incumbent], notes: list[str]) -> OperationOutcome:
    floor = min(min(incumbent.floor for incumbent in searches), searches[0].value_of(best))
    outcome = replace(_outcome(best, notes), proven=all(incumbent.proven for incumbent in searches))
    if searches[0].aim == "losses":
        return replace(outcome, losses_bound_kw=floor if floor > -math.inf else None)
    return replace(outcome, bound=int(floor))


def _outcome(found: Configuration, notes: list[str]) -> OperationOutcome:
    return OperationOutcome(sources=found.sources, closed=found.closed, min_p=found.min_p, notes=tuple(notes))


def _no_result(control: Control, closest: Configuration | None) -> NoResultError:
    cause = "stopped" if control.should_stop() else "the search gave up"
    nearest = "" if closest is None else f". The closest found {describe(closest.breaches)}"
    return NoResultError(
        f"{cause} before any configuration within the limits was found; one may exist{nearest}"
    )
