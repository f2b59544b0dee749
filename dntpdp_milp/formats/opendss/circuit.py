"""A script's circuit as buses and lines."""

import contextlib
import gc
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import branches, conductors, engine, powers, remarks, syntax
from dntpdp_milp.formats.opendss.branches import Unit
from dntpdp_milp.formats.opendss.definitions import SOURCE
from dntpdp_milp.formats.opendss.engine import Element
from dntpdp_milp.formats.opendss.script import Script
from dntpdp_milp.formats.opendss.vocabulary import GENERATORS, SWITCH_CONTROLS, TRANSFORMERS
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.formats.units import KM_PER
from dntpdp_milp.model.errors import InputError

_BASE_TOLERANCE = 0.15


@dataclass
class _Levels:
    """Each bus's line-to-line kV, and the buses behind a centre-tapped transformer."""

    kv: dict[str, float]
    split: set[str] = field(default_factory=set)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A large script makes millions of objects and no garbage; looking for some would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def read_opendss(draft: Draft, path: Path, data: bytes) -> None:
    script = Script(draft)
    script.run(path, data)
    if SOURCE not in script.circuit.objects:
        raise InputError("the script defines no circuit; give the master file, the one with New Circuit")
    if draft.options.buses is not None:
        with located(f"--buses {draft.options.buses}"):
            script.read_coordinates(read_bytes(draft.options.buses, limits.MAX_FILE_BYTES))
    answer = engine.ask(script.circuit, script.steps())
    units: list[Unit] = []
    at_buses: list[Element] = []
    for element in answer.elements:
        with located(element.definition.place):
            units += _add_buses(draft, element, at_buses)
    sources = [element for element in at_buses if element.kind == "vsource"]
    levels = _levels(script, sources, units)
    for element in at_buses:
        with located(element.definition.place):
            _add_power(draft, element, levels, answer.frequency)
    _add_sources(draft, sources, levels)
    for unit in units:
        if unit.kind != "transformer":
            with located(unit.element.definition.place):
                is_split = unit.from_bus in levels.split
                unit.impedance, unit.admittance = branches.impedance_of(
                    unit.element, answer.frequency, is_split
                )
    controlled = {control.switched for control in script.circuit.of_kind(*SWITCH_CONTROLS)}
    switches = 0
    for group in _branches(draft, units):
        has_switch = any(
            x.kind == "switch" or str(x.element) in controlled or x.element["opened"] for x in group
        )
        switches += has_switch
        with located(group[0].element.definition.place):
            _add_branch(draft, group, levels.kv, has_switch)
    if 0 < switches < len(draft.lines) and not draft.options.switches_only:
        draft.note("this file says which lines have switches; --switches-only uses that")
    for bus in draft.buses:
        x, y = script.places.get(bus, (None, None))
        draft.bus(bus, base_kv=levels.kv.get(bus), x=x, y=y)
    draft.coordinates = "geographic" if script.is_geographic else "schematic"
    remarks.remark(draft, script, answer, units)


def _add_buses(draft: Draft, element: Element, at_buses: list[Element]) -> list[Unit]:
    """Add an element's buses, and return its branches. One that stands at a single bus joins `at_buses`."""
    units = []
    if element.kind in TRANSFORMERS:
        units = branches.transformer_units(element)
    elif element.kind == "line" or (element.kind in ("reactor", "capacitor") and _has_two_buses(element)):
        if branches.is_series(element):
            units = [branches.series_unit(element, KM_PER.get(draft.options.units.get("length", "")))]
        else:
            draft.note(f"left out {element}, which joins two nodes of one bus")
    elif not element.is_open and (element.kind != "reactor" or conductors.letters(element.nodes())):
        draft.bus(_bus_of(element))
        at_buses.append(element)
    for unit in units:
        draft.bus(unit.from_bus)
        draft.bus(unit.to_bus)
    return units


def _has_two_buses(element: Element) -> bool:
    return "bus2" in element.definition.stated and branches.is_series(element)


def _bus_of(element: Element) -> str:
    return (
        "sourcebus"
        if element.kind == "vsource" and "bus1" not in element.definition.stated
        else element.bus()
    )


def _add_power(draft: Draft, element: Element, levels: _Levels, frequency: float) -> None:
    bus = _bus_of(element)
    if element.kind in ("load", "indmach012"):
        kva = powers.load(element, frequency)
        draft.add_to_bus(bus, load_kw=kva.real, load_kvar=kva.imag)
    elif element.kind in GENERATORS:
        kva = powers.generation(element)
        draft.add_to_bus(bus, generation_kw=kva.real, generation_kvar=kva.imag)
    elif element.kind != "vsource":
        kva = powers.shunt(element, levels.kv.get(bus), bus in levels.split)
        draft.add_to_bus(bus, shunt_kvar=kva.imag, **({"shunt_kw": kva.real} if kva.real else {}))


def _in_parallel(impedances: list[complex | None]) -> complex | None:
    if None in impedances or len(impedances) == 1:
        return None if None in impedances else impedances[0]
    siemens = sum(1 / ohms for ohms in impedances if ohms) if all(impedances) else 0
    return 1 / siemens if siemens else 0j


