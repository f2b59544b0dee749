"""A script's circuit as buses and lines."""

import statistics
from collections import defaultdict
from pathlib import Path

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import branches
from dntpdp_milp.formats.opendss.branches import Unit, bus_of
from dntpdp_milp.formats.opendss.elements import Element
from dntpdp_milp.formats.opendss.script import Script
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.formats.units import KM_PER
from dntpdp_milp.model.errors import InputError

_BASE_TOLERANCE = 0.15


def read_opendss(draft: Draft, path: Path, data: bytes) -> None:
    script = Script(draft)
    script.run(path, data)
    if ("vsource", "source") not in script.elements:
        raise InputError("the script defines no circuit; give the master file, the one with New Circuit")
    if draft.options.buses is not None:
        with located(f"--buses {draft.options.buses}"):
            script.read_coordinates(read_bytes(draft.options.buses, limits.MAX_FILE_BYTES))
    units: list[Unit] = []
    for element in script.elements.values():
        with located(element.place):
            units += _add_element(draft, script, element)
    base_kv = _base_voltages(script, units)
    switched = script.switched_elements()
    for group in _branches(draft, units):
        with located(group[0].element.place):
            _add_branch(draft, group, base_kv, switched)
    for bus in draft.buses:
        x, y = script.places.get(bus, (None, None))
        draft.bus(bus, base_kv=base_kv.get(bus), x=x, y=y)
    draft.coordinates = "geographic" if script.is_geographic else "schematic"
    _remark(draft, script, units)


def _remark(draft: Draft, script: Script, units: list[Unit]) -> None:
    draft.note("electrical data are a balanced equivalent, with taps and capacitors as the script sets them")
    if script.load_factor != 1:
        draft.note(f"loads are multiplied by LoadMult, {script.load_factor:g}")
    draft.note(
        "no unit of length is stated (see --units length=kft), so these have no length",
        (unit.name for unit in units if unit.length_km is None),
    )
    draft.note("no impedance is worked out for", (unit.name for unit in units if unit.impedance is None))
    partly = (
        unit.name for unit in units if unit.closed and unit.element.opened and unit.kind != "transformer"
    )
    draft.warn("only some phases are open, so these count as closed", partly)
    draft.warn("skipped commands that may change the circuit", script.skipped)
    draft.warn("ignored", script.unknown)


def _add_element(draft: Draft, script: Script, element: Element) -> list[Unit]:
    """Add an element's buses and powers, and return its branches."""
    units = []
    if element.kind in branches.TRANSFORMERS:
        units = branches.transformer_units(element)
    elif element.kind == "line" and branches.is_series(element):
        default_km = KM_PER.get(draft.options.units.get("length", ""))
        units = [branches.line_unit(element, script.frequency, default_km)]
    elif element.kind == "line":
        draft.note(f"left out {element}, which joins two nodes of one bus")
    elif element.kind in ("reactor", "capacitor") and branches.is_series(element):
        units = [branches.series_unit(element)]
    elif not element.is_open:
        _add_power(draft, script, element)
    for unit in units:
        draft.bus(unit.from_bus)
        draft.bus(unit.to_bus)
    return units


def _source_bus(source: Element) -> str:
    return bus_of(source, "bus1") if source.get("bus1") else "sourcebus"


def _add_power(draft: Draft, script: Script, element: Element) -> None:
    get = element.get
    if element.kind == "vsource":
        draft.sources.append(_source_bus(element))
        draft.bus(draft.sources[-1], voltage_pu=get("pu", 1.0))
    elif element.kind == "load":
        is_fixed = get("status", "").lower().startswith(("f", "e"))
        kva = element.power() * (1.0 if is_fixed else script.load_factor)
        draft.add_to_bus(bus_of(element, "bus1"), load_kw=kva.real, load_kvar=kva.imag)
    elif element.kind in ("generator", "pvsystem"):
        kva = element.power()
        draft.add_to_bus(bus_of(element, "bus1"), generation_kw=kva.real, generation_kvar=kva.imag)
    elif element.kind == "capacitor":
        steps, states = get("kvar", [1200.0]), get("states", [1.0])
        if len(steps) == 1:  # shared equally among the steps
            steps = [steps[0] / len(states) for _ in states]
        kvar = sum(size for size, state in zip(steps, states + [1.0] * len(steps), strict=False) if state)
        draft.add_to_bus(bus_of(element, "bus1"), shunt_kvar=-kvar)
    elif element.kind == "reactor" and "kvar" in element.values:
        draft.add_to_bus(bus_of(element, "bus1"), shunt_kvar=get("kvar"))


