"""What a column's header says: the role of its cells, and their unit."""

import functools
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from dntpdp_milp.formats.tables import languages
from dntpdp_milp.formats.tables.cells import closed_or_open
from dntpdp_milp.formats.units import UNITS, squash, unit_named


@dataclass(frozen=True)
class Role:
    """`names` is a pattern for squashed headers. Numbers go to `field` of a Line or Bus."""

    names: str
    field: str | None = None
    quantity: str | None = None


@dataclass(frozen=True)
class Heading:
    """`implied_unit` is that of the tool whose header it is; the user may state another."""

    role: str
    unit: str | None = None
    implied_unit: str | None = None


class Unnamed(str):
    """Stands for a header that the file lacks."""

    __slots__ = ()


class Assigned(str):
    """The header of a column to which the user gave a role by its number."""

    role: str

    @classmethod
    def to(cls, role: str, header: str) -> "Assigned":
        assigned = cls(header)
        assigned.role = role
        return assigned


_ID = "(?:no|nr|num|number|id|name|index|idx|label|code)"
_BUS = f"(?:bus|busbar|node|nd|vertex){_ID}?"
_LINE = "(?:line|branch|br|section|segment|edge|cable)"


def _end(words: str, marks: str) -> Role:
    return Role(f"(?:{words})(?:end)?(?:{_BUS}|{_ID})?|{_BUS}(?:{words}|{marks})")


