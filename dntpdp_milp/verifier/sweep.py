"""The balanced AC power flow of a radial configuration, in per unit of 1 MVA.

Each line is a two-port with a chain matrix. Seen from its feeder, all that lies behind a line is an admittance beside
a current source. The admittances are reduced once, exactly; only the currents of the constant-power loads are iterated.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.equipment import Equipment
from dntpdp_milp.verifier.scenarios import Scenario
from dntpdp_milp.verifier.setting import Branch, Setting

_MOST_ROUNDS = 1000
_SETTLED_PU = 1e-11
_COLLAPSED_PU, _RUN_AWAY_PU = 0.1, 100.0
# A line below both of these is a link: it has neither impedance nor charging.
_LINK_PU, _LINK_OHM = 1e-7, 1e-3


class NoCircuit(Exception):
    """The data do not allow a power flow. The text says why."""


class TwoPort(NamedTuple):
    """V = a V' + b I' and I = c V' + d I', where I enters at the near end and I' leaves at the far one."""

    a: complex
    b: complex
    c: complex
    d: complex


@dataclass(frozen=True)
class Flow:
    """Voltages in pu, of the buses with supply. Loadings in percent, of the rated lines that are live."""

    losses_kw: float
    voltages: dict[int, float]
    loadings: dict[Branch, float]


