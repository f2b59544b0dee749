"""Buses and lines from tables with known columns."""

import math
import re
import unicodedata
from collections import defaultdict
from typing import Any, cast

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.headers import ROLES
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.units import PER_UNIT, UNITS, squash
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Bus, Coordinates

_SOURCE_TYPES = frozenset({"source", "slack", "slackbus", "swing", "ref", "reference", "substation", "sl"})
_KINDS = {"transformer": "transformer", "trafo": "transformer", "xfmr": "transformer", "switch": "switch"}
_PLANAR_UNITS = ("km", "m", "ft")
_LOAD_FIELDS = ("load_kw", "load_kvar")
Fields = dict[str, Any]


def add_tables(
    draft: Draft, line_tables: list[Table], bus_tables: list[Table], is_graph: bool = False
) -> None:
    """Fill a draft. `7.0` is bus `7`, and buses that no bus table orders go by number.

    A graph's ids are exact, and its edges commonly leave the status out.
    """
    read = Table.texts if is_graph else Table.labels
    ends = [(read(table, "from"), read(table, "to")) for table in line_tables]
    listed = [read(table, "bus") for table in bus_tables]
    on_lines = dict.fromkeys(label for pair in ends for both in zip(*pair, strict=True) for label in both)
    labels = dict.fromkeys([*(label for column in listed for label in column), *on_lines])
    whole = {} if is_graph else cells.whole_labels(labels)
    draft.aliases |= whole

    def ids(column: Any) -> list[str]:
        return [whole.get(label, label) for label in column]

    for table, column in zip(bus_tables, listed, strict=True):
        _add_buses(draft, table, ids(column))
    unlisted = [bus for bus in dict.fromkeys(ids(on_lines)) if bus not in draft.buses]
    if bus_tables:
        draft.note("buses that the bus table lacks have no load", unlisted)
    if all(bus.isascii() and bus.isdigit() for bus in unlisted):
        unlisted.sort(key=lambda bus: (len(bus), bus))
    for bus in unlisted:
        draft.bus(bus)
    for table, (from_buses, to_buses) in zip(line_tables, ends, strict=True):
        add_lines(draft, table, ids(from_buses), ids(to_buses), _closed_states(draft, table, is_graph))
    _warn_of_lookalikes(draft)


def _warn_of_lookalikes(draft: Draft) -> None:
    alike = defaultdict(list)
    for bus in draft.buses:
        alike[re.sub(r"^[#0']+(?=.)|\s|\*+$", "", unicodedata.normalize("NFKC", bus).casefold())].append(bus)
    pairs = (" and ".join(map(repr, buses[:3])) for buses in alike.values() if len(buses) > 1)
    draft.warn("these look alike, but are different buses", pairs)


def _add_buses(draft: Draft, table: Table, ids: list[str]) -> None:
    rows = _quantities(draft, table, [None] * len(ids))
    seen: dict[str, Fields] = {}
    for at, (bus, fields, is_source) in enumerate(zip(ids, rows, _source_flags(draft, table), strict=True)):
        with table.at(at):
            if seen.setdefault(bus, fields) != fields:
                raise InputError(f"bus {bus} is listed twice, with different data")
            if not all(0 <= value < 1e300 for value in fields.values()):
                Bus(bus, **fields)  # refuses a wrong value here, where the row is known
            draft.bus(bus, **fields)
        if is_source:
            draft.sources.append(bus)
    if {"longitude", "latitude"} <= table.columns.keys():
        draft.coordinates = "geographic"
    elif "east" in table.columns and (unit := table.columns["east"].unit):
        draft.coordinates = cast(Coordinates, unit if unit in _PLANAR_UNITS else "km")
    draft.note("ignored in the bus data", (column.header for column in table.others))


def _source_flags(draft: Draft, table: Table) -> list[bool]:
    role = "source" if "source" in table.columns else "type"
    words = [squash(re.sub(r"[.,]0+$", "", cell)) for cell in table.texts(role)]
    if role == "source":
        flags = [bool(flag) for flag in table.flags("source")]
    elif set(words) <= set("1234") and words.count("3") < words.count("1"):  # MATPOWER's bus types
        flags = [word == "3" for word in words]
    else:
        flags = [word in _SOURCE_TYPES for word in words]
    if any(flags):
        draft.note(f"the sources come from {table.columns[role].header!r}")
    return flags


def _closed_states(draft: Draft, table: Table, blank_is_closed: bool) -> list[bool]:
    role = "status" if "status" in table.columns else "open"
    marked = [
        row.among_ties or (len(kind) > 2 and cells.closed_or_open(kind) is False)
        for row, kind in zip(table.rows, table.texts("kind"), strict=True)
    ]
    if role not in table.columns:
        draft.note(f"no status is given, so every line {'not marked as a tie ' * any(marked)}is closed")
        for column in table.others:
            words = {squash(row.cell(column)) for row in table.rows}
            if words & {"open", "tie"} or words in ({"0", "1"}, {"00", "10"}, {"true", "false"}):
                advice = draft.advice("rename it to status", f"--columns status={column.header}")
                draft.warn(f"{column.header!r} may mark ties but was ignored; to use it, {advice}")
        return [not is_tie for is_tie in marked]
    states = table.parse(role, lambda cell: _closed_state(cell, inverted=role == "open"))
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


