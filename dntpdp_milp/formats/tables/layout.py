"""Finding the tables on a sheet, among titles, notes, totals and each other."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.dialects import dialect_of, heading_in
from dntpdp_milp.formats.tables.headers import BUS_ROLES, Assigned, Heading, heading_of, positions
from dntpdp_milp.formats.tables.runs import Rows, is_remark, start_of_other_table
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.units import squash

KEYS = {"lines": ("from", "to"), "buses": ("bus",)}
# Abbreviations that mean the ends of a line only as a pair.
_PAIRS = (
    "i j, u v, k m, na nb, ni nj, ni nf, n1 n2, nl nr, ns nr, sn rn, sb rb, fb tb, fn tn, "
    "se re, senode renode, sebus rebus"
)
# Everyday words, which need a known column beside them too.
_PREPOSITIONS = "von nach, von bis, von zu, de para, de ate, de a, de hasta, desde a, 从 到"
_HEADER_ROWS = 100
_WIDEST = 1000


@dataclass
class Block:
    """The part of a sheet below one header: columns `start` to `stop`, and the rows found so far.

    `cut_at` is the row where a table starts that has no known header.
    """

    kind: str
    start: int
    stop: int
    headers: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    title: str = ""
    cut_at: int | None = None

    def keys(self, named: Mapping[str, str]) -> list[int]:
        """The places of the columns that hold buses."""
        headings = headings_of(self.headers, self.kind, named)
        return [place_of(role, headings) or 0 for role in KEYS[self.kind]]

    def part(self, row: Sequence[str]) -> list[str]:
        return list(row[self.start : self.stop])

    def overlaps(self, other: "Block") -> bool:
        return self.start < other.stop and other.start < self.stop


def headings_of(headers: Sequence[str], kind: str, named: Mapping[str, str]) -> list[Heading | None]:
    found = [heading_of(header, kind, named) for header in headers]
    if dialect := dialect_of(headers, kind):
        for at, header in enumerate(headers):
            meant, known = heading_in(dialect, header), found[at]
            if meant and known and known.role == meant.role:
                found[at] = replace(known, implied_unit=meant.implied_unit)
            elif meant and meant.role not in named and not (known and known.role in named):
                found[at] = meant
    roles = {heading.role for heading in found if heading}
    if kind == "lines" and not roles >= {"from", "to"}:
        _find_pair(headers, found, roles | named.keys())
    if kind == "buses" and "bus" not in roles and Heading("id") in found:
        found[found.index(Heading("id"))] = Heading("bus")
    return found


def _find_pair(headers: Sequence[str], found: list[Heading | None], roles: set[str]) -> None:
    words = [squash(header[:10]) for header in headers]
    pairs = f"{_PAIRS}, {_PREPOSITIONS}" if roles - {"id"} else _PAIRS
    for pair in map(str.split, pairs.split(",")):
        if set(pair) <= set(words):
            ends = dict(zip(KEYS["lines"], map(words.index, pair), strict=True))
            if all(found[at] == Heading(role) for role, at in ends.items() if role in roles):
                for role, at in ends.items():
                    found[at] = Heading(role)
                return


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
    numbered = positions(named, BUS_ROLES).values()
    is_one_table = bus not in numbered and any(
        line_headings[at] and not bus_headings[at] and at not in numbered for at in bus_side
    )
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
    lone_bus = lone_bus or bool(positions(named, BUS_ROLES.keys() - {"id"}))
    for at, (number, row) in enumerate(sheet.rows):
        is_comment = sheet.separator == " " and row[:1] in (["#"], ["%"]) and not isinstance(row[0], Assigned)
        after_gap, is_assigned = sum(map(bool, above)) < 2, Assigned in map(type, row)
        may_head = at < _HEADER_ROWS or after_gap or is_assigned
        new = blocks_headed_by(row[1:] if is_comment else row, named, lone_bus) if may_head else []
        for block in new:
            busy = [old for old in current if old.overlaps(block)]
            if not is_assigned and any(_goes_on(old, block, above) for old in busy):
                continue
            current = [old for old in current if old not in busy] + [block]
            _widen_to_second_row(block, row, sheet.rows[at + 1 : at + 2])
            _fill_from_above(block, above)
            block.title = _title_above(block, sheet, at)
            for old in busy:
                _drop_last_title(old)
            blocks.append(block)
        for block in current:
            if not any(block is started for started in new):
                alone = len(current) == 1 and block.start == 0 and bool(sheet.separator)
                block.rows.append((number, row if alone else block.part(row)))
        above = row
    for block in blocks:
        if (cut := start_of_other_table(block.rows, block.headers, block.keys(named))) is not None:
            block.cut_at, block.rows = cut, [item for item in block.rows if item[0] < cut]
    return blocks


def _title_above(block: Block, sheet: Sheet, at: int) -> str:
    for _, row in reversed(sheet.rows[max(at - 2, 0) : at]):
        if filled := list(filter(None, block.part(row))):
            return " ".join(filled) if len(filled) == 1 or sheet.separator == " " else ""
    return ""


def _drop_last_title(block: Block) -> None:
    """Words alone between a gap and the next header belong to the next table."""
    sizes = [sum(map(bool, row)) for _, row in block.rows[-3:]]
    size = 2 if sizes[-2:] == [0, 1] else 3 if sizes == [0, 1, 0] else 0
    if size and not cells.is_number("".join(block.rows[1 - size][1])):
        del block.rows[-size:]


def _goes_on(old: Block, new: Block, above: list[str]) -> bool:
    """Whether a row that looks like the header `new` is rather a part of the table `old`."""
    if (old.kind, old.start, old.headers) == (new.kind, new.start, new.headers):
        return True
    if (old.kind, new.kind) == ("buses", "lines"):
        return False
    if not old.rows:
        return (old.kind, new.kind) == ("lines", "buses")
    return sum(map(bool, old.part(above))) > 1 or any(map(cells.is_number, new.headers))


def _widen_to_second_row(block: Block, row: list[str], below: Rows) -> None:
    """A header cell that is merged over the last columns has their names below it."""
    for _, lower in below:
        if block.stop <= len(row) and not any(row[block.stop :]) and not any(map(cells.is_number, lower)):
            more = list(takewhile(bool, lower[block.stop :]))
            if any(heading_of(name, block.kind, {}) for name in more):
                block.stop, block.headers = block.stop + len(more), block.headers + [""] * len(more)


def _fill_from_above(block: Block, above: list[str]) -> None:
    """A header cell that is merged over two rows has its text in the upper one."""
    if sum(map(bool, above)) > 1 and not any(map(cells.is_number, above)):
        upper = block.part(above)
        block.headers = [name or "".join(upper[at : at + 1]) for at, name in enumerate(block.headers)]


def headerless_block(sheet: Sheet) -> Block | None:
    """A table of lines that plainly is from, to and perhaps status."""
    rows = [(number, row) for number, row in sheet.rows if sum(map(bool, row)) > 1 and not is_remark(row)]
    width = max((at + 1 for _, row in rows for at, cell in enumerate(row) if cell), default=0)
    if not rows or width > 3 or not all(_is_status(cell) for _, row in rows for cell in row[2:3]):
        return None
    uses, labels = Counter(cell for _, row in rows for cell in row[:2]), rows[0][1][:2]
    if not all(labels) or not (all(map(cells.is_number, labels)) or any(uses[x] > 1 for x in labels)):
        return None
    headers = ["from", "to", "status"][:width]
    return Block("lines", 0, width, headers, [item for item in sheet.rows if item[0] >= rows[0][0]])


def _is_status(cell: str) -> bool:
    return not cell or cells.yes_or_no(cell) is not None or cells.closed_or_open(cell) is not None
