"""A case's tables as buses and lines. Columns are those of MATPOWER's `caseformat`."""

import math
from typing import Any

import numpy as np

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.inner_buses import fold_inner_bus
from dntpdp_milp.formats.matpower.binary import mat_fields
from dntpdp_milp.formats.matpower.script import TABLES, Script
from dntpdp_milp.formats.text import located
from dntpdp_milp.model.errors import InputError

_REFERENCE, _ISOLATED = 3, 4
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
# No distribution feeder carries this much: such a file has kW in the MW column.
_MOST_MW_PER_KV = 50


def read_matpower(draft: Draft, data: bytes, binary: bool) -> None:
    case = mat_fields(data) if binary else Script(draft).fields(draft.decode(data))
    buses, branches = _table(case, "bus", 10), _table(case, "branch", 11)
    generators = _table(case, "gen", 9) if "gen" in case else []
    limits.require_at_most(len(buses), limits.MAX_BUSES, "buses")
    base = case.get("baseMVA")
    if not isinstance(base, float | np.ndarray) or np.size(base) != 1 or not 0 < np.sum(base) < math.inf:
        raise InputError("mpc.baseMVA must be a positive number")
    ids = _bus_ids(draft, case, buses)
    _add_buses(draft, buses, ids)
    balanced: set[str] = set()
    for number, row in enumerate(generators, 1):
        with located(f"row {number} of mpc.gen"):
            _add_generator(draft, row, _bus_of(row[0], ids), balanced)
    for number, row in enumerate(branches, 1):
        with located(f"row {number} of mpc.branch"):
            _add_branch(draft, row, _bus_of(row[0], ids), _bus_of(row[1], ids), float(np.sum(base)))
    if isinstance(inner := case.get(_INNER_BUSES), float | np.ndarray) and 0 < np.sum(inner) < len(ids):
        for bus in list(ids.values())[len(ids) - int(np.sum(inner)) :]:
            fold_inner_bus(draft, bus)
    if any(row[9] for row in branches):
        draft.note("phase shifts are ignored")
    ignored = [name for name in case if name not in _USED | _WITHOUT_EFFECT and not _is_empty(case[name])]
    draft.warn("ignored these tables, which may hold switches or links", (f"mpc.{name}" for name in ignored))


def _is_empty(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.size <= 1)


def _table(case: dict[str, Any], name: str, columns: int) -> list[list[float]]:
    table = case.get(name)
    if not isinstance(table, np.ndarray) or table.ndim != 2:
        raise InputError(f"not a MATPOWER case that dntpdp can read: it has no table of numbers mpc.{name}")
    if len(table) and table.shape[1] < columns:
        raise InputError(f"mpc.{name} has {table.shape[1]} columns; the case format needs at least {columns}")
    rows: list[list[float]] = table[:, :columns].tolist() if table.size else []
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
            draft.sources.append(ids[number])
            draft.bus(ids[number], voltage_pu=vm or None)
    draft.note("left out isolated buses (type 4)", (ids[row[0]] for row in buses if row[1] == _ISOLATED))
    draft.note(
        "no impedances in ohms where the base voltage is 0 (see --base-kv), at buses",
        (bus for bus, fields in draft.buses.items() if "base_kv" not in fields),
    )
    load_mw, highest_kv = sum(row[2] for row in buses), max((row[9] for row in buses), default=0)
    if 0 < highest_kv < 50 and load_mw > _MOST_MW_PER_KV * highest_kv:
        draft.warn(f"a load of {load_mw:g} MW at {highest_kv:g} kV: does the file give kW where MW belong?")


def _add_generator(draft: Draft, row: list[float], bus: str, balanced: set[str]) -> None:
    """`balanced` are the sources that have their first generator, which takes up the balance."""
    _, pg, qg, qmax, qmin, vg, _, status, pmax = row
    if status <= 0 or bus not in draft.buses:
        return
    if bus not in draft.sources or (bus in balanced and pg == pmax and qmin == qg == qmax):
        draft.add_to_bus(bus, generation_kw=pg * 1000, generation_kvar=qg * 1000)
        draft.note("only reference buses are sources; other generators feed in their Pg and Qg")
        return
    balanced.add(bus)
    draft.bus(bus, voltage_pu=vg or None)
    if 0 < pmax < math.inf:
        draft.add_to_bus(bus, capacity_kva=pmax * 1000)
        draft.note("a source's capacity is its generators' Pmax")


def _add_branch(draft: Draft, row: list[float], from_bus: str, to_bus: str, base_mva: float) -> None:
    _, _, r, x, b, rate, _, _, tap, _, status = row
    if from_bus not in draft.buses or to_bus not in draft.buses:
        return
    if status not in (0, 1):
        raise InputError(f"the status must be 1 or 0, not {status:g}")
    kv = draft.buses[to_bus].get("base_kv")
    fields: dict[str, Any] = {"rating_kva": rate * 1000 if 0 < rate < math.inf else None}
    if kv:
        ohms = kv * kv / base_mva
        fields |= {"r_ohm": r * ohms, "x_ohm": x * ohms, "b_us": b / ohms * 1e6 or None}
    if tap or draft.buses[from_bus].get("base_kv", kv) != (kv or draft.buses[from_bus].get("base_kv")):
        fields |= {"kind": "transformer", "ratio": tap or None}
    draft.add_line(from_bus, to_bus, closed=status == 1, **fields)
