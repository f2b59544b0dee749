"""The electrical data assumed for new lines that state none."""

from dataclasses import replace
from statistics import median
from typing import Any

from dntpdp_milp.core.geometry import Ruler
from dntpdp_milp.model.arrays import ints
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.model.problem import NewLineData

_LAST_RESORT_KM = 1.0
# A line's field, with its name and unit in messages.
_PER_KM = {"r_ohm": ("resistance", "ohm"), "x_ohm": ("reactance", "ohm"), "b_us": ("charging", "µS")}


class Estimator:
    """Completes new lines from the user's data, else from the existing lines of the same voltage.

    It keeps a record of each assumption that it makes.
    """

    def __init__(self, network: Network, data: NewLineData) -> None:
        self._network = network
        self._data = data
        self._medians: dict[tuple[float | None, str, bool], float | None] = {}
        self._assumed: dict[float | None, dict[str, None]] = {}

    def assumptions(self) -> list[str]:
        """One sentence for each voltage level at which something was assumed."""
        return [
            f"assumed for new lines{f' at {kv:g} kV' if kv else ''} that state none: {'; '.join(parts)}"
            for kv, parts in self._assumed.items()
        ]

    def complete(self, line: Line) -> Line:
        """The line with what can be estimated. Without anything to go by, a field stays None."""
        kv = self._network.bus(line.to_bus).base_kv
        lacking = [name for name in _PER_KM if getattr(line, name) is None]
        if line.length_km is None:
            needed = any(getattr(self._data, f"{name}_per_km") is not None for name in lacking)
            line = replace(line, length_km=self._length(line, kv, needed))
        filled: dict[str, Any] = {name: self._total(name, line.length_km, kv) for name in lacking}
        if line.rating_kva is None:
            filled["rating_kva"] = self._rating(kv)
        return replace(line, **filled)

    def _length(self, line: Line, kv: float | None, needed: bool) -> float | None:
        network = self._network
        if self._data.length_km is not None:
            return self._assume(kv, "length {} km as set", self._data.length_km)
        ends = [network.position[line.from_bus], network.position[line.to_bus]]
        located = all(None not in (network.buses[at].x, network.buses[at].y) for at in ends)
        if located and network.coordinates != "schematic":
            km = Ruler(network, ends, "the power flow").km(ends[0], ints(ends[1:]))[0]
            return self._assume(kv, "length of the straight line between the buses", float(km))
        if typical := self._median(kv, "length_km", per_km=False):
            return self._assume(kv, "length {} km (median of existing lines)", typical)
        return self._assume(kv, "length {} km for want of any", _LAST_RESORT_KM) if needed else None

    def _total(self, name: str, km: float | None, kv: float | None) -> float | None:
        what, unit = _PER_KM[name]
        per_km = getattr(self._data, f"{name}_per_km")
        if km is not None and per_km is not None:
            return km * self._assume(kv, f"{what} {{}} {unit}/km as set", per_km)
        if km is not None and (per_km := self._median(kv, name, per_km=True)) is not None:
            return km * self._assume(kv, f"{what} {{}} {unit}/km (median of existing lines)", per_km)
        if (whole := self._median(kv, name, per_km=False)) is not None:
            return self._assume(kv, f"{what} {{}} {unit} at any length (median of existing lines)", whole)
        return None

    def _rating(self, kv: float | None) -> float | None:
        if self._data.rating_kva is not None:
            return self._assume(kv, "rating {} kVA as set", self._data.rating_kva)
        if typical := self._median(kv, "rating_kva", per_km=False):
            return self._assume(kv, "rating {} kVA (median of existing lines)", typical)
        return None

    def _assume(self, kv: float | None, wording: str, value: float) -> float:
        self._assumed.setdefault(kv, {})[wording.format(f"{value:,.6g}")] = None
        return value

    def _median(self, kv: float | None, name: str, per_km: bool) -> float | None:
        """To four digits, so that the stated value is the one used."""
        if (kv, name, per_km) not in self._medians:
            values = [
                getattr(line, name) / (line.length_km if per_km else 1.0)
                for line in self._network.lines
                if self._is_peer(line, kv) and getattr(line, name) is not None
                if line.length_km or not per_km
            ]
            self._medians[kv, name, per_km] = float(f"{median(values):.4g}") if values else None
        return self._medians[kv, name, per_km]

    def _is_peer(self, line: Line, kv: float | None) -> bool:
        levels = {self._network.bus(end).base_kv for end in (line.from_bus, line.to_bus)}
        return line.kind == "line" and levels == {kv} and (line.r_ohm, line.x_ohm) != (0, 0)
