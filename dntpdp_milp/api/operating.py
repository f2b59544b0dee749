"""The best radial configuration of an existing network."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

from dntpdp_milp.api.solving import require_problem
from dntpdp_milp.assessment.indicators import with_figures
from dntpdp_milp.core.configuration import describe
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.ratings import Ratings
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Interrupted, Operation, OperationOutcome
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control, run_record, stopping_on_signals

# How long the oracle may work on the bound that a heuristic's result is shown against.
_BOUND_SECONDS = 30.0
_Search = Callable[..., OperationOutcome]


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
    require_problem(problem)
    entry = registry.choose(registry.OPERATE, method, problem)
    # Loading Pyomo is not part of the time limit.
    search, exact = entry.load(), registry.OPERATE["milp"].load()
    control = make_control(seed=seed, time_limit=time_limit, workers=workers, progress=progress)
    with stopping_on_signals(control):
        indexed = IndexedProblem(problem)
        found = search(indexed, control) if entry.exact else _heuristic(indexed, search, exact, control)
        network, proven = problem.network, found.bound == found.min_p
        operation = Operation(
            problem=problem,
            run=run_record(method, control, {}, proven),
            status="optimal" if proven else "feasible",
            min_p=found.min_p,
            bound=found.bound,
            sources=tuple(network.buses[bus].id for bus in found.sources),
            closed_lines=tuple(network.lines[at] for at in sorted(found.closed)),
            notes=(*found.notes, *_notes(indexed, found)),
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

    require_problem(problem)
    writing.write_model(IndexedProblem(problem), path, expansion)


def _heuristic(
    indexed: IndexedProblem, search: _Search, exact: _Search, control: Control
) -> OperationOutcome:
    """With the MILP's lower bound, unless time is up or the problem is too large for it."""
    from dntpdp_milp.runtime.jit import announcing_compilation

    with announcing_compilation(control):
        found = search(indexed, control)
    if not control.should_stop():
        with contextlib.suppress(InputError):
            return replace(
                found, bound=exact(indexed, control.within(_BOUND_SECONDS), fewest_changes=False).bound
            )
    return found


def _notes(indexed: IndexedProblem, found: OperationOutcome) -> Iterator[str]:
    problem = indexed.problem
    if problem.budget is not None or type(problem.add) is int:  # an instance's own K has another type
        yield "operate builds no line, so it does not use the problem's add or budget; solve does."
    if problem.ratings:
        unrated = [line.id for line in problem.network.lines if line.rating_kva is None]
        if 0 < len(unrated) < len(problem.network.lines):
            yield f"Lines with no rating, taken as unlimited: {name_some(unrated)}."
        return
    with contextlib.suppress(InputError):  # no loads, or no limits
        if breaches := Ratings(problem).breaches(indexed.feeding(found.closed, found.sources)):
            yield f"This configuration {describe(breaches)}. --ratings enforces the limits."
