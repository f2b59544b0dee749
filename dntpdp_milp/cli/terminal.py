"""The standard streams. Users' text goes through `visible`, so it is never markup or a control sequence."""

import contextlib
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from dntpdp_milp.model.text import visible
from dntpdp_milp.present.tables import Table, aligned, in_ascii, table_lines, wrapped

if TYPE_CHECKING:
    from rich.console import Console

    from dntpdp_milp.formats.storage import Result
    from dntpdp_milp.runtime.control import Progress

_LOG_EVERY_SECONDS = 5.0
_PIPED_WIDTH = 200


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def say(text: object = "") -> None:
    print(visible(text))


def tell(text: object) -> None:
    """A message for the user that is not part of the result."""
    print(visible(text), file=sys.stderr, flush=True)


def warn(text: object) -> None:
    tell(f"warning: {text}")


def show(result: "Result") -> None:
    from dntpdp_milp.present.terminal import result_lines

    _print_lines(result_lines(result, _console().width))


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    _print_lines(aligned(facts))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[str] = ()) -> None:
    _print_lines(table_lines(Table(headers, [list(map(str, row)) for row in rows], left), _console().width))


def _print_lines(lines: Iterable[str]) -> None:
    """A window would break a long line anywhere, even inside a number. A pipe gets it whole."""
    console = _console()
    for line in map(visible, lines):
        text = in_ascii(line) if console.options.ascii_only else line
        print("\n".join(wrapped(text, console.width)) if sys.stdout.isatty() else text)


@contextlib.contextmanager
def progress_display() -> "Iterator[Progress]":
    """A progress bar on a terminal; elsewhere a line now and then. Both go to standard error."""
    if not sys.stderr.isatty():
        yield _ProgressLog()
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    stage_column = TextColumn("{task.description}", markup=False)
    remark_column = TextColumn("{task.fields[remark]}", markup=False)
    columns = (stage_column, BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), remark_column)
    with Progress(*columns, console=_console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None, remark="")

        def update(stage: str, share: float | None, remark: str) -> None:
            bar.tasks[0].total = None if share is None else 1.0
            bar.update(task, description=stage, completed=share or 0.0, remark=visible(remark))

        yield update


class _ProgressLog:
    def __init__(self) -> None:
        self._logged_at = time.monotonic()
        self._told_of_compiling = False

    def __call__(self, stage: str, share: float | None, remark: str) -> None:
        if stage == "Compiling":
            if not self._told_of_compiling:
                tell(f"{stage}: {remark}")
            self._told_of_compiling = True
        elif time.monotonic() - self._logged_at >= _LOG_EVERY_SECONDS:
            self._logged_at = time.monotonic()
            tell(f"{stage}: {'' if share is None else f'{share:.0%} '}{remark}".rstrip(": "))
