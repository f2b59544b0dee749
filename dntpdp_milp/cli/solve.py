"""`dntpdp solve`"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.feeder_options import Feeder, FeederOptions
from dntpdp_milp.cli.front_table import print_front
from dntpdp_milp.cli.options import (
    ExpansionOptions,
    LongRunOptions,
    ObjectiveOptions,
    OutputOptions,
    PlacementOptions,
    RunOptions,
    option,
    require_not_input,
)
from dntpdp_milp.cli.terminal import progress_display
from dntpdp_milp.model.results import Front, Interrupted

_PAPER = "nsga2 and two-step (defaults: the paper's)"


@dataclass(frozen=True)
class EvolutionOptions:
    inner: Annotated[
        Literal["wroh", "ddh", "ga", "milp"] | None,
        option(_PAPER, "How each plan's minP is found. Default: wroh; ddh when sources are placed."),
    ] = None
    population: Annotated[int | None, option(_PAPER, "Population size.", metavar="N")] = None
    generations: Annotated[int | None, option(_PAPER, "Number of generations.", metavar="N")] = None
    crossover: Annotated[float | None, option(_PAPER, "Crossover probability.", metavar="P")] = None
    mutation: Annotated[float | None, option(_PAPER, "Mutation probability.", metavar="P")] = None


def command(
    feeder: Feeder,
    *,
    method: Annotated[
        Literal["auto", "milp", "bnb", "local", "nsga2", "two-step"],
        typer.Option(
            help="auto: local search, then a proof if it fits the time limit (120 s). bnb, milp: exact."
        ),
    ] = "auto",
    expansion: ExpansionOptions,
    objective: ObjectiveOptions,
    placement: PlacementOptions,
    running: RunOptions,
    long_run: LongRunOptions,
    output: OutputOptions,
    report: Annotated[
        Path | None, option("Output", "Write a report: .html, .png, .svg or .pdf.", metavar="FILE")
    ] = None,
    write_model: Annotated[
        Path | None, option("Output", "Write the expansion MILP as .lp or .mps.", metavar="FILE")
    ] = None,
    assessment: AssessmentOptions,
    evolution: EvolutionOptions,
    reading: FeederOptions,
) -> None:
    """Find the plans that trade many configurations (T) against short supply paths (minP)."""
    from dntpdp_milp.api.solving import solve

    files: list[str | Path | None] = [feeder, expansion.candidates, reading.buses]
    for written in (long_run.checkpoint, write_model, report):
        require_not_input(written, *files)
        files.append(written)
    output.prepare(*files)
    assessment.check()
    if report is not None:
        from dntpdp_milp.report.page import check_report_path

        check_report_path(report)
    network = reading.read(feeder)
    problem = objective.problem(network, **placement.keywords(), **expansion.keywords(network))
    if write_model is not None:
        from dntpdp_milp.api import operating

        operating.write_model(problem, write_model, expansion=True)
    try:
        with progress_display() as progress:
            front = solve(
                problem, method, progress=progress, **asdict(running), **asdict(long_run), **asdict(evolution)
            )
            front = assessment.apply(front, progress)
    except Interrupted as interruption:
        if interruption.result is not None:
            _deliver(interruption.result, output, report)
        raise
    _deliver(front, output, report)


def _deliver(front: Front, output: OutputOptions, report: Path | None) -> None:
    from dntpdp_milp.formats.results import result_document

    output.deliver(lambda: result_document(front), lambda: print_front(front))
    if report is not None:
        from dntpdp_milp.report.page import write_report

        write_report(front, report)
