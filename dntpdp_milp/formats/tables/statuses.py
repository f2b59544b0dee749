"""Which rows of a table of lines are closed."""

import re

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.table import Column, Table
from dntpdp_milp.formats.topology import Groups
from dntpdp_milp.formats.units import squash
from dntpdp_milp.model.errors import InputError


def closed_states(draft: Draft, table: Table, blank_is_closed: bool) -> list[bool]:
    role = "status" if "status" in table.columns else "open"
    marked = [
        row.among_ties or ((len(kind) > 2 or not kind.isascii()) and cells.closed_or_open(kind) is False)
        for row, kind in zip(table.rows, table.texts("kind"), strict=True)
    ]
    if role not in table.columns:
        draft.note("no status is given, so every line is closed unless it is marked as a tie")
        for column in (*table.others, *filter(None, [table.columns.get("kind")] * (not any(marked)))):
            _doubt_column(draft, table, column)
        return [not is_tie for is_tie in marked]
    states = table.parse(role, lambda cell: _closed_state(cell, inverted=role == "open"))
    texts = table.texts(role)
    # Beside NC or NF, NA is "normalmente abierto" or "aberta".
    if {squash(cell) for cell in texts} in ({"nc", "na"}, {"nf", "na"}):
        states = [state is True for state in states]
        draft.note("a status of NA means normally open")
    blank = [at for at, state in enumerate(states) if state is None and not marked[at]]
    # People often mark only the ties. A blank among closed lines could be either.
    if blank and role == "status" and any(states) and not blank_is_closed:
        with table.at(blank[0], role):
            raise InputError("the status is missing; write 1 or closed, or 0 or open")
    if blank:
        draft.note("lines with no status are closed")
    return [not is_tie if state is None else state for state, is_tie in zip(states, marked, strict=True)]


def _closed_state(cell: str, inverted: bool) -> bool | None:
    if cells.is_missing(cell):
        return None
    flag = None if cell in ("x", "X", "t", "T") and not inverted else cells.yes_or_no(cell)
    state = cells.closed_or_open(cell) if flag is None else flag != inverted
    if state is None:
        raise InputError(f"expected 1 or 0, closed or open, true or false, not {cell[:80]!r}")
    return state


def _doubt_column(draft: Draft, table: Table, column: Column) -> None:
    """Warn of a column that looks like a status. An option is named only where it is plain which way it reads."""
    texts = [row.cell(column) for row in table.rows]
    values = set(texts)
    role = None
    if len(values) <= 10 and any(len(cell) > 1 and cells.closed_or_open(cell) is False for cell in values):
        role = "status"
    elif len(values) <= 10 and {cells.yes_or_no(cell) for cell in values} == {True, False}:
        flags = [bool(cells.yes_or_no(cell)) for cell in texts]
        fitting = [x for x, yes in (("status", True), ("open", False)) if _is_radial(table, flags, yes)]
        role = fitting[0] if len(fitting) == 1 else None
        if role is None and column in table.others:
            draft.warn(
                f"{column.header!r} may mark ties but was ignored; head it status if 1 is closed, or open"
            )
    if role is None:
        return
    name = column.header if re.fullmatch(r"\w+", column.header) else str(table.start + column.index + 1)
    option = f"{role}={name} in --columns too" if draft.options.columns else f"--columns {role}={name}"
    draft.warn(
        f"{column.header!r} may mark ties but was ignored; to use it, {draft.advice(f'rename it to {role}', option)}"
    )
    if not {"status", "open"} & draft.proposal.setdefault("columns", {}).keys():
        draft.proposal["columns"][role] = name


def _is_radial(table: Table, flags: list[bool], closed: bool) -> bool:
    """Whether the rows with this flag hold no loop, and the others only end where those do."""
    ends = list(zip(table.texts("from"), table.texts("to"), flags, strict=True))
    groups, fed = Groups(), {b for _, b, flag in ends if flag == closed}
    return all(groups.join(a, b) for a, b, flag in ends if flag == closed) and all(
        groups.of(a) == groups.of(b) or b in fed for a, b, flag in ends if flag != closed
    )
