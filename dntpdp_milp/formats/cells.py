"""Writing CSV that a spreadsheet opens as data."""

import csv
import io
from collections.abc import Iterable

from dntpdp_milp.model.numbers import digits

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_CONTROL_STARTS = tuple("\t\r\n")


def _needs_guard(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(_CONTROL_STARTS) or bare.lstrip().startswith(_FORMULA_STARTS)


def as_text(label: str) -> str:
    """The label, behind an apostrophe if a spreadsheet would take it for a formula.

    >>> print(as_text("=A1"), as_text("bus 7"))
    '=A1 bus 7
    """
    return f"'{label}" if _needs_guard(label) else label


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which strings stay text, numbers stay numbers, booleans are 1 and 0, and None is empty."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, int):
        return digits(int(value))
    return as_text(value) if isinstance(value, str) else value
