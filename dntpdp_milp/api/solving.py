"""`solve`: choosing a method for the front, and completing its result."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from dntpdp_milp.assessment.indicators import with_figures
from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.formats.results import problem_identity
from dntpdp_milp.model.errors import InputError, name_some, require_choice
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Interrupted, Outcome
from dntpdp_milp.runtime.checkpoint import Checkpoint
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control, run_record, stopping_on_signals

if TYPE_CHECKING:
    from dntpdp_milp.core.matrices import Matrices

Method = Literal["auto", "milp", "bnb", "local", "nsga2", "two-step"]
Inner = Literal["wroh", "ddh", "ga", "milp"]

AUTO_TIME_LIMIT = 120.0
_SEARCHES = ("auto", "bnb", "local")
_EVOLUTIONARY = ("nsga2", "two-step")
_CHECKPOINT_WORK = {"auto": "bnb", "bnb": "bnb", "milp": "milp"}
_GRACE_SECONDS = 0.7
_ORACLE_SECONDS, _BOUND_SECONDS = 15.0, 10.0


def solve(
    problem: Problem,
    method: Method = "auto",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    inner: Inner | None = None,
    population: int | None = None,
    generations: int | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
) -> Front:
    """The front of plans that trade a small minP against a large T.

    `auto` runs local search, then a proof if that fits the time limit (120 s by default; the other methods
    have none). `bnb` and `milp` are exact; `local`, `nsga2` and `two-step` are heuristics. `inner` and the
    arguments after it set up the last two, and default to the paper's.

    Raises `Interrupted` on Ctrl-C or SIGTERM, with the front so far as its `result`.

    >>> from dntpdp_milp import Problem, read
    >>> solve(Problem(read("case10ba"), add=3)).points
    [(14, 91), (15, 108), (16, 117), (17, 120), (19, 122)]
    """
    from dntpdp_milp.runtime.jit import announcing_compilation

    settings = {"inner": inner, "population": population, "generations": generations}
    settings |= {"crossover": crossover, "mutation": mutation}  # type: ignore[dict-item]
    _require_fitting(problem, method, settings, checkpoint, scheduler)
    control = make_control(
        seed=seed,
        time_limit=AUTO_TIME_LIMIT if method == "auto" and time_limit is None else time_limit,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    evaluator = Evaluator(problem)
    details = {"candidates": len(evaluator.candidates)}
    if checkpoint is not None:
        saved = Checkpoint(checkpoint, _CHECKPOINT_WORK[method], problem_identity(problem))
        control = replace(control, checkpoint=saved)
    with stopping_on_signals(control), announcing_compilation(control):
        stage = control.within(_search_seconds(control.remaining(), evaluator.grid.size))
        outcome, matrices = _run(evaluator, method, settings, stage)
        out_of_time = stage.should_stop() and not outcome.complete
        outcome = _completed(evaluator, matrices, outcome, method, control)
        run = run_record(method, control, {**details, **outcome.details}, proven=not out_of_time)
        front = Front(
            problem=problem,
            run=replace(run, stopped="time limit") if out_of_time and run.stopped == "finished" else run,
            status="optimal" if outcome.complete else "feasible",
            plans=outcome.plans,
            trees_bound=outcome.trees_bound,
            min_p_bound=outcome.min_p_bound,
            notes=(*outcome.notes, *_level_notes(problem, outcome)),
        )
        front = with_figures(front)
    if control.interrupt.is_set():
        raise Interrupted(front)
    return front


def _search_seconds(limit: float, buses: int) -> float:
    """Some of a time limit is kept for the bounds, and on large feeders for evaluating the plans exactly."""
    return limit - min(0.1 * limit, 5.0) - min(0.3 * limit, 0.0015 * buses, 2.5)


def _require_fitting(
    problem: Problem, method: str, settings: dict[str, Any], checkpoint: object, scheduler: object
) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, not a {type(problem).__name__}: use Problem(network, add=K)"
        )
    require_choice("the method", method, get_args(Method))
    if problem.outages or problem.ratings:
        raise InputError("outages and ratings apply to operate, not to solve")
    for name, value, methods in (
        ("checkpoint", checkpoint, tuple(_CHECKPOINT_WORK)),
        ("scheduler", scheduler, _SEARCHES),
        *((name, value, _EVOLUTIONARY) for name, value in settings.items()),
    ):
        if value is not None and method not in methods:
            raise InputError(f"--{name} applies to the methods {', '.join(methods)}, not to {method}")


def _run(
    evaluator: Evaluator, method: str, settings: dict[str, Any], control: Control
) -> tuple[Outcome, "Matrices | None"]:
    if method == "milp":
        from dntpdp_milp.methods.milp.expansion.epsilon import epsilon_front

        return epsilon_front(evaluator, control), None
    if method in _EVOLUTIONARY:
        from dntpdp_milp.methods.milp.oracle import Oracle
        from dntpdp_milp.methods.paper.nsga2 import nsga2_front
        from dntpdp_milp.methods.paper.two_step import two_step

        evolve = nsga2_front if method == "nsga2" else two_step
        return evolve(evaluator, control, oracle=Oracle(evaluator).best, **settings), None
    from dntpdp_milp.core.matrices import Matrices
    from dntpdp_milp.methods.bnb import front as methods
    from dntpdp_milp.methods.bnb.first_run import fill_cache

    # A checkpoint asks for the proof to be pursued, however long it looks.
    proving = method == "bnb" or control.checkpoint is not None
    if proving:
        methods.require_provable(evaluator, control)
    if method != "local":
        fill_cache(control)
    matrices = Matrices(evaluator)
    search = methods.bnb_front if proving else methods.auto_front if method == "auto" else methods.local_front
    return search(matrices, control), matrices


def _completed(
    evaluator: Evaluator, matrices: "Matrices | None", outcome: Outcome, method: str, control: Control
) -> Outcome:
    if outcome.complete:
        return replace(outcome, trees_bound=outcome.plans[-1].trees, min_p_bound=outcome.plans[0].min_p)
    from dntpdp_milp.api import front_bounds as certifying

    if control.time_limit is not None:
        control = replace(control, time_limit=control.time_limit + _GRACE_SECONDS)
    # The paper's methods are reported as they ran; ours take what the oracle finds.
    mend = method not in _EVOLUTIONARY
    outcome = certifying.with_trees_bound(
        evaluator, matrices, outcome, _part_of(control, 0.25, _BOUND_SECONDS)
    )
    outcome = certifying.with_least_min_p(evaluator, outcome, _part_of(control, 0.7, _BOUND_SECONDS), mend)
    if not mend or evaluator.problem.place_sources:
        seconds = max(_ORACLE_SECONDS, 0.0 if mend else control.elapsed())
        outcome = certifying.checked_by_oracle(evaluator, outcome, control.within(seconds), mend)
    return outcome


def _level_notes(problem: Problem, outcome: Outcome) -> list[str]:
    def levels(line: Line) -> list[float]:
        return sorted(problem.network.bus(end).base_kv or 0.0 for end in (line.from_bus, line.to_bus))

    lines = dict.fromkeys(line for plan in outcome.plans for line in plan.new_lines)
    crossing = [
        line.ends for line in lines if line.kind == "line" and 0 < 1.1 * levels(line)[0] < levels(line)[1]
    ]
    if not crossing:
        return []
    return [
        f"New lines {name_some(crossing, 3)} join different voltage levels, which takes a transformer. "
        "--max-length or --candidates keeps such pairs out."
    ]


def _part_of(control: Control, share: float, seconds: float) -> Control:
    return control.within(min(seconds, share * control.remaining()))
