"""The problem that a result states."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from dntpdp_milp.model.errors import InputError
from dntpdp_milp.verifier.document import Entry, nearest_step

_DISTANCE_KEYS = {"hops": None, "length": "length_km", "resistance": "r_ohm"}


@dataclass(frozen=True, eq=False, slots=True)
class Branch:
    """A line between two bus indices, with its distance in steps and the entry that it was read from."""

    id: str
    tail: int
    head: int
    steps: int
    entry: Entry
    new: bool = False

    def other(self, bus: int) -> int:
        return self.tail + self.head - bus

    @property
    def kind(self) -> str:
        return self.entry.choice("kind", ("line", "transformer", "switch"), "line")

    @property
    def pair(self) -> frozenset[int]:
        return frozenset((self.tail, self.head))

    @property
    def closed_today(self) -> bool:
        return not self.new and self.entry.flag("closed", True)

    @property
    def switchable(self) -> bool:
        return self.new or self.entry.flag("switchable", True)


class Setting:
    """Buses by index, existing lines, and the options that every result shares.

    `closable` lines can be closed, and `fixed` ones cannot be opened. `free` takes every line for switchable.
    """

    def __init__(self, problem: Entry, free: bool = False) -> None:
        self.options, self.free = problem, free
        self.network = problem.entry("network")
        self.buses = self.network.entries("buses")
        self.names = [bus.label("id") for bus in self.buses]
        self.size = len(self.names)
        self.index = {name: at for at, name in enumerate(self.names)}
        if not self.size or len(self.index) < self.size:
            raise self.network.malformed("buses", "a list of buses with distinct ids")
        self.forest = problem.choice("radiality", ("tree", "forest")) == "forest"
        self.distance_key = _DISTANCE_KEYS[problem.choice("distance", tuple(_DISTANCE_KEYS), "hops")]
        self.distance_step = self.resolution("distance_resolution", "0.001") if self.distance_key else 1
        self.by_load = problem.choice("weight", ("buses", "load"), "buses") == "load"
        self.load_step = self.resolution("load_resolution", "0.1") if self.by_load else 1
        self.weights = [_steps(bus, "load_kw", self.load_step) if self.by_load else 1 for bus in self.buses]
        self.lines = [self.branch(line, line.label("id")) for line in self.network.entries("lines")]
        self.line_by_id = {line.id: line for line in self.lines}
        if len(self.line_by_id) < len(self.lines):
            raise self.network.malformed("lines", "a list of lines with distinct ids")
        self.closable = [line for line in self.lines if free or line.switchable or line.closed_today]
        self.fixed = [line for line in self.closable if not (free or line.switchable)]
        self.without_switch = [line for line in self.lines if not line.switchable]
        self._read_sources()
        self.shared_tree = not self.forest and (self.placed or len(self.sites)) > 1

    @cached_property
    def own_sources(self) -> list[int]:
        """The network's, also where the problem places others."""
        return sorted(set(self.known(self.network, self.network.maybe_labels("sources"))))

    def incident(self, lines: Iterable[Branch]) -> list[list[Branch]]:
        at_bus: list[list[Branch]] = [[] for _ in range(self.size)]
        for line in lines:
            at_bus[line.tail].append(line)
            at_bus[line.head].append(line)
        return at_bus

    @cached_property
    def lines_by_pair(self) -> dict[frozenset[int], list[Branch]]:
        grouped: dict[frozenset[int], list[Branch]] = {}
        for line in self.lines:
            grouped.setdefault(line.pair, []).append(line)
        return grouped

    def branch(self, line: Entry, name: str, new: bool = False) -> Branch:
        tail, head = self.known(line, [line.label("from"), line.label("to")])
        steps = _steps(line, self.distance_key, self.distance_step) if self.distance_key else 1
        return Branch(name, tail, head, steps, line, new)

    def known(self, holder: Entry, labels: Iterable[str]) -> list[int]:
        try:
            return [self.index[label] for label in labels]
        except KeyError as unknown:
            raise InputError(f"{holder.place}: {unknown.args[0]} is not a bus") from None

    def named(self, buses: Iterable[int]) -> list[str]:
        return [self.names[bus] for bus in buses]

    def resolution(self, key: str, default: str) -> Fraction:
        step = self.options.maybe_number(key)
        if step is not None and step <= 0:
            raise self.options.malformed(key, "above 0")
        return step or Fraction(default)

    def _read_sources(self) -> None:
        """`placed` is 0 when the sources are given. `sites` are the buses that may be sources."""
        options, network = self.options, self.network
        self.placed = options.maybe_whole("place_sources") or 0
        if not self.placed:
            self.sites = self.own_sources
            if not self.sites:
                raise network.malformed("sources", "a list of at least one bus")
            return
        sites = options.labels("source_sites") if options.has("source_sites") else self.names
        self.sites = sorted(set(self.known(options, sites)))
        if not 1 <= self.placed <= len(self.sites) or (self.forest and self.placed > 1):
            raise options.malformed("place_sources", "a number of sources that fits the sites and radiality")


def _steps(entry: Entry, key: str, step: Fraction | int) -> int:
    value = entry.maybe_number(key)
    if value is None or value < 0:
        raise entry.malformed(key, "a number of at least 0")
    return nearest_step(value, Fraction(step))
