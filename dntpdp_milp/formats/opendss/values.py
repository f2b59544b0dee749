"""Values as the engine gets them.

No text of a script is passed on as written. Numbers are worked out here, and names keep only letters, digits,
`_` and `-`, with `%xx` for the rest. So no value can hold a file, a variable, a quote or another property.
"""

import functools
import math
import re
from collections.abc import Callable, Iterable

from dntpdp_milp.formats.opendss import syntax
from dntpdp_milp.formats.units import KM_PER
from dntpdp_milp.model.errors import InputError

# In the order of the engine's numbers for them.
KM_PER_UNIT = {"none": None} | {
    x: KM_PER.get(x, 2.54e-5) for x in ("mi", "kft", "km", "m", "ft", "in", "cm", "mm")
}
_UNITS = {unit[:2]: unit for unit in KM_PER_UNIT} | {"me": "m"}
_UNSAFE = re.compile(r"[^a-z0-9_-]+")
_NODES = re.compile(r"(?:\.\s*[0-9]{1,6}\s*){0,100}")


@functools.lru_cache(maxsize=4096)
def name(text: str) -> str:
    """
    >>> name("Süd 1")
    's%c3%bcd%201'
    """
    return _UNSAFE.sub(lambda found: "%" + found[0].encode(errors="replace").hex("%"), text.lower()) or "%"


def element(text: str) -> str:
    return ".".join(name(part) for part in text.split(".", 1))


def bus_id(text: str) -> str:
    """Bus names ignore letter case, and the nodes after the first point."""
    return text.partition(".")[0].strip().lower()


def bus(text: str) -> str:
    return name(bus_id(text)) + nodes(text.partition(".")[2])[0]


@functools.lru_cache(maxsize=256)
def nodes(text: str) -> tuple[str, bool]:
    """The node numbers with which a bus name's suffix begins, and whether there is nothing else."""
    numbers = _NODES.match(listed := f".{text}".rstrip(". "))
    return "".join(numbers[0].split() if numbers else ()), bool(_NODES.fullmatch(listed))


@functools.lru_cache(maxsize=4096)
def number(text: str) -> str:
    return repr(syntax.number(text)).removesuffix(".0")


@functools.lru_cache(maxsize=64)
def unit(text: str) -> str:
    """OpenDSS goes by a unit's first two letters."""
    if (start := text.strip().lower()[:2]) not in _UNITS:
        raise InputError(f"OpenDSS knows no unit {text[:20]!r}")
    return _UNITS[start]


def array(entries: Iterable[str]) -> str:
    return f"[{' '.join(entries)}]"


def matrix(text: str) -> str:
    """A matrix written on one row, whole or as its lower triangle, gets the bars that the engine needs.

    >>> matrix("3 1 5")
    '[3 | 1 5]'
    """
    rows = [[number(item) for item in syntax.items(row)] for row in text.split("|") if row.strip()]
    if not rows:
        raise InputError(f"expected a matrix, not {text[:40]!r}")
    if len(rows) == 1:
        flat = rows[0]
        if (order := math.isqrt(len(flat))) ** 2 == len(flat):
            rows = [flat[at * order :][:order] for at in range(order)]
        elif (order := math.isqrt(2 * len(flat))) * (order + 1) == 2 * len(flat):
            rows = [flat[at * (at + 1) // 2 :][: at + 1] for at in range(order)]
    return f"[{' | '.join(' '.join(row) for row in rows)}]"


def _each(form: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: array(form(item) for item in syntax.items(text))


FORMS: dict[str, Callable[[str], str]] = {
    "number": number,
    "count": functools.lru_cache(maxsize=64)(lambda text: str(syntax.count(text))),
    "array": _each(number),
    "matrix": matrix,
    "yes": lambda text: "yes" if syntax.is_yes(text) else "no",
    "unit": unit,
    "name": name,
    "names": _each(name),
    "element": element,
    "elements": _each(element),
    "bus": bus,
    "buses": _each(bus),
}
