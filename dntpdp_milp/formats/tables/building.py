"""From a block of cells to a table: its columns' roles, and the rows that hold data."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dntpdp_milp.formats.draft import Draft, Unsettled
from dntpdp_milp.formats.tables import cells, languages
from dntpdp_milp.formats.tables.dialects import dialect_of
from dntpdp_milp.formats.tables.headers import ROLES, Heading, named_heading
from dntpdp_milp.formats.tables.layout import KEYS, Block, headings_of, place_of
from dntpdp_milp.formats.tables.pairs import split_complex_columns
from dntpdp_milp.formats.tables.runs import is_remark
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.table import Column, Row, Table
from dntpdp_milp.formats.tables.titles import subject_of
from dntpdp_milp.formats.units import UNITS, squash, unit_named
from dntpdp_milp.model.errors import InputError

_TOTAL = re.compile(
    rf"(?:(?:grand|sub)?totals?|sum|summe|gesamt|average|mean|σ|{languages.TOTAL})"
    r"(?:load|demand|power|length|cost)?(?:k[mw]|mw)?"
)
# What P and Q stand for below a title such as "Generators".
_ROLES_BY_SUBJECT = {
    "generation": {"load": "generation", "reactive": "reactive_generation"},
    "capacitors": {"reactive": "capacitor"},
}
# A row of ties often stops short of these.
_OPTIONAL_ROLES = frozenset({"load", "reactive", "power_factor", "rating", "cost"})
_HEADER_WORDS = re.compile(r"(?:bus|node|end)?(?:no|number|id|name)?|units?|text|i|j")


def _continues_header(rows: Sequence[tuple[int, list[str]]], keys: Sequence[int]) -> bool:
    """Whether the first row is a second header row: units, or the rest of the names."""
    row = rows[0][1]
    filled = [cell for cell in row if cell]
    if not filled or any(cells.is_number(cell) or subject_of(cell) == "ties" for cell in filled):
        return False
    labels = {row[at] for at in keys if at < len(row) and row[at]}
    has_unit = any(unit_named(quantity, cell) for cell in filled for quantity in UNITS)
    if not all(_HEADER_WORDS.fullmatch(squash(x)) for x in labels) or not (has_unit or len(filled) > 1):
        return False
    return not any(
        other[at] in labels for _, other in rows[1:] for at in keys if at < len(other) and other != row
    )


def _with_second_row(
    headers: list[str], lower: list[str], kind: str, named: Mapping[str, str]
) -> tuple[list[str], list[Heading | None]]:
    lower = lower + [""] * len(headers)
    joined = [f"{upper} {lower[at]}".strip() for at, upper in enumerate(headers)]
    headings = headings_of(joined, kind, named)
    uppers, lowers = headings_of(headers, kind, named), headings_of(lower, kind, named)
    for at, upper in enumerate(uppers):
        unit = unit_named(ROLES[kind][upper.role].quantity or "", lower[at]) if upper else None
        if upper and upper.unit and unit:
            if unit != upper.unit:
                raise InputError(f"the column {headers[at]!r} has the unit {lower[at]!r} below it")
            headings[at] = upper
        elif headings[at] is None:
            headings[at] = replace(upper, unit=upper.unit or unit) if upper else lowers[at]
    return joined, headings


def table_of(block: Block, sheet: Sheet, draft: Draft, numbered: Mapping[str, int]) -> Table:
    """`numbered` are the user's roles for this table's columns, by their places on the sheet."""
    named, headers, rows = draft.options.columns, block.headers, block.rows
    headings = headings_of(headers, block.kind, named)
    keys = [at for role in KEYS[block.kind] if (at := place_of(role, headings)) is not None]
    if keys and rows and _continues_header(rows, keys):
        (headers, headings), rows = _with_second_row(headers, rows[0][1], block.kind, named), rows[1:]
    table = Table(block.kind, {}, sheet=sheet.name, separator=sheet.separator, start=block.start)
    table.subject = subject_of(block.title, sheet.title)
    table.dialect = dialect.name if (dialect := dialect_of(block.headers, block.kind)) else ""
    headings = [_under_title(heading, table, headings) for heading in headings]
    for role, place in numbered.items():
        at = place - block.start
        if 0 <= at < len(headers) and place_of(role, headings) is None:
            if at in keys:
                raise Unsettled(f"--columns {role}={place + 1}: that column holds the buses")
            headings[at] = named_heading(role, headers[at], block.kind)
    add_columns(table, headers, headings, draft)
    _add_rows(table, block, rows, draft)
    split_complex_columns(table)
    if block.cut_at is not None:
        warn_of_unknown_table(draft, sheet, block.cut_at)
    return table


def warn_of_unknown_table(draft: Draft, sheet: Sheet, row: int) -> None:
    where = f" of sheet {sheet.name!r}" if sheet.name else ""
    draft.warn(f"row {row}{where} starts another table, with no header that is known; it was not used")


def _under_title(heading: Heading | None, table: Table, headings: list[Heading | None]) -> Heading | None:
    if heading is None:
        return None
    if (table.dialect, table.subject) == ("PyPSA", "transformer") and heading.role in ("r", "x", "g", "b"):
        return replace(heading, implied_unit="pu")
    role = _ROLES_BY_SUBJECT.get(table.subject, {}).get(heading.role) if table.kind == "buses" else None
    return replace(heading, role=role) if role and place_of(role, headings) is None else heading


def add_columns(table: Table, headers: list[str], headings: list[Heading | None], draft: Draft) -> None:
    """Of two columns with one role, the clearer one counts. Two equally clear ones in one unit are an error."""
    for at, (header, heading) in enumerate(zip(headers, headings, strict=True)):
        column = Column(at, header or str(at + 1), *((heading.unit, heading.implied_unit) if heading else ()))
        if heading is None:
            table.others += [column] if header else []
            continue
        role, earlier = heading.role, table.columns.setdefault(heading.role, column)
        if earlier is column:
            continue
        is_tied = (_clarity(role, earlier), earlier.unit) == (_clarity(role, column), column.unit)
        if role == "status" or (
            is_tied and role not in ("id", "kind", "type", "bus", "phases", "power_factor")
        ):
            advice = draft.advice("rename one", f"--columns {role}=NAME or its number")
            message = f"columns {earlier.header!r} and {header!r} may both be {role!r}; {advice}"
            raise Unsettled(message, {"columns": {role: "N"}})
        table.columns[role], unused = sorted((earlier, column), key=lambda x: _clarity(role, x), reverse=True)
        table.others.append(unused)


def _clarity(role: str, column: Column) -> tuple[bool, bool, bool]:
    is_exact = role != "load" or not column.is_apparent
    return is_exact, column.unit not in (None, "pu"), squash(column.header).startswith(role)


def _add_rows(table: Table, block: Block, rows: list[tuple[int, list[str]]], draft: Draft) -> None:
    if missing := [role for role in KEYS[table.kind] if role not in table.columns]:
        raise InputError(f"no column for {missing[0]!r} among {', '.join(block.headers)}")
    keys = [table.columns[role] for role in KEYS[table.kind]]
    prefix = f"sheet {table.sheet!r}, row " if table.sheet else "row "
    uses = Counter(row[key.index] for _, row in rows for key in keys if key.index < len(row))
    among_ties, skipped = table.subject == "ties", []
    for number, values in rows:
        row = Row(f"{prefix}{number}", values, among_ties)
        filled, labels = [cell for cell in values if cell], [row.cell(key) for key in keys]
        if not filled or block.headers == values[: len(block.headers)]:
            continue
        is_title = len(filled) == 1 or (table.separator == " " and all(uses[x] < 2 for x in labels if x))
        if is_title and table.kind == "lines" and subject_of(" ".join(filled)) == "ties":
            among_ties = True
        elif is_remark(values) or _is_aside(table, row, filled, labels, uses):
            skipped.append(number)
            table.asides.append(row)
        elif not all(labels):
            raise InputError(
                f"{row.place}: no bus in column {keys[labels.index('')].header.removeprefix('column ')}"
            )
        else:
            table.rows.append(row)
    _require_alignment(table, len(block.headers), draft)
    where = f" of sheet {table.sheet!r}" if table.sheet else ""
    draft.note(f"skipped totals and remarks{where} in rows", skipped)


def _require_alignment(table: Table, width: int, draft: Draft) -> None:
    """Refuse text whose cells cannot be under their own headers."""
    longer = [row for row in table.rows if any(row.cells[width:])]
    if table.separator == " ":
        short = [row for row in table.rows if len(row.cells) < width]
        if not longer and short and _stop_short(table, short):
            draft.warn(
                "these rows end early; their last columns were taken as empty", (x.place for x in short)
            )
        elif uneven := longer or short:
            raise Unsettled(f"{uneven[0].place}: expected {width} cells; separate them with commas or tabs")
    elif longer and table.separator == ",":
        raise InputError(
            f"{longer[0].place}: more cells than headers; put values that hold a comma in quotes"
        )
    elif longer and table.separator and len(longer) == len(table.rows):
        raise InputError("every row has more cells than there are headers; give each column a header")


def _stop_short(table: Table, short: list[Row]) -> bool:
    """Whether it is plain which cells the short rows lack: they come last, and stop before a line's loads."""
    size = len(short[0].cells)
    lacking = {role for role, column in table.columns.items() if column.index >= size}
    return (
        table.kind == "lines"
        and len(short) < len(table.rows)
        and short == table.rows[-len(short) :]
        and all(len(row.cells) == size for row in short)
        and lacking <= _OPTIONAL_ROLES
        and len({role in lacking for role in ("load", "reactive") if role in table.columns}) < 2
    )


def _is_aside(table: Table, row: Row, filled: list[str], labels: list[str], uses: Counter[str]) -> bool:
    """A total or a footnote, as opposed to a row that lacks a bus."""
    is_total = any(
        _TOTAL.fullmatch(squash(cell)) for cell in (labels if all(labels) else [*labels, filled[0]])
    )
    if is_total and (len(labels) == 1 or all(uses[label] <= 1 for label in labels if label)):
        return True
    if not any(labels):
        return not any(row.cell(table.columns[role]) for role in ("status", "open") if role in table.columns)
    is_prose = len(filled) == 1 and uses[filled[0]] <= 1 and len(filled[0].split()) > 1
    return is_prose and (len(labels) > 1 or ":" in filled[0] or len(filled[0].split()) > 4)
