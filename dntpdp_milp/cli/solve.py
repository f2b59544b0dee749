"""`dntpdp solve`"""

from dataclasses import asdict, dataclass
from typing import Annotated

import typer

from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.delivery import ResultOptions
from dntpdp_milp.cli.feeder_options import Feeder, FeederOptions
from dntpdp_milp.cli.limit_options import AcOptions, EquipmentOptions
from dntpdp_milp.cli.options import (
    ExpansionOptions,
    InnerMethod,
    LongRunOptions,
    ObjectiveOptions,
    PlacementOptions,
    RunOptions,
    SolveMethod,
    option,
    require_not_input,
)

_PAPER = "nsga2 and two-step (defaults: the paper's)"


@dataclass(frozen=True)
class EvolutionOptions:
    inner: Annotated[
        InnerMethod | None,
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
        SolveMethod,
        typer.Option(
            help="auto: local search, then a proof if it fits the time limit (120 s). bnb, milp: exact."
        ),
    ] = "auto",
    expansion: ExpansionOptions,
    objective: ObjectiveOptions,
    placement: PlacementOptions,
    limits: AcOptions,
    equipment: EquipmentOptions,
    running: RunOptions,
    long_run: LongRunOptions,
    output: ResultOptions,
    assessment: AssessmentOptions,
    evolution: EvolutionOptions,
    reading: FeederOptions,
) -> None:
    """Find the plans that trade many configurations (T) against short supply paths (minP)."""
    from dntpdp_milp.api.solving import solve

    inputs = (feeder, expansion.candidates, reading.buses, limits.scenarios)
    require_not_input(long_run.checkpoint, *inputs)
    output.prepare(*inputs, long_run.checkpoint)
    assessment.check()
    network = reading.read(feeder)
    rules = placement.keywords() | expansion.keywords(network) | limits.keywords(network)
    problem = equipment.problem(network, objective.problem, new_line_data=assessment.new_line_data(), **rules)
    settings = {**asdict(running), **asdict(long_run), **asdict(evolution)}
    with output.reporting_infeasible("front", problem):
        if output.write_model is not None:
            from dntpdp_milp.api.operating import write_model

            write_model(problem, output.write_model, expansion=True)
        output.run(lambda progress: solve(problem, method, progress=progress, **settings), assessment)
