"""Heuristics for `operate` against the certified optimum, over many cases."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, replace
from typing import Any

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.results import problem_identity
from dntpdp_milp.model.errors import InputError, NoResultError, as_raised, name_some
from dntpdp_milp.model.gap_results import GapStudy
from dntpdp_milp.model.numbers import require_finite
from dntpdp_milp.model.problem import TOLERANCE_PERCENT, Problem
from dntpdp_milp.model.results import Interrupted
from dntpdp_milp.runtime.checkpoint import Checkpoint
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.pool import open_pool
from dntpdp_milp.runtime.session import make_control, run_record, stopping_on_signals
from dntpdp_milp.studies.methods import Method, Methods, fingerprint, labelled_methods, try_heuristic
from dntpdp_milp.studies.summary import CaseTrials, case_of, rows_of, summary_of
from dntpdp_milp.studies.trials import ORACLE, Halt, Trial, kind_of, run_trial, warm_up

# With fewer buses in all, a study ends sooner than worker processes start.
_FEWEST_BUSES_FOR_WORKERS = 500

# The case's position, and the method's label or None for the oracle.
_Tag = tuple[int, str | None]


def gap_study(
    problems: Problem | Iterable[Problem],
    methods: Methods | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    oracle_time_limit: float | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> GapStudy:
    """How good a heuristic is: its minP or losses on each problem, against the optimum that the MILP certifies.

    Args:
        problems: one or more, as for `operate`.
        methods: names of `operate` methods and functions, or a mapping from labels to them. Default: the
            paper's four, or `exchange` under rules that they do not honour. A function takes `(problem)` or
            `(problem, seed)`. It returns the closed lines, or a mapping with `closed_lines` or `open_lines`, and
            perhaps `sources` and a claimed `min_p` or `losses_kw`. It runs in the calling thread.
        seed: the first problem's; each later problem gets the next one.
        time_limit: for the whole study, which then returns what it has.
        oracle_time_limit: for the exact method on one problem, which is otherwise left uncertified.
        tolerance: losses within this many percent of their bound are optimal. Default: 0.01.
        workers: the cores to use. Default: all that the process is allowed.
        checkpoint: a file to save progress in, and to resume from.
        scheduler: the address of a Dask scheduler to run on.
        progress: called with the stage's name, the share done (or None) and a remark.

    Returns:
        A `GapStudy`. A gap is (value - optimum) / optimum.

    Raises:
        Interrupted: on Ctrl-C. Its `result` is the study so far.

    >>> from dntpdp_milp import read
    >>> gap_study(Problem(read("case16ci")), ["wroh"], workers=1)
    <GapStudy of 1 cases; optimal: wroh 1/1>
    """
    cases = _checked_problems(problems)
    labelled = labelled_methods(methods, cases)
    if oracle_time_limit is not None:
        oracle_time_limit = require_finite("the oracle's time limit", oracle_time_limit, 0.0)
    if tolerance is not None:
        tolerance = require_finite("the tolerance", tolerance, 1e-4)
        if all(case.objective != "losses" for case in cases):
            raise InputError("--tolerance applies to --objective losses; minP is proven exactly")
    if workers is None and sum(len(case.network.buses) for case in cases) < _FEWEST_BUSES_FOR_WORKERS:
        workers = 1
    control = make_control(
        seed=seed, time_limit=time_limit, workers=workers, scheduler=scheduler, progress=progress
    )
    if checkpoint is not None:
        identity = [
            control.seed,
            {label: fingerprint(method) for label, method in labelled.items()},
            [problem_identity(case) for case in cases],
            *([] if tolerance is None else [tolerance]),
        ]
        control = replace(control, checkpoint=Checkpoint(checkpoint, "a gap study", identity))
    study = _Study(cases, labelled, oracle_time_limit, tolerance or TOLERANCE_PERCENT, control)
    study.run()
    if control.interrupt.is_set():
        raise Interrupted(study.result())
    return study.result()


def _checked_problems(problems: Any) -> list[Problem]:
    cases = list(problems) if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
    if not cases:
        raise InputError("a gap study needs at least one case")
    for number, case in enumerate(cases, start=1):
        if not isinstance(case, Problem):
            raise InputError(f"case {number} of the gap study is a {type(case).__name__}, not a Problem")
        try:
            if case.shed_load:
                raise InputError(
                    "a gap study compares configurations that supply every bus, so it sheds no load"
                )
            IndexedProblem(case)
        except InputError as error:
            raise InputError(f"{case.network.name or f'case {number}'}: {as_raised(error)}") from None
    return cases


def _readings(begun: Sequence[tuple[int, CaseTrials]]) -> list[str]:
    """How each method's open lines were taken: the first case of each way."""
    notes: dict[tuple[str, str], str] = {}
    for at, trials in begun:
        for label, trial in trials.by_method.items():
            if trial.reading:
                where = f", case {at + 1}" * (len(begun) > 1)
                notes.setdefault(
                    (label, trial.reading.partition(":")[0]), f"{label}{where}: {trial.reading}."
                )
    return list(notes.values())


