"""The `dntpdp` command: its subcommands and exit statuses."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from dntpdp_milp.cli import assess, export, gap, info, operate, report, solve, verify
from dntpdp_milp.cli.groups import with_groups
from dntpdp_milp.cli.plain_help import PlainCommand, PlainGroup
from dntpdp_milp.cli.streams import guard
from dntpdp_milp.cli.terminal import tell
from dntpdp_milp.model.errors import FOR_PYTHON, DntpdpError, InputError, as_raised
from dntpdp_milp.version import __version__

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dntpdp {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Which lines to add to a distribution feeder, and how to run it radially, with proof.

    Try: dntpdp solve ieee33
    """


for _module in (info, operate, solve, assess, gap, verify, report, export):
    app.command(_module.__name__.rpartition(".")[2], cls=PlainCommand)(with_groups(_module.command))


def _refuse_repeated_lists(arguments: list[str]) -> None:
    """The parser would keep only the last, where a user means all."""
    flags = [argument.partition("=")[0] for argument in arguments]
    for flag in ("--sources", "--source-sites", "--methods", "--columns", "--units", "--views", "--ties"):
        if flags.count(flag) > 1:
            raise InputError(f"give {flag} once, with commas between its values")


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit status."""
    try:
        _refuse_repeated_lists(arguments)
        app(arguments, prog_name="dntpdp")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else 0
    except DntpdpError as error:
        notes = [note for note in getattr(error, "__notes__", ()) if not note.startswith(FOR_PYTHON)]
        for line in (f"error: {as_raised(error)}", *notes):
            tell(line)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        tell("error: out of memory; use fewer candidates (--candidates, --max-length) or --workers")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def main() -> None:
    gc.set_threshold(200_000)  # large feeders make millions of short-lived tuples, and hardly any cycles
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    output, _ = guard("stdout", 1), guard("stderr", 2)
    status = run(sys.argv[1:])
    output.flush()
    if output.fault is not None:
        tell(f"error: cannot write to standard output: {output.fault}")
        status = status or BAD_INPUT
    if status == INTERRUPTED:
        tell("interrupted")
        atexit._run_exitfuncs()  # frees the worker pool's semaphores, which would be reported as leaked
        os._exit(status)  # do not wait for threads that are still inside a solver or the compiler
    gc.freeze()  # or the interpreter would search all that is loaded for cycles, only to exit
    sys.exit(status)
