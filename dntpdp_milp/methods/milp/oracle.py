"""The certified minP of many plans for one problem."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from dntpdp_milp.core.distances import Distances
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import Edge
from dntpdp_milp.methods.lower_level import LowerLevel
from dntpdp_milp.methods.milp.pmedian.facilities import can_place, placing
from dntpdp_milp.methods.milp.pmedian.lagrangian import choose
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.errors import InfeasibleError, NoResultError
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control

if TYPE_CHECKING:
    from dntpdp_milp.methods.milp.operation.plan_relaxation import PlanRelaxation

_PRECISION = 1e-9


class Oracle:
    """Finds and certifies the best radial configuration of the network plus some candidates.

    One oracle serves one thread. Lines are numbered as by `IndexedProblem.edges`.
    """

    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed = indexed
        self._model: PlanRelaxation | None = None

    def best(self, new: Sequence[int], control: Control) -> OperationOutcome:
        """Always a radial configuration. It is certified if its `bound` equals its `min_p`.

        Under rules it holds. If none does, this raises `InfeasibleError`; if none was found, `NoResultError`.
        """
        if self._indexed.restricted:
            return self._under_rules(new, control)
        indexed, edges = self._indexed, self._indexed.edges(new)
        if indexed.problem.place_sources:
            sources, bound = self._placed(edges, control)
        else:
            sources, bound = sorted(indexed.sources.tolist()), self._flow_bound(edges, control)
        forest = indexed.shortest(new, sources)
        closed, min_p = indexed.completed(forest.parent_edge, new), indexed.total_distance(forest)
        if bound is not None and not indexed.problem.place_sources and min_p - bound < _PRECISION * min_p:
            bound = (
                min_p  # the last digits come from the shortest distances, which are an exact dual solution
            )
        return OperationOutcome(sources=tuple(sources), closed=tuple(closed), min_p=min_p, bound=bound)

    def _under_rules(self, new: Sequence[int], control: Control) -> OperationOutcome:
        lower, place = LowerLevel.of(self._indexed), len(self._indexed.lines)
        point, floor, settled = lower.value(new, (), control)
        if point is None and settled:
            raise InfeasibleError("no radial configuration of the plan holds")
        if point is None:
            raise NoResultError(
                "stopped before any configuration of the plan that holds was found; one may exist"
            )
        closed = (
            at if at < place else place + list(new).index(point.new[at - place]) for at in point.closed or ()
        )
        return OperationOutcome(
            sources=point.sources,
            closed=tuple(sorted(closed)),
            min_p=point.min_p,
            bound=int(min(floor, point.min_p)),
        )

    def _placed(self, edges: Mapping[int, Edge], control: Control) -> tuple[list[int], int | None]:
        indexed = self._indexed
        if not can_place(indexed):
            return indexed.sites[: indexed.problem.place_sources].tolist(), None
        choice = choose(
            placing(indexed, Distances(indexed.size, edges), indexed.sites), control, compare=True
        )
        return sorted(indexed.sites[choice.chosen].tolist()), choice.bound

    def _flow_bound(self, edges: Mapping[int, Edge], control: Control) -> int | None:
        """The flow model's relaxation is tight, so its root bound certifies the shortest-path forest."""
        if control.should_stop():
            return None
        from dntpdp_milp.methods.milp.operation.plan_relaxation import (
            PlanRelaxation,  # Pyomo takes a second to load
        )

        new = list(edges.values())[len(self._indexed.usable) :]
        try:
            if self._model is None or self._model.spare < len(new):
                spare = max(len(new), 0 if self._model is None else 2 * self._model.spare)
                self._model = PlanRelaxation(self._indexed, spare, control)
            return self._model.bound(new, control)
        except OutOfTime:
            self._model = None
            return None
