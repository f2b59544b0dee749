"""The electrical data and the switches of a net's lines, transformers, impedances and bus-bus switches."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dntpdp_milp.formats.pandapower.buses import Buses
from dntpdp_milp.formats.pandapower.frames import Frames, Row
from dntpdp_milp.formats.pandapower.remarks import Remarks
from dntpdp_milp.formats.pandapower.transformers import Transformers
from dntpdp_milp.model.errors import InputError

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
# pandapower's converters write this many kA or more for "no limit".
_NO_LIMIT_KA = 9_999
# pandapower's defaults: the rise of a resistance per kelvin above 20 °C, and the R/X of a switch.
_ALPHA, _SWITCH_RX = 0.004, 2.0


@dataclass(frozen=True)
class End:
    """`bus` is None if it is out of service."""

    bus: str | None
    kv: float
    switches: tuple[Row, ...] = ()

    @property
    def is_closed(self) -> bool:
        return all(switch.flag("closed", True) for switch in self.switches)


@dataclass(frozen=True)
class Branch:
    """`fields` are those of a Line."""

    row: Row
    name: str
    start: End
    end: End
    fields: dict[str, Any]
    shift_degrees: float = 0.0

    @property
    def is_closed(self) -> bool:
        return self.row.in_service and self.start.is_closed and self.end.is_closed


class Branches:
    def __init__(self, frames: Frames, buses: Buses, remarks: Remarks) -> None:
        self._frames, self._buses, self._remarks = frames, buses, remarks
        self._transformers = Transformers(frames, remarks)
        self._switches: dict[str, list[Row]] = defaultdict(list)
        for switch in frames.rows("switch"):
            if (kind := switch.text("et")) in _SWITCHED_TABLES:
                self._switches[f"{_SWITCHED_TABLES[kind]}.{switch.text('element')}"].append(switch)
            elif kind != "b":
                raise InputError(f"{switch}: et must be b, l, t or t3, not {kind!r}")

    def __iter__(self) -> Iterator[Branch]:
        rows = self._frames.rows
        yield from map(self._line, rows("line"))
        yield from map(self._transformer, rows("trafo"))
        yield from map(self._impedance, rows("impedance"))
        for row in rows("trafo3w"):
            yield from self._star(row)
        yield from (
            self._switch(x) for x in rows("switch") if x.text("et") == "b" and not self._buses.fuses(x)
        )

    def _end(self, row: Row, column: str, switches: list[Row]) -> End:
        return End(self._buses.id(row, column), self._buses.kv(row, column), tuple(switches))

    def _ends(self, row: Row, first: str, second: str) -> tuple[End, End]:
        switches = self._switches[str(row)]
        at_second = [switch for switch in switches if switch.text("bus") == row.text(second)]
        return self._end(row, first, [x for x in switches if x not in at_second]), self._end(
            row, second, at_second
        )

    def _referral(self, row: Row, start: End, end: End) -> float:
        """What takes ohms from the first bus, on whose voltage pandapower bases them, to the second."""
        if start.kv == end.kv:
            return 1.0
        self._remarks.warn(
            "as in pandapower, an ideal transformer joins the different nominal voltages of", row
        )
        return (end.kv / start.kv) ** 2

    def _line(self, row: Row) -> Branch:
        start, end = self._ends(row, "from_bus", "to_bus")
        km, parallel = row.number("length_km"), row.number("parallel", 1.0)
        if parallel < 1:
            raise InputError(f"{row}: parallel must be at least 1, not {parallel:g}")
        if parallel > 1:
            self._remarks.note(
                "parallel systems are one line, with their joint impedance and rating, in", row
            )
        r, x, referral = (
            row.optional("r_ohm_per_km"),
            row.optional("x_ohm_per_km"),
            self._referral(row, start, end),
        )
        series, shunt = km / parallel * referral, km * parallel / referral
        fields = {
            "length_km": km,
            "r_ohm": r and r * series * self._warming(row),
            "x_ohm": x and x * series,
            "g_us": row.number("g_us_per_km", 0.0) * shunt or None,
            "b_us": row.number("c_nf_per_km", 0.0) * 2 * math.pi * self._frames.hertz / 1000 * shunt or None,
            "rating_kva": _rating(row.number("max_i_ka", 0.0), start, end, parallel * row.number("df", 1.0)),
        }
        return Branch(row, str(row), start, end, fields)

    def _warming(self, line: Row) -> float:
        """The factor on a line's resistance."""
        kelvin = line.number("temperature_degree_celsius", 20.0) - 20
        if not kelvin:
            return 1.0
        if not self._frames.options.flag("consider_line_temperature", False):
            self._remarks.note(
                "the net does not set consider_line_temperature, so 20 degrees Celsius is taken for", line
            )
            return 1.0
        self._remarks.note("the resistance is that at the stated temperature for", line)
        return 1 + kelvin * line.number("alpha", 0.0 if "alpha" in line.values else _ALPHA)

    def _transformer(self, row: Row) -> Branch:
        start, end = self._ends(row, "hv_bus", "lv_bus")
        transformer = self._transformers.two_windings(row)
        fields = transformer.line_fields(start.kv, end.kv)
        fields["rating_kva"] *= row.number("df", 1.0)
        return Branch(row, str(row), start, end, fields, transformer.shift_degrees)

    def _star(self, row: Row) -> Iterator[Branch]:
        star = End(str(row), self._buses.kv(row, "hv_bus"))
        for side, leg in self._transformers.star_legs(row).items():
            column = f"{side}_bus"
            outer = self._end(
                row, column, [x for x in self._switches[str(row)] if x.text("bus") == row.text(column)]
            )
            start, end = (outer, star) if side == "hv" else (star, outer)
            yield Branch(
                row, f"{row}.{side}", start, end, leg.line_fields(start.kv, end.kv), leg.shift_degrees
            )

    def _impedance(self, row: Row) -> Branch:
        start, end = self._ends(row, "from_bus", "to_bus")
        ohms = end.kv**2 / row.number("sn_mva")
        r, x = row.number("rft_pu"), row.number("xft_pu")
        if (row.number("rtf_pu", r), row.number("xtf_pu", x)) != (r, x):
            self._remarks.note(
                "rft_pu and xft_pu hold in both directions, though rtf_pu or xtf_pu differs, in", row
            )
        g, b = ([row.number(f"{part}{side}_pu", 0.0) for side in "ft"] for part in "gb")
        if g[0] != g[1] or b[0] != b[1]:
            self._remarks.note("the shunt admittance is split evenly between the ends of", row)
        fields = {
            "kind": "line" if start.kv == end.kv else "transformer",
            "length_km": 0.0,
            "r_ohm": r * ohms,
            "x_ohm": x * ohms,
            "g_us": sum(g) / ohms * 1e6 or None,
            "b_us": sum(b) / ohms * 1e6 or None,
        }
        return Branch(row, str(row), start, end, fields)

    def _switch(self, row: Row) -> Branch:
        start, end = self._end(row, "bus", [row]), self._end(row, "element", [row])
        rx = self._frames.options.number("switch_rx_ratio", _SWITCH_RX)
        x = max(row.number("z_ohm", 0.0), 0.0) / math.hypot(1, rx) * self._referral(row, start, end)
        rating = _rating(row.number("in_ka", 0.0), start, end)
        return Branch(
            row, str(row), start, end, {"kind": "switch", "r_ohm": rx * x, "x_ohm": x, "rating_kva": rating}
        )


def _rating(ka: float, start: End, end: End, factor: float = 1.0) -> float | None:
    return math.sqrt(3) * min(start.kv, end.kv) * ka * 1000 * factor if 0 < ka < _NO_LIMIT_KA else None
