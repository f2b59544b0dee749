"""The one place that calls HiGHS.

A Pyomo model is handed over once, as a matrix, and then changed in place. Pyomo's own HiGHS interface
redirects the process's output during a solve, cannot be stopped on request, and shows only the last incumbent.
"""

import copy
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent import futures
from dataclasses import dataclass, field
from typing import Any, Literal

import highspy
import numpy as np
from pyomo.core import Constraint, Objective, Var
from pyomo.core.expr import EqualityExpression
from pyomo.repn.standard_repn import generate_standard_repn

from dntpdp_milp.methods.milp.precision import unit_for
from dntpdp_milp.methods.milp.stopping import OutOfTime, require_time
from dntpdp_milp.model.arrays import Floats, Ints, ints
from dntpdp_milp.model.errors import NoResultError
from dntpdp_milp.runtime.control import Control

Model = Any
# (columns, coefficients, lower, upper)
Row = tuple[Sequence[int] | Ints, Sequence[float] | Floats, float, float]

_Status = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # At the default of 1e-6, coefficients a million apart gave wrong optima.
    "mip_feasibility_tolerance": 1e-9,
    # These two never look at the stop request, and cost more than they give on these models.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}
_MOST_COEFFICIENT = 2**14
_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 1.0
_SLICE_SECONDS = 0.5
_ROWS_BETWEEN_POLLS = 2000


@dataclass
class Answer:
    """`solutions` holds each incumbent, the best last. `infeasible` includes "nothing up to the cutoff"."""

    status: Literal["optimal", "infeasible", "stopped", "failed"] = "stopped"
    bound: float = -math.inf
    solutions: list[Floats] = field(default_factory=list)


