"""Delimited text and workbooks as sheets of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.tables import aligned
from dntpdp_milp.formats.tables.cells import Unusable, cell_of, is_number
from dntpdp_milp.model.errors import InputError

XLSX_START, XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# In order of preference: a comma may also be a decimal mark, and a space part of a label.
_SEPARATORS = "\t;|, "
_SAMPLE_LINES = 200
_DATE = Unusable("a date (format the column as text or numbers, and type the value again)")
_UNCALCULATED = Unusable("a formula with no saved value (open and save the workbook in a spreadsheet)")
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")


@dataclass(frozen=True)
class Sheet:
    """Rows of trimmed cells with their row numbers. A text file is one sheet, with a separator and no name.

    A MATLAB matrix has both, and `changed_in` are the lines of its script that alter it afterwards.
    `titles` are the rows that were taken for no data above columns that the user numbered.
    """

    rows: list[tuple[int, list[str]]]
    name: str = ""
    separator: str = ""
    hidden: bool = False
    changed_in: tuple[int, ...] = ()
    titles: tuple[int, ...] = ()

    @property
    def title(self) -> str:
        """The name, without that of a MATLAB struct."""
        return self.name.rpartition(".")[2] if self.separator else self.name

    @property
    def noun(self) -> str:
        return "matrix" if self.separator else "sheet"


class CellBudget:
    """Counts the rows and cells of one file against the limits."""

    def __init__(self) -> None:
        self._rows = self._cells = 0

    def rows_of(self, numbered: Iterable[tuple[int, Sequence[object]]]) -> list[tuple[int, list[str]]]:
        rows: list[tuple[int, list[str]]] = []
        for number, values in numbered:
            self._cells += len(values) or 1
            limits.require_at_most(self._cells, limits.MAX_CELLS, "cells")
            cells = [cell_of(value) for value in values]
            if any(cells) or (rows and any(rows[-1][1])):  # one blank row stands for a run of them
                rows.append((number, cells))
                self._rows += 1
                limits.require_at_most(self._rows, limits.MAX_ROWS, "rows")
        return rows


def text_sheet(text: str, is_header: Callable[[list[str]], bool]) -> Sheet:
    if not text.strip():
        raise InputError("the file is empty")
    limits.require_at_most(text.count("\n"), limits.MAX_ROWS, "rows")
    if declared := re.match(r'"?sep=(.)"?[ \t,;]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[:200_000].split("\n")[:_SAMPLE_LINES]
        separator = max(_SEPARATORS, key=lambda separator: _fit(sample, separator, is_header))
        if separator == "\t" and aligned.mixes_tabs_and_spaces(sample):
            separator = " "
    if separator == " ":
        return Sheet(CellBudget().rows_of(_split_aligned(text, is_header)), separator=" ")
    rows = CellBudget().rows_of(_split(text, separator))
    if separator == "\t" and not declared and aligned.is_padded_with_tabs([row for _, row in rows]):
        return Sheet([(number, list(filter(None, row))) for number, row in rows], separator=" ")
    return Sheet(rows, separator=separator)


def _fit(sample: list[str], separator: str, is_header: Callable[[list[str]], bool]) -> tuple[bool, float]:
    """Whether a separator reveals a header, and how many rows it gives the same width."""
    lines = [line[:10_000] for line in sample]
    try:
        if separator == " ":
            reader: Iterable[list[str]] = aligned.aligned_rows(lines, is_header)
        else:
            reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = [[cell_of(cell) for cell in row] for row in reader if any(row[1:])]
    except csv.Error:
        return False, 0
    alike = max(Counter(map(len, rows)).values(), default=0)
    # Spaces split titles and labels too, so they count only where nothing else works.
    weight = alike if separator != " " else max(min(alike, 1.5), sum(map(_is_numeric, rows)) - 0.5)
    return alike > 1 and any(map(is_header, rows)), weight


def _is_numeric(row: list[str]) -> bool:
    return all(is_number(cell) and "," not in cell for cell in row)


def _split_aligned(text: str, is_header: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
    limits.require_at_most(
        sum(1 for _ in islice(re.finditer(r"\S+", text), limits.MAX_CELLS + 1)), limits.MAX_CELLS, "cells"
    )
    lines = text.split("\n")
    try:
        yield from enumerate(aligned.aligned_rows(lines, is_header), 1)
    except csv.Error as error:
        row = next((at for at, line in enumerate(lines, 1) if line.count('"') % 2), None)
        raise InputError(f"row {row}: a quotation mark is not closed" if row else str(error)) from None


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    start = 1
    try:
        # The added last line ends up inside a cell if a quotation is still open.
        reader = csv.reader(io.StringIO(f"{text}\n\0\n"), delimiter=separator, skipinitialspace=True)
        for row in reader:
            if any(
                cell.endswith("\n\0\n") or _holds_rows(cell, separator, len(row))
                for cell in row
                if "\n" in cell
            ):
                raise csv.Error("a quotation mark is not closed")
            yield start, row
            start = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {start}: {error}") from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines is rather rows between two stray quotation marks."""
    return all(line.count(separator) >= max(width - 1, 1) for line in cell.split("\n")[1:])


