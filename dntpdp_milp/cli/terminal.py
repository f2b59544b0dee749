"""Printing. Users' text goes through `visible`, so it is never markup or a control sequence."""

import contextlib
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from dntpdp_milp.model.text import visible

if TYPE_CHECKING:
    from rich.console import Console

    from dntpdp_milp.formats.storage import Result
    from dntpdp_milp.runtime.control import Progress

_LOG_EVERY_SECONDS = 5.0
_PIPED_WIDTH = 200
_COLUMN_GAP, _NARROWEST_WRAP = 2, 20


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
    from dntpdp_milp.cli import front_table, gap_tables
    from dntpdp_milp.model.gap_results import GapStudy
    from dntpdp_milp.model.results import Front, Operation

    if isinstance(result, Front):
        front_table.print_front(result)
    elif isinstance(result, Operation):
        front_table.print_operation(result)
    elif isinstance(result, GapStudy):
        gap_tables.show_study(result)
    else:
        gap_tables.show_comparison(result)


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    rows = list(facts)
    width = max(len(name) for name, _ in rows)
    for name, value in rows:
        say(f"{name:<{width}}  {value}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: Iterable[str] = ()) -> None:
    """Columns are right-aligned, except those named in `left`, which also wrap between words.

    No number or label is ever split: a table that cannot fit runs past the terminal's edge.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table

    texts = [list(map(visible, row)) for row in (headers, *rows)]
    columns = list(zip(*texts, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    console = _console()
    excess = sum(widths) + _COLUMN_GAP * (len(widths) - 1) - console.width
    for at in sorted(range(len(headers)), key=lambda at: headers[at] in left):  # headers wrap before cells do
        header, *cells = columns[at]
        words = " ".join(cells).split() if headers[at] in left else cells
        narrowest = max(map(cell_len, [*header.split(), *words]), default=0)
        if headers[at] in left:
            narrowest = max(narrowest, min(widths[at], _NARROWEST_WRAP), widths[at] - excess)
        if excess > 0:
            excess, widths[at] = excess - (widths[at] - narrowest), narrowest
    console.width += max(excess, 0)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, _COLUMN_GAP - 1), pad_edge=False)
    for header, text, width in zip(headers, texts[0], widths, strict=True):
        table.add_column(text, justify="left" if header in left else "right", width=width, overflow="fold")
    for row in texts[1:]:
        table.add_row(*row)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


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
