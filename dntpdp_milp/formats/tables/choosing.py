"""Choosing among a file's tables: those of lines, and those of buses."""

from collections.abc import Collection

from dntpdp_milp.formats.draft import Draft, Unsettled
from dntpdp_milp.formats.tables.headers import BUS_ROLES, LINE_ROLES, positions
from dntpdp_milp.formats.tables.layout import (
    KEYS,
    Block,
    find_blocks,
    headerless_block,
    headings_of,
    place_of,
)
from dntpdp_milp.formats.tables.numbered import with_numbered_lines
from dntpdp_milp.formats.tables.pairs import with_ends_apart
from dntpdp_milp.formats.tables.runs import Run, buses_in, label_at, looks_like_lines
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.titles import FURTHER_LINES, subject_of
from dntpdp_milp.model.errors import InputError, name_some

Placed = tuple[Block, Sheet]


def sheet_named(sheets: list[Sheet], name: str) -> Sheet | None:
    """MATLAB's names differ by letter case, and a field of a struct goes by its own name too."""
    by_name = {str(at): sheet for at, sheet in enumerate(sheets, 1) if sheet.name}
    by_name |= {x.title.casefold(): x for x in reversed(sheets) if x.separator and x.name}
    by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    return next((x for x in sheets if x.name == name), None) or by_name.get(name.strip().casefold())


def line_sheets(draft: Draft, sheets: list[Sheet], candidates: bool = False) -> list[Sheet]:
    """The sheets that may hold lines, with headers where the user numbered the columns."""
    name, named = draft.options.sheet, draft.options.columns
    shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if name is None:
        of_buses = sheet_named(sheets, str(draft.options.buses)) if draft.options.buses else None
        shown = [sheet for sheet in shown if sheet is not of_buses] or shown
        chosen = [sheet for sheet in shown if ("candidate" in sheet.name.lower()) == candidates] or shown
    elif sheet := sheet_named(sheets, name):
        chosen = [sheet]
    else:
        names = [repr(sheet.name) for sheet in sheets if sheet.name]
        raise InputError(
            f"no sheet {name!r}: " + (f"it has {name_some(names)}" if names else "it is a text file")
        )
    return [with_numbered_lines(sheet, named) for sheet in chosen]


def pairs_in(block: Block, draft: Draft) -> list[tuple[str, str]]:
    return Run(rows=block.rows).pairs(*block.keys(draft.options.columns))


def line_blocks(draft: Draft, sheets: list[Sheet]) -> list[Placed]:
    """The table of lines, followed by any of ties, transformers or switches. Empty if there is none."""
    named = draft.options.columns
    found = [(block, x) for x in sheets for block in find_blocks(x, named) if block.kind == "lines"]
    is_open = not found and not any(role in named for role in KEYS["lines"])
    if is_open:
        split = [x for sheet in sheets if (x := with_ends_apart(sheet)) is not sheet]
        found = [(block, x) for x in split for block in find_blocks(x, named) if block.kind == "lines"]
    if is_plain := is_open and not found:
        found = [(block, sheet) for sheet in sheets if (block := headerless_block(sheet))]
    found = [item for item in found if any(any(row) for _, row in item[0].rows)] or found[:1]
    further = [item for item in found if _subject(item) in FURTHER_LINES]
    main = [item for item in found if item not in further] or [further.pop(0)] if found else []
    if (is_plain or positions(named, KEYS["lines"])) and sum(len(sheet.rows) > 1 for sheet in sheets) > 1:
        # Without a header, any sheet of numbers has such columns.
        main = [item for item in main if looks_like_lines(pairs_in(item[0], draft))] or main * (not is_plain)
        further = [item for item in further if main and len(item[0].headers) == len(main[0][0].headers)]
    if not main:
        return []
    if is_plain:
        draft.note(f"no header: took the columns for {', '.join(main[0][0].headers)}")
    pairs = pairs_in(main[0][0], draft)
    links = set(map(frozenset, pairs))
    for item in [x for x in further if _subject(x) != "ties"]:
        if links.intersection(
            map(frozenset, pairs_in(item[0], draft))
        ):  # these sit on the lines, not beside them
            further.remove(item)
            main.append(item)
    for item in main[1:]:
        _require_same_lines(draft, main, item, pairs)
    return [main[0], *further]


