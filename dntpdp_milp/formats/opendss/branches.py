"""Lines and transformers as balanced three-phase branches.

A unit with n phases gets 3/n times its impedance, so that it has its true losses at the same total power.
"""

import cmath
import functools
import math
from dataclasses import dataclass, replace

from dntpdp_milp.formats.opendss import conductors
from dntpdp_milp.formats.opendss.conductors import Wiring, letters
from dntpdp_milp.formats.opendss.engine import Element
from dntpdp_milp.formats.opendss.values import KM_PER_UNIT
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import LineKind

_ENGINE_UNITS = list(KM_PER_UNIT)


@dataclass(slots=True)
class Unit:
    """One element between two buses. Ohms and siemens are at the `to` side.

    A transformer has its rated line-to-line `voltages` and its `taps`, both from `from_bus` to `to_bus`.
    `split` is the bus of a centre-tapped secondary.
    """

    element: Element
    name: str
    from_bus: str
    to_bus: str
    closed: bool
    wiring: Wiring
    kind: LineKind = "line"
    length_km: float | None = 0.0
    impedance: complex | None = None
    admittance: complex = 0j
    kva: float | None = None
    voltages: tuple[float, float] = (1.0, 1.0)
    taps: tuple[float, float] = (1.0, 1.0)
    split: str | None = None

    @property
    def turns(self) -> float:
        return self.voltages[0] * self.taps[0] / self.voltages[1] / self.taps[1]

    @property
    def is_neutral(self) -> bool:
        return self.kind != "transformer" and not letters(self.element.nodes())

    def reversed(self) -> "Unit":
        return replace(
            self,
            from_bus=self.to_bus,
            to_bus=self.from_bus,
            wiring=self.wiring[::-1],
            impedance=self.impedance and self.impedance * self.turns**2,
            admittance=self.admittance / self.turns**2,
            voltages=self.voltages[::-1],
            taps=self.taps[::-1],
        )

    def rating_kva(self, kv: float | None) -> float | None:
        """The engine's default of 400 A is no rating."""
        element = self.element
        if self.kind == "transformer":
            return self.kva
        is_stated = element.definition.stated.get("normamps") or element.values.get("geometry")
        amps = max(element["normamps"], 0.0) if is_stated else 0.0
        return amps * (kv or 0.0) / math.sqrt(3) * len(self.wiring[0]) or None


def is_series(element: Element) -> bool:
    """Whether a line, reactor or capacitor carries phases between two buses."""
    if len(element.terminals) < 2 or element.bus(1) == element.bus(2):
        return False
    return element.kind == "line" or bool(letters(element.nodes(2)))


def series_unit(element: Element, default_km: float | None) -> Unit:
    """A line, or a series reactor or capacitor, as yet without its impedance."""
    closed = not element.is_open
    opened = frozenset(conductor for _, conductor in element["opened"] if closed)
    wiring = conductors.wiring(element.nodes(1), element.nodes(2), opened)
    kind: LineKind = "switch" if element.values.get("switch") else "line"
    km = _length_km(element, default_km) if element.kind == kind else 0.0
    return Unit(element, str(element), element.bus(1), element.bus(2), closed, wiring, kind, km)


def _length_km(line: Element, default_km: float | None) -> float | None:
    """The engine forgets a line's unit when an impedance follows it, so the script's word counts too."""
    if line["length"] < 0:
        raise InputError(f"{line} has a negative length")
    stated = line.definition.stated
    units = (_ENGINE_UNITS[line["units"]], stated.get("units"), stated.get("code units"))
    km = next((km for unit in units if (km := KM_PER_UNIT[unit or "none"])), default_km)
    return km and line["length"] * km


def impedance_of(element: Element, frequency: float, is_split: bool) -> tuple[complex | None, complex]:
    """A series element's impedance, None if the engine could not work it out, and its shunt admittance."""
    if not element.definition.has_sound_data:
        return None, 0j
    if element.kind != "line":
        return internal_impedance(element), 0j
    if element.definition.stated.get("geometry") and not element["geometry"]:
        return None, 0j
    # A geometry is worked out at the circuit's frequency, and other data hold at their own.
    stretch = 1.0 if element["geometry"] else frequency / (element["basefreq"] or frequency)
    ohms, farads = _per_length(element["matrices"], element.nodes(), stretch, is_split)
    if ohms is None:
        return None, 0j
    siemens = 2j * math.pi * (element["basefreq"] or frequency) * stretch * farads
    return conductors.rounded(ohms * element["length"]), conductors.rounded(siemens * element["length"])


