"""`dntpdp export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dntpdp_milp.cli.assessment import AssessmentOptions, plan_choice
from dntpdp_milp.cli.options import require_not_input
from dntpdp_milp.cli.terminal import progress_display, tell
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.results import Front, Interrupted, Operation, Plan
from dntpdp_milp.runtime.files import require_writable

Format = Literal["pandapower", "matpower", "graphml", "geojson", "csv", "bus-csv", "outages"]


def command(
    result_file: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A saved result of solve or operate.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .json, .m, .mat, .graphml, .geojson or .csv file.")
    ],
    assessment: AssessmentOptions,
    plan: Annotated[
        str | None, typer.Option(metavar="N|knee", help="Default: the knee; in CSV, the whole front.")
    ] = None,
    format: Annotated[
        Format | None, typer.Option(help="Default: by the suffix; .json is pandapower.")
    ] = None,
) -> None:
    """Write a plan for pandapower, MATPOWER, a GIS or a spreadsheet, or the front or the outages as CSV."""
    from dntpdp_milp.api.exporting import chosen, export, format_of
    from dntpdp_milp.formats.storage import load

    require_not_input(out, result_file)
    require_writable(out)
    assessment.check()
    file_format, result = format_of(out, format), load(result_file)
    if not isinstance(result, Front | Operation):
        raise InputError(f"{result_file}: not a result of solve or operate")
    choice = plan_choice(plan)
    item = chosen(result, choice, file_format)
    if assessment.power_flow and (file_format == "outages" or not isinstance(item, Front)):
        raise InputError(
            "--power-flow adds columns to a front's CSV table; a plan's file holds no such columns"
        )

    def write(assessed: Front | Operation) -> None:
        for remark in export(assessed, out, plan=choice, format=file_format):
            tell(f"note: {remark}")
        subject = "the outages" if file_format == "outages" else _subject(result, item)
        tell(f"Wrote {subject} to {out} ({file_format}).")

    try:
        with progress_display() as progress:
            assessed = assessment.apply(result, progress)  # type: ignore[type-var]
    except Interrupted as stop:
        write(stop.result or result)
        raise
    for note in assessed.notes if assessment.power_flow else ():
        tell(f"note: {note}")
    write(assessed)


def _subject(result: Front | Operation, item: Front | Plan | Operation) -> str:
    if isinstance(result, Operation):
        return "the configuration"
    if isinstance(item, Plan):
        return f"plan {result.plans.index(item) + 1} of {len(result.plans)}{', the knee,' * (item is result.knee)}"
    return "the front"
