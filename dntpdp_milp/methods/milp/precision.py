"""Between the solver's doubles and objectives that are whole numbers."""

import math


def whole_bound(bound: float) -> int:
    """What a floating-point lower bound proves about an objective that is a whole number, at least 0.

    >>> whole_bound(175.2), whole_bound(175.6), whole_bound(176.0000001), whole_bound(1e13)
    (175, 176, 176, 9999999999990)
    """
    return math.ceil(bound - 0.25 - 1e-12 * bound) if 0 < bound < math.inf else 0


def unit_for(largest: float, most: int) -> int:
    """The least power of two that brings `largest` down to `most`. Dividing by it is exact.

    >>> unit_for(5, 1024), unit_for(3000, 1024)
    (1, 4)
    """
    return 1 << max(0, math.ceil(largest / most) - 1).bit_length()


def cutoff_for(most: float) -> float:
    """A cutoff that keeps every solution up to `most`; `whole_bound` turns it into `most + 1`."""
    return most + 0.5 + 1e-12 * abs(most)
