"""Choosing the tables of a text file or workbook."""

from pathlib import Path

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.pandapower import workbook
from dntpdp_milp.formats.pandapower.net import read_net
from dntpdp_milp.formats.tables.building import TIE_TITLE, table_of
from dntpdp_milp.formats.tables.feeder import add_tables
from dntpdp_milp.formats.tables.headers import BUS_ROLES, LINE_ROLES
from dntpdp_milp.formats.tables.layout import blocks_headed_by, find_blocks, headerless_block
from dntpdp_milp.formats.tables.sheets import XLS_START, XLSX_START, Sheet, text_sheet, workbook_sheets
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.formats.units import squash
from dntpdp_milp.model.errors import InputError, name_some, require_choice


def read_tables(draft: Draft, data: bytes) -> str:
    """Returns the kind of input that it was: a workbook may be a pandapower net."""
    options = draft.options
    for role in options.columns:
        require_choice("a role in --columns", role, LINE_ROLES | BUS_ROLES)
    sheets = sheets_of(draft, data)
    if workbook.is_net(sheets, options.sheet is not None):
        read_net(draft, workbook.net_of(sheets))
        return "pandapower"
    lines = line_tables(draft, sheets)
    if not any(table.rows for table in lines):
        raise InputError("the table has a header but no lines")
    ends = {x.removesuffix(".0") for table in lines for x in (*table.texts("from"), *table.texts("to"))}
    buses = _bus_tables(draft, sheets, ends) if options.buses is None else _named_bus_tables(draft, sheets)
    found = {role for table in lines + buses for role in table.columns}
    if missing := [f"{role}={name}" for role, name in options.columns.items() if role not in found]:
        headers = [c.header for table in lines + buses for c in (*table.columns.values(), *table.others)]
        raise InputError(f"--columns {name_some(missing)}: no such column among {name_some(headers, 30)}")
    add_tables(draft, lines, buses)
    return "table"


def sheets_of(draft: Draft, data: bytes) -> list[Sheet]:
    if data.startswith((XLSX_START, XLS_START)):
        return workbook_sheets(data)
    named = draft.options.columns
    return [text_sheet(draft.decode(data), lambda row: bool(blocks_headed_by(row, named)))]


def _sheet_named(sheets: list[Sheet], name: str) -> Sheet | None:
    by_name = {str(at): sheet for at, sheet in enumerate(sheets, 1) if sheet.name}
    by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    return by_name.get(name.strip().casefold())


def line_tables(draft: Draft, sheets: list[Sheet], candidates: bool = False) -> list[Table]:
    """The table of lines, followed by any sheet of ties. Sheets named for candidates are kept apart."""
    sheets = _line_sheets(draft, sheets, candidates)
    blocks = [
        (b, sheet) for sheet in sheets for b in find_blocks(sheet, draft.options.columns) if b.kind == "lines"
    ]
    if not blocks:
        blocks = [(block, sheet) for sheet in sheets if (block := headerless_block(sheet, draft))]
    if not blocks:
        raise _no_line_table(draft, sheets)
    blocks = [(block, sheet) for block, sheet in blocks if any(any(row) for _, row in block.rows)] or blocks[
        :1
    ]
    ties = [item for item in blocks if TIE_TITLE.fullmatch(squash(item[1].name))]
    main = [item for item in blocks if item not in ties] or [ties.pop(0)]
    tables = [table_of(block, sheet, draft) for block, sheet in (main[0], *ties)]
    for block, sheet in main[1:]:
        other = table_of(block, sheet, Draft(draft.options))
        if other.rows and any(other.texts(role) != tables[0].texts(role) for role in ("from", "to")):
            if sheet is main[0][1]:
                raise InputError(f"{other.rows[0].place}: a second table of lines starts here; join the two")
            advice = draft.advice("keep only one", "--sheet")
            raise InputError(f"sheets {tables[0].sheet!r} and {sheet.name!r} both hold lines; {advice}")
        draft.note(f"sheet {sheet.name!r} has the same lines and was not used; --sheet chooses")
    draft.note("the lines come from sheet", (repr(table.sheet) for table in tables if table.sheet))
    return tables


def _line_sheets(draft: Draft, sheets: list[Sheet], candidates: bool) -> list[Sheet]:
    name = draft.options.sheet
    if name is None:
        shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
        return [sheet for sheet in shown if ("candidate" in sheet.name.lower()) == candidates] or shown
    if sheet := _sheet_named(sheets, name):
        return [sheet]
    names = [repr(sheet.name) for sheet in sheets if sheet.name]
    raise InputError(
        f"no sheet {name!r}: " + (f"it has {name_some(names)}" if names else "it is a text file")
    )


def _no_line_table(draft: Draft, sheets: list[Sheet]) -> InputError:
    rows = [row for sheet in sheets for _, row in sheet.rows[:20] if any(row)]
    if not rows:
        return InputError("the file holds no table")
    draft.check_encoding(cell for row in rows[:1] for cell in row)
    widest = max(rows, key=lambda row: sum(map(bool, row)))
    advice = draft.advice("head them from and to", "--columns from=NAME,to=NAME (headers or column numbers)")
    shown = name_some(repr(cell[:30]) for cell in widest if cell)
    return InputError(f"cannot tell which columns hold the two buses of a line among {shown}; {advice}")


def _bus_tables(draft: Draft, sheets: list[Sheet], line_ends: set[str] | None = None) -> list[Table]:
    """The bus tables of a file. Each kind of data comes from the first table that has it.

    With `line_ends`, nobody has said that there is one, so a table must list one of those buses to count.
    """
    tables: list[Table] = []
    for sheet in [sheet for sheet in sheets if not sheet.hidden] or sheets:
        where = f" on sheet {sheet.name!r}" if sheet.name else ""
        for block in find_blocks(sheet, draft.options.columns, lone_bus=line_ends is None):
            if block.kind != "buses" or not block.rows:
                continue
            listed = {cell.removesuffix(".0") for _, row in block.rows for cell in row}
            if line_ends is not None and not listed & line_ends:
                draft.note(f"ignored a table{where} that names none of the lines' buses")
                continue
            table = table_of(block, sheet, draft)
            if any((table.columns.keys() - {"bus", "id"}) & other.columns.keys() for other in tables):
                draft.warn(f"a second bus table{where} was not used; --buses names the one to use")
            elif table.rows:
                tables.append(table)
    draft.note("the bus data come from sheet", (repr(table.sheet) for table in tables if table.sheet))
    return tables


def _named_bus_tables(draft: Draft, sheets: list[Sheet]) -> list[Table]:
    name = str(draft.options.buses)
    sheet = _sheet_named(sheets, name)
    with located(f"--buses {name}"):
        sheets = [sheet] if sheet else sheets_of(draft, read_bytes(Path(name), limits.MAX_FILE_BYTES))
        tables = _bus_tables(draft, sheets)
        if not tables:
            raise InputError("no column of bus ids; head it bus, or give --columns bus=NAME")
    for table in tables:
        table.origin = "" if sheet else f"{name}, "
    return tables
