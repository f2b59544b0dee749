"""A table's numbers as fields of buses and lines, in our units."""

import math
from collections import defaultdict
from typing import Any

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.tables.headers import ROLES
from dntpdp_milp.formats.tables.table import Table
from dntpdp_milp.formats.units import APPARENT, PER_UNIT, UNITS, squash
from dntpdp_milp.model.errors import InputError, name_some

PLANAR_UNITS = ("km", "m", "ft")
Fields = dict[str, Any]


def quantities(draft: Draft, table: Table, base_kv: list[float | None]) -> list[Fields]:
    """Each row's numbers as fields of a Bus or Line. Roles go in order, so lengths precede values per length."""
    rows: list[Fields] = [{} for _ in table.rows]
    assumed: dict[str, list[str]] = defaultdict(list)
    implied, is_apparent = [], False
    bases = _base_powers(draft, table)
    for name, role in ROLES[table.kind].items():
        if role.field is None or name not in table.columns:
            continue
        values, unit = table.numbers(name, draft)
        column, quantity = table.columns[name], role.quantity or ""
        if role.field in ("x", "y") and unit in (None, *PLANAR_UNITS):
            quantity = ""  # coordinates keep their unit
        if quantity and unit is None and any(values):
            if unit := column.implied_unit:
                implied.append(f"{column.header} in {unit}")
            else:
                assumed[quantity].append(column.header)
        is_apparent |= name == "load" and column.part is None and (unit in APPARENT or column.is_apparent)
        for fields, value, kv, mva in zip(rows, values, base_kv, bases, strict=True):
            scale = _scale(quantity, unit, fields.get("length_km"), fields.get("base_kv") or kv, mva)
            if value is not None and isinstance(scale, str):
                draft.warn(f"values of {column.header!r} were left out: to convert {unit} needs {scale}")
            elif value is not None and not isinstance(scale, str):
                fields[role.field] = value * scale
        if quantity == "load" and any(values):
            typed = zip(table.rows, table.texts(name), values, strict=True)
            gaps = (row.place for row, cell, value in typed if value is None and squash(cell))
            draft.warn(f"{column.header!r} is taken as 0 where it is not available", gaps)
    for quantity, headers in assumed.items():
        advice = draft.advice("put it in the header", f"--units {quantity}=UNIT")
        unit = next(iter(UNITS[quantity]))
        draft.warn(f"assumed {unit} for {name_some(map(repr, headers))}; to state the unit, {advice}")
    draft.note(
        f"these are {table.dialect}'s headers, so its units apply unless --units gives others", implied
    )
    for at, fields in enumerate(rows if is_apparent or "power_factor" in table.columns else ()):
        with table.at(at):
            _split_load(draft, table, fields, is_apparent)
    for fields in rows:
        if capacitor := fields.pop("capacitor_kvar", None):
            fields["shunt_kvar"] = fields.get("shunt_kvar", 0.0) - capacitor
            draft.note(f"{table.columns['capacitor'].header!r} is a capacitor's output at 1 pu")
    return rows


def _base_powers(draft: Draft, table: Table) -> list[float | None]:
    """In MVA. PyPSA states a transformer's impedance on its own rating."""
    if (table.dialect, table.subject) == ("PyPSA", "transformer") and "rating" in table.columns:
        return table.numbers("rating", draft)[0]
    return [draft.options.base_mva] * len(table.rows)


def _split_load(draft: Draft, table: Table, fields: Fields, is_apparent: bool) -> None:
    """Active and reactive load from an apparent one, or from a power factor."""
    factor, load, reactive = fields.pop("power_factor", None), fields.get("load_kw"), fields.get("load_kvar")
    if not load or (reactive is not None and not is_apparent):
        return
    if reactive is not None:
        if abs(reactive) > abs(load):
            raise InputError("the reactive load is larger than the apparent load")
        fields["load_kw"] = math.copysign(math.sqrt(load * load - reactive * reactive), load)
    elif factor is not None and 0 < factor <= 1:
        apparent = load if is_apparent else load / factor
        fields |= {"load_kw": apparent * factor, "load_kvar": apparent * math.sqrt(1 - factor * factor)}
        draft.note(f"reactive loads follow from {table.columns['power_factor'].header!r}, taken as lagging")
    elif is_apparent:
        draft.warn(
            f"{table.columns['load'].header!r} is apparent power: assumed a power factor of 1, where no "
            "column pf gives one between 0 and 1"
        )
    elif factor is not None:
        draft.warn("ignored power factors that are not between 0 and 1")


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
