"""For a file that cannot be settled: a look at its first rows, and options to try. Nothing is read on a guess."""

import unicodedata
from collections.abc import Collection, Iterator

from dntpdp_milp.formats.draft import Keywords
from dntpdp_milp.formats.tables.cells import is_number
from dntpdp_milp.formats.tables.layout import KEYS, headings_of
from dntpdp_milp.formats.tables.numbered import header_of
from dntpdp_milp.formats.tables.runs import Run, is_counter, lists_buses, looks_like_lines, runs_of
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.titles import FURTHER_LINES, subject_of
from dntpdp_milp.model.text import counted, visible

_SHEETS, _RUNS, _ROWS, _COLUMNS, _CELL_WIDTH = 8, 3, 3, 14, 16
_SEARCHED_COLUMNS = 30
UNKNOWN_ENDS = {"from": "N", "to": "N"}


def guess_lines(sheets: list[Sheet]) -> Keywords:
    """The sheet and the two neighbouring columns that form a feeder, if only one choice does."""
    found = []
    for sheet in [sheet for sheet in sheets if not sheet.hidden] or sheets:
        choices = [choice for run in _joined(runs_of(sheet.rows)) for choice in _ends_in(run, sheet)]
        found += [(size, sheet, at) for size, at in choices if 2 * size > max(choices)[0]]
    found = [item for item in found if 2 * item[0] > max(size for size, _, _ in found)]
    if len(found) != 1:
        return {"columns": UNKNOWN_ENDS} | ({"sheet": "NAME"} if len(sheets) > 1 else {})
    _, sheet, at = found[0]
    ends = {"columns": {"from": str(at + 1), "to": str(at + 2)}}
    # Naming one sheet would leave these out.
    goes_on = any(subject_of(other.title) in FURTHER_LINES for other in sheets if other is not sheet)
    return ends | ({"sheet": sheet.name} if len(sheets) > 1 and not goes_on else {})


def _joined(runs: list[Run]) -> list[Run]:
    """Runs that only a gap parts, and whose rows are as wide, as one."""
    joined: list[Run] = []
    for run in runs:
        if joined and not run.above and run.width == joined[-1].width:
            joined[-1].rows += run.rows
        else:
            joined.append(run)
    return joined


def _ends_in(run: Run, sheet: Sheet) -> list[tuple[int, int]]:
    """The number of lines and the first column, for each pair of columns that cannot be ruled out."""
    first = set(filter(None, run.rows[0][1]))
    if (
        not run.above
        and not all(map(is_number, first))
        and all(first.isdisjoint(row) for _, row in run.rows[1:])
    ):
        run = Run(run.rows[:1], run.rows[1:])  # a header above labels that are words too
    headings = headings_of(header_of(run, sheet, "lines", {}), "lines", {})
    free = [heading is None or heading.role in KEYS["lines"] for heading in headings]
    places = [at for at in range(min(run.width - 1, _SEARCHED_COLUMNS)) if free[at] and free[at + 1]]
    pairs = {at: run.pairs(at, at + 1) for at in places}
    fitting = [at for at, found in pairs.items() if len(set(found)) > 1 and looks_like_lines(found)]
    if len(fitting) == 2 and fitting[0] + 1 == fitting[1]:
        # Row numbers before or after the two ends form a tree with one of them, too.
        before, after = (is_counter(run.labels(at)) for at in (fitting[0], fitting[1] + 1))
        # Where the buses count from 0, the receiving ends are the row numbers over again.
        is_repeated = run.labels(fitting[0]) == run.labels(fitting[1] + 1) and "0" in run.labels(fitting[1])
        fitting = (
            fitting[1:]
            if before and (is_repeated or not after)
            else fitting[:1]
            if after and not before
            else fitting
        )
    return [(len(pairs[at]), at) for at in fitting]


def guess_bus_column(sheets: list[Sheet], buses: Collection[str], with_loads: bool = False) -> str | None:
    """The column that lists the buses in a table whose header for it is unknown."""
    for sheet in sheets:
        for run in runs_of(sheet.rows):
            headings = headings_of(header_of(run, sheet, "buses", {}), "buses", {})
            roles = {heading.role for heading in headings if heading}
            if "bus" in roles or (with_loads and "load" not in roles):
                continue
            listing = [at for at in range(min(run.width, 3)) if lists_buses(run.labels(at), buses)]
            if len({tuple(run.labels(at)) for at in listing}) == 1 and not headings[listing[0]]:
                return str(listing[0] + 1)
    return None


def preview(sheets: list[Sheet]) -> list[str]:
    """The start of each table below the numbers of its columns. One row needs none: the message holds it."""
    filled = [sheet for sheet in sheets if sheet.rows]
    if sum(any(row) for sheet in filled for _, row in sheet.rows[:10]) < 2:
        return []
    lines = []
    for sheet in filled[:_SHEETS]:
        size = counted(sum(any(row) for _, row in sheet.rows), "row") + ", hidden" * sheet.hidden
        lines += [
            f"{sheet.noun.capitalize()} {sheet.name!r}, {size}:" if sheet.name else f"The file has {size}:",
            *_start_of(sheet),
        ]
    rest = [repr(sheet.name) for sheet in filled[_SHEETS:]]
    return lines + [f"Also: {', '.join(rest[:50])}"] * bool(rest)


def _start_of(sheet: Sheet) -> Iterator[str]:
    runs = sorted(runs_of(sheet.rows), key=lambda run: -len(run.rows))[:_RUNS]
    rows = [item for run in runs for item in (*run.above[-2:], *run.rows[:_ROWS])] or sheet.rows[:_ROWS]
    rows.sort(key=lambda item: item[0])
    width = min(max(len(row) for _, row in rows), _COLUMNS)
    table = [["column", *map(str, range(1, width + 1))]]
    table += [[f"row {number}", *map(_short, (row + [""] * width)[:width])] for number, row in rows]
    widths = [max(map(_printed_width, column)) for column in zip(*table, strict=True)]
    for row in table:
        padded = (cell + " " * (size - _printed_width(cell)) for cell, size in zip(row, widths, strict=True))
        yield "  " + "  ".join(padded).rstrip()


def _short(cell: str) -> str:
    text = visible(cell[:100])
    return text if len(text) <= _CELL_WIDTH else f"{text[: _CELL_WIDTH - 3]}..."


def _printed_width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
