"""Two values in one cell, as papers print them: a line as `4-5`, an impedance or a load as `0.09+j0.05`."""

import re
from dataclasses import replace

from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.headers import named_heading
from dntpdp_milp.formats.tables.runs import ENDS, looks_like_lines, runs_of
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.table import Column, Table
from dntpdp_milp.formats.units import squash

_IMPEDANCE = re.compile(
    r"(?:line|branch|支路|线路)?(?:z|impedance|impedancia|impedanz|rjx|阻抗z?)(?:per|in)?(?:m?ohm\w*|pu)?"
)
_ACTIVE_UNITS = {"kVA": "kW", "MVA": "MW", "VA": "W"}


def with_ends_apart(sheet: Sheet) -> Sheet:
    """Add the columns from and to, if one column of a table with a header spells out a feeder's lines."""
    for run in runs_of(sheet.rows):
        if (
            not run.above
            or len(run.rows) < 2
            or (sheet.separator == " " and len(run.above[-1][1]) != run.width)
        ):
            continue
        for at in range(min(run.width, 3)):
            found = [match for match in map(ENDS.fullmatch, run.labels(at)) if match]
            if 2 * len(found) > len(run.rows) and looks_like_lines([(match[1], match[2]) for match in found]):
                return _with_ends(sheet, run.above[-1][0], at, max(run.width, len(run.above[-1][1])))
    return sheet


def _with_ends(sheet: Sheet, header: int, at: int, width: int) -> Sheet:
    def widened(number: int, row: list[str]) -> list[str]:
        match = ENDS.fullmatch("".join(row[at : at + 1])) if number > header else None
        if not match and number != header:
            return row
        return [*(row + [""] * width)[:width], *(match.groups() if match else ("from", "to"))]

    return replace(sheet, rows=[(number, widened(number, row)) for number, row in sheet.rows])


def split_complex_columns(table: Table) -> None:
    """Let a column of complex numbers stand for r and x, or for the load and the reactive load."""

    def is_complex(column: Column) -> bool:
        return any(cells.complex_parts(row.cell(column)) for row in table.rows[:20])

    if table.kind == "lines" and not {"r", "x"} & table.columns.keys():
        for column in [x for x in table.others if _IMPEDANCE.fullmatch(squash(x.header)) and is_complex(x)][
            :1
        ]:
            table.others.remove(column)
            table.columns["r"] = replace(column, unit=named_heading("r", column.header, "lines").unit)
    for real, imaginary in (("r", "x"), ("load", "reactive")):
        if (whole := table.columns.get(real)) and imaginary not in table.columns and is_complex(whole):
            unit = _ACTIVE_UNITS.get(whole.unit or "", whole.unit)
            table.columns |= {
                role: replace(whole, unit=unit, part=at) for at, role in enumerate((real, imaginary))
            }
