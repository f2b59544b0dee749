"""Cells as people type them: labels, numbers and switch states."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from dntpdp_milp.formats.cells import from_text
from dntpdp_milp.formats.tables import languages
from dntpdp_milp.formats.units import squash
from dntpdp_milp.model.errors import InputError

_INVISIBLE = " \t\n\r\x00\u00a0\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_MISSING = frozenset({"", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none"})
_YES = frozenset(f"1 true t yes y x wahr ja vrai oui verdadero sí si {languages.YES}".split())
_NO = frozenset(f"0 false f no n falsch nein faux non falso {languages.NO}".split())
_CLOSED = frozenset(
    "closed close c nc normallyclosed on in inservice sectionalizing sectionalising sectionalizingswitch "
    f"{languages.CLOSED}".split()
)
_OPEN = frozenset(
    f"open opened o normallyopen nop off out outofservice tie tieline tieswitch {languages.OPEN}".split()
)

_NO_LABEL = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)|nan|NaN|(?i:n/a)")
_ROUNDED_ID = re.compile(r"\d[.,]\d{1,5}E\+[1-9]\d")
_FRACTIONAL = re.compile(r"-?[0-9]{1,30}(?:[.,][0-9]{1,30})?(?:[eE][-+][0-9]{1,2})?")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_NUMBER_AND_UNIT = re.compile(r"[$€£]? ?([+-]?[.,]?\d(?:[\d.,' ]*[\d.])?(?:[eE][+-]?\d+)?) ?([^\d.,]*)")
_GROUPED = {
    "point": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    "comma": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_COMPLEX = re.compile(
    r"(-?[\d.,]+(?:e[-+]?\d+)?)([-+])(?:(?:1?[ij]\*|[ij])([\d.,e+-]+)|([\d.,e+-]+?)\*?[ij])"
)
_LONGEST_NUMBER = 60


class Exact(str):
    """A number that its file stores as one, so that its point is never a thousands mark."""

    __slots__ = ()


class Unusable(str):
    """A cell that holds no usable value. Its text says why."""

    __slots__ = ()


def cell_of(value: object) -> str:
    """Any stored value as a cell."""
    if isinstance(value, Exact | Unusable):
        return value
    if isinstance(value, str):
        text = value.strip(_INVISIBLE)
        return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if isinstance(value, int) and abs(value) > 1e300:
        return Unusable("a number that is too large")
    if isinstance(value, float):
        return Exact(int(value) if value.is_integer() and abs(value) < 1e15 else repr(float(value)))
    return Exact(value) if isinstance(value, int) else str(value)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _PLAIN_NUMBER.fullmatch(cell.replace(",", ".")) is not None


def complex_parts(cell: str) -> tuple[str, str] | None:
    """
    >>> complex_parts("0.5 + j0.3"), complex_parts("100-60i")
    (('0.5', '+0.3'), ('100', '-60'))
    """
    match = _COMPLEX.fullmatch(cell.replace(" ", "").lower()) if len(cell) <= _LONGEST_NUMBER else None
    return (match[1], match[2] + (match[3] or match[4])) if match else None


def label_of(cell: str) -> str:
    """A label without the guards that keep a spreadsheet from taking it for a formula or a number."""
    if cell.isascii() and cell.isdigit():
        return str(cell)
    if isinstance(cell, Unusable) or _NO_LABEL.fullmatch(cell):
        raise InputError(f"expected a label, not {cell}")
    if _ROUNDED_ID.fullmatch(cell):
        raise InputError(f"{cell} is a long id that a spreadsheet has rounded; export the column as text")
    if len(cell) > 3 and cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return (
        unicodedata.normalize("NFKC", cell)
        if cell.isdecimal() and not cell.isascii()
        else str(from_text(cell))
    )


def whole_labels(labels: Iterable[str]) -> dict[str, str]:
    """Labels written like fractions, with their plain spelling; none if some really are, as `7.1`.

    >>> whole_labels(["7.0", "8", "1.2e+01", "1e5"])
    {'7.0': '7', '1.2e+01': '12'}
    """
    values = {x: Decimal(x.replace(",", ".")) for x in labels if not x.isdigit() and _FRACTIONAL.fullmatch(x)}
    if any(value != value.to_integral_value() for value in values.values()):
        return {}
    return {label: str(int(value)) for label, value in values.items()}


@functools.lru_cache(maxsize=256)
def yes_or_no(cell: str) -> bool | None:
    word = re.sub(r"^([01])[.,]0*$", r"\1", unicodedata.normalize("NFKC", cell)).casefold()
    if is_number(word) and "e" in word:
        word = f"{float(word.replace(',', '.')):g}"
    return True if word in _YES else False if word in _NO else None


def closed_or_open(cell: str) -> bool | None:
    """The state that a word names by itself, whatever its column is called."""
    word = "open" if cell.upper() in ("N.O.", "N.O", "N/O") else squash(cell)
    return True if word in _CLOSED else False if word in _OPEN else None


@dataclass(frozen=True)
class Number:
    """A cell's value under each decimal mark that fits it, and the unit typed after it."""

    values: dict[str, float]
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


@functools.lru_cache(maxsize=4096, typed=True)
def number_of(cell: str) -> Number | None:
    """None if the cell is no number.

    >>> number_of("1.234,5 kW")
    Number(values={'comma': 1234.5}, unit='kW')
    >>> number_of("1,234").values
    {'point': 1234.0, 'comma': 1.234}
    """
    if isinstance(cell, Exact) or (cell.isascii() and cell.isdigit() and len(cell) <= _LONGEST_NUMBER):
        return Number(dict.fromkeys(_GROUPED, float(cell))) if is_number(cell) else None
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'").removeprefix("'")
    match = _NUMBER_AND_UNIT.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match is None:
        return None
    digits, values = match[1], {}
    for name, mark in (("point", "."), ("comma", ",")):
        if _GROUPED[name].fullmatch(digits):
            values[name] = float(re.sub(f"[^-0-9{mark}]", "", digits).replace(mark, "."))
        elif ("," if mark == "." else ".") not in digits and is_number(digits):
            values[name] = float(digits.replace(mark, "."))
    return Number(values, match[2].strip(" $€£")) if values else None


def decimal_mark(numbers: Sequence[Number | None]) -> str | None:
    """The mark that the unambiguous numbers agree on, if they show one."""
    marks = {next(iter(number.values)) for number in numbers if number and len(number.values) == 1}
    return marks.pop() if len(marks) == 1 else None
