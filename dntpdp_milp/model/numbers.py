"""Checks and conversions of numbers that come from users or go to them."""

import math
from decimal import ROUND_HALF_UP, Decimal
from numbers import Integral, Real
from typing import Annotated

from dntpdp_milp.model.errors import InputError

# A number of configurations. It outgrows a double, so documents hold it as decimal digits.
Count = Annotated[int, "digits"]


def require_whole(what: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InputError(f"{what} must be at least {least}, not {value}")
    return int(value)


def require_finite(what: str, value: object, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < value < 1e300:  # type: ignore[operator]
        raise InputError(f"{what} must be a finite number, not {value!r:.40}")
    if float(value) < least:
        raise InputError(f"{what} must be at least {least:g}, not {value}")
    return float(value)


def require_positive(what: str, value: object) -> float:
    number = require_finite(what, value)
    if number <= 0:
        raise InputError(f"{what} must be above 0, not {value}")
    return number


def to_steps(value: float, resolution: float) -> int:
    """The nearest whole number of steps, halves up, reading both numbers as the decimals they print as.

    >>> to_steps(0.0025, 0.001)
    3
    """
    return int((Decimal(repr(value)) / Decimal(repr(resolution))).to_integral_value(ROUND_HALF_UP))


def digits(count: int, grouped: bool = False) -> str:
    """A count in decimal. `str` refuses integers above 4,300 digits, and T can have more."""
    return format(Decimal(count), ",f" if grouped else "f")


def from_digits(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise InputError(f"expected decimal digits, not {text[:40]!r}")
    return int(Decimal(text))
