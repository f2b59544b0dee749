"""`dntpdp verify`: check a result file."""

from pathlib import Path
from typing import Annotated

import typer

from dntpdp_milp.cli.options import OutputOptions, option
from dntpdp_milp.cli.terminal import progress_display, say
from dntpdp_milp.model.results import Interrupted
from dntpdp_milp.verifier.verdict import Verification

FORMAT = 1
_PANEL = "Solving again"


def command(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file of solve or operate.")],
    output: OutputOptions,
    resolve: Annotated[
        bool, option(_PANEL, "Solve the problem again, to see that no point is missing.", "--resolve")
    ] = False,
    time_limit: Annotated[float | None, option(_PANEL, "Give up after this long.", metavar="SECONDS")] = None,
    workers: Annotated[int | None, option(_PANEL, "Cores to use. Default: all.", metavar="N")] = None,
) -> None:
    """Check a result file in exact arithmetic. Exits 1 if any claim in it is false."""
    from dntpdp_milp.api.verifying import verify

    output.prepare(result)
    try:
        with progress_display() as progress:
            verdict = verify(
                result, resolve=resolve, time_limit=time_limit, workers=workers, progress=progress
            )
    except Interrupted as interrupt:
        if isinstance(interrupt.result, Verification):
            _deliver(interrupt.result, output)
        raise
    _deliver(verdict, output)
    if not verdict:
        raise typer.Exit(1)


def _deliver(verdict: Verification, output: OutputOptions) -> None:
    from dntpdp_milp.formats.records import encode

    head = {"format": FORMAT, "kind": "verification", "passed": verdict.passed}
    output.deliver(lambda: head | encode(verdict), lambda: _show(verdict))


def _show(verdict: Verification) -> None:
    count = len(verdict.faults)
    say("Passed: no claim is false." if verdict else f"Failed: {count} fault{'s' * (count > 1)}.")
    sections = {
        "Faults": verdict.faults,
        "Established": verdict.established,
        "Remarks": verdict.remarks,
        "Not established": verdict.not_established if verdict else (),
    }
    for title, entries in sections.items():
        if entries:
            say()
            say(f"{title}:")
        for entry in entries:
            say(f"  - {entry}")
