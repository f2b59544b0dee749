"""`solve`: choosing a method for the front, and completing its result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dntpdp_milp.api.completing import completed, require_problem
from dntpdp_milp.api.holding import no_plan, require_holding, require_plannable
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.levels import crosses_levels
from dntpdp_milp.formats.results import problem_identity
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Interrupted, Outcome
from dntpdp_milp.runtime.checkpoint import Checkpoint
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control, run_record, stopping_on_signals

_GRACE_SECONDS = 0.7
_ORACLE_SECONDS, _BOUND_SECONDS = 15.0, 10.0


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    inner: str | None = None,
    population: int | None = None,
    generations: int | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
) -> Front:
    """Where to build: the front of plans that trade a small minP against a large T.

    minP is the least weighted sum of the buses' distances to their sources, and T the number of radial
    configurations. The front has one plan for each pair that no plan beats on both. Under limits, or with lines
    that have no switch or lack a phase, each plan comes with a configuration that holds.

    Args:
        problem: the network, what may be built, and the limits. It needs `add` or `budget`.
        method: `auto` runs local search, then a proof if that fits the time limit. `bnb` and `milp` are exact;
            `local`, `nsga2` and `two-step` are heuristics.
        seed: of all random choices.
        time_limit: in seconds. Default: 120 for `auto`, else none.
        workers: the cores to use. Default: all that the process is allowed.
        checkpoint: a file to save progress in, and to resume from.
        scheduler: the address of a Dask scheduler to run on.
        progress: called with the stage's name, the share done (or None) and a remark.
        inner: how `nsga2` and `two-step` find a plan's minP: `wroh`, `ddh`, `ga` or `milp`.
        population, generations, crossover, mutation: their other settings. Default: the paper's.

    Returns:
        A `Front`. Its `status` is `optimal` only after a finished proof.

    Raises:
        InfeasibleError: if it is proven that no plan has a configuration that holds.
        NoResultError: if none was found, without such a proof.
        Interrupted: on Ctrl-C or SIGTERM, with the front so far as its `result`.

    References:
        Li et al., *Mathematics* 12(13), 1998, 2024.

    >>> from dntpdp_milp import Problem, read
    >>> solve(Problem(read("case10ba"), add=3)).points
    [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)]
    """
    from dntpdp_milp.runtime.jit import announcing_compilation

    settings: dict[str, Any] = {"inner": inner, "population": population, "generations": generations}
    settings |= {"crossover": crossover, "mutation": mutation}
    require_problem(problem)
    entry = registry.choose(
        registry.SOLVE, method, problem, checkpoint=checkpoint, scheduler=scheduler, **settings
    )
    search = entry.load()
    control = make_control(
        seed=seed,
        time_limit=entry.time_limit if time_limit is None else time_limit,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    indexed = IndexedProblem(problem)
    details = {"candidates": len(indexed.candidates)}
    require_plannable(indexed)
    if checkpoint is not None and entry.checkpoint:
        saved = Checkpoint(checkpoint, entry.checkpoint, problem_identity(problem))
        control = replace(control, checkpoint=saved)
    with stopping_on_signals(control), announcing_compilation(control):
        stage = control.within(_search_seconds(control.remaining(), indexed.size))
        outcome = search(indexed, stage, **{name: settings[name] for name in entry.settings})
        out_of_time = stage.should_stop() and not outcome.complete
        if not outcome.plans:
            raise no_plan(indexed, outcome.complete, None if out_of_time else method, control)
        outcome = _completed(indexed, outcome, not entry.paper, control)
        require_holding(indexed, outcome.plans, method)
        run = run_record(method, control, {**details, **outcome.details}, proven=not out_of_time)
        front = Front(
            problem=problem,
            run=replace(run, stopped="time limit") if out_of_time and run.stopped == "finished" else run,
            status="optimal" if outcome.complete else "feasible",
            plans=outcome.plans,
            trees_bound=outcome.trees_bound,
            min_p_bound=outcome.min_p_bound,
            notes=(*control.notes(), *outcome.notes, *_notes(problem, outcome)),
        )
        front = completed(front, indexed)
    if control.interrupt.is_set():
        raise Interrupted(front)
    return front


def _search_seconds(limit: float, buses: int) -> float:
    """Some of a time limit is kept for the bounds, and on large feeders for evaluating the plans exactly."""
    return limit - min(0.1 * limit, 5.0) - min(0.3 * limit, 0.0015 * buses, 2.5)


def _completed(indexed: IndexedProblem, outcome: Outcome, mend: bool, control: Control) -> Outcome:
    """With `mend`, the front takes what the bounds find."""
    if outcome.complete:
        return replace(outcome, trees_bound=outcome.plans[-1].trees, min_p_bound=outcome.plans[0].min_p)
    from dntpdp_milp.api import front_bounds

    if control.time_limit is not None:
        control = replace(control, time_limit=control.time_limit + _GRACE_SECONDS)
    outcome = front_bounds.with_trees_bound(indexed, outcome, _part_of(control, 0.25, _BOUND_SECONDS))
    outcome = front_bounds.with_least_min_p(indexed, outcome, _part_of(control, 0.7, _BOUND_SECONDS), mend)
    if not mend or indexed.problem.place_sources or indexed.restricted:
        seconds = max(_ORACLE_SECONDS, 0.0 if mend else control.elapsed())
        outcome = front_bounds.checked_by_oracle(indexed, outcome, control.within(seconds), mend)
    return outcome


def _notes(problem: Problem, outcome: Outcome) -> Iterator[str]:
    lines = dict.fromkeys(line for plan in outcome.plans for line in plan.new_lines)
    if crossing := [x.ends for x in lines if x.kind == "line" and crosses_levels(problem.network, x)]:
        yield (
            f"New lines {name_some(crossing, 3)} join different voltage levels, which takes a transformer. "
            "--max-length or --candidates keeps such pairs out."
        )


def _part_of(control: Control, share: float, seconds: float) -> Control:
    return control.within(min(seconds, share * control.remaining()))
