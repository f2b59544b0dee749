"""Numbers and users' labels as the reports print them."""

import unicodedata
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Problem

_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_COUNT = 15
_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(text: str) -> str:
    """The text with control characters spelled out: XML cannot hold them, and some reorder what follows."""
    if text.isprintable():
        return text
    hidden = (
        unicodedata.category(char) in ("Cc", "Cs", "Cn") or char in _DIRECTION_CONTROLS for char in text
    )
    return "".join(ascii(char)[1:-1] if spell else char for char, spell in zip(text, hidden, strict=True))


def shortened(text: str, most: int) -> str:
    """At most `most` characters. Both ends stay, since labels often differ only at one of them.

    >>> shortened("North substation 12", 12)
    'North …on 12'
    """
    return text if len(text) <= most else f"{text[: most // 2]}…{text[most // 2 + 1 - most :]}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def is_long(count: int) -> bool:
    return bool(count >= 10**_LONGEST_COUNT)


def short_count(count: int | Decimal, round_up: bool = False) -> str:
    """A count in full if it is short, else to four digits. An upper bound is rounded up, to stay true.

    >>> short_count(102675), short_count(10**40 + 1, round_up=True)
    ('102,675', '1.001 × 10⁴⁰')
    """
    if not is_long(int(count)):
        return digits(int(count), grouped=True)
    rounded = Context(4, ROUND_CEILING if round_up else ROUND_HALF_EVEN).create_decimal(count)
    return f"{rounded.scaleb(-rounded.adjusted()):.3f} × {power_of_ten(rounded.adjusted())}"


def trees_text(trees: int) -> str:
    return "≈ " * is_long(trees) + short_count(trees)


def real_min_p(problem: Problem, min_p: int) -> Fraction:
    return min_p * Fraction(repr(problem.min_p_scale))


def min_p_number(problem: Problem, min_p: int) -> str:
    """minP in `problem.min_p_unit`, with every digit that the resolution gives."""
    return format(Decimal(min_p) * Decimal(repr(problem.min_p_scale)).normalize(), ",f")


def min_p_with_unit(problem: Problem, min_p: int) -> str:
    return f"{min_p_number(problem, min_p)} {problem.min_p_unit}"


def amount(value: float, decimals: int = 6) -> str:
    """
    >>> amount(1250000.0), amount(0.1 + 0.2)
    ('1,250,000', '0.3')
    """
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")
