"""Writing CSV that a spreadsheet opens as data."""

import re
from collections.abc import Iterable

from dntpdp_milp.model.numbers import digits

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_CONTROL_STARTS = tuple("\t\r\n")
# A spreadsheet shows, and saves, a longer whole number as 1.23457E+11.
_KEPT_AS_TYPED = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = (
    "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    "(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?|mär|mrz|mai|okt|dez|ene|abr|ago|dic|fev"
)
_VALUE = re.compile(
    rf"""[($€£¥]?\ ?[.,]?\d[\d.,:/\ -]*(?:e[-+]?\d+)?\ ?(?:[)%$€£]|[ap]m)?  # a number, a date or a time
    | \d{{4}}-\d\d-\d\dT[\d:.]+
    | (?:\d{{1,4}}[-/.\ ]{{0,2}})(?:{_MONTH})(?:[-/.,\ ]{{0,2}}\d{{1,4}})?
    | (?:{_MONTH})(?:[-/.,\ ]{{0,2}}\d{{1,4}}){{1,2}}
    | true | false | wahr | falsch | \#(?:n/a|name\?|(?:ref|value|div/0|num|null)!)""",
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_VALUE = 400
# Spreadsheets also split at semicolons and tabs, depending on their language and settings.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')


def _needs_guard(text: str) -> bool:
    bare = text.lstrip("'")
    if bare.startswith(_CONTROL_STARTS) or bare.lstrip().startswith(_FORMULA_STARTS):
        return True
    return (
        len(bare) <= _LONGEST_VALUE
        and not _KEPT_AS_TYPED.fullmatch(bare)
        and bool(_VALUE.fullmatch(bare.strip()))
    )


def as_text(label: str) -> str:
    """The label, behind an apostrophe if a spreadsheet would run it or turn it into another value.

    >>> print(*map(as_text, ["=A1", "007", "1E5", "3-4", "7", "bus 7"]))
    '=A1 '007 '1E5 '3-4 7 bus 7
    """
    return f"'{label}" if _needs_guard(label) else label


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which strings stay text, numbers stay numbers, booleans are 1 and 0, and None is empty."""
    return "".join(",".join(map(_cell, row)) + "\r\n" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, int):
        return digits(int(value))
    text = as_text(value) if isinstance(value, str) else "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
