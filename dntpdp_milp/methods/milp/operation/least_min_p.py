"""`operate --method milp`: the best radial configuration, with the fewest changes among equals."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from dntpdp_milp.core.configuration import Configuration, describe
from dntpdp_milp.core.distances import Distances
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import shortest_forest
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.core.ratings import Ratings
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph
from dntpdp_milp.methods.milp.operation.flow_solver import FlowSolver, best_of
from dntpdp_milp.methods.milp.pmedian.facilities import MOST_MODEL_PAIRS, MOST_SITE_PAIRS, can_place, placing
from dntpdp_milp.methods.milp.pmedian.lagrangian import choose
from dntpdp_milp.methods.milp.pmedian.radius_model import RadiusModel
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.errors import InfeasibleError, InputError, NoResultError, name_some
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control

MOST_LINES = 30_000
# For the work that follows a proof: fewest changes, or the cause of infeasibility.
_AFTERTHOUGHT_SECONDS = 30.0
_MOST_EQUAL_PLACEMENTS = 64


def operate_milp(
    indexed: IndexedProblem, control: Control, fewest_changes: bool = True, tolerance: float | None = None
) -> OperationOutcome:
    """Raises `InfeasibleError` with the cause."""
    if indexed.problem.needs_flows or indexed.problem.shed_load:
        from dntpdp_milp.methods.switching.operation import operate_exactly

        return operate_exactly(indexed, control, fewest_changes, tolerance)
    _require_size(indexed)
    require_radial(indexed)
    if indexed.ratings is not None:
        _require_capacity(indexed, indexed.ratings)
    search = (_PlacedSources if indexed.problem.place_sources else _GivenSources)(indexed, control)
    control.report("Solving the flow model")
    with contextlib.suppress(OutOfTime):
        search.minimise()
    if search.bound == math.inf:
        search.explain_infeasible()
    best, notes = search.best(), list[str]()
    if fewest_changes and best.min_p == search.bound and not search.reduce_changes():
        notes.append("A configuration with the same minP and fewer changes has not been ruled out.")
    best = search.best()
    if search.bound > best.min_p:
        notes.append("The solver's bound was refuted by a configuration, so nothing is proven.")
    return OperationOutcome(
        sources=best.sources,
        closed=best.closed,
        min_p=best.min_p,
        bound=int(search.bound) if search.bound <= best.min_p else None,
        notes=tuple(notes),
    )


def least_with_sources(
    indexed: IndexedProblem, control: Control, sources: Sequence[int], cutoff: float, prove: bool
) -> tuple[Configuration | None, float, bool, Configuration | None]:
    """The best below `cutoff`, a bound, whether that is a proof, and the closest that does not hold.

    Without `sources`, they are given or placed as the problem says.
    """
    placing = indexed.problem.place_sources and not sources
    if placing:
        _require_size(indexed)
    search = _PlacedSources(indexed, control) if placing else _GivenSources(indexed, control, sources)
    if search.least_found() == math.inf and indexed.barred:
        from dntpdp_milp.methods.switching.best import repaired

        search.found += filter(None, [repaired(indexed, search.found[0].closed, search.found[0].sources)])
    if prove and search.bound < min(cutoff, search.least_found()):
        with contextlib.suppress(OutOfTime):
            search.minimise()
    best, least = best_of(search.found, _min_p), min(cutoff, search.least_found())
    closest = min(
        (each for each in search.found if not each.holds), key=lambda each: each.excess, default=None
    )
    return (
        best if best and best.min_p < cutoff else None,
        min(search.bound, least),
        search.bound >= least,
        closest,
    )


def _require_size(indexed: IndexedProblem) -> None:
    if len(indexed.tails) > MOST_LINES:
        raise InputError(f"--method milp takes at most {MOST_LINES:,} lines; use --method wroh")
    if not can_place(indexed):
        raise InputError(
            f"placing sources exactly on {indexed.size:,} buses takes at most "
            f"{MOST_SITE_PAIRS // indexed.size:,} sites; list them with --source-sites, or use --method ddh"
        )


def _require_capacity(indexed: IndexedProblem, limits: Ratings) -> None:
    demand = limits.most_demand
    suppliers = sorted(
        [*indexed.sources, *indexed.sites], key=lambda bus: -limits.capacities.get(bus, demand)
    )
    suppliers = suppliers[: indexed.problem.place_sources]
    if (capacity := sum(limits.capacities.get(bus, demand) for bus in suppliers)) < demand:
        names = name_some(indexed.problem.network.buses[bus].id for bus in suppliers)
        which = "the largest possible sources" if indexed.problem.place_sources else "sources"
        raise InfeasibleError(
            f"the loads add up to {limits.kva(demand)} kVA, above the {limits.kva(capacity)} kVA "
            f"capacity of {which} {names}"
        )


def _min_p(each: Configuration) -> int | None:
    return None if each.breaches else each.min_p


class _GivenSources:
    """The configurations met so far, and a lower bound that is infinite once none can exist."""

    def __init__(self, indexed: IndexedProblem, control: Control, sources: Sequence[int] = ()) -> None:
        self._indexed, self._control = indexed, control
        self.found: list[Configuration] = []
        self._fix_sources(sources or indexed.sources.tolist())
        self.bound: float = indexed.total_distance(self._shortest)

    def best(self) -> Configuration:
        if (best := best_of(self.found, _min_p)) is not None:
            return best
        cause = "stopped" if self._control.should_stop() else "the solver gave up"
        raise NoResultError(f"{cause} before any configuration within the limits was found; one may exist")

    def least_found(self) -> float:
        return min((each.min_p for each in self.found if each.holds), default=math.inf)

    def minimise(self) -> None:
        if self._indexed.usable:
            self.bound = max(self.bound, self._with_fixed_sources().least_min_p(self._control))

    def reduce_changes(self) -> bool:
        """Whether the best configuration is proven to need the fewest changes."""
        if self._has_fewest_changes():
            return True
        self._control.report("Reducing the changes")
        try:
            return self._fewest_changes(self._control.within(_AFTERTHOUGHT_SECONDS)) >= self.best().changes
        except OutOfTime:
            return False

    def explain_infeasible(self) -> None:
        """Name the limits that the least overloaded configuration exceeds."""
        self._control.report("Finding the limits that conflict")
        control, least = self._control.within(_AFTERTHOUGHT_SECONDS), 0.0
        if self._indexed.ratings is not None:
            with contextlib.suppress(OutOfTime):
                least = FlowSolver(self._indexed, self._all_sources(), self.found, control).least_overload(
                    control
                )
        closest = min(self.found, key=lambda each: each.excess)
        if closest.holds:
            raise NoResultError("the solver contradicts itself; a coarser --load-resolution may help")
        which = (
            "closest"
            if least == closest.excess or closest.changes == self._fewest_possible(closest)
            else "closest found"
        )
        raise InfeasibleError(
            f"no radial configuration is within the limits; the {which} {describe(closest.breaches)}"
        )

    def _fewest_possible(self, closest: Configuration) -> int | None:
        """The changes that any configuration needs, if they are all that `closest` fails by."""
        as_today = self._indexed.value(self._indexed.completed(), closest.sources)
        return as_today.changes if as_today and [x.verb for x in closest.breaches] == ["switches"] else None

    def _all_sources(self) -> ModelGraph:
        indexed = self._indexed
        return ModelGraph(indexed, self._indexed.usable, indexed.sources.tolist(), indexed.sites.tolist())

    def _fix_sources(self, sources: Sequence[int]) -> None:
        indexed = self._indexed
        self._sources = sorted(sources)
        self._shortest = indexed.shortest((), self._sources)
        self._fixed: FlowSolver | None = None
        if indexed.barred:
            phased = shortest_forest(
                indexed.size, indexed.usable, self._sources, indexed.ties, indexed.barred
            )
            self._shortest = phased if len(phased.order) == indexed.size else self._shortest
        starts = indexed.completed(self._shortest.parent_edge), indexed.completed()
        self.found += [each for closed in starts if (each := indexed.value(closed, self._sources))]

    def _with_fixed_sources(self) -> FlowSolver:
        if self._fixed is None:
            graph = ModelGraph(self._indexed, self._indexed.usable, self._sources)
            self._fixed = FlowSolver(self._indexed, graph, self.found, self._control)
        return self._fixed

    def _has_fewest_changes(self) -> bool:
        indexed = self._indexed
        ties = len(indexed.ties.intersection(indexed.completed()))
        return len(indexed.ties.intersection(self.best().closed)) == ties

    def _fewest_changes(self, control: Control) -> float:
        min_p = self.best().min_p
        shortest = self._shortest if min_p == self._indexed.total_distance(self._shortest) else None
        return self._with_fixed_sources().fewest_changes(min_p, control, shortest)


class _PlacedSources(_GivenSources):
    """The p-median optimum is a lower bound, and the answer unless a constraint is in its way."""

    def __init__(self, indexed: IndexedProblem, control: Control) -> None:
        control.report("Placing the sources")
        self._medians = placing(indexed, Distances(indexed.size, indexed.usable), indexed.sites)
        self._choice = choose(self._medians, control)
        super().__init__(indexed, control, indexed.sites[self._choice.chosen].tolist())
        self.bound = self._choice.bound

    def minimise(self) -> None:
        if self.least_found() > self._choice.cost:
            self._with_fixed_sources().least_min_p(self._control)
        if self.least_found() > self._choice.cost:
            self.bound = max(self.bound, self._with_free_sources().least_min_p(self._control))

    def _rival_sites(self) -> list[int]:
        """The sites, by position, that a placement as good as the best found may use."""
        return [int(at) for at in np.flatnonzero(self._choice.floors <= self.least_found())]

    def _with_free_sources(self) -> FlowSolver:
        indexed, rivals = self._indexed, self._rival_sites()
        graph = ModelGraph(indexed, self._indexed.usable, (), indexed.sites[rivals].tolist())
        medians = self._medians.among(np.array(rivals))
        return FlowSolver(self._indexed, graph, self.found, self._control, medians)

    def _fewest_changes(self, control: Control) -> float:
        if self.best().min_p > self._choice.cost:
            return self._with_free_sources().fewest_changes(self.best().min_p, control)
        bound, rivals = super()._fewest_changes(control), np.array(self._rival_sites())
        if len(rivals) == len(self._sources) or self._has_fewest_changes():
            return bound
        medians = self._medians.among(rivals)
        if medians.savings.nnz > MOST_MODEL_PAIRS:
            return 0
        equals = RadiusModel(medians, control).equals_of(
            np.searchsorted(rivals, self._choice.chosen), control
        )
        for count, chosen in enumerate(equals):
            if count == _MOST_EQUAL_PLACEMENTS:
                return 0
            self._fix_sources(self._indexed.sites[rivals[chosen]].tolist())
            bound = min(bound, super()._fewest_changes(control))
            if self._has_fewest_changes():
                return self.best().changes
        return bound
