"""A case's tables as buses and lines. Columns are those of MATPOWER's `caseformat`."""

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.inner_buses import fold_inner_bus
from dntpdp_milp.formats.matpower.script import TABLES
from dntpdp_milp.formats.text import located
from dntpdp_milp.model.errors import InputError

LEAST_COLUMNS = {"bus": 10, "gen": 9, "branch": 11, "switch": 7}
_CONTROLLED, _REFERENCE, _ISOLATED = 2, 3, 4
# Set by `dntpdp export` when the bus ids are not numbers.
_NAMED_BUSES = "dntpdp_named_buses"
# Likewise: so many of the last buses stand behind a source's impedance.
_INNER_BUSES = "dntpdp_inner_buses"
_USED = {*TABLES, "baseMVA", "bus_name", _NAMED_BUSES, _INNER_BUSES}
_WITHOUT_EFFECT = {
    "version",
    "gencost",
    "areas",
    "gentype",
    "genfuel",
    "success",
    "et",
    "iterations",
    "f",
    "order",
}
_OF_THE_GRID = re.compile(r"switch|line|link|branch|tie|trafo|trans|load|shunt|stor|conv|cap|dg|pv", re.I)


def add_case(draft: Draft, case: dict[str, Any]) -> None:
    buses, branches = _table(case, "bus"), _table(case, "branch")
    generators = _table(case, "gen", optional=1) if "gen" in case else []
    limits.require_at_most(len(buses), limits.MAX_BUSES, "buses")
    base = case.get("baseMVA")
    if not isinstance(base, float | np.ndarray) or np.size(base) != 1 or not 0 < np.sum(base) < math.inf:
        raise InputError("mpc.baseMVA must be a positive number")
    ids = _bus_ids(draft, case, buses)
    _add_buses(draft, buses, ids)
    in_service = defaultdict(list)
    for number, row in enumerate(generators, 1):
        with located(f"row {number} of mpc.gen"):
            if (bus := _bus_of(row[0], ids)) in draft.buses and row[7] > 0:
                in_service[bus].append(row)
    _add_sources_and_generation(draft, {ids[row[0]]: row[1] for row in buses}, in_service)
    for number, row in enumerate(branches, 1):
        with located(f"row {number} of mpc.branch"):
            ends = _bus_of(row[0], ids), _bus_of(row[1], ids)
            if all(bus in draft.buses for bus in ends):
                _add_branch(draft, row, *ends, float(np.sum(base)))
            else:
                draft.dropped_rows.add(number)
    draft.note("left out with their isolated buses, in mpc.branch, rows", sorted(draft.dropped_rows))
    if isinstance(inner := case.get(_INNER_BUSES), float | np.ndarray) and 0 < np.sum(inner) < len(ids):
        for bus in list(ids.values())[len(ids) - int(np.sum(inner)) :]:
            fold_inner_bus(draft, bus)
    if any(row[9] for row in branches):
        draft.note("phase shifts are ignored")
    used = _USED | _WITHOUT_EFFECT
    if isinstance(case.get("switch"), np.ndarray) and case["switch"].shape[1:] >= (LEAST_COLUMNS["switch"],):
        _add_switches(draft, _table(case, "switch"), ids)
        used.add("switch")
    _report_unused(draft, {name: case[name] for name in case if name not in used}, ids)


def _report_unused(draft: Draft, tables: dict[str, Any], ids: dict[float, str]) -> None:
    doubtful, others = list[str](), list[str]()
    for name, table in tables.items():
        is_numbers = isinstance(table, np.ndarray) and table.ndim == 2 and table.size > 1 and table.any()
        if is_numbers or table is None:
            names_buses = is_numbers and any(np.isin(x, list(ids)).all() for x in table.T[:2])
            (doubtful if names_buses or _OF_THE_GRID.search(name) else others).append(f"mpc.{name}")
    draft.warn("ignored these tables, which may hold switches or links", doubtful)
    draft.note("ignored these fields", others)


def _table(case: dict[str, Any], name: str, optional: int = 0) -> list[list[float]]:
    table, columns = case.get(name), LEAST_COLUMNS[name]
    if not isinstance(table, np.ndarray) or table.ndim != 2:
        raise InputError(f"not a MATPOWER case that dntpdp can read: it has no table of numbers mpc.{name}")
    if len(table) and table.shape[1] < columns:
        raise InputError(f"mpc.{name} has {table.shape[1]} columns; the case format needs at least {columns}")
    rows: list[list[float]] = table[:, : columns + optional].tolist() if table.size else []
    return rows


def _bus_ids(draft: Draft, case: dict[str, Any], buses: list[list[float]]) -> dict[float, str]:
    numbers: dict[float, str] = {}
    for row, (number, kind, *_) in enumerate(buses, 1):
        if not number.is_integer() or number in numbers:
            fault = "appears twice" if number in numbers else "is not a whole number"
            raise InputError(f"row {row} of mpc.bus: the bus number {number:g} {fault}")
        if kind not in (1, 2, _REFERENCE, _ISOLATED):
            raise InputError(f"row {row} of mpc.bus: the bus type must be 1, 2, 3 or 4, not {kind:g}")
        numbers[number] = str(int(number))
    names = case.get("bus_name")
    names = names if isinstance(names, list) and len(names) == len(buses) else [""] * len(buses)
    labels = draft.names_as_ids(dict(zip(numbers.values(), names, strict=True)), _NAMED_BUSES in case)
    return {number: labels[bus] for number, bus in numbers.items()}


