"""`dntpdp report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dntpdp_milp.cli.options import require_not_input, split_list
from dntpdp_milp.cli.terminal import tell


def command(
    results: Annotated[
        list[Path],
        typer.Argument(
            metavar="RESULT", help="Files saved by solve, operate, assess or gap. Several are overlaid."
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A page (.html), or a figure (.png, .svg, .pdf).")
    ] = Path("report.html"),
    plan: Annotated[
        str, typer.Option(metavar="N", help="The first result's plan to show: its number, or knee.")
    ] = "knee",
    views: Annotated[
        str | None,
        typer.Option(
            "--views",
            metavar="NAMES",
            help="A figure's panels, as front,plan. Also: expansion, radial, voltage, loading, voltage-profile, "
            "cost, losses, lowest-voltage, highest-loading, restored, unserved, usable, distances, gaps, profile.",
        ),
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A result's name; give it once for each result.")
    ] = None,
    layout: Annotated[
        Literal["map", "one-line"] | None,
        typer.Option(help="How to draw the feeder. Default: a map if the buses have coordinates."),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Show voltages and loadings in this one. Default: the one that binds."
        ),
    ] = None,
) -> None:
    """Draw results: an interactive page that works offline, or a figure for print."""
    from dntpdp_milp.present.report import write_report

    require_not_input(out, *results)
    write_report(
        results,
        out,
        plan=plan,
        views=split_list(views),
        labels=label or None,
        layout=layout,
        scenario=scenario,
    )
    tell(f"wrote {out}")
