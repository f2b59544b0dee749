"""A table of texts, and how it is fitted to a terminal's window."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from unicodedata import normalize

from rich.cells import cell_len

from dntpdp_milp.model.text import visible

_GAP = "  "
_NARROWEST_LIST = 20
_ASCII_SIGNS = str.maketrans({"─": "-", "≥": ">=", "≤": "<=", "±": "+-"})
# The spaces inside "≈ 1.2 × 10⁴⁰" belong to the number.
_BETWEEN_WORDS = re.compile(r"(?<![≈×≥≤]) (?![×±])")


@dataclass(frozen=True)
class Table:
    """Columns hold numbers, except those named in `left`.

    Attributes:
        spare: the columns that a narrow terminal may leave out, in that order.
        csv: what a page offers for download.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Collection[str] = ()
    spare: Sequence[str] = ()
    title: str = ""
    csv: str | None = None


def wrapped(text: str, width: int) -> list[str]:
    """Broken between words only, so a word wider than `width` sticks out."""
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in _BETWEEN_WORDS.split(text):
        if lines and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def in_ascii(text: str) -> str:
    """Our own signs, for a stream that cannot encode them.

    >>> in_ascii("≈ 1.2 × 10⁴⁰")
    '~1.2e40'
    """
    text = re.sub(" × 10([⁰¹²³⁴⁵⁶⁷⁸⁹]+)", lambda power: "e" + normalize("NFKC", power[1]), text)
    return text.replace("≈ ", "~").translate(_ASCII_SIGNS)


def aligned(pairs: Iterable[tuple[str, object]]) -> list[str]:
    rows = list(pairs)
    width = max((len(name) for name, _ in rows), default=0)
    return [f"{name:<{width}}  {value}" for name, value in rows]


def table_lines(table: Table, width: int) -> Iterator[str]:
    """Headers wrap first, then the `left` columns, and then spare columns go.

    No number or label is ever split: what still does not fit runs past the edge.
    """
    texts = [[visible(text) for text in row] for row in (table.headers, *table.rows)]
    columns = dict(zip(table.headers, zip(*texts, strict=True), strict=True))
    spare, left_out = list(table.spare), set()
    while _excess(widths := _widths(columns, table.left, width, _NARROWEST_LIST), width) > 0 and spare:
        left_out.add(spare[0])
        del columns[spare.pop(0)]
    if _excess(widths, width) > 0:
        widths = _widths(columns, table.left, width, 0)
    for number, row in enumerate(zip(*columns.values(), strict=True)):
        for parts in zip_longest(*map(wrapped, row, widths.values()), fillvalue=""):
            cells = (
                _padded(x, widths[name], name in table.left) for name, x in zip(widths, parts, strict=True)
            )
            yield _GAP.join(cells).rstrip()
        if number == 0:
            yield "─" * min(width, width + _excess(widths, width))
    if left_out:
        names = ", ".join(name for name in table.headers if name in left_out)
        yield f"Left out to fit the window: {names}. See --out, --json or --report."


def _padded(text: str, width: int, left: bool) -> str:
    room = " " * (width - cell_len(text))
    return text + room if left else room + text


def _excess(widths: dict[str, int], width: int) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1) - width


def _widths(
    columns: dict[str, tuple[str, ...]], left: Collection[str], width: int, floor: int
) -> dict[str, int]:
    widths = {name: max(map(cell_len, column)) for name, column in columns.items()}
    for name in sorted(columns, key=lambda name: name in left):
        if (excess := _excess(widths, width)) <= 0:
            break
        header, *cells = columns[name]
        whole = _BETWEEN_WORDS.split(" ".join(cells)) if name in left else cells
        narrowest = max(map(cell_len, [*header.split(), *whole]), default=0)
        if name in left:
            narrowest = max(narrowest, min(widths[name], floor), widths[name] - excess)
        widths[name] = narrowest
    return widths
