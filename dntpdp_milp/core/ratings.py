"""Line ratings and source capacities, in whole steps of kVA. docs/milp.md defines the flows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from dntpdp_milp.core.paths import Forest
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Bus
from dntpdp_milp.model.numbers import to_steps
from dntpdp_milp.model.problem import Problem

# Beyond this, one step is lost in the solver's tolerances.
_MOST_DEMAND_STEPS = 10**10


@dataclass(frozen=True)
class Overload:
    """`what` is a line or a source, by name."""

    what: str
    load: int
    limit: int


@dataclass(frozen=True)
class Limits:
    """Demands by bus, ratings by line and capacities by possible source, all by index."""

    problem: Problem
    demands: list[int]
    ratings: Mapping[int, int]
    capacities: Mapping[int, int]

    def overloads(self, forest: Forest) -> list[Overload]:
        """The limits that this way of feeding the buses exceeds, the worst first."""
        network, behind, found = self.problem.network, list(self.demands), []
        for bus in reversed(forest.order):
            line = forest.parent_edge[bus]
            if line >= 0:
                behind[forest.parent[bus]] += behind[bus]
            limit = self.ratings.get(line) if line >= 0 else self.capacities.get(bus)
            if limit is not None and behind[bus] > limit:
                what = f"line {network.lines[line].id}" if line >= 0 else f"source {network.buses[bus].id}"
                found.append(Overload(what, behind[bus], limit))
        return sorted(found, key=lambda overload: overload.limit - overload.load)

    def kva(self, steps: int) -> str:
        return format((Decimal(steps) * Decimal(repr(self.problem.load_resolution))).normalize(), ",f")

    def describe(self, overloads: list[Overload]) -> str:
        return name_some(f"{o.what} ({self.kva(o.load)} kVA, limit {self.kva(o.limit)})" for o in overloads)


def limits_of(problem: Problem) -> Limits:
    network, step = problem.network, problem.load_resolution
    if lacking := [bus.id for bus in network.buses if bus.load_kw is None and bus.id not in network.sources]:
        raise InputError(f"--ratings needs the load of buses {name_some(lacking)}")
    suppliers = set((problem.source_sites or network.position) if problem.place_sources else network.sources)
    ratings = {at: line.rating_kva for at, line in enumerate(network.lines)}
    capacities = {at: bus.capacity_kva for at, bus in enumerate(network.buses) if bus.id in suppliers}
    limits = Limits(
        problem,
        [_demand(bus, step) for bus in network.buses],
        {at: to_steps(kva, step) for at, kva in ratings.items() if kva is not None},
        {at: to_steps(kva, step) for at, kva in capacities.items() if kva is not None},
    )
    if not limits.ratings and not limits.capacities:
        raise InputError(
            "--ratings needs a line with a rating or a source with a capacity; give --rating or --capacity"
        )
    if sum(limits.demands) > _MOST_DEMAND_STEPS:
        raise InputError("the loads are too many steps for --ratings; use a coarser --load-resolution")
    return limits


def _demand(bus: Bus, step: float) -> int:
    square = sum(to_steps(abs(power or 0.0), step) ** 2 for power in (bus.load_kw, bus.load_kvar))
    return math.isqrt(square - 1) + 1 if square else 0
