"""The linear rule of `--ratings`, in whole steps of kVA. docs/milp.md defines the flows."""

import math
from collections.abc import Sequence
from decimal import Decimal

from dntpdp_milp.core.configuration import Breach
from dntpdp_milp.core.paths import Forest
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Bus, Line
from dntpdp_milp.model.numbers import to_steps
from dntpdp_milp.model.problem import Problem

# Beyond this, one step is lost in the solver's tolerances.
_MOST_DEMAND_STEPS = 10**10


class Ratings:
    """`demands` by bus, the ratings of `lines` and the `capacities` of possible sources, all by index."""

    def __init__(self, problem: Problem) -> None:
        self._network, self._step = network, step = problem.network, problem.load_resolution
        if lacking := [
            bus.id for bus in network.buses if bus.load_kw is None and bus.id not in network.sources
        ]:
            raise InputError(f"--ratings needs the load of buses {name_some(lacking)}")
        suppliers = set(
            (problem.source_sites or network.position) if problem.place_sources else network.sources
        )
        self.demands = [_demand(bus, step) for bus in network.buses]
        self.lines = self._rated(network.lines)
        self.capacities = {
            at: to_steps(bus.capacity_kva, step)
            for at, bus in enumerate(network.buses)
            if bus.id in suppliers and bus.capacity_kva is not None
        }
        if not self.lines and not self.capacities:
            raise InputError(
                "--ratings needs a line with a rating or a source with a capacity; give --rating or --capacity"
            )
        if sum(self.demands) > _MOST_DEMAND_STEPS:
            raise InputError("the loads are too many steps for --ratings; use a coarser --load-resolution")

    def breaches(self, forest: Forest) -> list[Breach]:
        """The limits that this way of feeding the buses exceeds."""
        network, behind, found = self._network, list(self.demands), []
        for bus in reversed(forest.order):
            line = forest.parent_edge[bus]
            if line >= 0:
                behind[forest.parent[bus]] += behind[bus]
            limit = self.lines.get(line) if line >= 0 else self.capacities.get(bus)
            if limit is not None and behind[bus] > limit:
                what = f"line {network.lines[line].id}" if line >= 0 else f"source {network.buses[bus].id}"
                text = f"{what} ({self.kva(behind[bus])} kVA, limit {self.kva(limit)})"
                found.append(Breach(behind[bus] - limit, "overloads", text))
        return found

    def kva(self, steps: int) -> str:
        return format((Decimal(steps) * Decimal(repr(self._step))).normalize(), ",f")

    def _rated(self, lines: Sequence[Line]) -> dict[int, int]:
        return {
            at: to_steps(x.rating_kva, self._step) for at, x in enumerate(lines) if x.rating_kva is not None
        }


def _demand(bus: Bus, step: float) -> int:
    square = sum(to_steps(abs(power or 0.0), step) ** 2 for power in (bus.load_kw, bus.load_kvar))
    return math.isqrt(square - 1) + 1 if square else 0
