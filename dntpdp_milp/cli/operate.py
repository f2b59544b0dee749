"""`dntpdp operate`: the best radial configuration."""

from typing import Annotated

import typer

from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.delivery import ResultOptions
from dntpdp_milp.cli.feeder_options import Feeder, FeederOptions
from dntpdp_milp.cli.limit_options import AcOptions, EquipmentOptions, GoalOptions, SwitchingOptions
from dntpdp_milp.cli.options import (
    ObjectiveOptions,
    OperateMethod,
    PlacementOptions,
    RunOptions,
)


def command(
    feeder: Feeder,
    reading: FeederOptions,
    objectives: ObjectiveOptions,
    placement: PlacementOptions,
    goal: GoalOptions,
    limits: AcOptions,
    equipment: EquipmentOptions,
    switching: SwitchingOptions,
    assessment: AssessmentOptions,
    run: RunOptions,
    output: ResultOptions,
    method: Annotated[
        OperateMethod,
        typer.Option(
            help="milp: exact. exchange: quick, for large feeders. The others are the paper's heuristics."
        ),
    ] = "milp",
) -> None:
    """Find the best radial configuration, and the switches to change for it."""
    from dntpdp_milp.api import operating

    output.prepare(feeder, reading.buses, limits.scenarios)
    assessment.check()
    network = reading.read(feeder)
    rules = placement.keywords() | limits.keywords(network) | switching.keywords()
    problem = equipment.problem(network, objectives.problem, objective=goal.objective, **rules)
    with output.reporting_infeasible("operation", problem):
        if output.write_model is not None:
            operating.write_model(problem, output.write_model)
        output.run(
            lambda progress: operating.operate(
                problem, method, **vars(run), tolerance=goal.tolerance, progress=progress
            ),
            assessment,
        )
