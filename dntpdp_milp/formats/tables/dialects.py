"""Tables that another tool wrote. Its headers imply its units, and some mean what they mean nowhere else."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dntpdp_milp.formats.tables.headers import Heading
from dntpdp_milp.formats.units import squash


@dataclass(frozen=True)
class Dialect:
    """`marks` are sets of headers of which one must be present in full. `columns` gives roles and units."""

    name: str
    marks: tuple[str, ...]
    columns: Mapping[str, tuple[str, str | None]]


_DIALECTS = {
    "lines": (
        Dialect(
            "MATPOWER",
            ("brr", "brx", "fbus ratea", "fbus b ratio angle"),
            {
                "r|brr": ("r", "pu"),
                "x|brx": ("x", "pu"),
                "b|brb": ("b", "pu"),
                "ratea": ("rating", "MVA"),
            },
        ),
        Dialect(
            "PyPSA",
            ("bus0 bus1",),
            {
                "bus0": ("from", None),
                "bus1": ("to", None),
                "r": ("r", "ohm"),
                "x": ("x", "ohm"),
                "g": ("g", "S"),
                "b": ("b", "S"),
                "snom": ("rating", "MVA"),
                "length": ("length", "km"),
                "active": ("status", None),
            },
        ),
    ),
    "buses": (
        Dialect(
            "MATPOWER",
            ("busi pd", "pd gs bs", "pd bustype basekv", "pd type basekv", "genbus pg", "pg mbase"),
            {
                "genbus": ("bus", None),
                "pd": ("load", "MW"),
                "qd": ("reactive", "Mvar"),
                "pg": ("generation", "MW"),
                "qg": ("reactive_generation", "Mvar"),
                "gs": ("shunt", "MW"),
                "bs": ("capacitor", "Mvar"),
                "vm|vg": ("setpoint", None),
                "status|genstatus": ("in_service", None),
            },
        ),
        Dialect(
            "PyPSA",
            ("name vnom", "bus pset", "bus pnom"),
            {
                "vnom": ("kv", "kV"),
                "pset": ("load", "MW"),
                "qset": ("reactive", "Mvar"),
                "control": ("type", None),
                "vmagpuset": ("setpoint", None),
                "active": ("in_service", None),
            },
        ),
    ),
}


def dialect_of(headers: Sequence[str], kind: str) -> Dialect | None:
    names = {squash(header) for header in headers if len(header) < 20}
    return next((x for x in _DIALECTS[kind] if any(names.issuperset(m.split()) for m in x.marks)), None)


def heading_in(dialect: Dialect, header: str) -> Heading | None:
    for names, (role, unit) in dialect.columns.items():
        if re.fullmatch(names, squash(header[:20])):
            return Heading(role, implied_unit=unit)
    return None
