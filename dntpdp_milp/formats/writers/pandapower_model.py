"""A circuit as a pandapower network. The power flow and the pandapower export both use it."""

import contextlib
import copy
import functools
import json
import logging
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from dntpdp_milp.core.circuit import LEAST_IMPEDANCE_PU, Circuit
from dntpdp_milp.formats.charging import open_line_mva
from dntpdp_milp.formats.writers.inner_buses import inner_buses
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line, Network

_HERTZ = 50.0
_MOST_ITERATIONS = 30
# pandapower allocates arrays as long as the largest bus index.
_LARGEST_INDEX = 1_000_000
# A transformer's impedance is stated relative to its rating, so one without a rating needs a stand-in.
UNRATED_MVA = 100.0
_INSTALL = "install this package's `powerflow` extra (pip install pandapower)"


def require_pandapower(purpose: str) -> None:
    """Fail before any work, without the seconds that the import takes."""
    if find_spec("pandapower") is None:
        raise InputError(f"{purpose} needs pandapower: {_INSTALL}")


@contextlib.contextmanager
def quiet_pandapower() -> Iterator[Any]:
    """The pandapower module, with its warnings and log held back."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                import pandapower
            except ImportError as error:
                raise InputError(f"pandapower does not load ({error}): {_INSTALL}") from None
            yield pandapower
    finally:
        logger.setLevel(level)


def bus_numbers(network: Network, least: int) -> dict[str, int]:
    """The ids themselves if all are whole numbers from `least` up, else a count from `least`."""
    ids = list(network.position)
    if all(bus.isascii() and bus.isdigit() and len(bus) < 8 and str(int(bus)) == bus for bus in ids):
        numbers = {bus: int(bus) for bus in ids}
        if least <= min(numbers.values()) and max(numbers.values()) <= _LARGEST_INDEX:
            return numbers
    return {bus: at for at, bus in enumerate(ids, least)}


@functools.cache
def _empty_network(pp: Any) -> Any:
    """Making one takes as long as ten power flows; copying it does not."""
    return pp.create_empty_network(f_hz=_HERTZ, add_stdtypes=False)


def _flags(lines: Sequence[Line], chosen: set[Line]) -> Any:
    return np.array([line in chosen for line in lines], dtype=bool)


def _t_section(line: Line, kv: float) -> tuple[complex, complex]:
    """pandapower's T model of a transformer that we hold as a pi section, in per unit of 1 MVA."""
    series = complex(line.r_ohm or 0.0, line.x_ohm or 0.0) / kv**2
    series = LEAST_IMPEDANCE_PU * 1j if abs(series) < LEAST_IMPEDANCE_PU else series
    shunt = complex(line.g_us or 0.0, min(line.b_us or 0.0, 0.0)) * kv**2 / 1e6
    correction = 1 + series * shunt / 4
    return series / correction, shunt * correction


