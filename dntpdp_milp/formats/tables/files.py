"""From the sheets of a text file, workbook or MATLAB file to a feeder."""

from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft, Unsettled
from dntpdp_milp.formats.pandapower import workbook
from dntpdp_milp.formats.pandapower.net import read_net
from dntpdp_milp.formats.tables import choosing, guessing, review
from dntpdp_milp.formats.tables.building import table_of
from dntpdp_milp.formats.tables.choosing import Placed
from dntpdp_milp.formats.tables.feeder import add_tables
from dntpdp_milp.formats.tables.headers import BUS_ROLES, LINE_ROLES, ROLES, heading_of, positions
from dntpdp_milp.formats.tables.layout import KEYS, blocks_headed_by
from dntpdp_milp.formats.tables.numbered import with_numbered_buses
from dntpdp_milp.formats.tables.runs import label_at
from dntpdp_milp.formats.tables.sheets import XLS_START, XLSX_START, Sheet, text_sheet, workbook_sheets
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.text import decode_text, located, read_bytes
from dntpdp_milp.model.errors import InputError, name_some, require_choice

_CHINESE = "gb18030"
_IN_ANY_TABLE = frozenset({"bus", "id", "type", "in_service", "setpoint"})


def read_tables(draft: Draft, data: bytes) -> str:
    """Returns the kind of input that it was: a workbook may be a pandapower net."""
    sheets = sheets_of(draft, data)
    if workbook.is_net(sheets, draft.options.sheet is not None):
        read_net(draft, workbook.net_of(sheets))
        return "pandapower"
    read_sheets(draft, sheets)
    return "table"


def read_sheets(draft: Draft, sheets: list[Sheet]) -> None:
    for role in draft.options.columns:
        require_choice("a role in --columns", role, LINE_ROLES | BUS_ROLES)
    try:
        add_tables(draft, *_tables(draft, sheets))
    except Unsettled as error:
        error.preview = error.preview or guessing.preview(sheets)
        if not error.proposal and not any(role in draft.options.columns for role in KEYS["lines"]):
            error.proposal = guessing.guess_lines(sheets)
        raise


def sheets_of(draft: Draft, data: bytes) -> list[Sheet]:
    if data.startswith((XLSX_START, XLS_START)):
        return workbook_sheets(data)
    named = draft.options.columns

    def sheet_of(text: str) -> Sheet:
        return text_sheet(text, lambda row: bool(blocks_headed_by(row, named)))

    if draft.options.encoding is None and decode_text(data)[1]:
        chinese = sheet_of(data.decode(_CHINESE, "replace").replace("\r\n", "\n").replace("\r", "\n"))
        if _has_chinese_headers(chinese):
            draft.note("the file is not UTF-8; its headers show that it is in GBK")
            return [sheet_of(draft.decode(data, _CHINESE))]
    return [sheet_of(draft.decode(data))]


def _has_chinese_headers(sheet: Sheet) -> bool:
    headers = (cell for _, row in sheet.rows[:20] for cell in row[:100] if "\u4e00" <= cell[:1] <= "\u9fff")
    return any(heading_of(header, kind, {}) for header in headers for kind in ROLES)


def line_tables(draft: Draft, sheets: list[Sheet], candidates: bool = False) -> list[Table]:
    """For a file of lines alone. Sheets named for candidates are kept apart."""
    blocks = _line_blocks(draft, choosing.line_sheets(draft, sheets, candidates))
    return [table_of(block, sheet, draft, {}) for block, sheet in blocks]


def _line_blocks(draft: Draft, sheets: list[Sheet]) -> list[Placed]:
    if blocks := choosing.line_blocks(draft, sheets):
        return blocks
    rows = [row for sheet in sheets for _, row in sheet.rows[:20] if any(row)]
    if not rows:
        raise InputError("the file holds no table")
    draft.check_encoding(cell for row in rows[:1] for cell in row)
    advice = draft.advice("head them from and to", "--columns from=NAME,to=NAME (headers or column numbers)")
    if len(names := [repr(sheet.name) for sheet in sheets if sheet.rows]) > 1:
        shown = f"in any {sheets[0].noun} ({name_some(names)})"
    else:
        widest = max(rows, key=lambda row: sum(map(bool, row)))
        shown = f"among {name_some(repr(cell[:30]) for cell in widest if cell)}"
    raise Unsettled(
        f"cannot tell which columns hold the two buses of a line {shown}; {advice}",
        guessing.guess_lines(sheets),
    )


