"""The best radial configuration of an existing network."""

import contextlib
from dataclasses import replace

from dntpdp_milp.assessment.indicators import with_figures
from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.core.ratings import limits_of
from dntpdp_milp.methods.milp.operation.switching import Switching
from dntpdp_milp.model.errors import InputError, name_some, require_choice
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Interrupted, Operation, OperationOutcome
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control, run_record, stopping_on_signals

METHODS = ("milp", "wroh", "wroh-paths", "ddh", "ga", "de", "pso")
# How long the oracle may work on the bound that a heuristic's result is shown against.
_BOUND_SECONDS = 30.0


def operate(
    problem: Problem,
    method: str = "milp",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Operation:
    """Find the radial configuration of least minP, and the sources too if the problem places them.

    `milp` proves its answer, honours every constraint, and prefers the fewest changes among equals. The other
    methods are the paper's heuristics; their `bound` comes from the MILP, so that the gap shows.

    Raises `InfeasibleError`, naming the cause, if no configuration exists.

    >>> from dntpdp_milp import read
    >>> operate(Problem(read("case33bw")))
    <Operation minP 187, optimal, sources ['1']>
    """
    _require_problem(problem)
    require_choice("the method", method, METHODS)
    from dntpdp_milp.methods.milp.operation.least_min_p import (
        operate_milp,  # loading Pyomo is not part of the time limit
    )

    control = make_control(seed=seed, time_limit=time_limit, workers=workers, progress=progress)
    with stopping_on_signals(control):
        evaluator = Evaluator(problem)
        found = (
            operate_milp(evaluator, control) if method == "milp" else _heuristic(evaluator, method, control)
        )
        network, proven = problem.network, found.bound == found.min_p
        operation = Operation(
            problem=problem,
            run=run_record(method, control, {}, proven),
            status="optimal" if proven else "feasible",
            min_p=found.min_p,
            bound=found.bound,
            sources=tuple(network.buses[bus].id for bus in found.sources),
            closed_lines=tuple(network.lines[at] for at in sorted(found.closed)),
            notes=(*found.notes, *_notes_on_ratings(evaluator, found)),
        )
        operation = with_figures(operation)
    if control.interrupt.is_set():
        raise Interrupted(operation)
    return operation


def write_model(problem: Problem, path: PathLike, *, expansion: bool = False) -> None:
    """Write the flow MILP of `operate` as an .lp or .mps file, for any solver.

    With `expansion`, write the model of `solve`'s first step: the least minP of any plan.
    """
    from dntpdp_milp.methods.milp import writing

    _require_problem(problem)
    writing.write_model(Evaluator(problem), path, expansion)


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not a {type(problem).__name__}: use Problem(read(...))")


def _heuristic(evaluator: Evaluator, method: str, control: Control) -> OperationOutcome:
    from dntpdp_milp.methods.paper.operation import operate_heuristic
    from dntpdp_milp.runtime.jit import announcing_compilation

    if not evaluator.problem.ratings:  # with them, the heuristic refuses
        Switching(evaluator).require_radial()
    with announcing_compilation(control):
        found = operate_heuristic(evaluator, method, control)
    return replace(found, bound=_bound(evaluator, control.within(_BOUND_SECONDS)))


def _bound(evaluator: Evaluator, control: Control) -> int | None:
    """The MILP's lower bound, unless time is up or the problem is too large for it."""
    if control.should_stop():
        return None
    from dntpdp_milp.methods.milp.operation.least_min_p import operate_milp

    try:
        return operate_milp(evaluator, control, fewest_changes=False).bound
    except InputError:
        return None


def _notes_on_ratings(evaluator: Evaluator, found: OperationOutcome) -> list[str]:
    problem = evaluator.problem
    if problem.ratings:
        unrated = [line.id for line in problem.network.lines if line.rating_kva is None]
        some = 0 < len(unrated) < len(problem.network.lines)
        return [f"Lines with no rating, taken as unlimited: {name_some(unrated)}."] if some else []
    with contextlib.suppress(InputError):  # no loads, or no limits
        limits = limits_of(problem)
        if overloads := limits.overloads(Switching(evaluator).feeding(found.closed, found.sources)):
            return [
                f"This configuration overloads {limits.describe(overloads)}. --ratings enforces the limits."
            ]
    return []
