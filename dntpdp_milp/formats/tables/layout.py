"""Finding the tables on a sheet, among titles, notes, totals and each other."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.headers import ROLES, Heading, heading_of, named_heading
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.table import Column, Row, Table
from dntpdp_milp.formats.units import UNITS, squash, unit_named
from dntpdp_milp.model.errors import InputError

KEYS = {"lines": ("from", "to"), "buses": ("bus",)}
TIE_TITLE = re.compile(r"(?:normallyopen)?(?:ties|tie(?:line|switch|branch)e?s?)(?:data)?|normallyopen\w*")
_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|average|mean|σ)\b.*", re.I | re.S)
_COMMENT = re.compile(r"[#%](?:\s|$)|//|```|:?-{3,}:?$|={3,}$")
_HEADER_WORDS = re.compile(r"(?:bus|node|end)?(?:no|number|id|name)?|units?|text|i|j")
_SHORT_PAIRS = (["i", "j"], ["u", "v"])
_HEADER_ROWS = 100
_WIDEST = 1000


@dataclass
class Block:
    """The part of a sheet below one header: columns `start` to `stop`, and the rows found so far."""

    kind: str
    start: int
    stop: int
    headers: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    def part(self, row: Sequence[str]) -> list[str]:
        return list(row[self.start : self.stop])

    def overlaps(self, other: "Block") -> bool:
        return self.start < other.stop and other.start < self.stop


def _headings(headers: Sequence[str], kind: str, named: Mapping[str, str]) -> list[Heading | None]:
    found = [heading_of(header, kind, named) for header in headers]
    roles = {heading.role for heading in found if heading}
    words = [header.lower() for header in headers]
    for pair in _SHORT_PAIRS:
        if kind == "lines" and not roles & {"from", "to"} and set(pair) <= set(words):
            found[words.index(pair[0])], found[words.index(pair[1])] = Heading("from"), Heading("to")
    if kind == "buses" and "bus" not in roles and Heading("id") in found:
        found[found.index(Heading("id"))] = Heading("bus")
    return found


def _place_of(role: str, headings: Sequence[Heading | None]) -> int | None:
    return next((at for at, heading in enumerate(headings) if heading and heading.role == role), None)


def blocks_headed_by(row: list[str], named: Mapping[str, str], lone_bus: bool = False) -> list[Block]:
    """The tables whose header this row is: of lines, of buses, or both side by side."""
    row = row[:_WIDEST]
    line_headings = _headings(row, "lines", named)
    ends = [at for role in KEYS["lines"] if (at := _place_of(role, line_headings)) is not None]
    if len(ends) < 2:
        return _bus_blocks(row, named, lone_bus)
    width = max(at for at, header in enumerate(row) if header) + 1
    cut, buses_first = _cut_beside_buses(row, line_headings, ends, named)
    kinds = ("buses", "lines") if buses_first else ("lines", "buses")
    if cut is None:
        return [Block("lines", 0, width, row[:width])]
    return [Block(kinds[0], 0, cut, row[:cut]), Block(kinds[1], cut, width, row[cut:width])]


def _cut_beside_buses(
    row: list[str], line_headings: list[Heading | None], ends: list[int], named: Mapping[str, str]
) -> tuple[int | None, bool]:
    """Where a header of lines meets one of buses, if it does, and whether the buses are on the left."""
    bus_headings = [heading_of(header, "buses", named) for header in row]
    bus, first, last = _place_of("bus", bus_headings), min(ends), max(ends)
    if bus is None or first <= bus <= last:
        return None, False
    if gaps := [at for at in (range(bus, first) if bus < first else range(last, bus)) if not row[at]]:
        return gaps[-1], bus < first
    cut = first - (first - 1 > bus and line_headings[first - 1] == Heading("id")) if bus < first else bus
    bus_side = range(cut) if bus < first else range(cut, len(row))
    # With no gap between them, a column that only lines can have shows that it is all one table.
    is_one_table = any(line_headings[at] and not bus_headings[at] for at in bus_side)
    return None if is_one_table else cut, bus < first


def _bus_blocks(row: list[str], named: Mapping[str, str], lone_bus: bool) -> list[Block]:
    headings = _headings(row, "buses", named)
    known = [at for at, heading in enumerate(headings) if heading]
    if _place_of("bus", headings) is None or len(known) < (1 if lone_bus else 2):
        return []
    start, stop = known[0], max(at for at, header in enumerate(row) if header) + 1
    while start and row[start - 1] and not cells.is_number(row[start - 1]):
        start -= 1
    stop = next((at for at in range(known[-1], stop) if not row[at] and any(row[at:])), stop)
    return [Block("buses", start, stop, row[start:stop])]


def find_blocks(sheet: Sheet, named: Mapping[str, str], lone_bus: bool = False) -> list[Block]:
    """Every table with a known header. One that has rows ends only at a header after a gap or a title."""
    blocks: list[Block] = []
    current: list[Block] = []
    above: list[str] = []
    for at, (number, row) in enumerate(sheet.rows):
        after_gap = sum(map(bool, above)) < 2
        new = blocks_headed_by(row, named, lone_bus) if at < _HEADER_ROWS or after_gap else []
        for block in new:
            busy = [old for old in current if old.overlaps(block)]
            if any(_goes_on(old, block, above) for old in busy):
                continue
            current = [old for old in current if old not in busy] + [block]
            _fill_from_above(block, above)
            blocks.append(block)
        for block in current:
            if not any(block is started for started in new):
                alone = len(current) == 1 and block.start == 0 and sheet.separator == ","
                block.rows.append((number, row if alone else block.part(row)))
        above = row
    return blocks


def _goes_on(old: Block, new: Block, above: list[str]) -> bool:
    """Whether a row that looks like the header `new` is rather a part of the table `old`."""
    if (old.kind, old.start, old.headers) == (new.kind, new.start, new.headers):
        return True
    if not old.rows:
        return (old.kind, new.kind) == ("lines", "buses")
    return sum(map(bool, old.part(above))) > 1 or any(map(cells.is_number, new.headers))


def _fill_from_above(block: Block, above: list[str]) -> None:
    """A header cell that is merged over two rows has its text in the upper one."""
    if sum(map(bool, above)) > 1 and not any(map(cells.is_number, above)):
        upper = block.part(above)
        block.headers = [name or "".join(upper[at : at + 1]) for at, name in enumerate(block.headers)]


def headerless_block(sheet: Sheet, draft: Draft) -> Block | None:
    """A table of lines whose columns the user numbers, or that plainly is from, to and perhaps status."""
    rows = [(number, row) for number, row in sheet.rows if sum(map(bool, row)) > 1 and not _is_remark(row)]
    width = max((at + 1 for _, row in rows for at, cell in enumerate(row) if cell), default=0)
    numbered = [draft.options.columns.get(role, "") for role in KEYS["lines"]]
    is_numbered = all(_is_position(text) for text in numbered)
    ends = [int(text) - 1 for text in numbered] if is_numbered else [0, 1]
    if not rows or max(ends) >= width or (not is_numbered and (width > 3 or any(numbered))):
        return None
    uses = Counter(row[at] for _, row in rows for at in ends if at < len(row))

    def is_data(row: list[str]) -> bool:
        labels = [row[at] for at in ends if at < len(row) and row[at]]
        return len(labels) == 2 and (all(map(cells.is_number, labels)) or any(uses[x] > 1 for x in labels))

    first = next((at for at, (_, row) in enumerate(rows) if is_data(row)), len(rows))
    if is_numbered and first < len(rows):
        headers = rows[first - 1][1] if first else []
        draft.note("took these rows for titles or headers", (number for number, _ in rows[:first]))
        headers = headers + [""] * (width - len(headers))
    elif first == 0 and all(_is_status(cell) for _, row in rows for cell in row[2:3]):
        headers = ["from", "to", "status"][:width]
        draft.note(f"no header: took the columns for {', '.join(headers)}")
    else:
        return None
    return Block("lines", 0, width, headers, [item for item in sheet.rows if item[0] >= rows[first][0]])


def _is_position(text: str) -> bool:
    return re.fullmatch(r"[1-9][0-9]{0,3}", text) is not None


def _is_status(cell: str) -> bool:
    return not cell or cells.yes_or_no(cell) is not None or cells.closed_or_open(cell) is not None


def _is_remark(row: Sequence[str]) -> bool:
    return _COMMENT.match(next(filter(None, row), "")) is not None


def _continues_header(row: Sequence[str], keys: Sequence[int]) -> bool:
    """A second header row: units, or the rest of the names."""
    filled = [cell for cell in row if cell]
    if not filled or any(cells.is_number(cell) or TIE_TITLE.fullmatch(squash(cell)) for cell in filled):
        return False
    has_unit = any(unit_named(quantity, cell) for cell in filled for quantity in UNITS if len(cell) > 1)
    labels = [squash(row[at]) for at in keys if at < len(row)]
    return all(map(_HEADER_WORDS.fullmatch, labels)) and (has_unit or len(filled) > 1)


def table_of(block: Block, sheet: Sheet, draft: Draft) -> Table:
    named, headers, rows = draft.options.columns, block.headers, block.rows
    headings = _headings(headers, block.kind, named)
    keys = [at for at, heading in enumerate(headings) if heading and heading.role in KEYS[block.kind]]
    if keys and rows and _continues_header(rows[0][1], keys):
        lower = rows[0][1] + [""] * len(headers)
        headers = [f"{upper} {lower[at]}".strip() for at, upper in enumerate(headers)]
        joined, alone = _headings(headers, block.kind, named), _headings(lower, block.kind, {})
        for at, heading in enumerate(headings):
            has_unit = any(unit_named(quantity, lower[at]) for quantity in UNITS)
            headings[at] = joined[at] or (None if has_unit else heading or alone[at])
        rows = rows[1:]
    for role, name in named.items():
        applies = role in ROLES[block.kind] and (block.kind == "lines" or "bus" in named)
        if applies and _is_position(name) and int(name) <= len(headers) and _place_of(role, headings) is None:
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
        if is_tied and role not in ("id", "kind", "type", "bus"):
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
        elif _is_remark(values) or _is_aside(table, row, filled, labels, uses):
            skipped.append(number)
        elif not all(labels):
            raise InputError(f"{row.place}: no bus in column {keys[labels.index('')].header}")
        elif table.separator == "," and any(values[len(block.headers) :]):
            raise InputError(f"{row.place}: more cells than headers; put values that hold a comma in quotes")
        else:
            table.rows.append(row)
    where = f" of sheet {table.sheet!r}" if table.sheet else ""
    draft.note(f"skipped totals and remarks{where} in rows", skipped)


def _is_aside(table: Table, row: Row, filled: list[str], labels: list[str], uses: Counter[str]) -> bool:
    """A total or a footnote, as opposed to a row that lacks a bus."""
    if _TOTAL.fullmatch(filled[0]) and not any(
        uses[label] > 1 for label in labels if label and len(labels) > 1
    ):
        return True
    if not any(labels):
        return not any(row.cell(table.columns[role]) for role in ("status", "open") if role in table.columns)
    is_prose = len(filled) == 1 and uses[filled[0]] <= 1 and len(filled[0].split()) > 1
    return is_prose and (len(labels) > 1 or ":" in filled[0] or len(filled[0].split()) > 4)