@functools.lru_cache(maxsize=1024)
def _per_length(
    matrices: tuple[float, ...], nodes: tuple[int, ...], stretch: float, is_split: bool
) -> tuple[complex | None, float]:
    """Ohms and farads, from the entries of a line's matrices of resistance, reactance and nanofarads."""
    size = len(nodes) ** 2
    if len(matrices) != 3 * size or not all(map(math.isfinite, matrices)):
        return None, 0.0
    ohms = conductors.square([complex(matrices[at], matrices[size + at] * stretch) for at in range(size)])
    if len({bool(row[at]) for at, row in enumerate(ohms)}) > 1:
        return None, 0.0  # the script's matrix is too small for the line
    charge = conductors.power(conductors.square(matrices[2 * size :]), conductors.phasors(nodes, is_split))
    return conductors.series_impedance(ohms, nodes, is_split), charge.real / 3e9


def internal_impedance(element: Element) -> complex | None:
    """Of a source, reactor or capacitor, from its admittance matrix."""
    voltages = conductors.phasors(range(1, min(element.phases, 3) + 1))
    siemens = conductors.power(conductors.from_pairs(element["admittance"]), voltages)
    return conductors.rounded(3 / siemens) if siemens and cmath.isfinite(siemens) else None


def _line_kv(transformer: Element, winding: int) -> float:
    """A one-phase winding's kV is across the winding, which may lie between a phase and neutral."""
    kv: float = transformer["kvs"][winding - 1]
    to_neutral = transformer.phases == 1 and len(letters(transformer.nodes(winding))) < 2
    return kv * math.sqrt(3) if to_neutral else kv


def _star_impedances(transformer: Element) -> list[complex] | None:
    """Each winding's leg, per unit on the first winding's kVA."""
    between = transformer["xscarray"]
    if len(transformer.terminals) > 3 or not transformer.definition.has_sound_data:
        return None
    if len(transformer.terminals) == 2:
        reactances = [between[0], between[0]]
    else:
        hl, ht, lt = between[:3]
        reactances = [hl + ht - lt, hl + lt - ht, ht + lt - hl]
    return [complex(r, x / 2) / 100 for r, x in zip(transformer["%rs"], reactances, strict=True)]


def _live_phases(transformer: Element, windings: list[int], whole: bool) -> str:
    opened = [] if whole else transformer["opened"]
    nodes = (
        node
        for winding in windings
        for at, node in enumerate(transformer.nodes(winding), 1)
        if [winding, at] not in opened
    )
    return letters(tuple(nodes))


def transformer_units(transformer: Element) -> list[Unit]:
    """One unit; or, if the windings are at three or more buses, a star around a bus named after it."""
    name = str(transformer)
    at_bus: dict[str, list[int]] = {}
    for winding in transformer.terminals:
        at_bus.setdefault(transformer.bus(winding), []).append(winding)
    legs, kvas = _star_impedances(transformer), transformer["kvas"]
    magnetising = complex(transformer["%noloadloss"], -transformer["%imag"]) / 100
    first, *others = at_bus

    def unit(label: str, ends: tuple[str, str], shunt: complex) -> Unit:
        """The star point has the voltage and the phases of the first winding, and no tap."""
        own = [at_bus[bus] for bus in ends if bus in at_bus]
        near, far = (at_bus.get(bus, at_bus[first]) for bus in ends)
        voltages = _line_kv(transformer, near[0]), _line_kv(transformer, far[0])
        taps = [transformer["taps"][at_bus[bus][0] - 1] if bus in at_bus else 1.0 for bus in ends]
        ohms = (voltages[1] * taps[1]) ** 2 / kvas[0] * 1000
        # Windings at one bus, such as the halves of a centre-tapped secondary, are in parallel.
        impedance = sum(legs[at - 1] / len(x) ** 2 for x in own for at in x) * ohms if legs else None
        is_open = not transformer["enabled"] or any(transformer.is_open_at(group[0]) for group in own)
        wiring = [
            _live_phases(transformer, at_bus.get(bus, at_bus[first]), is_open or bus == name) for bus in ends
        ]
        is_split = transformer.phases == 1 and len(far) == 2 and len(wiring[1]) == 2
        return Unit(
            transformer,
            label,
            *ends,
            closed=not is_open,
            wiring=(wiring[0], wiring[1]),
            kind="transformer",
            impedance=impedance,
            admittance=shunt / ohms,
            kva=kvas[far[0] - 1] or None,
            voltages=voltages,
            taps=(taps[0], taps[1]),
            split=ends[1] if is_split else None,
        )

    if len(others) <= 1:
        return [unit(name, (first, bus), magnetising) for bus in others]
    outer = [unit(f"{name}.{at_bus[bus][0]}", (name, bus), 0j) for bus in others]
    return [unit(f"{name}.1", (first, name), magnetising), *outer]