def _add_sources(draft: Draft, sources: list[Element], levels: _Levels) -> None:
    """Sources at one bus, such as one for each phase, act as one."""
    at_bus = defaultdict(list)
    for source in sources:
        at_bus[_bus_of(source)].append(source)
    for bus, group in at_bus.items():
        with located(group[0].definition.place):
            ohms = _in_parallel([branches.internal_impedance(source) for source in group])
            pu = statistics.fmean(x["pu"] * powers.source_kv(x) for x in group) / levels.kv[bus]
        draft.sources.append(bus)
        draft.bus(bus, voltage_pu=pu, source_r_ohm=ohms and ohms.real, source_x_ohm=ohms and ohms.imag)


def _levels(script: Script, sources: list[Element], units: list[Unit]) -> _Levels:
    """Carry the sources' voltages through the transformers, each to the nearest of the script's bases.

    The engine's own bases would not do: it finds none for a bus that is dark today.
    """
    bases = [syntax.number(item) for item in syntax.items(script.options.get("voltagebases", ""))[:100]]

    def nearest_base(kv: float) -> float:
        base = min(bases, key=lambda base: abs(base - kv), default=kv)
        return base if abs(base - kv) <= _BASE_TOLERANCE * kv else kv

    levels = _Levels({_bus_of(source): nearest_base(powers.source_kv(source)) for source in sources})
    for some in ([unit for unit in units if unit.closed], units):
        around = defaultdict(list)
        for unit in some:
            around[unit.from_bus].append((unit, unit.to_bus, unit.voltages))
            around[unit.to_bus].append((unit, unit.from_bus, unit.voltages[::-1]))
        order = list(levels.kv)
        for bus in order:
            for unit, other, (here, there) in around[bus]:
                if other not in levels.kv:
                    is_line = unit.kind != "transformer"
                    levels.kv[other] = (
                        levels.kv[bus] if is_line else nearest_base(levels.kv[bus] * there / here)
                    )
                    if unit.split == other or (is_line and bus in levels.split):
                        levels.split.add(other)
                    order.append(other)
    return levels


def _branches(draft: Draft, units: list[Unit]) -> Iterable[list[Unit]]:
    """Units with fewer than three phases on one bus pair make up one branch. A neutral wire joins any."""
    with_phases = {frozenset((u.from_bus, u.to_bus)) for u in units if not u.is_neutral}
    groups: dict[object, list[Unit]] = {}
    for at, unit in enumerate(units):
        pair = frozenset((unit.from_bus, unit.to_bus))
        if not (unit.is_neutral and pair in with_phases):
            group = groups.setdefault(pair if unit.element.phases < 3 else at, [])
            group.append(unit.reversed() if group and group[0].from_bus != unit.from_bus else unit)
    several = [group for group in groups.values() if len(group) > 1]
    draft.note("units on single phases form one branch", (" + ".join(u.name for u in g) for g in several))
    mixed = (group[0].name for group in several if len({unit.closed for unit in group}) > 1)
    draft.warn("some units of these branches are open; they count as closed", mixed)
    bare = (group[0].name for group in groups.values() if not any(all(unit.wiring) for unit in group))
    draft.warn("these join no nodes 1, 2 or 3, and count as three-phase branches", bare)
    return groups.values()


def _live_end(unit: Unit) -> str | None:
    """The end at which a line that is open at its other terminal stays charged."""
    line = unit.element
    if line.kind != "line" or not line["enabled"] or line.is_open_at(1) == line.is_open_at(2):
        return None
    return "to" if line.is_open_at(1) else "from"


def _add_branch(draft: Draft, group: list[Unit], base_kv: dict[str, float], has_switch: bool) -> None:
    first, units = group[0], [unit for unit in group if unit.closed] or group
    transformers = [unit for unit in units if unit.kind == "transformer"]
    impedance, lengths = _in_parallel([unit.impedance for unit in units]), [unit.length_km for unit in units]
    admittance = sum(unit.admittance for unit in units) * 1e6
    ratings = [unit.rating_kva(base_kv.get(unit.to_bus)) for unit in transformers or units]
    ratio = None
    if transformers and base_kv.get(first.from_bus):
        ratio = (
            statistics.fmean(u.turns for u in transformers) * base_kv[first.to_bus] / base_kv[first.from_bus]
        )
    phases, to_phases = conductors.joined(*(unit.wiring for unit in units))
    draft.add_line(
        first.from_bus,
        first.to_bus,
        id=first.name,
        closed=units[0].closed,
        kind="transformer" if transformers else first.kind,
        live_end=_live_end(first) if len(group) == 1 else None,
        switchable=has_switch or not draft.options.switches_only,
        length_km=0.0 if transformers else None if None in lengths else max(km or 0.0 for km in lengths),
        r_ohm=None if impedance is None else impedance.real,
        x_ohm=None if impedance is None else impedance.imag,
        g_us=admittance.real or None,
        b_us=admittance.imag or None,
        ratio=ratio,
        rating_kva=sum(kva or 0.0 for kva in ratings) if all(ratings) else None,
        phases=phases,
        to_phases=to_phases,
    )
