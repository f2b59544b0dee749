"""`dntpdp gap`: heuristics against the certified optimum, or a front against a reference."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from dntpdp_milp.cli.assessment import NewLineOptions
from dntpdp_milp.cli.feeder_options import FeederOptions
from dntpdp_milp.cli.limit_options import AcOptions, EquipmentOptions, GoalOptions
from dntpdp_milp.cli.options import (
    ExpansionOptions,
    InnerMethod,
    LongRunOptions,
    ObjectiveOptions,
    OutputOptions,
    RunOptions,
    SolveMethod,
    option,
    require_not_input,
    split_list,
)
from dntpdp_milp.cli.terminal import progress_display, show, tell
from dntpdp_milp.methods.registry import OPERATE, SOLVE
from dntpdp_milp.model.errors import InputError, NoResultError, as_raised
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.network import free_id
from dntpdp_milp.model.numbers import require_whole
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Interrupted
from dntpdp_milp.runtime.files import require_writable, write_text

Gap = TypeVar("Gap", GapStudy, FrontGap)

_STUDY, _FRONT = "Heuristics against the optimum", "A front against a reference"


@dataclass(frozen=True)
class StudyOptions:
    random: Annotated[int | None, option(_STUDY, "Study N random cases, not a feeder.", metavar="N")] = None
    methods: Annotated[
        str | None,
        option(_STUDY, f"Of {', '.join(OPERATE)}. Default: the paper's four, or exchange.", metavar="NAMES"),
    ] = None
    open_lines: Annotated[
        list[str] | None,
        option(
            _STUDY,
            "All open lines of a configuration: rows:7,9,14 or ends:7-8,9-10 or ids:a,b.",
            metavar="[NAME=]LINES",
        ),
    ] = None
    oracle_time_limit: Annotated[
        float | None, option(_STUDY, "Leave a case uncertified after this long.", metavar="SECONDS")
    ] = None
    csv: Annotated[Path | None, option(_STUDY, "Save a row for each case and method.", metavar="FILE")] = None
    worst: Annotated[
        Path | None, option(_STUDY, "Save each method's worst cases as instance files.", metavar="FOLDER")
    ] = None
    worst_count: Annotated[int, option(_STUDY, "How many of them.", metavar="N")] = 3


@dataclass(frozen=True)
class FrontOptions:
    front: Annotated[
        Path | None, option(_FRONT, "A result of solve, or your plans as CSV or JSON.", metavar="FILE")
    ] = None
    front_method: Annotated[
        SolveMethod | None,
        option(_FRONT, f"Compute the front on FEEDER: {', '.join(SOLVE)}.", metavar="NAME"),
    ] = None
    inner: Annotated[InnerMethod | None, option(_FRONT, "The lower level of nsga2 and two-step.")] = None
    reference: Annotated[
        Path | None,
        option(_FRONT, "A result of solve, or a min_p,trees CSV. Default: solve it.", metavar="FILE"),
    ] = None


@dataclass(frozen=True)
class SourceOptions:
    place_sources: Annotated[
        str | None,
        option("Objectives", "Choose S sources too; `same`: as many as each case has.", metavar="S|same"),
    ] = None
    source_sites: Annotated[
        str | None, option("Objectives", "Buses where a source may be placed, as 3,7,12.", metavar="BUSES")
    ] = None

    def keywords(self, given_sources: int) -> dict[str, Any]:
        text = self.place_sources
        if text not in (None, "same") and not (text.isascii() and text.isdigit() and len(text) < 10):
            raise InputError(f"--place-sources takes a number, or the word same, not {text!r}")
        count = None if text is None else given_sources if text == "same" else int(text)
        return {"place_sources": count, "source_sites": split_list(self.source_sites)}


def command(
    study: StudyOptions,
    fronts: FrontOptions,
    reading: FeederOptions,
    objectives: ObjectiveOptions,
    placement: SourceOptions,
    goal: GoalOptions,
    limits: AcOptions,
    equipment: EquipmentOptions,
    expansion: ExpansionOptions,
    new_lines: NewLineOptions,
    run: RunOptions,
    long_run: LongRunOptions,
    output: OutputOptions,
    feeder: Annotated[
        str | None, typer.Argument(metavar="FEEDER", help="A file, or the name of a bundled instance.")
    ] = None,
) -> None:
    """Measure heuristics against the certified optimum, or a front against a proven one.

    Try: dntpdp gap --random 50, or dntpdp gap ieee33 --front-method nsga2

    Or: dntpdp gap case33bw --objective losses --open-lines rows:7,10,14,28,32
    """
    inputs = (
        feeder,
        reading.buses,
        expansion.candidates,
        limits.scenarios,
        fronts.front,
        fronts.reference,
        long_run.checkpoint,
    )
    output.prepare(*inputs)

    def feeder_problem(name: str) -> Problem:
        network = reading.read(name)
        rules = (
            placement.keywords(len(network.sources)) | expansion.keywords(network) | limits.keywords(network)
        )
        rules["new_line_data"] = new_lines.new_line_data()
        return equipment.problem(network, objectives.problem, objective=goal.objective, **rules)

    if fronts != FrontOptions():
        _refuse("does not apply when fronts are compared", study, goal, long_run)
        if fronts.front is None and fronts.front_method is None and feeder is not None and fronts.reference:
            fronts, feeder = replace(fronts, front=Path(feeder)), None
        if feeder is None:
            _refuse(
                "needs a FEEDER; a result file holds its own problem",
                reading,
                objectives,
                placement,
                limits,
                equipment,
                expansion,
                new_lines,
            )
        _compare_fronts(None if feeder is None else feeder_problem(feeder), fronts, run, output)
        return
    _refuse("applies only to fronts: add --front FILE or --front-method nsga2", expansion, new_lines)
    _prepare_study(study, *inputs, output.out)
    if feeder is not None and study.random is None:
        problems = [feeder_problem(feeder)]
    elif feeder is None and study.random is not None:
        _refuse("needs a FEEDER, and does not apply to --random", reading)
        lack = "needs a FEEDER: random cases have no loads, impedances or ratings"
        _refuse(lack, goal, limits, equipment)
        if study.open_lines:
            raise InputError("--open-lines needs a FEEDER, and does not apply to --random")
        problems = _random_problems(study.random, run.seed, objectives, placement)
    else:
        raise InputError("give either a FEEDER or --random N")
    _run_study(problems, study, goal.tolerance, run, long_run, output)


def _refuse(reason: str, *groups: Any) -> None:
    """No option is silently ignored."""
    for group in groups:
        for field in fields(group):
            if getattr(group, field.name) != field.default:
                raise InputError(f"--{field.name.replace('_', '-')} {reason}")


def _prepare_study(study: StudyOptions, *other_files: str | Path | None) -> None:
    require_whole("--worst-count", study.worst_count, 1)
    for name in set(split_list(study.methods) or ()).intersection(SOLVE.keys() - OPERATE):
        raise InputError(f"{name} computes a front: use --front-method {name}")
    if study.csv is not None:
        require_not_input(study.csv, *other_files)
        require_writable(study.csv)


def _random_problems(
    count: int, seed: int, objectives: ObjectiveOptions, placement: SourceOptions
) -> list[Problem]:
    from dntpdp_milp.studies.cases import random_cases

    networks = [case.network for case in random_cases(count, seed)]
    return [objectives.problem(network, **placement.keywords(len(network.sources))) for network in networks]


def _delivering(compute: Callable[[Any], Gap], deliver: Callable[[Gap], None]) -> None:
    """Deliver the result, also the partial one of an interrupted run."""
    try:
        with progress_display() as progress:
            gap = compute(progress)
    except Interrupted as interrupt:
        if isinstance(interrupt.result, GapStudy | FrontGap):
            deliver(interrupt.result)  # type: ignore[arg-type]
        raise
    deliver(gap)


def _open_lists(options: StudyOptions, problems: list[Problem]) -> dict[str, str]:
    """Each `--open-lines` by its label. One that names no lines of the feeder is refused before any work."""
    from dntpdp_milp.studies.open_lines import read_text

    lists: dict[str, str] = {}
    for given in options.open_lines or ():
        if problems[0].place_sources:
            raise InputError("--open-lines needs given sources: name them with --sources")
        label, named, text = given.partition("=")
        label, text = (label.strip(), text) if named and ":" not in label else ("", given)
        try:
            read_text(problems[0].network, text)
        except InputError as error:
            raise InputError(f"--open-lines {given:.60}: {as_raised(error)}") from None
        lists[free_id(label or "open-lines", {*lists, *OPERATE})] = text
    return lists


def _opening(text: str, problem: Problem) -> dict[str, str]:
    return {"open_lines": text}


def _run_study(
    problems: list[Problem],
    options: StudyOptions,
    tolerance: float | None,
    run: RunOptions,
    long_run: LongRunOptions,
    output: OutputOptions,
) -> None:
    from dntpdp_milp.formats.gap_documents import gap_document, rows_csv
    from dntpdp_milp.studies.gap_study import gap_study
    from dntpdp_milp.studies.worst import prepare_folder, save_worst

    def deliver(study: GapStudy) -> None:
        output.deliver(lambda: gap_document(study), lambda: show(study))
        if options.csv is not None:
            write_text(options.csv, rows_csv(study))
        if options.worst is not None:
            count = len(save_worst(study, problems, options.worst, options.worst_count, lists))
            tell(
                f"Saved {count} worst cases in {options.worst}"
                if count
                else "No case was missed, so none is saved."
            )

    lists = _open_lists(options, problems)
    if options.worst is not None:
        prepare_folder(options.worst)
    keywords = {**vars(run), **vars(long_run), "oracle_time_limit": options.oracle_time_limit}
    keywords["tolerance"] = tolerance
    methods: Any = split_list(options.methods)
    if lists:
        given = {label: functools.partial(_opening, text) for label, text in lists.items()}
        methods = {name: name for name in methods or ()} | given
    _delivering(lambda progress: gap_study(problems, methods, progress=progress, **keywords), deliver)


def _compare_fronts(
    problem: Problem | None, options: FrontOptions, run: RunOptions, output: OutputOptions
) -> None:
    from dntpdp_milp.formats.gap_documents import gap_document
    from dntpdp_milp.studies.fronts import front_gap

    if (options.front is None) == (options.front_method is None):
        raise InputError("give either --front FILE or --front-method NAME")
    if options.front_method is None and options.inner is not None:
        raise InputError("--inner applies only with --front-method")

    def compare(progress: Any) -> FrontGap:
        front = options.front or _solved(problem, options, run, progress)
        return front_gap(front, options.reference, problem=problem, progress=progress, **vars(run))

    _delivering(compare, lambda gap: output.deliver(lambda: gap_document(gap), lambda: show(gap)))


def _solved(problem: Problem | None, options: FrontOptions, run: RunOptions, progress: Any) -> Any:
    from dntpdp_milp.api.solving import solve
    from dntpdp_milp.studies.fronts import front_gap

    if problem is None:
        raise InputError("--front-method needs a FEEDER")
    if options.reference is not None:  # a bad reference is reported before the work
        with contextlib.suppress(NoResultError):
            front_gap([[]], options.reference, problem=problem, time_limit=0)
    try:
        return solve(
            problem, options.front_method or "auto", inner=options.inner, progress=progress, **vars(run)
        )
    except Interrupted as stop:
        found = (
            stop.result and options.reference and front_gap(stop.result, options.reference, problem=problem)
        )
        raise Interrupted(found) from None
