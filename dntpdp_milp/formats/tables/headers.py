"""What a column's header says: the role of its cells, and their unit."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass

from dntpdp_milp.formats.units import UNITS, squash, unit_named


@dataclass(frozen=True)
class Role:
    """`names` is a pattern for squashed headers. Numbers go to `field` of a Line or Bus."""

    names: str
    field: str | None = None
    quantity: str | None = None


@dataclass(frozen=True)
class Heading:
    role: str
    unit: str | None = None


_ID = "(?:no|nr|num|number|id|name|index|idx|label|code)"
_BUS = f"(?:bus|busbar|node|nd|vertex){_ID}?"
_LINE = "(?:line|branch|br|section|segment|edge|cable)"


def _end(words: str, marks: str) -> Role:
    return Role(f"(?:{words})(?:end)?(?:{_BUS}|{_ID})?|{_BUS}(?:{words}|{marks})")


_LOADS = {
    "load": Role(
        "p|pd|pl|pload|loadp|load|demand|(?:peak|bus|node)(?:load|demand)|(?:load)?(?:active|real)"
        "(?:power|load|demand|powerload|powerdemand)p?|(?:receiving|to)(?:end|bus|node)(?:load|loadp|p)|",
        "load_kw",
        "load",
    ),
    "reactive": Role(
        "q|qd|ql|qload|loadq|(?:load)?reactive(?:power|load|demand|powerload|powerdemand)?q?"
        "|(?:receiving|to)(?:end|bus|node)(?:loadq|q)",
        "load_kvar",
        "load",
    ),
}
LINE_ROLES = {
    "from": _end("from|fr|f|sending|send|start|source|src|origin|begin|upstream|parent|first", "1|i|a"),
    "to": _end(
        "to|t|receiving|receive|recv|rec|end|target|dst|dest|destination|downstream|child|second", "2|j|b"
    ),
    "status": Role(
        f"(?:{_LINE}|switch|initial|normal)?(?:status|state)(?:1closed0(?:open|tie)|0(?:open|tie)1closed|10|01)?"
        "|(?:is|normally)?closed|inservice|enabled|ibstat"
    ),
    "open": Role("(?:is|normally)?open|(?:is)?tie(?:line|switch)?"),
    "id": Role(f"id|name|{_LINE}{_ID}?"),
    "kind": Role(f"{_LINE}?(?:kind|type)"),
    "switchable": Role("(?:is)?switchable|hasswitch"),
    "live_end": Role("liveend"),
    "length": Role(f"{_LINE}?(?:length|len)|l|distance|dist|", "length_km", "length"),
    "r": Role(f"{_LINE}?(?:r|r1|rij|res|resistance|resistancer)", "r_ohm", "impedance"),
    "x": Role(f"{_LINE}?(?:x|x1|xij|reactance|reactancex)", "x_ohm", "impedance"),
    "g": Role("g|conductance", "g_us", "admittance"),
    "b": Role(f"{_LINE}?(?:b|susceptance|charging)", "b_us", "admittance"),
    "ratio": Role("ratio|tap|tapratio", "ratio"),
    "rating": Role(
        f"{_LINE}?(?:rating|capacity|limit)|ratea|smax|maxs|thermallimit|ampacity|imax|maxi|maxcurrent",
        "rating_kva",
        "rating",
    ),
    "cost": Role(
        "(?:total|build|investment|construction)?(?:cost|price|capex)(?:[km]?(?:eur|usd|gbp))?", "cost"
    ),
    **_LOADS,
}
BUS_ROLES = {
    "bus": Role(f"{_BUS}|buses|nodes|busi"),
    "id": Role("id|name|label|index"),
    "source": Role(f"(?:is)?(?:source|slack|substation|swing)(?:{_BUS})?|tb"),
    "type": Role("(?:bus|node)?(?:type|kind)"),
    **_LOADS,
    "generation": Role("pg|pgen|gen|generation", "generation_kw", "load"),
    "reactive_generation": Role("qg|qgen", "generation_kvar", "load"),
    "shunt": Role("shunt", "shunt_kw", "load"),
    "reactive_shunt": Role("qshunt", "shunt_kvar", "load"),
    "kv": Role("base|vn|un|vnom|vbase|(?:base|nominal|rated)?voltage|", "base_kv", "voltage"),
    "setpoint": Role("voltagepu|vmpu|vpu", "voltage_pu"),
    "capacity": Role("(?:source)?capacity", "capacity_kva", "rating"),
    "east": Role("(?:coord|pos)?x(?:coord|coordinate|pos)?|easting", "x", "length"),
    "north": Role("(?:coord|pos)?y(?:coord|coordinate|pos)?|northing", "y", "length"),
    "longitude": Role("(?:longitude|lon|long|lng)(?:deg|degrees)?", "x"),
    "latitude": Role("(?:latitude|lat)(?:deg|degrees)?", "y"),
}
ROLES = {"lines": LINE_ROLES, "buses": BUS_ROLES}

_REACTIVE_ROLE = {"load": "reactive", "generation": "reactive_generation", "shunt": "reactive_shunt"}
_CURRENTS = ("ampacity", "imax", "maxi", "maxcurrent")
# Alone, these are more likely an index or a phase than metres, watts or volts.
_TOO_SHORT = ("m", "w", "v", "mi", "pu")


@functools.cache
def _pattern(role: Role) -> re.Pattern[str]:
    units = "|".join(squash(unit) for unit in UNITS.get(role.quantity or "", ()))
    return re.compile(f"(?P<name>{role.names})(?:(?:in)?(?P<unit>{units}))?" if units else role.names)


@functools.lru_cache(maxsize=4096)
def _known_heading(header: str, kind: str) -> Heading | None:
    text = squash(header) if len(header) < 100 else ""
    if not text or text in _TOO_SHORT:
        return None
    if text == "bus":  # or B in microsiemens
        meant = ("buses", Heading("bus")) if "bus" in header.lower() else ("lines", Heading("b", "uS"))
        return meant[1] if kind == meant[0] else None
    for name, role in ROLES[kind].items():
        if match := _pattern(role).fullmatch(text):
            if role.quantity is None:
                return Heading(name)
            if text == "ratea":  # MATPOWER's rating A, not amperes
                return Heading(name, "MVA")
            unit = unit_named(role.quantity, match["unit"] or ("A" if match["name"] in _CURRENTS else ""))
            return Heading(_REACTIVE_ROLE.get(name, name) if unit and unit.endswith("var") else name, unit)
    return None


def _unit_at_end(header: str, quantity: str | None) -> str | None:
    """The unit in a header whose name is unknown, as in `Länge (m)`."""
    words = re.split(r"[\s_(\[,]+", header.strip(" )]"))
    return unit_named(quantity or "", words[-1]) if len(words) > 1 else None


def heading_of(header: str, kind: str, named: Mapping[str, str]) -> Heading | None:
    """What a header means in a table of `kind`. `named` are the user's headers by role, and come first.

    >>> heading_of("Resistance (Ω/km)", "lines", {})
    Heading(role='r', unit='ohm/km')
    """
    for role, name in named.items():
        is_header = not name.isdigit() and (squash(name) or name) == (squash(header) or header)
        if role in ROLES[kind] and header and is_header:
            return named_heading(role, header, kind)
    known = _known_heading(header, kind)
    return None if known is None or known.role in named else known


def named_heading(role: str, header: str, kind: str) -> Heading:
    return Heading(role, _unit_at_end(header, ROLES[kind][role].quantity))
