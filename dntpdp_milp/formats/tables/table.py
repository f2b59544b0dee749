"""A table whose columns have roles, and its columns as labels, flags or numbers."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.headers import ROLES, is_apparent_power
from dntpdp_milp.formats.text import located
from dntpdp_milp.formats.units import APPARENT, UNITS, unit_named
from dntpdp_milp.model.errors import InputError

Value = TypeVar("Value")


@dataclass(frozen=True)
class Column:
    """`part` picks from complex numbers: 0 the real part, 1 the imaginary one."""

    index: int
    header: str
    unit: str | None = None
    implied_unit: str | None = None
    part: int | None = None

    @property
    def is_apparent(self) -> bool:
        return self.part is None and (self.unit in APPARENT or is_apparent_power(self.header))


@dataclass(frozen=True)
class Row:
    """`place` names the row in messages. `among_ties` is set below a title such as "Tie lines"."""

    place: str
    cells: list[str]
    among_ties: bool = False

    def cell(self, column: Column) -> str:
        cell = self.cells[column.index] if column.index < len(self.cells) else ""
        if column.part is None:
            return cell
        return (cells.complex_parts(cell) or (cell, "0" if cells.is_number(cell) else cell))[column.part]


@dataclass
class Table:
    """A table of `kind` "lines" or "buses". `others` are the columns without a role, `asides` the rows
    without data: totals and remarks.

    `origin` starts its messages when it is not in the feeder's own file. Its cells begin in column
    `start` of the sheet. `subject` is what its title says of its rows, and `dialect` the tool that wrote it.
    """

    kind: str
    columns: dict[str, Column]
    others: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    sheet: str = ""
    separator: str = ""
    origin: str = ""
    asides: list[Row] = field(default_factory=list)
    start: int = 0
    subject: str = ""
    dialect: str = ""

    def texts(self, role: str) -> list[str]:
        column = self.columns.get(role)
        return [row.cell(column) if column else "" for row in self.rows]

    @contextlib.contextmanager
    def at(self, index: int, role: str | None = None) -> Iterator[None]:
        column = f", column {self.columns[role].header.removeprefix('column ')}" if role else ""
        with located(self.origin + self.rows[index].place + column):
            yield

    def parse(self, role: str, parse_cell: Callable[[str], Value]) -> list[Value]:
        values: list[Value] = []
        try:
            for cell in self.texts(role):
                values.append(parse_cell(cell))
        except InputError:
            with self.at(len(values), role):
                raise
        return values

    def labels(self, role: str) -> list[str]:
        return self.parse(role, cells.label_of)

    def flags(self, role: str) -> list[bool | None]:
        return self.parse(role, _flag)

    @cached_property
    def _numbers(self) -> dict[str, list[cells.Number | None]]:
        return {role: self.parse(role, _number) for role in self.columns if ROLES[self.kind][role].field}

    def numbers(self, role: str, draft: Draft) -> tuple[list[float | None], str | None]:
        """A column's values, and their unit if the header, the cells or the user state one."""
        numbers, quantity = self._numbers[role], ROLES[self.kind][role].quantity or ""
        typed = next((number.unit for number in numbers if number and number.unit), "")
        unit = self.columns[role].unit or unit_named(quantity, typed)
        unit = unit or (None if role in ("east", "north") else draft.options.units.get(quantity))
        is_open = any(number and number.is_ambiguous for number in numbers)
        mark = draft.options.decimal or (self._decimal_mark(role) if is_open else "point")
        values: list[float | None] = []
        try:
            for number, cell in zip(numbers, self.texts(role), strict=True):
                values.append(
                    _value(number, cell, mark, draft) * _scale(number, quantity, unit) if number else None
                )
        except InputError:
            with self.at(len(values), role):
                raise
        return values, unit

    def _decimal_mark(self, role: str) -> str | None:
        shown = cells.decimal_mark(self._numbers[role]) or cells.decimal_mark(
            [number for column in self._numbers.values() for number in column]
        )
        return shown or (None if self.separator == ";" or self._has_commas else "point")

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in cell for role in self._numbers for cell in self.texts(role))


def _flag(cell: str) -> bool | None:
    flag = cells.yes_or_no(cell)
    if flag is None and not cells.is_missing(cell):
        raise InputError(f"expected 1 or 0, yes or no, true or false, not {cell[:40]!r}")
    return flag


def _number(cell: str) -> cells.Number | None:
    if cells.is_missing(cell):
        return None
    number = cells.number_of(cell)
    if number is None:
        raise InputError(
            f"expected a number, not {cell if isinstance(cell, cells.Unusable) else repr(cell[:40])}"
        )
    return number


def _value(number: cells.Number, cell: str, mark: str | None, draft: Draft) -> float:
    if mark in number.values:
        return number.values[mark or ""]
    if draft.options.decimal:
        raise InputError(f"{cell!r} is not a number with a decimal {mark}")
    if number.is_ambiguous:
        readings = " or ".join(f"{value:g}" for value in number.values.values())
        advice = draft.advice("write it with another number of decimals", "--decimal point|comma")
        raise InputError(f"{cell!r} may be {readings}; {advice}")
    return next(iter(number.values.values()))


def _scale(number: cells.Number, quantity: str, unit: str | None) -> float:
    """A unit typed in a cell must be the column's, or a plain multiple of it."""
    if not number.unit:
        return 1.0
    typed = unit_named(quantity, number.unit)
    if typed is not None and typed == unit:
        return 1.0
    if (
        typed is None
        or unit is None
        or quantity not in ("length", "load", "voltage")
        or "pu" in (typed, unit)
        or (typed in APPARENT) != (unit in APPARENT)
    ):
        raise InputError(f"the unit {number.unit!r} does not fit this column")
    return UNITS[quantity][typed] / UNITS[quantity][unit]
