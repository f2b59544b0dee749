"""Whether a set of closed lines and sources is a radial configuration."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.graph import Components, distances
from dntpdp_milp.verifier.setting import Branch, Setting


@dataclass(frozen=True, eq=False)
class Radial:
    """A sound configuration. `sources` are those with supply; `flows` keeps what was computed."""

    setting: Setting
    sources: list[int]
    closed: list[Branch]
    dark: frozenset[int]
    flows: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def min_p(self) -> int:
        reach = distances(self.setting.size, self.closed, self.sources)
        return sum(self.setting.weights[bus] * steps for bus, steps in reach.items())

    @cached_property
    def feeds(self) -> list[tuple[int, Branch]]:
        """Each load bus with the line that feeds it, from the sources outward. Ties go to the earlier source."""
        at_bus, fed, order = self.setting.incident(self.closed), set(self.sources), []
        offers: list[tuple[int, int, int, int, Branch]] = []

        def offer_from(bus: int, source: int, distance: int) -> None:
            for line in at_bus[bus]:
                if (other := line.other(bus)) not in fed:
                    heapq.heappush(offers, (distance + line.steps, source, other, bus, line))

        for source in self.sources:
            offer_from(source, source, 0)
        while offers:
            distance, source, bus, _, line = heapq.heappop(offers)
            if bus not in fed:
                fed.add(bus)
                order.append((bus, line))
                offer_from(bus, source, distance)
        return order


def read_configuration(
    setting: Setting, holder: Entry, new: Sequence[Branch] = (), shedding: bool = False
) -> tuple[Radial | None, list[str]]:
    """The configuration in the holder's `sources` and `closed_lines`, or None and what is wrong with it."""
    closed, faults = referenced_lines(setting, holder, "closed_lines", new)
    labels = holder.labels("sources")
    faults += source_faults(setting, labels)
    dark = setting.known(holder, holder.maybe_labels("dark_buses"))
    if dark and not shedding:
        faults.append(f"it leaves bus {name_some(setting.named(dark))} dark, but the problem sheds no load")
    if faults:
        return None, faults
    return radial_of(setting, closed, setting.known(holder, labels), dark if shedding else None)


def radial_of(
    setting: Setting, closed: list[Branch], sources: list[int], dark: Sequence[int] | None = None
) -> tuple[Radial | None, list[str]]:
    """The lines must supply all buses; given `dark`, just the others, with a tree for each source."""
    unlit = frozenset(dark or ())
    lit = [bus for bus in sources if bus not in unlit]
    if len(unlit) < len(dark or ()):
        return None, ["dark_buses names a bus twice"]
    if unlit and (touching := [line.id for line in closed if line.tail in unlit or line.head in unlit]):
        return None, [f"line {name_some(touching)} is closed, but ends at a bus that is said to be dark"]
    if faults := list(_radiality_faults(setting, closed, lit, unlit, setting.forest or dark is not None)):
        return None, faults
    return Radial(setting, lit, closed, unlit), []


def todays_state(setting: Setting) -> Radial | None:
    """Today's closed lines, as far as the network's own sources supply them; None if they hold a loop."""
    closed = [line for line in setting.lines if line.closed_today]
    reach = distances(setting.size, closed, setting.own_sources)
    live = [line for line in closed if line.tail in reach]
    if not reach or len(live) > len(reach) - len(setting.own_sources):
        return None
    return Radial(setting, setting.own_sources, live, frozenset(range(setting.size)).difference(reach))


def source_faults(setting: Setting, labels: Sequence[str]) -> list[str]:
    sites = setting.named(setting.sites)
    if not setting.placed:
        same = sorted(labels) == sorted(sites)
        return (
            []
            if same
            else [f"its sources are {name_some(labels) or 'none'}, not the given {name_some(sites)}"]
        )
    if len(set(labels)) != setting.placed or len(labels) != setting.placed:
        return [f"its sources are {name_some(labels) or 'none'}, not {setting.placed} different buses"]
    strays = sorted(set(labels).difference(sites))
    return [f"no source may be placed at {name_some(strays)}"] if strays else []


def referenced_lines(
    setting: Setting, holder: Entry, key: str, new: Sequence[Branch] = ()
) -> tuple[list[Branch], list[str]]:
    """The lines that a list names. One without an id is the shortest free line between its buses."""
    by_id = setting.line_by_id | {line.id: line for line in new}
    names = setting.names
    found: dict[Branch, None] = {}
    faults = []
    for at, item in enumerate(holder.items(key)):
        # Nearly every reference is written exactly so, and large results hold millions of them.
        line = by_id.get(item["id"]) if type(item) is dict and type(item.get("id")) is str else None
        if line is None or item.get("from") != names[line.tail] or item.get("to") != names[line.head]:
            reference = Entry(item, f"{holder.place}.{key}[{at}]")
            fitting = _fitting(setting, reference, new)
            line = min(fitting, key=lambda line: (line in found, line.steps), default=None)
            if line is None:
                name = f" with id {reference.label('id')}" if reference.has("id") else ""
                ends = f"{reference.label('from')}-{reference.label('to')}"
                faults.append(f"{key} names line {ends}{name}, which is neither existing nor new")
                continue
        if line in found:
            faults.append(f"{key} names line {line.id} twice")
        found[line] = None
    return list(found), faults


def _fitting(setting: Setting, reference: Entry, new: Sequence[Branch]) -> list[Branch]:
    pair = frozenset(setting.index.get(reference.label(end), -1) for end in ("from", "to"))
    lines = [*setting.lines_by_pair.get(pair, []), *(line for line in new if line.pair == pair)]
    return [line for line in lines if not reference.has("id") or line.id == reference.label("id")]


def _radiality_faults(
    setting: Setting, closed: Sequence[Branch], sources: list[int], dark: frozenset[int], forest: bool
) -> Iterator[str]:
    parts = Components(setting.size, sources if forest else ())
    if looping := [line.id for line in closed if not parts.join(line)]:
        either = " or a path between two sources" if forest and len(sources) > 1 else ""
        yield f"not radial: closing line {name_some(looping)} makes a loop{either}"
    if len(closed) - len(looping) < setting.size - len(dark) - (len(sources) if forest else 1):
        fed = {parts.find(source) for source in sources}
        if unfed := [bus for bus in range(setting.size) if parts.find(bus) not in fed and bus not in dark]:
            yield f"not radial: no closed path leads from a source to bus {name_some(setting.named(unfed))}"
        else:
            yield f"not radial: the closed lines form {len(fed)} trees, and tree radiality needs one"
