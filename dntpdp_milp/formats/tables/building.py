"""From a block of cells to a table: its columns' roles, and the rows that hold data."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.headers import ROLES, Heading, named_heading
from dntpdp_milp.formats.tables.layout import KEYS, Block, headings_of, is_position, is_remark, place_of
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.table import Column, Row, Table
from dntpdp_milp.formats.units import UNITS, squash, unit_named
from dntpdp_milp.model.errors import InputError

TIE_TITLE = re.compile(r"(?:normallyopen)?(?:ties|tie(?:line|switch|branch)e?s?)(?:data)?|normallyopen\w*")
_TOTAL = re.compile(
    r"(?:(?:grand|sub)?totals?|sum|summe|gesamt|average|mean|σ)(?:load|demand|power|length|cost)?(?:k[mw]|mw)?"
)
_HEADER_WORDS = re.compile(r"(?:bus|node|end)?(?:no|number|id|name)?|units?|text|i|j")


def _continues_header(rows: Sequence[tuple[int, list[str]]], keys: Sequence[int]) -> bool:
    """Whether the first row is a second header row: units, or the rest of the names."""
    row = rows[0][1]
    filled = [cell for cell in row if cell]
    if not filled or any(cells.is_number(cell) or TIE_TITLE.fullmatch(squash(cell)) for cell in filled):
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
            headings[at] = Heading(upper.role, upper.unit or unit) if upper else lowers[at]
    return joined, headings


def table_of(block: Block, sheet: Sheet, draft: Draft) -> Table:
    named, headers, rows = draft.options.columns, block.headers, block.rows
    headings = headings_of(headers, block.kind, named)
    keys = [at for at, heading in enumerate(headings) if heading and heading.role in KEYS[block.kind]]
    if keys and rows and _continues_header(rows, keys):
        (headers, headings), rows = _with_second_row(headers, rows[0][1], block.kind, named), rows[1:]
    for role, name in named.items():
        applies = role in ROLES[block.kind] and (block.kind == "lines" or "bus" in named)
        if applies and is_position(name) and int(name) <= len(headers) and place_of(role, headings) is None:
            headings[int(name) - 1] = named_heading(role, headers[int(name) - 1], block.kind)
    table = Table(block.kind, {}, sheet=sheet.name, separator=sheet.separator)
    add_columns(table, headers, headings, draft)
    _add_rows(table, block, rows, draft)
    return table


def add_columns(table: Table, headers: list[str], headings: list[Heading | None], draft: Draft) -> None:
    """Of two columns with one role, the clearer one counts. Two equally clear ones in one unit are an error."""
    for at, (header, heading) in enumerate(zip(headers, headings, strict=True)):
        column = Column(at, header or str(at + 1), heading.unit if heading else None)
        if heading is None:
            table.others += [column] if header else []
            continue
        role, earlier = heading.role, table.columns.setdefault(heading.role, column)
        if earlier is column:
            continue
        is_tied = (_clarity(role, earlier), earlier.unit) == (_clarity(role, column), column.unit)
        if role == "status" or (is_tied and role not in ("id", "kind", "type", "bus")):
            advice = draft.advice("rename one", f"--columns {role}=NAME or its number")
            raise InputError(f"columns {earlier.header!r} and {header!r} may both be {role!r}; {advice}")
        table.columns[role], unused = sorted((earlier, column), key=lambda x: _clarity(role, x), reverse=True)
        table.others.append(unused)


def _clarity(role: str, column: Column) -> tuple[bool, bool]:
    return column.unit not in (None, "pu"), squash(column.header).startswith(role)


def _add_rows(table: Table, block: Block, rows: list[tuple[int, list[str]]], draft: Draft) -> None:
    if missing := [role for role in KEYS[table.kind] if role not in table.columns]:
        raise InputError(f"no column for {missing[0]!r} among {', '.join(block.headers)}")
    keys = [table.columns[role] for role in KEYS[table.kind]]
    prefix = f"sheet {table.sheet!r}, row " if table.sheet else "row "
    uses = Counter(row[key.index] for _, row in rows for key in keys if key.index < len(row))
    among_ties, skipped = TIE_TITLE.fullmatch(squash(table.sheet)) is not None, []
    for number, values in rows:
        row = Row(f"{prefix}{number}", values, among_ties)
        filled, labels = [cell for cell in values if cell], [row.cell(key) for key in keys]
        if not filled or block.headers == values[: len(block.headers)]:
            continue
        if len(filled) == 1 and TIE_TITLE.fullmatch(squash(filled[0])):
            among_ties = True
        elif is_remark(values) or _is_aside(table, row, filled, labels, uses):
            skipped.append(number)
        elif not all(labels):
            raise InputError(f"{row.place}: no bus in column {keys[labels.index('')].header}")
        else:
            table.rows.append(row)
    _require_alignment(table, len(block.headers))
    where = f" of sheet {table.sheet!r}" if table.sheet else ""
    draft.note(f"skipped totals and remarks{where} in rows", skipped)


def _require_alignment(table: Table, width: int) -> None:
    """Refuse text whose cells cannot be under their own headers."""
    longer = [row for row in table.rows if any(row.cells[width:])]
    if table.separator == " ":
        if uneven := longer or [row for row in table.rows if len(row.cells) < width]:
            raise InputError(f"{uneven[0].place}: expected {width} cells; separate them with commas or tabs")
    elif longer and table.separator == ",":
        raise InputError(
            f"{longer[0].place}: more cells than headers; put values that hold a comma in quotes"
        )
    elif longer and table.separator and len(longer) == len(table.rows):
        raise InputError("every row has more cells than there are headers; give each column a header")


def _is_aside(table: Table, row: Row, filled: list[str], labels: list[str], uses: Counter[str]) -> bool:
    """A total or a footnote, as opposed to a row that lacks a bus."""
    is_total = any(_TOTAL.fullmatch(squash(cell)) for cell in (labels if all(labels) else filled[:1]))
    if is_total and (len(labels) == 1 or all(uses[label] <= 1 for label in labels if label)):
        return True
    if not any(labels):
        return not any(row.cell(table.columns[role]) for role in ("status", "open") if role in table.columns)
    is_prose = len(filled) == 1 and uses[filled[0]] <= 1 and len(filled[0].split()) > 1
    return is_prose and (len(labels) > 1 or ":" in filled[0] or len(filled[0].split()) > 4)