def _subject(item: Placed) -> str:
    return subject_of(item[0].title, item[1].title)


def _require_same_lines(
    draft: Draft, main: list[Placed], other: Placed, pairs: list[tuple[str, str]]
) -> None:
    (_, first), (block, sheet) = main[0], other
    if (own := pairs_in(block, draft)) and own != pairs:
        if sheet is first:
            row = next(number for number, row in block.rows if any(row))
            where = f"sheet {sheet.name!r}, " if sheet.name else ""
            raise InputError(f"{where}row {row}: a second table of lines starts here; join the two")
        # One sheet of several is the whole feeder only if the others add nothing to it.
        links = [set(map(frozenset, pairs_in(block, draft))) for block, _ in main]
        whole = [
            x.name for (_, x), its in zip(main, links, strict=True) if all(its >= rest for rest in links)
        ]
        advice = draft.advice("keep only one", "--sheet")
        raise Unsettled(
            f"sheets {first.name!r} and {sheet.name!r} both hold lines; {advice}",
            {"sheet": (*whole, "NAME")[0]},
        )
    draft.note(f"{sheet.noun} {sheet.name!r} has the same lines and was not used; --sheet chooses")


def buses_of(draft: Draft, blocks: list[Placed]) -> set[str]:
    return buses_in([pair for block, _ in blocks for pair in pairs_in(block, draft)])


def bus_blocks(draft: Draft, sheets: list[Sheet], buses: Collection[str], is_named: bool) -> list[Placed]:
    """The bus tables of a file. Unless the user has named it, a table must list one of the buses to count."""
    named, found = draft.options.columns, []
    for sheet in [sheet for sheet in sheets if not sheet.hidden] or sheets:
        for block in find_blocks(sheet, named, lone_bus=is_named):
            if block.kind != "buses" or not block.rows:
                continue
            if is_named or any(label_at(row, at) in buses for _, row in block.rows for at in range(len(row))):
                found.append((block, sheet))
            else:
                where = f" on sheet {sheet.name!r}" if sheet.name else ""
                draft.note(f"ignored a table{where} that names none of the lines' buses")
    return found


def numbered_roles(draft: Draft, lines: Placed, buses: list[Placed]) -> dict[str, dict[str, int]]:
    """The numbered columns of each kind of table. Loads may be in either, and go where there is room."""
    named = draft.options.columns
    shared = positions(named, (LINE_ROLES.keys() & BUS_ROLES.keys()) - {"id"})
    of_lines = positions(named, LINE_ROLES.keys() - shared.keys() - set(KEYS["lines"]))
    of_buses = positions(named, BUS_ROLES.keys() - LINE_ROLES.keys() - {"bus"})
    in_lines = _has_room(lines[0], shared, of_lines.values(), draft)
    in_buses = any(_has_room(block, shared, of_buses.values(), draft) for block, _ in buses)
    is_beside = any(sheet.rows is lines[1].rows and not block.overlaps(lines[0]) for block, sheet in buses)
    options = ",".join(f"{role}={named[role]}" for role in shared)
    if shared and "bus" in named and is_beside and not in_buses and not of_buses:
        raise Unsettled(
            f"--columns {options}: the loads of a table beside the lines must be on its side of them"
        )
    to_buses = in_buses and ("bus" in named or not in_lines or _names_loads(buses, shared))
    if shared and in_buses and not to_buses:
        draft.warn(f"--columns {options} was taken for the table of lines; for that of buses, add bus=NUMBER")
    return {
        "lines": of_lines | ({} if to_buses else shared),
        "buses": of_buses | (shared if to_buses else {}),
    }


def _has_room(block: Block, wanted: dict[str, int], taken: Collection[int], draft: Draft) -> bool:
    headings = headings_of(block.headers, block.kind, draft.options.columns)
    for place in wanted.values():
        if not 0 <= place - block.start < len(headings) or place in taken:
            return False
        heading = headings[place - block.start]
        if heading and heading.role in (*KEYS[block.kind], "r", "x", "status", "kv"):
            return False
    return True


def _names_loads(buses: list[Placed], wanted: dict[str, int]) -> bool:
    """Whether a bus table's own headers agree with the numbers."""
    return any(
        place_of(role, headings_of(block.headers, "buses", {})) == place - block.start
        for block, _ in buses
        for role, place in wanted.items()
    )