def workbook_sheets(data: bytes) -> list[Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            return _xlsx_sheets(data) if data.startswith(XLSX_START) else _xls_sheets(data)
    except InputError:
        raise
    except Exception as error:  # both libraries raise errors of every kind on damaged files
        raise InputError(
            f"cannot open it as an Excel workbook; it may be damaged or encrypted ({str(error)[:100]})"
        ) from None


def _xlsx_sheets(data: bytes) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require_size(size, limits.MAX_UNPACKED_BYTES, "the unpacked workbook")
        parts = archive.namelist()
        if not any(part.endswith("workbook.xml") for part in parts):
            raise InputError("this archive is not an XLSX workbook; unpack it, or save it as XLSX or CSV")
        uncalculated = any(
            _FORMULA_WITHOUT_VALUE.search(archive.read(part)) for part in parts if "worksheets/" in part
        )
    import openpyxl

    def opened(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    formulas = opened(data_only=False) if uncalculated else None
    budget, sheets = CellBudget(), []
    for sheet in opened(data_only=True).worksheets:
        rows = _xlsx_rows(sheet, formulas[sheet.title] if formulas else None)
        sheets.append(
            Sheet(budget.rows_of(enumerate(rows, 1)), sheet.title, hidden=sheet.sheet_state != "visible")
        )
    return sheets


def _xlsx_rows(sheet: Any, formulas: Any) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    if formulas is None:
        yield from ([_undated(value) for value in row] for row in sheet.values)
        return
    formulas.reset_dimensions()
    for row, typed_row in zip(sheet.iter_rows(), formulas.values, strict=True):
        yield [
            _UNCALCULATED
            if typed is not None and cell.value is None and cell.data_type != "str"
            else _undated(cell.value)
            for cell, typed in zip(row, typed_row, strict=True)
        ]


def _undated(value: object) -> object:
    return _DATE if isinstance(value, datetime.date | datetime.time) else value


def _require_finite_chains(data: bytes) -> None:
    """xlrd follows a circular chain of short sectors until memory runs out."""
    from xlrd.compdoc import CompDoc

    document = CompDoc(data, logfile=io.StringIO())
    for stream in document.dirlist:
        if stream.name.lower() in ("workbook", "book") and stream.tot_size < document.min_size_std_stream:
            sector, seen = stream.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("its sectors form a loop")
                seen.add(sector)
                sector = document.SSAT[sector]


def _xls_sheets(data: bytes) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return _DATE if cell.ctype == xlrd.XL_CELL_DATE else cell.value

    _require_finite_chains(data)
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    budget = CellBudget()
    return [
        Sheet(
            budget.rows_of((at, [value(cell) for cell in row]) for at, row in enumerate(sheet.get_rows(), 1)),
            sheet.name,
            hidden=bool(sheet.visibility),
        )
        for sheet in book.sheets()
    ]