def add_lines(
    draft: Draft, table: Table, from_buses: list[str], to_buses: list[str], closed: list[bool]
) -> None:
    base_kv = [draft.buses[bus].get("base_kv") or draft.options.base_kv for bus in to_buses]
    rows = _quantities(draft, table, base_kv)
    ids = table.parse("id", lambda cell: "" if cells.is_missing(cell) else cells.label_of(cell))
    whole = cells.whole_labels(ids)
    kinds, switchable = table.texts("kind"), table.flags("switchable")
    live_ends = table.texts("live_end")
    loads: dict[tuple[str, str], float] = {}
    for at, fields in enumerate(rows):
        with table.at(at):
            for name in _LOAD_FIELDS:
                _take_load(loads, to_buses[at], name, fields.pop(name, None))
            fields["kind"] = _kind(draft, fields, kinds[at])
            fields |= {"id": whole.get(ids[at], ids[at]), "switchable": switchable[at] is not False}
            fields["rating_kva"] = fields.get("rating_kva") or None  # 0 stands for no limit
            fields["live_end"] = live_ends[at].lower() or None
            draft.add_line(from_buses[at], to_buses[at], closed=closed[at], **fields)
    if loads and any("load_kw" in bus for bus in draft.buses.values()):
        draft.note("loads are those of the buses; the powers beside the lines were ignored")
    elif loads:
        draft.note("the load in a line's row is at its receiving (to) bus")
        for (bus, name), load in loads.items():
            draft.bus(bus, **{name: load})
    draft.note("ignored in the line data", (column.header for column in table.others))


def _kind(draft: Draft, fields: Fields, stated: str) -> str:
    """The stated kind, or else transformer if there is a ratio. A ratio that says nothing is removed."""
    ratio = fields.get("ratio")
    if ratio and not 0.5 <= ratio <= 2:
        draft.warn("ignored taps that are no per-unit ratio near 1")
    if ratio is not None and (not 0.5 <= ratio <= 2 or (ratio == 1 and not stated)):
        del fields["ratio"]
    return _KINDS.get(stated.lower(), "line") if stated else "transformer" if "ratio" in fields else "line"


def _take_load(loads: dict[tuple[str, str], float], bus: str, name: str, load: float | None) -> None:
    """Rows that end at one bus may repeat its load or leave it out, but not contradict it."""
    earlier = loads.get((bus, name))
    if load and earlier and load != earlier:
        raise InputError(f"bus {bus} gets a load of {load:g} here and {earlier:g} above; use a bus table")
    if load is not None and not earlier:
        loads[bus, name] = load


def _quantities(draft: Draft, table: Table, base_kv: list[float | None]) -> list[Fields]:
    """Each row's numbers as fields of a Bus or Line. Roles go in order, so lengths precede values per length."""
    rows: list[Fields] = [{} for _ in table.rows]
    assumed: dict[str, list[str]] = defaultdict(list)
    for name, role in ROLES[table.kind].items():
        if role.field is None or name not in table.columns:
            continue
        values, unit = table.numbers(name, draft)
        header, quantity = table.columns[name].header, role.quantity or ""
        if role.field in ("x", "y") and unit in (None, *_PLANAR_UNITS):
            quantity = ""  # coordinates keep their unit
        if quantity and unit is None and any(values):
            assumed[quantity].append(header)
        for fields, value, kv in zip(rows, values, base_kv, strict=True):
            scale = _scale(quantity, unit, fields.get("length_km"), kv, draft.options.base_mva)
            if value is not None and isinstance(scale, str):
                draft.warn(f"values of {header!r} were left out: to convert {unit} needs {scale}")
            elif value is not None and not isinstance(scale, str):
                fields[role.field] = value * scale
        if quantity == "load" and any(values):
            typed = zip(table.rows, table.texts(name), values, strict=True)
            gaps = (row.place for row, cell, value in typed if value is None and squash(cell))
            draft.warn(f"{header!r} is taken as 0 where it is not available", gaps)
    for quantity, headers in assumed.items():
        advice = draft.advice("put it in the header", f"--units {quantity}=UNIT")
        unit = next(iter(UNITS[quantity]))
        draft.warn(f"assumed {unit} for {name_some(map(repr, headers))}; to state the unit, {advice}")
    return rows


def _scale(
    quantity: str, unit: str | None, length_km: float | None, kv: float | None, mva: float | None
) -> float | str:
    """The factor from `unit` to ours, or the name of what it needs."""
    if not quantity or unit is None:
        return 1.0
    size = UNITS[quantity][unit]
    if "/" in unit:
        return "the line's length" if length_km is None else size * length_km
    if unit in ("A", "kA"):
        return size * math.sqrt(3) * kv if kv else "the voltage (--base-kv)"
    if unit != PER_UNIT:
        return size
    if quantity in ("load", "rating"):
        return 1000 * mva if mva else "--base-mva"
    if not (kv and mva):
        return "--base-mva and the voltage (--base-kv)"
    return kv * kv / mva if quantity == "impedance" else 1e6 * mva / kv / kv
