"""The constraints that only `operate` has: outages, lines with no switch, ratings and capacities."""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.document import Entry, nearest_step, shown
from dntpdp_milp.verifier.graph import Components
from dntpdp_milp.verifier.setting import Branch, Setting


class Limits:
    """`usable` lines may be closed, and `fixed` ones must be."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        options = setting.options
        self.outages = set(options.labels("outages") if options.has("outages") else ())
        if not self.outages <= setting.line_by_id.keys():
            raise options.malformed("outages", "a list of ids of lines")
        in_service = [line for line in setting.lines if line.id not in self.outages]
        self.usable = [line for line in in_service if line.switchable or line.closed_today]
        self.fixed = [line for line in self.usable if not line.switchable]
        self.rated = options.flag("ratings", False)
        self._step = setting.resolution("load_resolution", "0.1")

    def faults(self, radial: Radial) -> Iterator[str]:
        closed, usable = set(radial.closed), set(self.usable)
        if failed := [line.id for line in radial.closed if line.id in self.outages]:
            yield f"line {name_some(failed)} is closed, but out of service"
        moved = [line.id for line in radial.closed if line not in usable and line.id not in self.outages]
        if moved := moved + [line.id for line in self.fixed if line not in closed]:
            yield f"line {name_some(moved)} has no switch, but changes its state"
        if self.rated:
            yield from self._overloads(radial)

    def allow_radial(self) -> bool:
        """Whether any radial configuration exists, ratings aside: a loop-free set of lines extends to one."""
        setting = self._setting
        parts = Components(setting.size, setting.sites if setting.forest and not setting.placed else ())
        if not all(parts.join(line) for line in self.fixed):
            return False
        for line in self.usable:
            parts.join(line)
        return len({parts.find(bus) for bus in range(setting.size)}) == 1

    def _overloads(self, radial: Radial) -> Iterator[str]:
        setting = self._setting
        own = set(setting.network.labels("sources") if setting.network.has("sources") else ())
        carried = [self._demand(bus, bus.label("id") in own) for bus in setting.buses]
        for bus, line in reversed(_feeding_order(radial)):
            carried[line.tail + line.head - bus] += carried[bus]
            if excess := self._excess(carried[bus], line.entry, "rating_kva"):
                yield f"line {line.id} carries {excess}"
        for source in radial.sources:
            if excess := self._excess(carried[source], setting.buses[source], "capacity_kva"):
                yield f"source {setting.names[source]} supplies {excess}"

    def _demand(self, bus: Entry, is_source: bool) -> int:
        """The apparent power in steps, rounded up."""
        if not bus.has("load_kw") and not is_source:
            raise bus.malformed("load_kw", "a number, since ratings apply")
        parts = (abs(bus.maybe_number(key) or Fraction(0)) for key in ("load_kw", "load_kvar"))
        square = sum(nearest_step(part, self._step) ** 2 for part in parts)
        return math.isqrt(square - 1) + 1 if square else 0

    def _excess(self, steps: int, holder: Entry, key: str) -> str:
        limit = holder.maybe_number(key)
        if limit is None or steps <= nearest_step(limit, self._step):
            return ""
        return f"{shown(steps * self._step)} kVA, above its limit of {shown(limit)} kVA"


def _feeding_order(radial: Radial) -> list[tuple[int, Branch]]:
    """Each load bus with the line that feeds it, from the sources outward. Ties go to the earlier source."""
    incident: dict[int, list[Branch]] = {}
    for line in radial.closed:
        for end in line.pair:
            incident.setdefault(end, []).append(line)
    fed, order = set(radial.sources), []
    offers: list[tuple[int, int, int, int, Branch]] = []

    def offer_from(bus: int, source: int, distance: int) -> None:
        for line in incident.get(bus, ()):
            heapq.heappush(offers, (distance + line.steps, source, line.tail + line.head - bus, bus, line))

    for source in radial.sources:
        offer_from(source, source, 0)
    while offers:
        distance, source, bus, _, line = heapq.heappop(offers)
        if bus not in fed:
            fed.add(bus)
            order.append((bus, line))
            offer_from(bus, source, distance)
    return order
