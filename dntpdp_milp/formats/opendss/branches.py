"""Lines and transformers as balanced three-phase branches.

A unit with n phases gets 3/n times its impedance, so that it has its true losses at the same total power.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from dntpdp_milp.formats.opendss import syntax
from dntpdp_milp.formats.opendss.elements import Element, km_per
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import LineKind

TRANSFORMERS = ("transformer", "autotrans")
# OpenDSS's defaults, per unit length.
_DEFAULT_R, _DEFAULT_X, _DEFAULT_NF = 0.058, 0.1206, 3.4


@dataclass(frozen=True)
class Unit:
    """One element between two buses. Ohms and siemens are at the `to` side.

    A transformer has its rated line-to-line `voltages` and its `taps`, both from `from_bus` to `to_bus`.
    """

    element: Element
    name: str
    from_bus: str
    to_bus: str
    closed: bool
    kind: LineKind = "line"
    length_km: float | None = 0.0
    impedance: complex | None = None
    admittance: complex = 0j
    kva: float | None = None
    voltages: tuple[float, float] = (1.0, 1.0)
    taps: tuple[float, float] = (1.0, 1.0)

    def reversed(self) -> "Unit":
        turns = (self.voltages[0] * self.taps[0] / self.voltages[1] / self.taps[1]) ** 2
        return replace(
            self,
            from_bus=self.to_bus,
            to_bus=self.from_bus,
            impedance=self.impedance and self.impedance * turns,
            admittance=self.admittance / turns,
            voltages=self.voltages[::-1],
            taps=self.taps[::-1],
        )

    def rating_kva(self, base_kv: Mapping[str, float]) -> float | None:
        amps, kv = self.element.get("normamps"), base_kv.get(self.to_bus)
        return self.kva or (amps and kv and amps * kv / math.sqrt(3) * min(self.element.phases, 3)) or None


def bus_of(element: Element, key: str) -> str:
    """Bus names ignore letter case, and the phases after the first point."""
    bus: str = element.get(key, "").partition(".")[0].strip().lower()
    if not bus:
        raise InputError(f"{element} has no {key.replace('bus.', 'bus for winding ')}")
    return bus


def _phase_nodes(element: Element, key: str) -> list[str] | None:
    """The nodes after a bus name that are phases; None if it lists none at all."""
    nodes = element.get(key, "").split(".")[1:]
    return [node for node in nodes if node.strip() in ("1", "2", "3")] if nodes else None


def is_series(element: Element) -> bool:
    """Whether a line, reactor or capacitor carries phases between two buses."""
    if element.kind != "line" and not element.get("bus2"):
        return False
    if bus_of(element, "bus1") == bus_of(element, "bus2"):
        return False
    return element.kind == "line" or _phase_nodes(element, "bus2") != []


def is_neutral(unit: Unit) -> bool:
    return unit.kind != "transformer" and _phase_nodes(unit.element, "bus1") == []


def line_unit(line: Element, frequency: float, default_km: float | None) -> Unit:
    own_km, code_km = km_per(line.get("units") or ""), km_per(line.get("code_units") or "")
    length, is_switch = line.get("length", 1.0), line.get("switch", False)
    if length < 0:
        raise InputError(f"{line} has a negative length")
    in_code_units = length * own_km / code_km if own_km and code_km else length
    r, x, nf = (
        default if line.get(name) is None else line.get(name)
        for name, default in (("r1", _DEFAULT_R), ("x1", _DEFAULT_X), ("c1", _DEFAULT_NF))
    )
    siemens = 2e-9 * math.pi * frequency * nf if line.get("b1") is None else line.get("b1") * 1e-6
    share, km = min(line.phases, 3) / 3, own_km or code_km or default_km
    is_known = not line.get("geometry")
    x *= frequency / (line.get("basefreq") or frequency)
    return Unit(
        line,
        str(line),
        bus_of(line, "bus1"),
        bus_of(line, "bus2"),
        closed=not line.is_open,
        kind="switch" if is_switch else "line",
        length_km=0.0 if is_switch else km and length * km,
        impedance=complex(r, x) * in_code_units / share if is_known else None,
        admittance=1j * siemens * in_code_units * share if is_known else 0j,
    )


def series_unit(element: Element) -> Unit:
    """A series reactor or capacitor."""
    pair = [syntax.number(item) for item in syntax.items(element.get("z1") or element.get("z") or "")]
    impedance = None
    if element.kind == "reactor" and (len(pair) == 2 or "x" in element.values):
        ohms = complex(*pair) if len(pair) == 2 else complex(element.get("r", 0.0), element.get("x"))
        impedance = ohms * 3 / min(element.phases, 3)
    ends = bus_of(element, "bus1"), bus_of(element, "bus2")
    return Unit(element, str(element), *ends, closed=not element.is_open, impedance=impedance)


def _line_kv(transformer: Element, winding: int) -> float:
    """A one-phase winding's kV is across the winding, which may lie between a phase and neutral."""
    kv: float = transformer.get(f"kv.{winding}", 12.47)
    is_delta = transformer.get(f"conn.{winding}", "wye").lower().startswith(("d", "ll"))
    nodes = _phase_nodes(transformer, f"bus.{winding}")
    between_phases = is_delta if nodes is None else len(nodes) > 1
    return kv * math.sqrt(3) if transformer.phases == 1 and not between_phases else kv