class Solver:
    """A linear Pyomo model that minimises, loaded into HiGHS."""

    def __init__(self, model: Model, control: Control, whole: bool = True, **options: object) -> None:
        """Without `whole`, integer variables are loaded as continuous ones."""
        self._instance = highspy.Highs()
        self.pivots = 0  # in all of `relax_here`
        self._running: futures.Future[Any] | None = None
        self._set(**_OPTIONS | options)
        # HiGHS fixes its thread count per calling thread, and the main thread must stay free for signals.
        self._thread = futures.ThreadPoolExecutor(1)
        self._model = model  # keeps the variables alive, and so their ids unique
        variables = list(model.component_data_objects(Var))
        self._column = {id(variable): at for at, variable in enumerate(variables)}
        self._add_columns(variables, whole)
        constraints = list(model.component_data_objects(Constraint, active=True))
        self._row = {id(constraint): at for at, constraint in enumerate(constraints)}
        for first in range(0, len(constraints), _ROWS_BETWEEN_POLLS):
            require_time(control)
            self.add_constraints(c.expr for c in constraints[first : first + _ROWS_BETWEEN_POLLS])
        self.minimise(next(model.component_data_objects(Objective, active=True)).expr)

    def columns(self, variables: Iterable[Any]) -> Ints:
        return ints(self._column[id(variable)] for variable in variables)

    def minimise(self, expression: Any) -> None:
        columns, coefficients, constant = self._linear(expression)
        costs = np.zeros(len(self._column))
        costs[columns] = coefficients
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self._highs.changeObjectiveOffset(constant)

    def add_constraints(self, relations: Iterable[Any]) -> None:
        """Add Pyomo relations of two sides, `left <= right` or `left == right`."""
        rows: list[Row] = []
        for relation in relations:
            left, right = relation.args
            columns, coefficients, constant = self._linear(left - right)
            if (unit := unit_for(max(map(abs, coefficients), default=0), _MOST_COEFFICIENT)) > 1:
                coefficients, constant = [value / unit for value in coefficients], constant / unit
            lower = -constant if isinstance(relation, EqualityExpression) else -math.inf
            rows.append((columns, coefficients, lower, -constant))
        self.add_rows(rows)

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        columns, coefficients, lower, upper = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
        flat = np.concatenate(columns).astype(np.int32), np.concatenate(coefficients).astype(np.float64)
        bounds = np.array(lower, dtype=np.float64), np.array(upper, dtype=np.float64)
        _require_accepted(self._highs.addRows(len(rows), *bounds, int(starts[-1]), starts[:-1], *flat))

    def set_bounds(self, columns: Ints, lower: float | Floats, upper: float | Floats) -> None:
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), zeros + lower, zeros + upper)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        _require_accepted(self._highs.changeRowBounds(row, lower, upper))

    def set_cost(self, variable: Any, cost: float) -> None:
        self._highs.changeColCost(self._column[id(variable)], cost)

    def set_coefficient(self, constraint: Any, variable: Any, coefficient: float) -> None:
        self._highs.changeCoeff(self._row[id(constraint)], self._column[id(variable)], coefficient)

    def solve(
        self, control: Control, start: Mapping[int, float] | None = None, cutoff: float = math.inf
    ) -> Answer:
        """Solve at zero gap. `start` gives values by column; solutions above `cutoff` are of no interest."""
        answer = Answer()
        if control.should_stop():
            return answer

        def poll(event: Any) -> None:
            answer.bound = max(answer.bound, min(cutoff, event.data_out.mip_dual_bound))
            event.interrupt(control.should_stop())

        def keep(event: Any) -> None:
            answer.solutions.append(np.array(event.data_out.mip_solution))

        if start and self._highs.getRunTime() > control.remaining() / 2:
            self._reset_clock()
        highs = self._highs
        self._set(solve_relaxation=False, objective_bound=cutoff, time_limit=control.remaining())
        if start:
            highs.setSolution(len(start), np.array([*start], np.int32), np.array([*start.values()], float))
        if not self._run(control, [(highs.cbMipInterrupt, poll), (highs.cbMipImprovingSolution, keep)]):
            return Answer("stopped", answer.bound, list(answer.solutions))
        return self._concluded(answer, cutoff, integer=highs.getInfo().mip_node_count >= 0)

    def relax(self, control: Control, cutoff: float = math.inf) -> Answer:
        """Solve the linear relaxation, from the last basis."""
        if control.should_stop():
            return Answer()
        highs = self._highs
        # The clock of the simplex solver runs on from one solve to the next.
        limit = highs.getRunTime() + control.remaining()
        self._set(solve_relaxation=True, objective_bound=cutoff, time_limit=limit)
        poll = (highs.cbSimplexInterrupt, lambda event: event.interrupt(control.should_stop()))
        return self._concluded(Answer(), cutoff, integer=False) if self._run(control, [poll]) else Answer()

    def relax_here(
        self, control: Control, cutoff: float
    ) -> tuple[float, tuple[Floats, Floats, Floats] | None]:
        """`relax` for a worker's many short solves: in the calling thread, and polling only between slices.

        Returns the optimum, with the columns' values, their reduced costs and the rows' duals. The optimum is
        infinite if it lies above `cutoff` or there is none, and NaN if the solver was stopped or failed.
        """
        highs, afresh = self._highs, False
        while not control.should_stop():
            self._set(objective_bound=cutoff, time_limit=highs.getRunTime() + _SLICE_SECONDS)
            highs.run()
            self.pivots += max(0, highs.getInfoValue("simplex_iteration_count")[1])
            status, value = highs.getModelStatus(), highs.getObjectiveValue()
            if status in (_Status.kInfeasible, _Status.kObjectiveBound) or (
                status == _Status.kOptimal and value > cutoff
            ):
                return math.inf, None
            if status == _Status.kOptimal:
                found = highs.getSolution()
                return value, (np.array(found.col_value), np.array(found.col_dual), np.array(found.row_dual))
            if status != _Status.kTimeLimit:
                if afresh:
                    break
                afresh = True
                highs.clearSolver()
        return math.nan, None

    def restart(self, control: Control) -> None:
        """Take a new basis from a presolved solve, for a solver that otherwise runs without presolve."""
        self._highs.clearSolver()
        self._set(presolve="on")
        self.relax(control)
        self._set(presolve="off")

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    def drop_rows(self, rows: Ints) -> None:
        _require_accepted(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def copy(self) -> "Solver":
        """An independent solver with the same model, options and basis."""
        twin, basis = copy.copy(self), self._highs.getBasis()
        twin._reset_clock()
        twin._thread = futures.ThreadPoolExecutor(1)
        if basis.valid:
            twin._highs.setBasis(basis)
        return twin

    @property
    def _highs(self) -> Any:
        if self._running is not None:
            raise OutOfTime("the solver was left running at an earlier stop")
        return self._instance

    def _reset_clock(self) -> None:
        """HiGHS counts all earlier solves against the time for completing a start. Only a new instance forgets."""
        fresh = highspy.Highs()
        fresh.passOptions(self._highs.getOptions())
        _require_accepted(fresh.passModel(self._highs.getLp()))
        self._instance = fresh

    def _run(self, control: Control, listeners: Sequence[tuple[Any, Any]]) -> bool:
        """Run HiGHS. False if it did not heed a stop in time, as in presolve, and was left to wind down."""
        for callback, listener in listeners:
            callback.subscribe(listener)
        self._running = self._thread.submit(self._highs.run)
        give_up = math.inf
        while not futures.wait([self._running], _POLL_SECONDS).done:
            if control.should_stop():
                give_up = min(give_up, time.monotonic() + _PATIENCE_SECONDS)
            if time.monotonic() > give_up:
                return False
        finished, self._running = self._running, None
        finished.result()
        for callback, listener in listeners:
            callback.unsubscribe(listener)
        return True

    def _concluded(self, answer: Answer, cutoff: float, integer: bool) -> Answer:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            answer.solutions.append(np.array(self._highs.getSolution().col_value))
        # Every model here is bounded below, so "unbounded or infeasible" is infeasible.
        empty = status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
        if empty or (status == _Status.kOptimal and info.objective_function_value > cutoff):
            return Answer("infeasible", cutoff, answer.solutions)
        if status == _Status.kOptimal and answer.solutions:
            bound = info.mip_dual_bound if integer else info.objective_function_value
            return Answer("optimal", bound, answer.solutions)
        if status in (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit):
            return answer
        return Answer("failed", -math.inf, answer.solutions)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS rejects the option {name} = {value!r}")

    def _add_columns(self, variables: Sequence[Any], whole: bool) -> None:
        bounds = np.array([variable.bounds for variable in variables], dtype=np.float64)  # None becomes NaN
        lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        _require_accepted(self._highs.addVars(len(variables), lower, upper))
        if whole:
            columns = np.flatnonzero([variable.is_integer() for variable in variables]).astype(np.int32)
            self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))

    def _linear(self, expression: Any) -> tuple[list[int], Sequence[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        return [self._column[id(v)] for v in terms.linear_vars], terms.linear_coefs, float(terms.constant)


def _require_accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise NoResultError("HiGHS rejected the model; a coarser resolution gives smaller numbers")