def _tables(draft: Draft, sheets: list[Sheet]) -> tuple[list[Table], list[Table]]:
    options = draft.options
    of_lines = _line_blocks(draft, choosing.line_sheets(draft, sheets))
    # From here on, the sheets of lines are those with the headers that the user's numbers gave them.
    every = list({x.name: x for x in (*sheets, *(sheet for _, sheet in of_lines))}.values())
    bus_sheets, origin = _bus_sheets(draft, every)
    if positions(options.columns, KEYS["buses"]):
        # That column is found by the lines' buses, and may then cut their table short.
        bus_sheets = with_numbered_buses(bus_sheets, options.columns, choosing.buses_of(draft, of_lines))
        changed = {} if origin else {sheet.name: sheet for sheet in bus_sheets}
        headed = {sheet.name: changed.get(sheet.name, sheet) for _, sheet in of_lines}
        of_lines = _line_blocks(Draft(options), list(headed.values()))
    ends = choosing.buses_of(draft, of_lines)
    of_buses = choosing.bus_blocks(draft, bus_sheets, ends, is_named=options.buses is not None)
    if options.buses is not None and not of_buses:
        raise _no_bus_column(draft, bus_sheets, ends)
    numbered = choosing.numbered_roles(draft, of_lines[0], of_buses)
    lines = [table_of(block, sheet, draft, numbered["lines"]) for block, sheet in of_lines]
    if not any(table.rows for table in lines):
        raise InputError("the table has a header but no lines")
    buses = _bus_tables(draft, of_buses, numbered["buses"], ends, origin)
    if options.base_mva or any(table.dialect == "MATPOWER" for table in buses):
        review.take_as_matpowers(lines[0])
    review.require_named_columns(draft, lines + buses)
    if "load" in lines[0].columns and not any("load" in table.columns for table in buses):
        review.check_loads_beside_lines(draft, lines[0], ends)
    review.mark_repeated_ties(draft, lines)
    review.report_sheets(draft, every, of_lines, [] if origin else of_buses)
    if (
        not buses
        and "load" not in lines[0].columns
        and (bus := guessing.guess_bus_column(every, ends, with_loads=True))
    ):
        draft.proposal["columns"] = {"bus": bus}
    return lines, buses


def _bus_sheets(draft: Draft, sheets: list[Sheet]) -> tuple[list[Sheet], str]:
    """Where to look for buses, and what starts the messages about another file."""
    if draft.options.buses is None:
        return sheets, ""
    name = str(draft.options.buses)
    if sheet := choosing.sheet_named(sheets, name):
        return [sheet], ""
    with located(f"--buses {name}"):
        if sheets[0].name and not Path(name).exists():
            raise InputError(f"no such file, nor one of {name_some(repr(sheet.name) for sheet in sheets)}")
        data = read_bytes(Path(name), limits.MAX_FILE_BYTES)
        if Path(name).suffix.lower() in (".m", ".mat"):
            from dntpdp_milp.formats.matpower.matrices import matlab_sheets

            return matlab_sheets(draft, data, binary=name.lower().endswith(".mat")), f"{name}, "
        return sheets_of(draft, data), f"{name}, "


def _no_bus_column(draft: Draft, sheets: list[Sheet], ends: Collection[str]) -> Unsettled:
    error = Unsettled(
        f"--buses {draft.options.buses}: no column of bus ids; head it bus, or give --columns bus=NAME",
        {"columns": {"bus": guessing.guess_bus_column(sheets, ends) or "N"}},
    )
    error.preview = guessing.preview(sheets)
    return error


def _bus_tables(
    draft: Draft, blocks: list[Placed], numbered: Mapping[str, int], ends: Collection[str], origin: str
) -> list[Table]:
    """Each kind of data comes from the first table that has it, unless another fits the buses far better."""
    tables = []
    for block, sheet in blocks:
        block.title = block.title or (Path(str(draft.options.buses)).stem if origin else "")
        with located(f"--buses {draft.options.buses}") if origin else nullcontext():
            tables.append(replace(table_of(block, sheet, draft, numbered), origin=origin))
        review.warn_of_changes(draft, sheet)

    def misfit(table: Table) -> tuple[bool, bool]:
        known = sum(label_at([label], 0) in ends for label in table.texts("bus"))
        return known < 0.9 * len(table.rows), known < 0.6 * len(ends)

    kept: list[Table] = []
    for table in sorted(tables, key=misfit):
        if any((table.columns.keys() - _IN_ANY_TABLE) & other.columns.keys() for other in kept):
            where = f" on sheet {table.sheet!r}" if table.sheet else ""
            draft.warn(f"a second bus table{where} was not used; --buses names the one to use")
        elif table.rows:
            kept.append(table)
    kept = [table for table in tables if any(table is other for other in kept)]
    if kept:
        draft.note(f"the bus data come from {blocks[0][1].noun}", (repr(x.sheet) for x in kept if x.sheet))
    return kept
