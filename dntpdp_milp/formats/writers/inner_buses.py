"""A source's impedance in formats that have none: a branch from an extra, inner bus that holds the voltage."""

from collections.abc import Iterable
from dataclasses import dataclass

from dntpdp_milp.core.circuit import LEAST_IMPEDANCE_PU
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Network, free_id


@dataclass(frozen=True)
class InnerBus:
    """`impedance_pu` is on 1 MVA."""

    id: str
    impedance_pu: complex


def inner_buses(network: Network, sources: Iterable[str]) -> dict[str, InnerBus]:
    """For each source whose impedance is large enough to model."""
    inner, taken = {}, set(network.position)
    for bus in map(network.bus, sources):
        pu = complex(bus.source_r_ohm or 0.0, bus.source_x_ohm or 0.0) / (bus.base_kv or 1.0) ** 2
        if abs(pu) >= LEAST_IMPEDANCE_PU:
            inner[bus.id] = InnerBus(free_id(f"source of {bus.id}", taken), pu)
            taken.add(inner[bus.id].id)
    return inner


def inner_bus_remarks(inner: dict[str, InnerBus]) -> list[str]:
    remark = (
        f"the impedance of sources {name_some(inner, 5)} is a branch from an extra bus, which holds the "
        "voltage; dntpdp's own figures leave that branch and bus out"
    )
    return [remark] if inner else []
