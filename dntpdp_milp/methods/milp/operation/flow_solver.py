"""Minimising over the operation model, with every solution valued again in integers."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint

from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import Forest
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph
from dntpdp_milp.methods.milp.operation.rules_model import changes, excesses, operation_model
from dntpdp_milp.methods.milp.pmedian.facilities import MOST_MODEL_PAIRS, Medians
from dntpdp_milp.methods.milp.pmedian.radius_model import radius_cost
from dntpdp_milp.methods.milp.precision import cutoff_for, whole_bound
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.runtime.control import Control

# A configuration's objective value, or None if it breaks a constraint.
Value = Callable[[Configuration], int | None]

_MOST_REJECTED = 200
# A row that holds to the last digit can be taken for infeasible; what the slack lets in is cut off later.
_ROW_SLACK = 1e-6


class FlowSolver:
    """One operation model in the solver. `found` collects every radial configuration that it meets.

    Tolerances can let the solver accept a configuration that breaks a limit by a hair, or value one too low.
    Such a one is noted at its true value and cut off, and the solver runs again.
    """

    def __init__(
        self,
        indexed: IndexedProblem,
        graph: ModelGraph,
        found: list[Configuration],
        control: Control,
        medians: Medians | None = None,
    ) -> None:
        self._indexed, self._graph, self.found = indexed, graph, found
        self._model = model = operation_model(indexed, graph, control)
        if medians is not None and medians.savings.nnz <= MOST_MODEL_PAIRS:
            # A fraction of a source can feed everything near it; the radius model knows better.
            model.radius = Block()
            cost = radius_cost(model.radius, medians, [model.source[bus] for bus in graph.sites], control)
            model.at_least_radius = Constraint(expr=model.min_p.expr >= cost)
        self._solver = Solver(model, control)
        self._closed = self._solver.columns(model.closed.values())
        self._source = self._solver.columns(model.source.values())

    def least_min_p(self, control: Control) -> float:
        """A lower bound on minP: infinite if no configuration meets the limits."""
        return self._minimise(self._model.min_p.expr, lambda t: None if t.breaches else t.min_p, control)

    def fewest_changes(self, min_p: int, control: Control, shortest: Forest | None = None) -> float:
        """A lower bound on the changes of a configuration that is as good as `min_p`.

        If `shortest` attains `min_p`, these are the ones that supply along shortest paths only.
        """
        if shortest is None:
            self._solver.add_constraints([self._model.min_p.expr <= (1 + _ROW_SLACK) * min_p + 0.5])
        else:
            self._forbid_detours(shortest)
        return self._minimise(
            changes(self._model, self._indexed),
            lambda t: None if t.breaches or t.min_p > min_p else t.changes,
            control,
        )

    def least_overload(self, control: Control) -> float:
        """A lower bound on the sum of all overloads."""
        self._solver.set_bounds(self._solver.columns(excesses(self._model)), 0, math.inf)
        return self._minimise(
            next(self._model.power.values()).unit * sum(excesses(self._model)),
            lambda t: int(t.excess),
            control,
        )

    def _minimise(self, objective: Any, value: Value, control: Control) -> float:
        self._solver.minimise(objective)
        own = (each for each in self.found if all(bus in self._model.source for bus in each.sources))
        start, bound = best_of(own, value), 0.0
        cutoff = math.inf if start else cutoff_for(self._least(value) - 1)
        for _ in range(_MOST_REJECTED):
            answer = self._solver.solve(control, self._as_start(start), cutoff)
            self._note(answer.solutions)
            best = self._least(value)
            if answer.status == "infeasible" and cutoff == math.inf:
                return best if start is None else bound  # with a start in hand, the solver has erred
            bound = max(bound, min(best, whole_bound(answer.bound)))
            if bound == best or answer.status != "optimal":
                break
            self._cut_off(answer.solutions[-1])
            start, cutoff = None, cutoff_for(best - 1)
        return bound

    def _least(self, value: Value) -> float:
        return min((v for v in map(value, self.found) if v is not None), default=math.inf)

    def _as_start(self, each: Configuration | None) -> dict[int, float] | None:
        model = self._model
        if each is None:
            return None
        feeds = [
            model.feeds[line, int(self._graph.lines[line][0] == bus)]
            for bus, line in enumerate(each.forest.parent_edge)
            if line >= 0
        ]
        ones = [*feeds, *(model.closed[at] for at in each.closed), *(model.source[s] for s in each.sources)]
        binaries = [*self._closed, *self._source, *self._solver.columns(model.feeds.values())]
        return dict.fromkeys(binaries, 0.0) | dict.fromkeys(self._solver.columns(ones), 1.0)

    def _note(self, solutions: Iterable[Floats]) -> None:
        lines, sites = np.array(list(self._model.closed)), np.array(list(self._model.source))
        for values in solutions:
            closed, sources = lines[values[self._closed] > 0.5], sites[values[self._source] > 0.5]
            if (each := self._indexed.value(closed.tolist(), sources.tolist())) is not None:
                self.found.append(each)

    def _cut_off(self, values: Floats) -> None:
        ones = [column for column in (*self._closed, *self._source) if values[column] > 0.5]
        self._solver.add_rows([(ones, [1.0] * len(ones), -math.inf, len(ones) - 1)])

    def _forbid_detours(self, shortest: Forest) -> None:
        """No supply on an arc off the shortest paths; so it feeds no bus that has weight behind it."""
        reach, weights, model = shortest.distance, self._graph.indexed.weights, self._model
        arcs = self._graph.arcs
        detours = [arc for arc, (tail, head, length) in arcs.items() if reach[tail] + length > reach[head]]
        unused = [model.supply.flow[arc] for arc in detours]
        unused += [model.feeds[arc] for arc in detours if weights[arcs[arc][1]]]
        self._solver.set_bounds(self._solver.columns(unused), 0, 0)


def best_of(found: Iterable[Configuration], value: Value) -> Configuration | None:
    """The configuration of least value; among equals the one with the fewest changes."""
    valued = [(v, each.changes, at, each) for at, each in enumerate(found) if (v := value(each)) is not None]
    return min(valued)[-1] if valued else None