def _star_impedances(transformer: Element, windings: int) -> list[complex] | None:
    """Each winding's leg, per unit on the first winding's kVA."""
    get = transformer.get
    hl, ht, lt = get("xhl", 7.0), get("xht", 35.0), get("xlt", 30.0)
    reactances = {2: [hl, hl], 3: [hl + ht - lt, hl + lt - ht, ht + lt - hl]}.get(windings)
    if reactances is None:
        return None
    return [complex(get(f"%r.{at}", 0.2), x / 2) / 100 for at, x in enumerate(reactances, 1)]


def transformer_units(transformer: Element) -> list[Unit]:
    """One unit; or, if the windings are at three or more buses, a star around a bus named after it."""
    get, name = transformer.get, str(transformer)
    windings = range(1, max(get("windings", 2), 2) + 1)
    at_bus: dict[str, list[int]] = {}
    for winding in windings:
        at_bus.setdefault(bus_of(transformer, f"bus.{winding}"), []).append(winding)
    legs, kva = _star_impedances(transformer, len(windings)), get("kva.1", 1000.0)
    magnetising = complex(get("%noloadloss", 0.0), -get("%imag", 0.0)) / 100

    def unit(
        label: str, ends: tuple[str, str], sides: tuple[int, int], buses: list[str], shunt: complex
    ) -> Unit:
        """`sides` are the windings whose voltages the ends have, 0 for the star point."""
        voltages = _line_kv(transformer, sides[0] or 1), _line_kv(transformer, sides[1] or 1)
        taps = get(f"tap.{sides[0]}", 1.0), get(f"tap.{sides[1]}", 1.0)
        ohms = (voltages[1] * taps[1]) ** 2 / kva * 1000
        own = [at_bus[bus] for bus in buses]
        # Windings at one bus, such as the halves of a centre-tapped secondary, are in parallel.
        impedance = sum(legs[at - 1] / len(x) ** 2 for x in own for at in x) * ohms if legs else None
        is_open = not get("enabled", True) or any(transformer.is_open_at(group[0]) for group in own)
        rating = get(f"kva.{sides[1] or 1}", kva)
        branch = Unit(transformer, label, *ends, closed=not is_open, kind="transformer", kva=rating)
        return replace(branch, impedance=impedance, admittance=shunt / ohms, voltages=voltages, taps=taps)

    first, *others = at_bus
    if len(others) <= 1:
        return [unit(name, (first, bus), (1, at_bus[bus][0]), [first, bus], magnetising) for bus in others]
    outer = [unit(f"{name}.{at_bus[bus][0]}", (name, bus), (0, at_bus[bus][0]), [bus], 0j) for bus in others]
    return [unit(f"{name}.1", (first, name), (1, 0), [first], magnetising), *outer]
