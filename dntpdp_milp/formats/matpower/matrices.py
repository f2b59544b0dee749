"""The bare matrices of a MATLAB file, as sheets named after their variables."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.matpower import arithmetic
from dntpdp_milp.formats.matpower.binary import mat_variables
from dntpdp_milp.formats.matpower.script import statements, without_comments
from dntpdp_milp.formats.tables.aligned import header_cells
from dntpdp_milp.formats.tables.cells import Exact, Unusable, cell_of, complex_parts, is_number
from dntpdp_milp.formats.tables.headers import ROLES, heading_of
from dntpdp_milp.formats.tables.sheets import CellBudget, Sheet
from dntpdp_milp.model.errors import InputError

_LITERAL = re.compile(r"([A-Za-z][\w.]*)\s*=\s*(?:\.\.\.\s*)?\[([^][]*)\](.*)", re.DOTALL)
_TARGET = re.compile(r"([A-Za-z][\w.]*)\s*(\([^=]*\))?\s*(?:\.?[-+*/])?=(?!=)")
_HEADER_LINES = 4
Rows = list[tuple[int, list[str]]]


@dataclass
class _Matrix:
    name: str
    rows: Rows
    line: int = 0
    header: Rows = field(default_factory=list)
    changed_in: list[int] = field(default_factory=list)


def matlab_sheets(draft: Draft, data: bytes, binary: bool) -> list[Sheet]:
    if binary and not is_text(data):
        sheets = _sheets(list(_saved_matrices(mat_variables(data), "")))
    else:
        text = draft.decode(data)
        sheets = [_sheet_of_numbers(text)] if is_numbers_only(text) else _sheets_in_script(text)
    if not sheets:
        raise InputError("it has no table of numbers mpc.bus, as a MATPOWER case has, nor any other matrix")
    return sheets


def is_text(data: bytes) -> bool:
    """`save -ascii` writes text under any suffix."""
    return re.fullmatch(rb"[\d\s.eE+-]*", data[:2000]) is not None


def is_numbers_only(text: str) -> bool:
    """Whether this is a file for MATLAB's `load`: rows of numbers, and no statement."""
    first = re.search(r"^[ \t]*([^\s,;%#]+)", text, re.MULTILINE)
    return first is not None and is_number(first[1]) and "=" not in without_comments(text)


def _sheet_of_numbers(text: str) -> Sheet:
    rows = list(_rows(1, without_comments(text), with_gaps=True))
    return Sheet(CellBudget().rows_of(_header(text.split("\n"), 1, rows) + rows), separator=" ")


def _sheets_in_script(text: str) -> list[Sheet]:
    """The matrices as they are typed. The program around them often turns them into per unit, unsaid."""
    lines, matrices = text.split("\n"), []
    latest: dict[str, _Matrix] = {}
    for line, statement in statements(without_comments(text)):
        literal, target = _LITERAL.fullmatch(statement), _TARGET.match(statement)
        rows = list(_rows(line + statement.count("\n", 0, literal.start(2)), literal[2])) if literal else []
        if literal and rows and any(isinstance(cell, Exact) for cell in rows[0][1]):
            tail = literal[3].strip()
            matrix = latest[literal[1]] = _Matrix(literal[1], rows, line)
            if tail in ("'", ".'") and len({len(row) for _, row in rows}) == 1:
                matrix.rows = list(enumerate(map(list, zip(*(row for _, row in rows), strict=True)), 1))
            else:
                matrix.header, matrix.changed_in = _header(lines, line, rows), [line] * bool(tail)
            matrices.append(matrix)
        elif target and target[1] in latest:
            latest[target[1]].changed_in.append(line)
    return _sheets([matrix for matrix in matrices if sum(len(row) for _, row in matrix.rows) > 1])


def _saved_matrices(variables: Mapping[str, Any], prefix: str) -> Iterator[_Matrix]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _saved_matrices(value, f"{prefix}{name}.")
        elif name and isinstance(value, np.ndarray) and value.ndim == 2 and value.size > 1:
            yield _Matrix(prefix + name, list(enumerate(value.tolist(), 1)))


def _sheets(matrices: list[_Matrix]) -> list[Sheet]:
    budget, uses = CellBudget(), Counter(matrix.name for matrix in matrices)
    return [
        Sheet(
            budget.rows_of(matrix.header + matrix.rows),
            f"{matrix.name}@{matrix.line}" if uses[matrix.name] > 1 else matrix.name,
            separator=" ",
            changed_in=tuple(matrix.changed_in),
        )
        for matrix in (*matrices, *_joined_vectors(matrices))
    ]


def _joined_vectors(matrices: list[_Matrix]) -> Iterator[_Matrix]:
    """Vectors of one length, such as from, to, r and x, are the columns of one table."""
    by_length = defaultdict(list)
    for matrix in matrices:
        if len(matrix.rows) == 1 or len(matrix.rows[0][1]) == 1:
            values = [cell for _, row in matrix.rows for cell in row]
            by_length[len(values)].append((matrix, values))
    for length, vectors in by_length.items():
        if len(vectors) > 1:
            yield _Matrix(
                f"vectors{length}",
                list(enumerate(map(list, zip(*(values for _, values in vectors), strict=True)), 1)),
                header=[(0, [matrix.name.rpartition(".")[2] for matrix, _ in vectors])],
                changed_in=[line for matrix, _ in vectors for line in matrix.changed_in],
            )


def _rows(line: int, body: str, with_gaps: bool = False) -> Iterator[tuple[int, list[str]]]:
    pending = ""
    for number, text in enumerate(body.split("\n"), line):
        if text.endswith("..."):
            pending += f"{text[:-3]} "
            continue
        rows = [_cells(row) for row in (pending + text).split(";") if row.strip(", \t")]
        yield from ((number, row) for row in rows or [[]] * with_gaps)
        pending = ""


def _cells(row: str) -> list[str]:
    try:
        return [cell_of(float(cell)) for cell in row.replace(",", " ").split()]
    except ValueError:
        return [_cell(cell) for cell in arithmetic.split_cells(row[:20_000])]


def _cell(text: str) -> str:
    try:
        number = float(text) if is_number(text) else arithmetic.evaluate(arithmetic.parse(text), {})
        return cell_of(float(np.reshape(number, ())))
    except (arithmetic.NotUnderstood, ValueError):
        return text if complex_parts(text) else Unusable(repr(text[:40]))


def _header(lines: list[str], line: int, rows: Rows) -> Rows:
    """The comment just above the first row, or above the statement, if it names each column."""
    first, width = next(((number, len(row)) for number, row in rows if row), (line, 0))
    numbers = [*range(first - 1, line - 1, -1)]
    for number in range(line - 1, max(line - 1 - _HEADER_LINES, 0), -1):
        if not re.match(r"\s*(?:[%#]|global\b|$)", lines[number - 1]):
            break
        numbers.append(number)
    for number in numbers[: 2 * _HEADER_LINES]:
        comment = re.sub(r"^[^%#]*[%#]*(?:[^:=]*[:=])?", "", lines[number - 1][:2000]).strip(" \t;")
        if comment.startswith("[") or comment.count("]") > comment.count("["):
            comment = comment.removeprefix("[").removesuffix("]")
        names = header_cells(comment, width)
        known = max(sum(heading_of(name, kind, {}) is not None for name in names) for kind in ROLES)
        if known >= max(2, width / 2) and not any(map(is_number, names)):
            return [(number, names)]
    return []
