"""Numbers and users' labels as text."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from math import isfinite

from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Problem

MISSING = "-"

_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_SIGNIFICANT = 6
_LONGEST_COUNT = 15
_COUNT_DIGITS = range(4, 13)


@dataclass(frozen=True)
class Fixed:
    """Writes multiples of `step` with `places` decimals, so that a column lines up."""

    places: int
    step: Decimal = Decimal(1)

    def __call__(self, value: float | None, round_down: bool = False) -> str:
        """A lower bound is rounded down, to stay true."""
        if value is None:
            return MISSING
        shifted = (Decimal(value) * self.step).scaleb(self.places)
        rounded = shifted.to_integral_value(ROUND_FLOOR if round_down else ROUND_HALF_EVEN)
        return f"{rounded.scaleb(-self.places):,.{self.places}f}"


def _sensible_places(values: Iterable[Decimal], most: int) -> int:
    """Six digits of the largest value, and at least two of the smallest."""
    sizes = [value.adjusted() for value in values if value] or [0]
    return min(most, max(0, _SIGNIFICANT - 1 - max(sizes), 1 - min(sizes)))


def _places(number: float) -> int:
    return max(0, -int(Decimal(repr(number)).normalize().as_tuple().exponent))


def amounts_format(values: Iterable[float | None], step: float) -> Fixed:
    """For amounts that stand together. They are no finer than `step`, unless a value is.

    >>> [*map(amounts_format([56186.4, 50361.17], 0.01), [56186.4, 50361.17])]
    ['56,186.4', '50,361.2']
    """
    known = [round(value, _SIGNIFICANT) for value in values if value is not None and isfinite(value)]
    return Fixed(_sensible_places(map(Decimal, known), max(map(_places, [step, *known]))))


def steps_format(values: Iterable[int | None], step: float) -> Fixed:
    """For whole numbers of steps, such as minP, with the decimals that it takes to tell them apart.

    >>> steps_format([3271827180], 1e-4)(3271827180), steps_format([3271827180, 3271827990], 1e-4)(3271827180)
    ('327,183', '327,182.7')
    """
    known, size, finest = {value for value in values if value is not None}, Decimal(repr(step)), _places(step)
    for places in range(_sensible_places((value * size for value in known), finest), finest):
        if len(set(map(Fixed(places, size), known))) == len(known):
            return Fixed(places, size)
    return Fixed(finest, size)


def min_p_text(problem: Problem, min_p: int) -> str:
    """A minP that stands alone, in `problem.min_p_unit`."""
    return steps_format([min_p], problem.min_p_scale)(min_p)


def real_min_p(problem: Problem, min_p: int) -> Fraction:
    return min_p * Fraction(repr(problem.min_p_scale))


def amount(value: float, decimals: int = 6) -> str:
    """
    >>> amount(1250000.0), amount(0.1 + 0.2)
    ('1,250,000', '0.3')
    """
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def kw_text(value: float, round_down: bool = False) -> str:
    """Unserved load, to the watt where it is small, so that none reads as nothing.

    >>> kw_text(3715.0), kw_text(0.025)
    ('3,715.0', '0.025')
    """
    return Fixed(3 if 0 < value < 1 else 1)(round(value, 6) + 1e-9, round_down)


def percent(share: float | None, places: int = 2) -> str:
    """Never rounds a miss to nothing, nor a near miss to the whole.

    >>> percent(0.00001), percent(0.99999), percent(0.5, 1)
    ('<0.01%', '>99.99%', '50.0%')
    """
    if share is None:
        return MISSING
    step = 10 ** -(places + 2)
    if 0 < share < step:
        return f"<{step:.{places}%}"
    return f">{1 - step:.{places}%}" if 1 - step < share < 1 else f"{share:.{places}%}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def is_long(count: int) -> bool:
    return bool(count >= 10**_LONGEST_COUNT)


def short_count(
    count: int | Decimal,
    round_up: bool = False,
    significant: int = _COUNT_DIGITS[0],
    round_down: bool = False,
) -> str:
    """A count in full if it is short, else rounded. A bound is rounded outward, to stay true.

    >>> short_count(102675), short_count(10**40 + 1, round_up=True)
    ('102,675', '1.001 × 10⁴⁰')
    """
    if not is_long(int(count)):
        return digits(int(count), grouped=True)
    rounding = ROUND_CEILING if round_up else ROUND_FLOOR if round_down else ROUND_HALF_EVEN
    rounded = Context(significant, rounding).create_decimal(count)
    return f"{rounded.scaleb(-rounded.adjusted()):.{significant - 1}f} × {power_of_ten(rounded.adjusted())}"


def count_texts(counts: Iterable[int]) -> dict[int, str]:
    """The texts of counts that stand together. Long ones get up to twelve digits, to tell them apart."""
    known = set(counts)
    for significant in _COUNT_DIGITS:
        texts = {count: "≈ " * is_long(count) + short_count(count, False, significant) for count in known}
        if len(set(texts.values())) == len(known):
            break
    return texts


def shortened(text: str, most: int) -> str:
    """At most `most` characters. Both ends stay, since labels often differ only at one of them.

    >>> shortened("North substation 12", 12)
    'North …on 12'
    """
    return text if len(text) <= most else f"{text[: most // 2]}…{text[most // 2 + 1 - most :]}"