class _Study:
    def __init__(
        self,
        problems: Sequence[Problem],
        methods: dict[str, Method],
        oracle_limit: float | None,
        tolerance: float,
        control: Control,
    ) -> None:
        self._problems = problems
        self._methods = methods
        self._oracle_limit = oracle_limit
        self._tolerance = tolerance
        self._control = control
        self._halt = Halt()
        self._trials = [CaseTrials() for _ in problems]
        self._done, self._total = 0, len(problems) * (len(methods) + 1)
        self._saved: list[Any] = []
        for position, label, trial in (control.checkpoint and control.checkpoint.state) or ():
            self._keep((position, label), Trial(*trial))
        self._resumed = self._done

    def run(self) -> None:
        control = self._control
        try:
            if self._done < self._total:
                self._compile()
                with stopping_on_signals(control):
                    self._run_trials()
        except KeyboardInterrupt:
            control.interrupt.set()
        except NoResultError as error:
            if not self._done:
                raise
            control.give_up(f"The study ended early: {as_raised(error)}.")
        finally:
            self._halt.set()
            if control.checkpoint is not None:
                control.checkpoint.save(self._saved)

    def result(self) -> GapStudy:
        control, labels = self._control, list(self._methods)
        begun = [(at, trials) for at, trials in enumerate(self._trials) if trials.by_method]
        cases = [
            case_of(at + 1, self._problems[at], control.seed + at, self._tolerance, trials)
            for at, trials in begun
        ]
        rows = [
            row for case in cases for row in rows_of(case, labels, self._trials[case.number - 1].by_method)
        ]
        complete, notes = self._done == self._total, list(control.notes())
        if not complete:
            whole = sum(x.oracle is not None and len(x.by_method) == len(labels) for x in self._trials)
            notes.append(f"{whole} of the {len(self._problems)} cases have run in full.")
        if unknown := [case.name for case in cases if not case.certified]:
            notes.append(f"Not certified, and so in no share or gap: {name_some(unknown)}.")
        notes += _readings(begun)
        details = {"oracle_time_limit": self._oracle_limit, "resumed_trials": self._resumed}
        return GapStudy(
            run=run_record("gap", control, details, proven=complete),
            requested=len(self._problems),
            complete=complete,
            notes=tuple(notes),
            summary=tuple(summary_of(label, len(labels), rows) for label in labels),
            cases=tuple(cases),
            rows=tuple(rows),
        )

    def _compile(self) -> None:
        """Compile here, so that it is announced, and local workers find the code cached."""
        from dntpdp_milp.runtime.jit import announcing_compilation

        if self._control.scheduler is not None:
            return
        names = [method for method in self._methods.values() if isinstance(method, str) and method != ORACLE]
        with announcing_compilation(self._control):
            for placed, with_flows in {kind_of(problem) for problem in self._problems}:
                for name in [*names, ORACLE] if with_flows else names:
                    warm_up(name, placed, with_flows)

    def _run_trials(self) -> None:
        tasks = self._tasks()
        with open_pool(self._control, processes=True) as pool:
            for tag, trial in pool.run(lambda: next(tasks, None), self._control):
                self._record(tag, trial)

    def _tasks(self) -> Iterator[tuple[_Tag, Callable[..., Trial], tuple[Any, ...]]]:
        """The trials for the workers. Users' functions run here instead, in order, and never have to travel."""
        for position, (problem, trials) in enumerate(zip(self._problems, self._trials, strict=True)):
            seed = self._control.seed + position
            for label, method in self._methods.items():
                if label in trials.by_method:
                    continue
                if self._control.should_stop():
                    return
                if isinstance(method, str):
                    limit = self._oracle_limit if method == ORACLE else None
                    yield (
                        (position, label),
                        run_trial,
                        (problem, method, seed, limit, self._tolerance, self._halt),
                    )
                else:
                    self._record((position, label), try_heuristic(method, problem, seed))
            if trials.oracle is None:
                yield (
                    (position, None),
                    run_trial,
                    (problem, ORACLE, seed, self._oracle_limit, self._tolerance, self._halt),
                )

    def _record(self, tag: _Tag, trial: Trial) -> None:
        self._keep(tag, trial)
        control = self._control
        control.report("Gap study", self._done / self._total, f"case {tag[0] + 1} of {len(self._problems)}")
        if control.checkpoint is not None and control.checkpoint.due():
            control.checkpoint.save(self._saved)

    def _keep(self, tag: _Tag, trial: Trial) -> None:
        position, label = tag
        if label is None:
            self._trials[position].oracle = trial
        else:
            self._trials[position].by_method[label] = trial
        self._done += 1
        if label is not None or trial.certified:  # a resumed study gives the oracle another try
            self._saved.append([position, label, astuple(trial)])
