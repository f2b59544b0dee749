"""Text whose columns are lined up for the eye, with runs of spaces or tabs."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import groupby

from dntpdp_milp.formats.tables.cells import cell_of, is_number, number_of
from dntpdp_milp.formats.units import UNITS, unit_named

_WIDE_GAP = re.compile(r"\s*\t\s*|\s{2,}")
_GOES_ON = re.compile(r"[(\[].*|[^(\[]*[)\]]|(?:bus|node|end|no|number)\.?", re.IGNORECASE)
_MARKS = ("#", "%")


def aligned_rows(lines: list[str], is_header: Callable[[list[str]], bool]) -> Iterator[list[str]]:
    """Each line's cells. Single spaces stay inside a title, and inside cells that wider gaps set apart."""
    lines = [line.strip().removesuffix(";").strip() for line in lines]
    rows = [_words(line) for line in lines]
    numeric = [row[:1] not in (["#"], ["%"]) and any(map(is_number, row)) for row in rows]
    labels = {cell for row, has_number in zip(rows, numeric, strict=True) if has_number for cell in row}
    has_numbers = 2 * sum(numeric) > sum(map(bool, rows))
    for _, group in groupby(range(len(rows)), key=lambda at: bool(rows[at])):
        places = list(group)
        if len({len(rows[at]) for at in places}) > 1 and _has_spaced_labels([lines[at] for at in places]):
            yield from (_WIDE_GAP.split(lines[at]) for at in places)
            continue
        for at in places:
            row = rows[at]
            if numeric[at] or len(row) < 2 or row[0] in labels:
                yield row
                continue
            below = next((len(rows[x]) for x in range(at + 1, min(at + 5, len(rows))) if numeric[x]), 0)
            words = row[1:] if row[0] in _MARKS else row
            wide = _WIDE_GAP.split(lines[at].lstrip("#% \t"))
            if len(words) != below == len(wide):
                yield wide
            elif has_numbers and len(words) < below and len(wide) == 1 and not is_header(words):
                yield [lines[at]]
            else:
                yield row


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    row = next(csv.reader([line.replace("\t", " ") + "\n"], delimiter=" ", skipinitialspace=True))
    if row[-1].endswith("\n"):
        raise csv.Error
    return row


def _has_spaced_labels(lines: list[str]) -> bool:
    """Whether wide gaps alone give every line as many cells, and leave no two numbers together."""
    width = len(_WIDE_GAP.split(lines[0]))
    return width > 1 and all(
        '"' not in line and len(row := _WIDE_GAP.split(line)) == width and not any(map(_is_numbers, row))
        for line in lines
    )


def _is_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(is_number, words)) and number_of(cell_of(cell)) is None


def mixes_tabs_and_spaces(lines: list[str]) -> bool:
    return any(_is_numbers(cell) for line in lines for cell in line.split("\t"))


def is_padded_with_tabs(rows: list[list[str]]) -> bool:
    """Whether runs of tabs line the columns up, as opposed to standing for empty cells."""
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    places = [tuple(at for at, cell in enumerate(row) if cell) for row in rows]
    width, alike = (Counter(map(len, places)).most_common(1) or [(0, 0)])[0]
    return (
        len({len(row) for row in rows}) > 1
        and 2 * alike > len(rows)
        and len(places[0]) == width == max(map(len, places))
        and len({filled for filled in places if len(filled) == width}) > 1
    )


def header_cells(text: str, width: int) -> list[str]:
    """A header's `width` names, however they are set apart; none if that cannot be done.

    >>> header_cells("From bus To bus R (ohm)", 3)
    ['From bus', 'To bus', 'R (ohm)']
    """
    text = text.strip(" \t|")
    ways = [re.split(r"\s*[,;|，、]\s*", text), _WIDE_GAP.split(text), text.split()]
    for goes_on in (lambda word: word[0] in "([", _GOES_ON.fullmatch, _goes_on_or_is_unit):
        names: list[str] = []
        for word in text.split():
            names[-1:] = [f"{names[-1]} {word}"] if names and goes_on(word) else [*names[-1:], word]
        ways.append(names)
    return next((names for names in ways if len(names) == width), [])


def _goes_on_or_is_unit(word: str) -> bool:
    return bool(_GOES_ON.fullmatch(word)) or (len(word) > 1 and any(unit_named(x, word) for x in UNITS))
