"""Numbers and users' labels as the reports print them."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.text import min_p_text

_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_COUNT = 15


def shortened(text: str, most: int) -> str:
    """At most `most` characters. Both ends stay, since labels often differ only at one of them.

    >>> shortened("North substation 12", 12)
    'North …on 12'
    """
    return text if len(text) <= most else f"{text[: most // 2]}…{text[most // 2 + 1 - most :]}"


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


def min_p_with_unit(problem: Problem, min_p: int) -> str:
    return f"{min_p_text(problem, min_p)} {problem.min_p_unit}"


def amount(value: float, decimals: int = 6) -> str:
    """
    >>> amount(1250000.0), amount(0.1 + 0.2)
    ('1,250,000', '0.3')
    """
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")