def _base_voltages(script: Script, units: list[Unit]) -> dict[str, float]:
    """Carry the sources' voltages through the transformers, each to the nearest of the script's bases."""

    def nearest_base(kv: float) -> float:
        base = min(script.voltage_bases, key=lambda base: abs(base - kv), default=kv)
        return base if abs(base - kv) <= _BASE_TOLERANCE * kv else kv

    around = defaultdict(list)
    for unit in units:
        step = unit.voltages[1] / unit.voltages[0]
        around[unit.from_bus].append((unit.to_bus, step))
        around[unit.to_bus].append((unit.from_bus, 1 / step))
    base_kv = {
        _source_bus(source): nearest_base(source.get("basekv", 115.0) * (3**0.5 if source.phases == 1 else 1))
        for source in script.elements.values()
        if source.kind == "vsource" and not source.is_open
    }
    order = list(base_kv)
    for bus in order:
        for other, step in around[bus]:
            if other not in base_kv:
                base_kv[other] = nearest_base(base_kv[bus] * step)
                order.append(other)
    return base_kv


def _branches(draft: Draft, units: list[Unit]) -> list[list[Unit]]:
    """Units with fewer than three phases on one bus pair make up one branch. A neutral wire joins any."""
    with_phases = {frozenset((u.from_bus, u.to_bus)) for u in units if not branches.is_neutral(u)}
    groups: dict[object, list[Unit]] = {}
    for at, unit in enumerate(units):
        pair = frozenset((unit.from_bus, unit.to_bus))
        if not (branches.is_neutral(unit) and pair in with_phases):
            group = groups.setdefault(pair if unit.element.phases < 3 else at, [])
            group.append(unit.reversed() if group and group[0].from_bus != unit.from_bus else unit)
    several = [group for group in groups.values() if len(group) > 1]
    draft.note("units on single phases form one branch", (" + ".join(u.name for u in g) for g in several))
    mixed = (group[0].name for group in several if len({unit.closed for unit in group}) > 1)
    draft.warn("some units of these branches are open; they count as closed", mixed)
    return list(groups.values())


def _live_end(unit: Unit) -> str | None:
    """The end at which a line that is open at its other terminal stays charged."""
    line = unit.element
    if line.kind != "line" or not line.get("enabled", True) or line.is_open_at(1) == line.is_open_at(2):
        return None
    return "to" if line.is_open_at(1) else "from"


def _add_branch(draft: Draft, group: list[Unit], base_kv: dict[str, float], switched: set[str]) -> None:
    first, units = group[0], [unit for unit in group if unit.closed] or group
    transformers = [unit for unit in units if unit.kind == "transformer"]
    impedances, lengths = [unit.impedance for unit in units], [unit.length_km for unit in units]
    impedance = None if None in impedances else 0j
    if all(impedances) and (conductance := sum(1 / ohms for ohms in impedances if ohms)):
        impedance = 1 / conductance
    admittance = sum(unit.admittance for unit in units) * 1e6
    ratings = [unit.rating_kva(base_kv) for unit in transformers or units]
    ratio = None
    if transformers and base_kv.get(first.from_bus):
        turns = (u.voltages[0] * u.taps[0] / u.voltages[1] / u.taps[1] for u in transformers)
        ratio = statistics.fmean(turns) * base_kv[first.to_bus] / base_kv[first.from_bus]
    has_switch = any(u.kind == "switch" or str(u.element) in switched or u.element.opened for u in group)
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
    )
