"""A second look at a file's tables together: what one says of another, and what went unused."""

from dataclasses import replace

from dntpdp_milp.formats.draft import Draft, Unsettled
from dntpdp_milp.formats.tables.building import warn_of_unknown_table
from dntpdp_milp.formats.tables.cells import is_number
from dntpdp_milp.formats.tables.choosing import Placed
from dntpdp_milp.formats.tables.layout import KEYS
from dntpdp_milp.formats.tables.runs import label_at, runs_of
from dntpdp_milp.formats.tables.sheets import Sheet
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.tables.titles import subject_of
from dntpdp_milp.formats.units import squash
from dntpdp_milp.model.errors import name_some


def take_as_matpowers(lines: Table) -> None:
    """Many use the headers fbus and tbus above ohms, so they alone do not show per unit."""
    if squash(lines.columns["from"].header) == "fbus":
        lines.dialect = "MATPOWER"
        lines.columns |= {
            x: replace(c, implied_unit="pu") for x, c in lines.columns.items() if x in ("r", "x", "b")
        }


def require_named_columns(draft: Draft, tables: list[Table]) -> None:
    found = {role for table in tables for role in table.columns}
    if missing := {role: name for role, name in draft.options.columns.items() if role not in found}:
        headers = [c.header for table in tables for c in (*table.columns.values(), *table.others)]
        given = name_some(f"{role}={name}" for role, name in missing.items())
        raise Unsettled(
            f"--columns {given}: no such column among {name_some(headers, 30)}",
            {"columns": dict.fromkeys(missing, "N")},
        )


def check_loads_beside_lines(draft: Draft, lines: Table, ends: set[str]) -> None:
    """Loads that are listed bus by bus beside the lines are not those of each row's receiving bus."""
    load = lines.columns["load"]
    strays = [row for row in lines.asides if is_number(row.cell(load))]
    for column in lines.others:
        labels = [label_at(row.cells, column.index) for row in (*lines.rows, *strays)]
        is_theirs = column.index == load.index - 1 or any(
            label_at(x.cells, column.index) in ends for x in strays
        )
        if is_theirs and sorted(filter(ends.__contains__, labels)) == sorted(ends):
            number = lines.start + column.index + 1
            raise Unsettled(
                f"column {number} lists the buses, so the loads beside it seem to be theirs; head it bus, or add "
                f"bus={number} to --columns (id={number} if it numbers the lines)",
                {"columns": {"bus": str(number)}},
            )
    largest = max((value or 0.0 for value in lines.numbers("load", draft)[0]), default=0.0)
    draft.warn(
        "skipped a load with no line, too small for a total; if the loads are listed bus by bus, they need a "
        "column of buses. It is in",
        (
            row.place
            for row in strays
            if 0 < float(row.cell(load).replace(",", ".")) <= largest
            and not any(map(str.isalpha, "".join(row.cells)))
        ),
    )


def mark_repeated_ties(draft: Draft, tables: list[Table]) -> None:
    """A table of ties that only repeats rows of the lines says which of them are open."""

    def links(table: Table) -> list[frozenset[str]]:
        return [
            frozenset(label_at(ends, at) for at in (0, 1))
            for ends in zip(*map(table.texts, KEYS["lines"]), strict=True)
        ]

    for table in [table for table in tables[1:] if table.subject == "ties"]:
        ties, lines = set(links(table)), links(tables[0])
        if ties and ties <= set(lines) and not {"status", "open"} & tables[0].columns.keys():
            rows = zip(tables[0].rows, lines, strict=True)
            tables[0].rows = [replace(row, among_ties=row.among_ties or link in ties) for row, link in rows]
            tables.remove(table)
            draft.note("the table of ties repeats rows of the lines, and was taken to say which are open")


def report_sheets(draft: Draft, sheets: list[Sheet], of_lines: list[Placed], of_buses: list[Placed]) -> None:
    word, sheet = sheets[0].noun, of_lines[0][1]
    draft.note(f"the lines come from {word}", (repr(sheet.name) for _, sheet in of_lines if sheet.name))
    for _, other in of_lines:
        warn_of_changes(draft, other)
        draft.note("took these rows for titles or headers", other.titles)
    used = {sheet.name for _, sheet in of_lines + of_buses}
    unused = [x for x in sheets if x.name not in used and x.rows and "candidate" not in x.name.lower()]
    draft.note(
        f"not used, though it may hold loads or links, is {word}",
        (repr(x.name) for x in unused if x.rows[1:]),
    )
    draft.warn(
        f"not used, though its name suggests ties, is {word}",
        (repr(x.name) for x in unused if subject_of(x.title) == "ties"),
    )
    starts = [block.rows[0][0] for block, x in [*of_lines, *of_buses] if x.name == sheet.name and block.rows]
    for run in runs_of([item for item in sheet.rows if item[0] < min(starts, default=0)]):
        if sum(any(map(is_number, row)) for _, row in run.rows) > 2:
            warn_of_unknown_table(draft, sheet, run.rows[0][0])


def warn_of_changes(draft: Draft, sheet: Sheet) -> None:
    draft.warn(f"{sheet.name} is read as typed, without what is done to it in line", sheet.changed_in)
