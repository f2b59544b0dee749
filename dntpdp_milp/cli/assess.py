"""`dntpdp assess`: every single outage, and how much of T is usable."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dntpdp_milp.cli.assessment import AssessmentOptions, plan_choice
from dntpdp_milp.cli.delivery import ReportOptions
from dntpdp_milp.cli.feeder_options import FeederOptions
from dntpdp_milp.cli.limit_options import AcOptions, EquipmentOptions
from dntpdp_milp.cli.options import ObjectiveOptions, RunOptions, option
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.results import Front, Operation


def command(
    subject: Annotated[
        str,
        typer.Argument(metavar="RESULT|FEEDER", help="A saved result of solve or operate, or a feeder."),
    ],
    reading: FeederOptions,
    objectives: ObjectiveOptions,
    limits: AcOptions,
    equipment: EquipmentOptions,
    assessment: AssessmentOptions,
    run: RunOptions,
    output: ReportOptions,
    plan: Annotated[str, typer.Option(metavar="N|knee|all", help="The plans to assess.")] = "all",
    effort: Annotated[
        float, option("Run", "A factor on the work for each outage. More proves more.", metavar="FACTOR")
    ] = 1.0,
    scheduler: Annotated[str | None, option("Run", "Run on this Dask scheduler.", metavar="ADDRESS")] = None,
) -> None:
    """Find the load that each single outage leaves dark, and how many configurations are within the limits."""
    from dntpdp_milp.api.assessing import assess

    result = _saved_result(subject)
    output.prepare(subject, reading.buses, limits.scenarios)
    assessment.check()
    given: Any = result
    if result is None:
        network = reading.read(subject)
        given, keywords = equipment.problem(network, objectives.problem, **limits.keywords(network)), {}
    else:
        for options in (reading, objectives, equipment):
            if stated := [
                name for name, value in vars(options).items() if value != getattr(type(options), name)
            ]:
                flag = f"--{stated[0].replace('_', '-')}"
                raise InputError(f"{flag} applies to a feeder; {subject} is a result, which holds its own")
        keywords = limits.keywords(result.problem.network)
    keywords |= {"plan": plan_choice(plan), "effort": effort, "scheduler": scheduler}
    keywords |= vars(run) | vars(assessment)
    output.run(lambda progress: assess(given, outages=True, usable=True, progress=progress, **keywords))


def _saved_result(subject: str) -> Front | Operation | None:
    """None for a feeder."""
    from dntpdp_milp.formats.results import result_from_document
    from dntpdp_milp.formats.text import load_json

    try:
        document = load_json(subject) if Path(subject).is_file() else None
    except (OSError, ValueError, InputError):  # the feeder's reader says what is wrong
        return None
    if isinstance(document, dict) and "kind" in document and "buses" not in document:
        return result_from_document(document, subject)
    return None
