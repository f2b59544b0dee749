"""Typed access to raw JSON data, with errors that name the place."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.numbers import from_digits


class Entry:
    """A JSON object. A `maybe_` reader gives None for a key that is absent or null."""

    def __init__(self, data: Any, place: str) -> None:
        if not isinstance(data, dict):
            raise InputError(f"{place}: expected an object")
        self.data: dict[str, Any] = data
        self.place = place

    def has(self, key: str) -> bool:
        return self.data.get(key) is not None

    def entry(self, key: str) -> "Entry":
        return Entry(self.data.get(key), f"{self.place}.{key}")

    def items(self, key: str) -> list[Any]:
        return list(self._typed(key, "a list", list))

    def entries(self, key: str) -> list["Entry"]:
        return [Entry(item, f"{self.place}.{key}[{at}]") for at, item in enumerate(self.items(key))]

    def maybe_entries(self, key: str) -> list["Entry"]:
        return self.entries(key) if self.has(key) else []

    def label(self, key: str) -> str:
        return str(self._typed(key, "text", str, int))

    def labels(self, key: str) -> list[str]:
        items = self.items(key)
        if any(type(item) not in (str, int) for item in items):
            raise self.malformed(key, "a list of labels")
        return [str(item) for item in items]

    def maybe_labels(self, key: str) -> list[str]:
        return self.labels(key) if self.has(key) else []

    def choice(self, key: str, choices: Sequence[str], default: str | None = None) -> str:
        value = self.data.get(key, default)
        if value not in choices:
            raise self.malformed(key, f"one of {', '.join(choices)}")
        return str(value)

    def flag(self, key: str, default: bool) -> bool:
        return bool(self._typed(key, "true or false", bool)) if self.has(key) else default

    def whole(self, key: str) -> int:
        return int(self._typed(key, "a whole number", int))

    def maybe_whole(self, key: str) -> int | None:
        return self.whole(key) if self.has(key) else None

    def count(self, key: str) -> int:
        value = self._typed(key, "decimal digits", str, int)
        try:
            return value if isinstance(value, int) else from_digits(value)
        except InputError:
            raise self.malformed(key, "decimal digits") from None

    def maybe_number(self, key: str) -> Fraction | None:
        """The decimal that the document shows, exactly."""
        return None if self.real(key) is None else Fraction(repr(self.data[key]))

    def real(self, key: str) -> float | None:
        """For the power flow, which is not exact. None if the key is absent or null."""
        if not self.has(key):
            return None
        value = self._typed(key, "a number", float, int)
        if not -1e300 < value < 1e300:
            raise self.malformed(key, "a finite number")
        return float(value)

    def malformed(self, key: str, expected: str) -> InputError:
        cause = f"must be {expected}" if key in self.data else "is missing"
        return InputError(f"{self.place}: {key!r} {cause}")

    def _typed(self, key: str, expected: str, *types: type) -> Any:
        if type(self.data.get(key)) not in types:
            raise self.malformed(key, expected)
        return self.data[key]


def nearest_step(value: Fraction, step: Fraction) -> int:
    """How many steps make up the value, halves rounded up."""
    return math.floor(value / step + Fraction(1, 2))


def shown(value: Any) -> str:
    """A datum for a message."""
    if value is None:
        return "none"
    return f"{float(value):.12g}" if isinstance(value, Fraction) else str(value)
