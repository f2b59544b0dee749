"""Finding the tables on a sheet, among titles, notes, totals and each other."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.headers import Heading, heading_of
from dntpdp_milp.formats.tables.sheets import Sheet

KEYS = {"lines": ("from", "to"), "buses": ("bus",)}
_COMMENT = re.compile(r"[#%](?:\s|$)|//|```|:?-{3,}:?$|={3,}$")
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


def headings_of(headers: Sequence[str], kind: str, named: Mapping[str, str]) -> list[Heading | None]:
    found = [heading_of(header, kind, named) for header in headers]
    roles = {heading.role for heading in found if heading}
    words = [header.lower() for header in headers]
    for pair in _SHORT_PAIRS:
        if kind == "lines" and not roles & {"from", "to"} and set(pair) <= set(words):
            found[words.index(pair[0])], found[words.index(pair[1])] = Heading("from"), Heading("to")
    if kind == "buses" and "bus" not in roles and Heading("id") in found:
        found[found.index(Heading("id"))] = Heading("bus")
    return found


def place_of(role: str, headings: Sequence[Heading | None]) -> int | None:
    return next((at for at, heading in enumerate(headings) if heading and heading.role == role), None)


def blocks_headed_by(row: list[str], named: Mapping[str, str], lone_bus: bool = False) -> list[Block]:
    """The tables whose header this row is: of lines, of buses, or both side by side."""
    row = row[:_WIDEST]
    line_headings = headings_of(row, "lines", named)
    ends = [at for role in KEYS["lines"] if (at := place_of(role, line_headings)) is not None]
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
    bus, first, last = place_of("bus", bus_headings), min(ends), max(ends)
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
    headings = headings_of(row, "buses", named)
    known = [at for at, heading in enumerate(headings) if heading]
    if place_of("bus", headings) is None or len(known) < (1 if lone_bus else 2):
        return []
    only_of_lines = (heading_of(x, "lines", {}) for at, x in enumerate(row) if at not in known)
    if heading_of(row[place_of("bus", headings) or 0], "buses", named) == Heading("id") and any(
        only_of_lines
    ):
        return []  # such as a list of conductors: id, R, X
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
        row = row[1:] if sheet.separator == " " and not blocks and row[:1] in (["#"], ["%"]) else row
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
                alone = len(current) == 1 and block.start == 0 and bool(sheet.separator)
                block.rows.append((number, row if alone else block.part(row)))
        above = row
    return blocks


def _goes_on(old: Block, new: Block, above: list[str]) -> bool:
    """Whether a row that looks like the header `new` is rather a part of the table `old`."""
    if (old.kind, old.start, old.headers) == (new.kind, new.start, new.headers):
        return True
    if (old.kind, new.kind) == ("buses", "lines"):
        return False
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
    rows = [(number, row) for number, row in sheet.rows if sum(map(bool, row)) > 1 and not is_remark(row)]
    width = max((at + 1 for _, row in rows for at, cell in enumerate(row) if cell), default=0)
    numbered = [draft.options.columns.get(role, "") for role in KEYS["lines"]]
    is_numbered = all(is_position(text) for text in numbered)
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


def is_position(text: str) -> bool:
    return re.fullmatch(r"[1-9][0-9]{0,3}", text) is not None


def _is_status(cell: str) -> bool:
    return not cell or cells.yes_or_no(cell) is not None or cells.closed_or_open(cell) is not None


def is_remark(row: Sequence[str]) -> bool:
    return _COMMENT.match(next(filter(None, row), "")) is not None
