"""The certified minP of many plans for one problem."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dntpdp_milp.core.distances import Distances
from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.core.paths import Edge, radial_edges, shortest_forest, total_distance
from dntpdp_milp.methods.milp.pmedian.facilities import can_place, placing
from dntpdp_milp.methods.milp.pmedian.lagrangian import choose
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control

if TYPE_CHECKING:
    from dntpdp_milp.methods.milp.operation.plan_relaxation import PlanRelaxation

_PRECISION = 1e-9


class Oracle:
    """Finds and certifies the best radial configuration of the network plus some candidates.

    One oracle serves one thread. Lines are numbered as by `Evaluator.edges`.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._is_tie = [not line.closed for line in evaluator.problem.network.lines]
        self._model: PlanRelaxation | None = None

    def best(self, new: Sequence[int], control: Control) -> OperationOutcome:
        """Always a radial configuration. It is certified if its `bound` equals its `min_p`."""
        grid, edges = self._evaluator.grid, self._evaluator.edges(new)
        if grid.problem.place_sources:
            sources, bound = self._placed(edges, control)
        else:
            sources, bound = sorted(grid.sources.tolist()), self._flow_bound(edges, control)
        forest = shortest_forest(grid.size, edges, sources, self._is_tie)
        closed = radial_edges(forest, edges, grid.problem.radiality == "tree", self._is_tie)
        min_p = total_distance(grid, forest)
        if bound is not None and not grid.problem.place_sources and min_p - bound < _PRECISION * min_p:
            bound = (
                min_p  # the last digits come from the shortest distances, which are an exact dual solution
            )
        return OperationOutcome(sources=tuple(sources), closed=tuple(closed), min_p=min_p, bound=bound)

    def _placed(self, edges: Sequence[Edge], control: Control) -> tuple[list[int], int | None]:
        grid = self._evaluator.grid
        if not can_place(grid):
            return grid.sites[: grid.problem.place_sources].tolist(), None
        choice = choose(placing(grid, Distances(grid.size, edges), grid.sites), control, compare=True)
        return sorted(grid.sites[choice.chosen].tolist()), choice.bound

    def _flow_bound(self, edges: Sequence[Edge], control: Control) -> int | None:
        """The flow model's relaxation is tight, so its root bound certifies the shortest-path forest."""
        if control.should_stop():
            return None
        from dntpdp_milp.methods.milp.operation.plan_relaxation import (
            PlanRelaxation,  # Pyomo takes a second to load
        )

        new = edges[len(self._is_tie) :]
        try:
            if self._model is None or self._model.spare < len(new):
                spare = max(len(new), 0 if self._model is None else 2 * self._model.spare)
                self._model = PlanRelaxation(self._evaluator, spare, control)
            return self._model.bound(new, control)
        except OutOfTime:
            self._model = None
            return None
