"""Buses and lines from tables with known columns."""

import re
import unicodedata
from collections import defaultdict
from typing import Any, cast

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables import cells, languages
from dntpdp_milp.formats.tables.phases import phases_in
from dntpdp_milp.formats.tables.quantities import PLANAR_UNITS, Fields, quantities
from dntpdp_milp.formats.tables.statuses import closed_states
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.tables.unused import report_unused_columns
from dntpdp_milp.formats.units import squash
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Bus, Coordinates

_SOURCE_TYPES = frozenset(
    f"source slack slackbus swing ref reference substation sl {languages.SOURCES}".split()
)
_KINDS = dict.fromkeys(f"transformer trafo xfmr {languages.TRANSFORMERS}".split(), "transformer")
_KINDS |= dict.fromkeys(f"switch {languages.SWITCHES}".split(), "switch")
_LOAD_FIELDS = ("load_kw", "load_kvar")
_POWERS = (*_LOAD_FIELDS, "generation_kw", "generation_kvar", "shunt_kw", "shunt_kvar")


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
    _fit_dialects(draft, bus_tables)
    unlisted = [bus for bus in dict.fromkeys(ids(on_lines)) if bus not in draft.buses]
    if bus_tables:
        draft.note("buses that the bus table lacks have no load", unlisted)
    if all(bus.isascii() and bus.isdigit() for bus in unlisted):
        unlisted.sort(key=lambda bus: (len(bus), bus))
    for bus in unlisted:
        draft.bus(bus)
    for table, (from_buses, to_buses) in zip(line_tables, ends, strict=True):
        add_lines(draft, table, ids(from_buses), ids(to_buses), closed_states(draft, table, is_graph))
    has_status = any(any(table.texts(role)) for table in line_tables for role in ("status", "open"))
    has_status |= bool({"status", "open"} & draft.proposal.get("columns", {}).keys())
    draft.lacks_status = not (is_graph or has_status) and all(x.closed for x in draft.lines)
    _warn_of_lookalikes(draft)


def _fit_dialects(draft: Draft, bus_tables: list[Table]) -> None:
    """Other tools give every bus a voltage, and list the supply among the generators."""
    tables = [table for table in bus_tables if table.dialect]
    for role, fields in (("setpoint", ("voltage_pu",)), ("generation", ("generation_kw", "generation_kvar"))):
        if any(role in table.columns for table in tables):
            unfit = draft.sources if role == "generation" else draft.buses.keys() - draft.sources
            dropped = [bus for bus in unfit if any([draft.buses[bus].pop(x, None) for x in fields])]  # noqa: C419
            draft.note("the generators at a source are its supply, at", dropped * (role == "generation"))
    if "load" not in draft.options.units and any("load" in table.columns for table in tables):
        load_mw = sum(bus.get("load_kw", 0.0) for bus in draft.buses.values()) / 1000
        kv = max((bus.get("base_kv", 0.0) for bus in draft.buses.values()), default=0.0)
        draft.doubt_megawatts(load_mw, kv or draft.options.base_kv or 0.0, " Then give --units load=kW")


def _warn_of_lookalikes(draft: Draft) -> None:
    alike = defaultdict(list)
    for bus in draft.buses:
        alike[re.sub(r"^[#0']+(?=.)|\s|\*+$", "", unicodedata.normalize("NFKC", bus).casefold())].append(bus)
    pairs = (" and ".join(map(repr, buses[:3])) for buses in alike.values() if len(buses) > 1)
    draft.warn("these look alike, but are different buses", pairs)


def _add_buses(draft: Draft, table: Table, ids: list[str]) -> None:
    rows = quantities(draft, table, [draft.options.base_kv] * len(ids))
    unused = [flag is False for flag in table.flags("in_service")]
    # Rows with names of their own are loads or generators, of which a bus may have several.
    are_units = table.subject in ("generation", "capacitors") or (
        bool(table.dialect) and ("id" in table.columns or "load" not in table.columns)
    )
    seen: dict[str, Fields] = {}
    for at, (bus, fields, is_source) in enumerate(zip(ids, rows, _source_flags(draft, table), strict=True)):
        with table.at(at):
            if not are_units and seen.setdefault(bus, fields) != fields:
                raise InputError(f"bus {bus} is listed twice, with different data")
            if not all(0 <= value < 1e300 for value in fields.values()):
                Bus(bus, **fields)  # refuses a wrong value here, where the row is known
            powers = {name: fields[name] for name in _POWERS if name in fields}
            draft.bus(bus, **{name: value for name, value in fields.items() if name not in powers})
            if not unused[at]:
                (draft.add_to_bus if are_units else draft.bus)(bus, **powers)
        if is_source and not unused[at]:
            draft.sources.append(bus)
    draft.note(
        "left out the powers that are out of service, in",
        (r.place for r, x in zip(table.rows, unused, strict=True) if x),
    )
    if {"longitude", "latitude"} <= table.columns.keys():
        draft.coordinates = "geographic"
    elif "east" in table.columns and (unit := table.columns["east"].unit):
        draft.coordinates = cast(Coordinates, unit if unit in PLANAR_UNITS else "km")
    report_unused_columns(draft, table)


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


def add_lines(
    draft: Draft, table: Table, from_buses: list[str], to_buses: list[str], closed: list[bool]
) -> None:
    base_kv = [draft.buses[bus].get("base_kv") or draft.options.base_kv for bus in to_buses]
    rows = quantities(draft, table, base_kv)
    ids = table.parse("id", lambda cell: "" if cells.is_missing(cell) else cells.label_of(cell))
    whole = cells.whole_labels(ids)
    kinds, switchable = table.texts("kind"), table.flags("switchable")
    live_ends = table.texts("live_end")
    phases = list(zip(phases_in(draft, table, "phases"), phases_in(draft, table, "to_phases"), strict=True))
    if any(own and len(own) < 3 for own, _ in phases) and {"r", "x"} & table.columns.keys():
        draft.note("impedances are taken as balanced three-phase values, also on lines with fewer phases")
    titled = table.subject if table.subject in ("transformer", "switch") else ""
    loads: dict[tuple[str, str], float] = {}
    for at, fields in enumerate(rows):
        with table.at(at):
            for name in _LOAD_FIELDS:
                _take_load(loads, to_buses[at], name, fields.pop(name, None))
            fields["kind"] = _kind(draft, fields, titled or kinds[at])
            own, far = phases[at]
            # The order of the letters matters only where the far end renames them.
            fields |= {"phases": own if far or not own else "".join(sorted(own)), "to_phases": far}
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
    report_unused_columns(draft, table)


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
