"""Nominal voltages and lengths, and the data that a new line is given where it states none."""

import math
from collections import deque
from fractions import Fraction
from functools import cached_property
from statistics import median
from typing import Any

from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.scope import NEW_LINE_DATA, require_known
from dntpdp_milp.verifier.setting import Branch, Setting

_KM_PER_UNIT = {"km": 1.0, "m": 1e-3, "ft": 0.3048e-3}
_EARTH_KM = 6371.0088
_BY_LENGTH = ("r_ohm", "x_ohm", "b_us")


def different_levels(first_kv: float | None, second_kv: float | None) -> bool:
    """Over 10% apart. An unknown voltage fits any level."""
    return bool(first_kv and second_kv and abs(first_kv - second_kv) > 0.1 * min(first_kv, second_kv))


def straight_km(setting: Setting, line: Branch) -> Fraction | None:
    unit = setting.network.data.get("coordinates")
    ends: list[Any] = [[setting.buses[end].real(axis) for axis in "xy"] for end in (line.tail, line.head)]
    if None in ends[0] + ends[1] or unit not in ("geographic", *_KM_PER_UNIT):
        return None
    if unit != "geographic":
        return Fraction(math.dist(*ends) * _KM_PER_UNIT[unit])
    chord = math.dist(_on_unit_sphere(*ends[0]), _on_unit_sphere(*ends[1]))
    return Fraction(2 * _EARTH_KM * math.asin(min(1.0, chord / 2)))


def _on_unit_sphere(longitude: float, latitude: float) -> tuple[float, float, float]:
    east, north = math.radians(longitude), math.radians(latitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


class Equipment:
    """docs/planning.md gives the order in which a new line's data are looked for."""

    def __init__(self, setting: Setting, options: Entry) -> None:
        self._setting = setting
        self._given = options.entry("new_line_data") if options.has("new_line_data") else Entry({}, "")
        require_known([self._given], NEW_LINE_DATA)
        self._medians: dict[tuple[float | None, str, bool], float | None] = {}

    @cached_property
    def kv(self) -> list[float | None]:
        """A bus that states no voltage has that of the nearest one that does, transformers barring the way."""
        levels = [bus.real("base_kv") or None for bus in self._setting.buses]
        at_bus = self._setting.incident(line for line in self._setting.lines if line.kind != "transformer")
        waiting = deque(bus for bus, level in enumerate(levels) if level)
        while waiting:
            bus = waiting.popleft()
            for other in (line.other(bus) for line in at_bus[bus]):
                if levels[other] is None:
                    levels[other] = levels[bus]
                    waiting.append(other)
        return levels

    def crosses_levels(self, line: Branch) -> bool:
        return different_levels(self.kv[line.tail], self.kv[line.head])

    def datum(self, line: Branch, key: str) -> float | None:
        stated = line.entry.real(key)
        if not line.new or line.kind != "line" or self.crosses_levels(line):
            return stated
        here, there = self.kv[line.head], self.kv[line.tail]
        if key == "ratio" and here and there and here != there:
            return here / there  # a conductor keeps the kilovolts
        if stated is not None or key not in (*_BY_LENGTH, "rating_kva"):
            return stated
        if key == "rating_kva":
            return self._given.real(key) or self._typical(here, key) or None
        if (km := self._length(line)) is not None:
            for per_km in (self._given.real(f"{key}_per_km"), self._typical(here, key, per_km=True)):
                if per_km is not None:
                    return km * per_km
        return self._typical(here, key)

    def _length(self, line: Branch) -> float | None:
        for holder in (line.entry, self._given):
            if holder.has("length_km"):
                return holder.real("length_km")
        if (straight := straight_km(self._setting, line)) is not None:
            return round(float(straight), 6)
        wanted = any(self._given.has(f"{key}_per_km") and not line.entry.has(key) for key in _BY_LENGTH)
        return self._typical(self.kv[line.head], "length_km") or (1.0 if wanted else None)

    def _typical(self, kv: float | None, key: str, per_km: bool = False) -> float | None:
        """The median, to four digits, of the existing lines at this voltage that are no mere links."""
        if (kv, key, per_km) not in self._medians:
            values = []
            for line in self._setting.lines:
                data = line.entry
                value, divisor = data.real(key), data.real("length_km") if per_km else 1.0
                alike = line.kind == "line" and self.kv[line.tail] == self.kv[line.head] == kv
                if (
                    alike
                    and divisor
                    and value is not None
                    and not data.real("r_ohm") == data.real("x_ohm") == 0
                ):
                    values.append(value / divisor)
            self._medians[kv, key, per_km] = float(f"{median(values):.3e}") if values else None
        return self._medians[kv, key, per_km]