_LOADS = {
    "load": Role(
        "p|pd|pl|pj|pload|loadp|load|demand|apparent(?:power|load)s?|s(?=[km]va)|(?:peak|bus|node)(?:load|demand)|(?:load)?(?:active|real)"
        "(?:power|load|demand|powerload|powerdemand)p?|(?:receiving|to)(?:end|bus|node)(?:load|loadp|p)|",
        "load_kw",
        "load",
    ),
    "reactive": Role(
        "q|qd|ql|qj|qload|loadq|(?:load)?reactive(?:power|load|demand|powerload|powerdemand)?q?"
        "|(?:receiving|to)(?:end|bus|node)(?:loadq|q)",
        "load_kvar",
        "load",
    ),
    "power_factor": Role("pf|powerfactor|cos(?:phi|φ)", "power_factor"),
}
LINE_ROLES = {
    "from": _end(
        "from|frm|fr|f|sending|send|sen|snd|start|starting|source|sour|src|origin|begin|upstream|parent|first|head",
        "1|i|a",
    ),
    "to": _end(
        "to|t|receiving|recieving|receive|receiv|recv|rcv|rec|end|ending|target|dst|dest|destination|downstream|child|second|tail",
        "2|j|b",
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
    "phases": Role("(?:n|num|numberof|noof)?phases?|phasing|phs"),
    "to_phases": Role("tophases"),
    "length": Role(f"{_LINE}?(?:length|len)|l|distance|dist|", "length_km", "length"),
    "r": Role(f"{_LINE}?(?:r|r1|rij|res|resist|resistance|resistancer)", "r_ohm", "impedance"),
    "x": Role(f"{_LINE}?(?:x|x1|xij|rea|reac|react|reactance|reactancex)", "x_ohm", "impedance"),
    "g": Role("g|conductance", "g_us", "admittance"),
    "b": Role(f"{_LINE}?(?:b|susceptance|charging)", "b_us", "admittance"),
    "ratio": Role("ratio|tap|tapratio", "ratio"),
    "rating": Role(
        f"{_LINE}?(?:rating|capacity|limit)|ratea|smax|maxs|snom|thermallimit|ampacity|imax|maxi|maxcurrent",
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
    "capacitor": Role("qc|qcap|capacitors?", "capacitor_kvar", "load"),
    "in_service": Role("inservice"),
    "kv": Role("base|vn|un|vnom|vbase|(?:base|nominal|rated)?voltage|", "base_kv", "voltage"),
    "setpoint": Role("voltagepu|vmpu|vpu", "voltage_pu"),
    "capacity": Role("(?:source)?capacity", "capacity_kva", "rating"),
    "source_r": Role("sourcer(?:esistance)?", "source_r_ohm", "impedance"),
    "source_x": Role("source(?:x|reactance)", "source_x_ohm", "impedance"),
    "east": Role("(?:coord|pos)?x(?:coord|coordinate|pos)?|easting", "x", "length"),
    "north": Role("(?:coord|pos)?y(?:coord|coordinate|pos)?|northing", "y", "length"),
    "longitude": Role("(?:longitude|lon|long|lng)(?:deg|degrees)?", "x"),
    "latitude": Role("(?:latitude|lat)(?:deg|degrees)?", "y"),
}
ROLES = {"lines": LINE_ROLES, "buses": BUS_ROLES}

_REACTIVE_ROLE = {"load": "reactive", "generation": "reactive_generation", "shunt": "reactive_shunt"}
_CURRENT = re.compile(f"ampacity|imax|maxi|maxcurrent|{languages.CURRENT}")
_APPARENT = re.compile(f"apparent|{languages.APPARENT_POWER}")
# Alone, these are more likely an index, a phase, an angle or a rating than a length, a voltage or a load.
_TOO_SHORT = ("m", "w", "v", "mi", "pu", "va", "kva", "mva")
_MULTIPLIED = re.compile(r"10\s*\^|10[-⁻³]|1e-?\d|[x×*]\s*10", re.IGNORECASE)


def is_position(text: str) -> bool:
    return re.fullmatch(r"[1-9][0-9]{0,3}", text) is not None


def positions(named: Mapping[str, str], roles: Collection[str]) -> dict[str, int]:
    """The places on the sheet, from 0, of those of `roles` that the user gave by number."""
    return {role: int(name) - 1 for role, name in named.items() if role in roles and is_position(name)}


def is_apparent_power(header: str) -> bool:
    return _APPARENT.search(squash(header[:100])) is not None


@functools.cache
def _pattern(kind: str, name: str) -> re.Pattern[str]:
    role = ROLES[kind][name]
    names = "|".join([*filter(None, [languages.HEADERS[kind].get(name)]), role.names])
    units = "|".join(squash(unit) for unit in UNITS.get(role.quantity or "", ()))
    units += "|per(?:km|m|mi|kft|ft)" * (role.quantity == "impedance")
    return re.compile(
        f"(?P<name>{names})(?:(?:(?<=.)(?:per|en|em)|in)?(?P<unit>{units}))?" if units else names
    )


@functools.lru_cache(maxsize=4096)
def _known_heading(header: str, kind: str) -> Heading | None:
    text = squash(header) if len(header) < 100 else ""
    if not text or text in _TOO_SHORT or text.isdigit():
        return None
    if text == "bus":  # or B in microsiemens
        meant = ("buses", Heading("bus")) if "bus" in header.lower() else ("lines", Heading("b", "uS"))
        return meant[1] if kind == meant[0] else None
    if kind == "buses" and header.casefold() in ("nó", "nós"):  # without its accent, a number
        return Heading("bus")
    for name, role in ROLES[kind].items():
        if match := _pattern(kind, name).fullmatch(text):
            if role.quantity is None:
                return Heading(name)
            if text == "ratea":  # MATPOWER's rating A, not amperes
                return Heading(name, "MVA")
            if (kind, match["name"]) == ("lines", "s"):  # a rating or a flow, as likely as a load
                return None
            unit = match["unit"] or ("A" if _CURRENT.search(match["name"]) else "")
            unit = unit_named(role.quantity, re.sub("^per", "ohmper", unit))
            return Heading(_REACTIVE_ROLE.get(name, name) if unit and unit.endswith("var") else name, unit)
    if header[0] == "%" and (known := _known_heading(header[1:], kind)):  # a comment's mark, or per cent
        return known if known.role in ("from", "bus", "id") else None
    legend = re.fullmatch(r"(.+?)\s*[(（\[].*[01].*[)）\]]", header)  # as in "Status (1 = closed)"
    return _status_with_legend(legend[1], header) if legend and kind == "lines" else None


def _status_with_legend(name: str, header: str) -> Heading | None:
    if _known_heading(name, "lines") != Heading("status"):
        return None
    legend = re.findall(r"([01])\W*(?:为|表示)?([^\W\d]+)", header[len(name) :])
    starts_with_digit = re.match(r"\W*[01]", header[len(name) :])
    legend = legend if starts_with_digit else [x[::-1] for x in re.findall(r"([^\W\d]+)\W*([01])", header)]
    meanings = {
        (digit == "1") == state for digit, word in legend if (state := closed_or_open(word)) is not None
    }
    return Heading("status" if meanings.pop() else "open") if len(meanings) == 1 else None


def _unit_at_end(header: str, quantity: str | None) -> str | None:
    """The unit in a header whose name is unknown, as in `Longueur (m)`."""
    if _MULTIPLIED.search(header):
        return None
    text = unicodedata.normalize("NFKC", header[-100:]).strip(" )]")
    tails = [text[found.end() :] for found in re.finditer(r"^|[\s_(\[,/]+|[\u4e00-\u9fff]", text)]
    # The longest one counts: ohm/km rather than km. A lone letter is a name.
    return next(filter(None, (unit_named(quantity or "", x) for x in tails[len(text) < 2 :])), None)


def heading_of(header: str, kind: str, named: Mapping[str, str]) -> Heading | None:
    """What a header means in a table of `kind`. `named` are the user's headers by role, and come first.

    >>> heading_of("Resistance (Ω/km)", "lines", {})
    Heading(role='r', unit='ohm/km', implied_unit=None)
    """
    if isinstance(header, Assigned):
        return Heading(header.role) if header.role in ROLES[kind] else None
    for role, name in named.items():
        is_header = not name.isdigit() and (squash(name) or name) == (squash(header) or header)
        if role in ROLES[kind] and header and is_header:
            return named_heading(role, header, kind)
    known = _known_heading(header, kind)
    return None if known is None or known.role in named else known


def named_heading(role: str, header: str, kind: str) -> Heading:
    known = _known_heading(header, kind)
    if known and known.role == role:
        return known
    return Heading(role, _unit_at_end(header, ROLES[kind][role].quantity))
