"""The linear rule of `--ratings`, in whole steps of kVA. docs/limits.md defines the flows."""

import copy
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from dntpdp_milp.core.configuration import Breach
from dntpdp_milp.core.paths import Forest
from dntpdp_milp.core.scenarios import ScenarioTable
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Bus, Line
from dntpdp_milp.model.numbers import to_steps
from dntpdp_milp.model.problem import Problem

# Beyond this, one step is lost in the solver's tolerances.
_MOST_DEMAND_STEPS = 10**10


class Ratings:
    """The ratings of `lines` and the `capacities` of possible sources, by index.

    `demands` holds those of the buses, for each scenario that no other exceeds everywhere.
    """

    def __init__(self, problem: Problem, scenarios: ScenarioTable) -> None:
        self._network, self._step = network, step = problem.network, problem.load_resolution
        if lacking := [
            bus.id for bus in network.buses if bus.load_kw is None and bus.id not in network.sources
        ]:
            raise InputError(f"--ratings needs the load of buses {name_some(lacking)}")
        suppliers = set(
            (problem.source_sites or network.position) if problem.place_sources else network.sources
        )
        self._scenarios, self._named = scenarios, network.lines
        self.demands: dict[int, list[int]] = {}
        for at in (-scenarios.load.sum(axis=1)).argsort(kind="stable").tolist():
            if not any((scenarios.load[other] >= scenarios.load[at]).all() for other in self.demands):
                factors = zip(network.buses, scenarios.load[at].tolist(), strict=True)
                self.demands[at] = [_demand(bus, factor, step) for bus, factor in factors]
        self.most_demand = max(map(sum, self.demands.values()))
        self.lines = self._rated(network.lines, 0)
        self.capacities = {
            at: to_steps(bus.capacity_kva, step)
            for at, bus in enumerate(network.buses)
            if bus.id in suppliers and bus.capacity_kva is not None
        }
        new_ratings = [
            problem.new_line_data.rating_kva,
            *(x.rating_kva for x in problem.listed_candidates or ()),
        ]
        if not self.lines and not self.capacities and not any(new_ratings):
            raise InputError(
                "--ratings needs a line with a rating or a source with a capacity; give --rating or --capacity"
            )
        if self.most_demand > _MOST_DEMAND_STEPS:
            raise InputError("the loads are too large for --ratings; use a coarser --load-resolution")

    def with_lines(self, branches: Sequence[Line]) -> "Ratings":
        grown = copy.copy(self)
        grown._named, grown.lines = (
            (*self._named, *branches),
            self.lines | self._rated(branches, len(self._named)),
        )
        return grown

    def breaches(self, forest: Forest) -> Iterator[Breach]:
        """The limits that this way of feeding the buses exceeds, each in its worst scenario."""
        for bus, load, limit, scenario in self._carried(forest):
            if load > limit:
                line = forest.parent_edge[bus]
                what = (
                    f"line {self._named[line].id}" if line >= 0 else f"source {self._network.buses[bus].id}"
                )
                text = (
                    f"{what} ({self.kva(load)} kVA{self._scenarios.label(scenario)}, limit {self.kva(limit)})"
                )
                yield Breach(load - limit, "overloads", text)

    def binding(self, forest: Forest) -> str | None:
        """The scenario that comes nearest to a limit."""
        nearest = max(self._carried(forest), key=lambda row: row[1] / max(row[2], 1), default=None)
        return None if nearest is None else self._scenarios.names[nearest[3]]

    def _carried(self, forest: Forest) -> Iterator[tuple[int, int, int, int]]:
        """For each bus whose feed has a limit: the bus, the most that the feed carries, the limit and the scenario."""
        behind = {scenario: list(demands) for scenario, demands in self.demands.items()}
        for bus in reversed(forest.order):
            line = forest.parent_edge[bus]
            for carried in behind.values() if line >= 0 else ():
                carried[forest.parent[bus]] += carried[bus]
            if (limit := self.lines.get(line) if line >= 0 else self.capacities.get(bus)) is not None:
                scenario = max(behind, key=lambda at: behind[at][bus])
                yield bus, behind[scenario][bus], limit, scenario

    def kva(self, steps: int) -> str:
        return format((Decimal(steps) * Decimal(repr(self._step))).normalize(), ",f")

    def _rated(self, lines: Sequence[Line], first: int) -> dict[int, int]:
        ratings = ((at, line.rating_kva) for at, line in enumerate(lines, first))
        return {at: to_steps(kva, self._step) for at, kva in ratings if kva is not None}


def _demand(bus: Bus, factor: float, step: float) -> int:
    powers = (
        Decimal(repr(abs(power or 0.0))) * Decimal(repr(factor)) for power in (bus.load_kw, bus.load_kvar)
    )
    square = sum(to_steps(float(power), step) ** 2 for power in powers)
    return math.isqrt(square - 1) + 1 if square else 0