def _bus_of(number: float, ids: dict[float, str]) -> str:
    if number not in ids:
        raise InputError(f"bus {number:g} is not in mpc.bus")
    return ids[number]


def _add_buses(draft: Draft, buses: list[list[float]], ids: dict[float, str]) -> None:
    for number, kind, pd, qd, gs, bs, _, vm, _, kv in buses:
        if kind == _ISOLATED:
            continue
        draft.bus(ids[number], load_kw=pd * 1000, load_kvar=qd * 1000, base_kv=kv or draft.options.base_kv)
        draft.bus(ids[number], shunt_kw=gs * 1000 or None, shunt_kvar=-bs * 1000 or None)
        if kind == _REFERENCE:
            draft.bus(ids[number], voltage_pu=vm or None)
    draft.note("left out isolated buses (type 4)", (ids[row[0]] for row in buses if row[1] == _ISOLATED))
    draft.note(
        "no impedances in ohms where the base voltage is 0 (see --base-kv), at buses",
        (bus for bus, fields in draft.buses.items() if "base_kv" not in fields),
    )
    draft.doubt_megawatts(sum(row[2] for row in buses), max((row[9] for row in buses), default=0))


def _add_sources_and_generation(
    draft: Draft, kinds: dict[str, float], generators: dict[str, list[list[float]]]
) -> None:
    """As in MATPOWER's `bustypes`, a reference or PV bus counts as one only with a generator in service."""
    references = [bus for bus, kind in kinds.items() if kind == _REFERENCE]
    controlled = [bus for bus, kind in kinds.items() if kind == _CONTROLLED and bus in generators]
    sources = [bus for bus in references if bus in generators]
    if references and not sources:
        sources = controlled[:1] or references
        if controlled:
            draft.warn(
                f"no reference bus has a generator in service, so the first PV bus, {sources[0]}, is the source"
            )
        elif generators:
            draft.warn("taken as sources, though they have no generator in service", references)
    draft.sources += sources
    draft.note(
        "a reference bus with no generator in service is no source",
        (x for x in references if x not in sources),
    )
    draft.note(
        "voltage control is left out, and Qg is fixed, at the PV buses",
        (x for x in controlled if x not in sources),
    )
    for bus, rows in generators.items():
        fixed = _add_supply(draft, bus, rows) if bus in sources else rows
        for _, pg, qg, *_ in fixed:
            draft.add_to_bus(bus, generation_kw=pg * 1000, generation_kvar=qg * 1000)
        if bus not in sources:
            draft.note("only reference buses are sources; other generators feed in their Pg and Qg")


def _add_supply(draft: Draft, bus: str, rows: list[list[float]]) -> list[list[float]]:
    """Set a source's voltage and capacity, and return its generators that have a fixed output: Pmin = Pmax."""
    supply = [row for row in rows if row[8:9] != row[9:]]
    supply, fixed = (supply, [row for row in rows if row[8:9] == row[9:]]) if supply else (rows[:1], rows[1:])
    for row in rows:
        draft.bus(bus, voltage_pu=row[5] or None)
    if 0 < (most := sum(row[8] for row in supply if row[8] > 0)) < math.inf:
        draft.bus(bus, capacity_kva=most * 1000)
        draft.note("a source's capacity is its generators' Pmax")
    return fixed


def _add_switches(draft: Draft, rows: list[list[float]], ids: dict[float, str]) -> None:
    """The table that PowerModels.jl adds to the format."""
    for number, (from_bus, to_bus, _, _, state, rate, status) in enumerate(rows, 1):
        with located(f"row {number} of mpc.switch"):
            ends = _bus_of(from_bus, ids), _bus_of(to_bus, ids)
            if not {state, status} <= {0, 1}:
                raise InputError("the state (column 5) and the status (column 7) must be 1 or 0")
            if all(bus in draft.buses for bus in ends):
                closed, rating = state == status == 1, _rating_kva(rate)
                draft.add_line(*ends, closed=closed, kind="switch", r_ohm=0.0, x_ohm=0.0, rating_kva=rating)
    draft.note(
        "mpc.switch is read as PowerModels defines it; a switch that is open or out of service is a tie"
    )


def _rating_kva(mva: float) -> float | None:
    return mva * 1000 if 0 < mva < math.inf else None


def _add_branch(draft: Draft, row: list[float], from_bus: str, to_bus: str, base_mva: float) -> None:
    _, _, r, x, b, rate, _, _, tap, _, status = row
    if status not in (0, 1):
        raise InputError(f"the status must be 1 or 0, not {status:g}")
    kv = draft.buses[to_bus].get("base_kv")
    fields: dict[str, Any] = {"rating_kva": _rating_kva(rate)}
    if kv:
        ohms = kv * kv / base_mva
        fields |= {"r_ohm": r * ohms, "x_ohm": x * ohms, "b_us": b / ohms * 1e6 or None}
    if tap or draft.buses[from_bus].get("base_kv", kv) != (kv or draft.buses[from_bus].get("base_kv")):
        fields |= {"kind": "transformer", "ratio": tap or None}
    draft.add_line(from_bus, to_bus, closed=status == 1, **fields)
