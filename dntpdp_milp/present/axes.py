"""Chart axes over exact numbers, since T may have thousands of digits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from dntpdp_milp.present.numbers import power_of_ten

Exact = int | Fraction

_MARGIN = Fraction(1, 20)
# A bound farther than this many spans from the data would flatten the front, so it goes behind a break.
_FARTHEST_BOUND = Fraction(3, 4)
_BREAK_ROOM = Fraction(1, 5)
_PLAIN_DIGITS = 7
_TICKS = 8
_LOG_RATIO = 1000


@dataclass(frozen=True)
class Axis:
    """Maps values to places from 0 to 1.

    `low` and `high` are the values (their logarithms, if `logarithmic`) at the two ends. `gaps` are the places
    of breaks, at most one near each end, that stand for the way to a far bound. `suffix` goes after the title and
    explains the ticks.
    """

    low: Fraction
    high: Fraction
    ticks: list[tuple[float, str]]
    suffix: str = ""
    logarithmic: bool = False
    gaps: tuple[float, ...] = ()

    @property
    def fits_doubles(self) -> bool:
        """Whether doubles can hold the values and tell them apart."""
        if self.logarithmic:
            return self.high < 200
        return self.high < 1e200 and (self.high - self.low) * 10**_PLAIN_DIGITS > self.high

    def place(self, value: Exact) -> float:
        if (gap := self._gap_before(value)) is not None:
            return gap + math.copysign(0.035, gap - 0.5)
        return float(self._share(value))

    def is_beyond_gap(self, value: Exact) -> bool:
        return self._gap_before(value) is not None

    def _gap_before(self, value: Exact) -> float | None:
        passed = (gap for gap in self.gaps if (self._share(value) > gap) == (gap > 0.5))
        return next(passed, None)

    def _share(self, value: Exact) -> Fraction:
        return (_scaled(value, self.logarithmic) - self.low) / (self.high - self.low)


def _log10(value: Exact) -> float:
    return math.log10(value.numerator) - math.log10(value.denominator)


def _scaled(value: Exact, logarithmic: bool) -> Fraction:
    return Fraction(_log10(max(value, 1)) if logarithmic else value)


def wants_logarithm(counts: Sequence[Exact]) -> bool:
    return max(counts) > _LOG_RATIO * max(min(counts), 1)


def axis_over(
    values: Sequence[Exact], bounds: Sequence[Exact] = (), *, grain: Exact = 1, logarithmic: bool = False
) -> Axis:
    """An axis that shows the values, and bounds that lie beside them. No tick is finer than `grain`."""
    spots = [_scaled(value, logarithmic) for value in values]
    limits = [_scaled(bound, logarithmic) for bound in bounds]
    least, most = min(spots), max(spots)
    reach = _FARTHEST_BOUND * (most - least or most)
    near = [limit for limit in limits if least - reach <= limit <= most + reach]
    least, most = min([least, *near]), max([most, *near])
    span = most - least or max(most / 5, Fraction(2 * grain))
    margin = span * _MARGIN if most > least else span / 2
    low, high = first, last = least - margin, most + margin
    breaks = []
    if any(limit < least for limit in limits):
        low -= span * _BREAK_ROOM
        breaks.append(first - span * _MARGIN / 2)
    if any(limit > most for limit in limits):
        high += span * _BREAK_ROOM
        breaks.append(last + span * _MARGIN / 2)
    first = first if least < 0 else max(first, Fraction(0))
    marks, suffix = _powers(first, last) if logarithmic else _marks(first, last, grain)
    ticks = [(float((mark - low) / (high - low)), text) for mark, text in marks]
    return Axis(
        low, high, ticks, suffix, logarithmic, tuple(float((at - low) / (high - low)) for at in breaks)
    )


def _round_step(span: Fraction, grain: Exact) -> Fraction:
    rough = max(span / _TICKS, grain)
    unit = Fraction(10) ** math.floor(_log10(rough))
    return next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor >= rough)


def _multiples(step: Fraction, first: Fraction, last: Fraction) -> list[Fraction]:
    return [step * at for at in range(math.ceil(first / step), math.floor(last / step) + 1)]


def _powers(first: Fraction, last: Fraction) -> tuple[list[tuple[Fraction, str]], str]:
    marks = _multiples(_round_step(last - first, 1), first, last)
    return [(mark, power_of_ten(int(mark))) for mark in marks], "log scale"


def _marks(first: Fraction, last: Fraction, grain: Exact) -> tuple[list[tuple[Fraction, str]], str]:
    step = _round_step(last - first, grain)
    marks = _multiples(step, first, last)
    origin = marks[0] if last > step * 10**_PLAIN_DIGITS else 0
    size = math.floor(_log10(max(last - origin, -first, step)))
    exponent = 0 if size < _PLAIN_DIGITS else size // 3 * 3
    decimals = max(0, exponent - math.floor(_log10(step) + 1e-9))
    sign = "+" if origin else ""
    texts = [f"{sign}{float((mark - origin) / 10**exponent):,.{decimals}f}" for mark in marks]
    remarks = [f"× {power_of_ten(exponent)}"] * bool(exponent) + ["above the first tick"] * bool(origin)
    return list(zip(marks, texts, strict=True)), ", ".join(remarks)