class Sweep:
    def __init__(self, setting: Setting, equipment: Equipment) -> None:
        self._setting, self._equipment = setting, equipment
        self._ports: dict[Branch, tuple[TwoPort, float | None]] = {}
        self._demands: dict[Scenario, list[complex]] = {}

    def run(self, radial: Radial, scenario: Scenario, out: Collection[Branch] = ()) -> Flow | None:
        """None if it does not converge. Each tree must have one source."""
        if self._lack:
            raise NoCircuit(self._lack)
        try:
            return self._solve(radial, self._demands_in(scenario), list(self._stubs(radial, out)))
        except (ZeroDivisionError, OverflowError):
            return None

    def _solve(self, radial: Radial, demands: list[complex], stubs: list[tuple[int, Branch]]) -> Flow | None:
        # A source is fed from a further node, which holds its voltage.
        size, buses = self._setting.size, self._setting.buses
        feeds = [(bus, size + at, self._source_port(bus)) for at, bus in enumerate(radial.sources)]
        feeds += [(bus, line.other(bus), self._port(line, bus)) for bus, line in radial.feeds]
        voltages = [0j] * size + [complex(buses[bus].real("voltage_pu") or 1.0) for bus in radial.sources]
        behind = self._shunts + [0j] * len(radial.sources)
        for bus, line in stubs:
            port = self._port(line, line.other(bus))
            behind[bus] += port.c / port.a
        steps = []
        for bus, feeder, (a, b, c, d) in reversed(feeds):
            divider = 1 / (a + b * behind[bus])
            seen = (c + d * behind[bus]) * divider
            behind[feeder] += seen
            steps.append((bus, feeder, divider, b, d - seen * b))
        drawn = [0j] * len(voltages)
        for _ in range(_MOST_ROUNDS):
            moved = 0.0
            for bus, feeder, divider, b, _passed in reversed(steps):
                voltage = (voltages[feeder] - b * drawn[bus]) * divider
                if not _COLLAPSED_PU < abs(voltage) < _RUN_AWAY_PU:
                    return None
                moved, voltages[bus] = max(moved, abs(voltage - voltages[bus])), voltage
            if moved < _SETTLED_PU:
                currents = {bus: behind[bus] * voltages[bus] + drawn[bus] for bus, _, _ in feeds}
                return self._measured(radial, stubs, voltages, currents)
            drawn = [0j] * len(voltages)
            for bus, feeder, _, _, passed in steps:
                drawn[bus] += (demands[bus] / voltages[bus]).conjugate()
                drawn[feeder] += passed * drawn[bus]
        return None

    def _measured(
        self,
        radial: Radial,
        stubs: list[tuple[int, Branch]],
        voltages: list[complex],
        currents: dict[int, complex],
    ) -> Flow:
        """A line loses what enters it less what leaves it, and is loaded by the larger of its two currents."""
        ends = [(line, bus, voltages[bus], currents[bus]) for bus, line in radial.feeds]
        for bus, line in stubs:
            ends.append((line, line.other(bus), voltages[bus] / self._port(line, line.other(bus)).a, 0j))
        losses, loadings = [], {}
        for line, far_bus, voltage, leaving in ends:
            a, b, c, d = self._port(line, far_bus)
            entering = c * voltage + d * leaving
            losses.append(
                ((a * voltage + b * leaving) * entering.conjugate() - voltage * leaving.conjugate()).real
            )
            if rating_kva := self._ports[line][1]:
                loadings[line] = 1e5 * max(abs(entering), abs(leaving)) / rating_kva
        return Flow(1e3 * math.fsum(losses), {bus: abs(voltages[bus]) for bus in currents}, loadings)

    def _stubs(self, radial: Radial, out: Collection[Branch]) -> Iterator[tuple[int, Branch]]:
        """Open lines that stay connected at a bus with supply."""
        closed = set(radial.closed) if self._live_ends else set()
        for bus, line in self._live_ends:
            if line not in closed and line not in out and bus not in radial.dark:
                yield bus, line

    @cached_property
    def _live_ends(self) -> list[tuple[int, Branch]]:
        lines = (line for line in self._setting.lines if line.entry.has("live_end"))
        return [(x.head if x.entry.choice("live_end", ("from", "to")) == "to" else x.tail, x) for x in lines]

    @cached_property
    def _lack(self) -> str:
        buses = self._setting.buses
        if None in self._equipment.kv:
            return f"bus {self._setting.names[self._equipment.kv.index(None)]} has no nominal voltage"
        return (
            ""
            if any(bus.has("load_kw") or bus.has("generation_kw") for bus in buses)
            else "no bus has a load"
        )

    @cached_property
    def _shunts(self) -> list[complex]:
        return [power.conjugate() for power in self._powers("shunt")]

    def _powers(self, what: str) -> list[complex]:
        parts = ((bus.real(f"{what}_kw"), bus.real(f"{what}_kvar")) for bus in self._setting.buses)
        return [complex(kw or 0.0, kvar or 0.0) / 1e3 for kw, kvar in parts]

    def _demands_in(self, scenario: Scenario) -> list[complex]:
        if scenario not in self._demands:
            self._demands[scenario] = [
                load * float(scenario.factor("load", bus)) - fed * float(scenario.factor("generation", bus))
                for bus, (load, fed) in enumerate(
                    zip(self._powers("load"), self._powers("generation"), strict=True)
                )
            ]
        return self._demands[scenario]

    def _base_ohm(self, bus: int) -> float:
        return (self._equipment.kv[bus] or 0.0) ** 2

    def _source_port(self, bus: int) -> TwoPort:
        r, x = (self._setting.buses[bus].real(key) or 0.0 for key in ("source_r_ohm", "source_x_ohm"))
        return TwoPort(1, complex(r, x) / self._base_ohm(bus), 0, 1)

    def _port(self, line: Branch, far_bus: int) -> TwoPort:
        if line not in self._ports:
            self._ports[line] = self._forward_port(line), self._equipment.datum(line, "rating_kva")
        port = self._ports[line][0]
        return port if far_bus == line.head else TwoPort(port.d, port.b, port.c, port.a)

    def _forward_port(self, line: Branch) -> TwoPort:
        """An ideal transformer at the `from` end, then a pi section."""
        equipment, base = self._equipment, self._base_ohm(line.head)
        r, x, g, b, ratio = (
            equipment.datum(line, key) for key in ("r_ohm", "x_ohm", "g_us", "b_us", "ratio")
        )
        if line.new and line.kind != "transformer" and equipment.crosses_levels(line):
            raise NoCircuit(f"new line {line.id} joins two voltage levels, and is no transformer")
        if (
            line.kind != "switch"
            and (r is None or x is None)
            and (line.closed_today or line.new or line.switchable)
        ):
            raise NoCircuit(f"line {line.id} has no impedance")
        if (ratio := ratio or 1.0) < 0:
            raise NoCircuit(f"line {line.id} has a negative turns ratio")
        ohm = complex(r or 0.0, x or 0.0)
        plain = line.kind != "transformer" and ratio == 1 and base == self._base_ohm(line.tail)
        if plain and abs(ohm) < min(_LINK_PU * base, _LINK_OHM):
            return TwoPort(1, 0, 0, 1)
        series, half = ohm / base, complex(g or 0.0, b or 0.0) * 1e-6 * base / 2
        through = 1 + series * half
        return TwoPort(through * ratio, series * ratio, half * (1 + through) / ratio, through / ratio)