class PandapowerModel:
    """One network that holds the lines and sources of many configurations, switched in place.

    `rows` lists the circuit's lines in the order of each pandapower table, and `index` numbers its buses.
    A source's impedance is an `impedance` element from an extra bus in `inner`, so it is in neither.
    """

    def __init__(self, pp: Any, circuit: Circuit, lines: Iterable[Line], sources: Iterable[str]) -> None:
        self._pp = pp
        self._circuit = circuit
        self._sources = list(dict.fromkeys(sources))
        self.index = bus_numbers(circuit.network, 0)
        self.inner = inner_buses(circuit.network, self._sources)
        self.net = copy.deepcopy(_empty_network(pp))
        self.net.name = circuit.network.name
        self.rows: dict[str, list[Line]] = {"line": [], "trafo": [], "switch": []}
        for line in lines:
            element = circuit.element(circuit.branches[line])
            self.rows["trafo" if element == "transformer" else element].append(line)
        self._add_buses()
        self._add_sources()
        self._add_injections()
        for table, add in (
            ("line", self._add_lines),
            ("trafo", self._add_trafos),
            ("switch", self._add_switches),
        ):
            if self.rows[table]:
                add([circuit.branches[line] for line in self.rows[table]])
        self._charged_ties = self._add_tie_switches("line") + self._add_tie_switches("trafo")
        self._charging = self._add_trafo_charging()
        self._open_charging = self._add_open_trafo_charging()
        self._set_options()

    def configure(
        self, closed_lines: Iterable[Line], sources: Iterable[str], outages: Sequence[str] = ()
    ) -> None:
        closed, chosen = set(closed_lines), set(sources)
        in_service = closed.union(line for line in self._charged_ties if line.id not in outages)
        self.net.line["in_service"] = _flags(self.rows["line"], in_service)
        self.net.trafo["in_service"] = _flags(self.rows["trafo"], in_service)
        self.net.switch["closed"] = _flags(self.rows["switch"] + self._charged_ties, closed)
        for line, shunts in self._charging.items():
            self.net.shunt.loc[shunts, "in_service"] = line in closed
        for line, shunt in self._open_charging.items():
            self.net.shunt.loc[shunt, "in_service"] = line not in closed and line.id not in outages
        self.net.ext_grid["in_service"] = [bus in chosen for bus in self._sources]

    def losses_kw(self) -> float:
        """In the circuit's lines, after a power flow."""
        net = self.net
        in_shunts = net.res_shunt.p_mw.loc[list(self._open_charging.values())].sum()
        return float(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum() + in_shunts) * 1e3

    def _add_buses(self) -> None:
        network = self._circuit.network
        buses, index = network.buses, list(self.index.values())
        self._pp.create_buses(self.net, len(buses), [bus.base_kv for bus in buses], index, list(self.index))
        self.net.bus["geo"] = [
            None if None in (bus.x, bus.y) else json.dumps({"coordinates": [bus.x, bus.y], "type": "Point"})
            for bus in buses
        ]

    def _add_sources(self) -> None:
        for source in map(self._circuit.network.bus, self._sources):
            held = self.index[source.id]
            if inner := self.inner.get(source.id):
                bus, pu = held, inner.impedance_pu
                held = self._pp.create_bus(self.net, source.base_kv, inner.id)
                self._pp.create_impedance(self.net, held, bus, pu.real, pu.imag, sn_mva=1.0, name=inner.id)
            limit = {"max_p_mw": source.capacity_kva / 1e3} if source.capacity_kva else {}
            self._pp.create_ext_grid(self.net, held, source.voltage_pu or 1.0, **limit)

    def _add_injections(self) -> None:
        pp = self._pp
        for kind, create in (
            ("load", pp.create_loads),
            ("generation", pp.create_sgens),
            ("shunt", pp.create_shunts),
        ):
            rows = [
                (self.index[bus.id], getattr(bus, f"{kind}_kw") or 0.0, getattr(bus, f"{kind}_kvar") or 0.0)
                for bus in self._circuit.network.buses
            ]
            if present := [row for row in rows if row[1] or row[2]]:
                at, kw, kvar = map(np.array, zip(*present, strict=True))
                create(self.net, at, p_mw=kw / 1e3, q_mvar=kvar / 1e3)

    def _ends(self, lines: Sequence[Line]) -> tuple[list[int], list[int]]:
        return [self.index[line.from_bus] for line in lines], [self.index[line.to_bus] for line in lines]

    def _most_ka(self, lines: Sequence[Line]) -> list[float]:
        return [(x.rating_kva or math.nan) / (math.sqrt(3) * self._circuit.kv(x.to_bus)) / 1e3 for x in lines]

    def _add_lines(self, lines: Sequence[Line]) -> None:
        km = np.array([line.length_km or 1.0 for line in lines])
        r, x, g, b = np.array([[v or 0.0 for v in (y.r_ohm, y.x_ohm, y.g_us, y.b_us)] for y in lines]).T / km
        self._pp.create_lines_from_parameters(
            self.net,
            *self._ends(lines),
            length_km=km,
            r_ohm_per_km=r,
            x_ohm_per_km=x,
            g_us_per_km=g,
            c_nf_per_km=b * 1e3 / (2 * math.pi * _HERTZ),
            max_i_ka=self._most_ka(lines),
            name=[line.id for line in lines],
        )

    def _add_switches(self, lines: Sequence[Line]) -> None:
        names = [line.id for line in lines]
        self._pp.create_switches(self.net, *self._ends(lines), "b", name=names, in_ka=self._most_ka(lines))

    def _add_tie_switches(self, table: str) -> list[Line]:
        """A line with a live end stays in service when it is open, with a switch at its other end."""
        ties = {
            at: line
            for at, line in enumerate(self.rows[table])
            if line.live_end and not (table == "trafo" and self._is_capacitive(line))
        }
        if ties:
            buses = [self.index[x.to_bus if x.live_end == "from" else x.from_bus] for x in ties.values()]
            self._pp.create_switches(self.net, buses, list(ties), table[0])
        return list(ties.values())

    def _is_capacitive(self, line: Line) -> bool:
        return (self._circuit.branches[line].b_us or 0.0) > 0

    def _add_trafos(self, lines: Sequence[Line]) -> None:
        rows = [self._trafo(line) for line in lines]
        self._pp.create_transformers_from_parameters(
            self.net, **{k: [row[k] for row in rows] for k in rows[0]}
        )

    def _trafo(self, line: Line) -> dict[str, Any]:
        """The ratio becomes one step of a tap changer, so that rated currents follow the nominal voltages."""
        kv, mva = self._circuit.kv, (line.rating_kva or UNRATED_MVA * 1e3) / 1e3
        high, low = sorted((line.from_bus, line.to_bus), key=lambda bus: -kv(bus))
        series, shunt = _t_section(line, kv(line.to_bus))
        step = (line.ratio or 1.0) - 1
        return {
            "name": line.id,
            "hv_buses": self.index[high],
            "lv_buses": self.index[low],
            "vn_hv_kv": kv(high),
            "vn_lv_kv": kv(low),
            "tap_changer_type": "Ratio",
            "tap_side": "hv" if high == line.from_bus else "lv",
            "tap_neutral": 0,
            "tap_pos": int(np.sign(step)),
            "tap_step_percent": 100 * abs(step),
            "sn_mva": mva,
            "vkr_percent": 100 * series.real * mva,
            "vk_percent": math.copysign(100 * abs(series) * mva, series.imag),
            "pfe_kw": shunt.real * 1e3,
            "i0_percent": 100 * abs(shunt) / mva,
        }

    def _add_trafo_charging(self) -> dict[Line, Any]:
        """pandapower's transformers cannot be capacitive, as MATPOWER's can: that part becomes two shunts."""
        shunts = {}
        for line in self.rows["trafo"]:
            branch = self._circuit.branches[line]
            if branch.b_us and branch.b_us > 0:
                half = -branch.b_us * self._circuit.kv(line.to_bus) ** 2 / 2e6
                ends = [self.index[line.from_bus], self.index[line.to_bus]]
                shunts[line] = self._pp.create_shunts(self.net, ends, [half / (branch.ratio or 1) ** 2, half])
        return shunts

    def _add_open_trafo_charging(self) -> dict[Line, int]:
        """Such a transformer, when it is open with a live end, becomes one shunt as a whole."""
        shunts = {}
        for line in self.rows["trafo"]:
            if line.live_end and self._is_capacitive(line):
                mva = open_line_mva(
                    self._circuit.branches[line], line.live_end, self._circuit.kv(line.to_bus)
                )
                bus = self.index[line.from_bus if line.live_end == "from" else line.to_bus]
                shunts[line] = self._pp.create_shunt(self.net, bus, q_mvar=mva.imag, p_mw=mva.real)
        return shunts

    def _set_options(self) -> None:
        """Kept in the network, so that a plain `runpp` of an export does as we do."""
        options: dict[str, Any] = {"max_iteration": _MOST_ITERATIONS}
        branches = [self._circuit.branches[line] for line in self.rows["line"] + self.rows["trafo"]]
        impedances = [(line.r_ohm or 0, line.x_ohm or 0) for line in branches]
        impedances += zip(self.net.impedance.rft_pu, self.net.impedance.xft_pu, strict=True)
        if any(abs(x) <= 0.01 * abs(r) for r, x in impedances):
            options["init"] = "flat"  # the default start, a DC power flow, divides by the reactance
        self._pp.set_user_pf_options(self.net, **options)
