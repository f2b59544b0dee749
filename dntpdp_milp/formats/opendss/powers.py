"""What loads, generators, shunts and sources put at their buses, in kVA at nominal voltage."""

import cmath
import math

from dntpdp_milp.formats.opendss import conductors
from dntpdp_milp.formats.opendss.engine import Element
from dntpdp_milp.model.errors import InputError

VOLTAGE_CONTROL = 3  # a generator's model


def load(element: Element, frequency: float) -> complex:
    """The admittance that the engine gives a load draws its power with all factors: LoadMult, growth, status."""
    if element.kind == "indmach012":
        return _solved(element)
    siemens = complex(*element["siemens"])
    is_between_phases = element["conn"] == 1 or element.phases not in (2, 3)
    kva = siemens * element["kv"] ** 2 * (1000 if is_between_phases else 1000 / 3)
    if not cmath.isfinite(kva):
        raise InputError(f"OpenDSS cannot work out the power of {element}; check its kV, kW and power factor")
    return conductors.rounded(complex(kva.real, -kva.imag * frequency / (element["basefreq"] or frequency)))


def generation(element: Element) -> complex:
    kva = complex(element["kw"], element["kvar"])
    if element.values.get("model") == VOLTAGE_CONTROL and element.values.get("solved"):
        return complex(kva.real, -_solved(element).imag)
    return conductors.rounded(kva)


def _solved(element: Element) -> complex:
    return complex(*element.values.get("solved", ()))


def shunt(element: Element, base_kv: float | None, is_split: bool) -> complex:
    nodes = [node for terminal in element.terminals for node in element.nodes(terminal)]
    opened = {conductor for _, conductor in element["opened"]}
    voltages = conductors.phasors(nodes, is_split)
    voltages = [0j if at % element["conductors"] + 1 in opened else x for at, x in enumerate(voltages)]
    siemens = conductors.power(conductors.from_pairs(element["admittance"]), voltages)
    return conductors.rounded(siemens.conjugate() * (base_kv or element["kv"]) ** 2 * 1000 / 3)


def source_kv(source: Element) -> float:
    """Line to line. A source's own kV is between its phases, or to ground if it has only one."""
    across = 1.0 if source.phases == 1 else 2 * math.sin(math.pi / source.phases)
    return float(source["basekv"] if source.phases == 3 else source["basekv"] / across * math.sqrt(3))
