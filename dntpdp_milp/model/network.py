"""A feeder: buses, lines and sources."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any, Literal, get_args

from dntpdp_milp.model.conversions import Row, graph_of, line_row
from dntpdp_milp.model.display import Displayed
from dntpdp_milp.model.errors import InputError, name_some, require_choice
from dntpdp_milp.model.numbers import require_finite, require_whole

Radiality = Literal["tree", "forest"]
Existing = Literal["all", "closed", "first"]
LineKind = Literal["line", "transformer", "switch"]
Coordinates = Literal["geographic", "km", "m", "ft", "schematic"]

_NEVER_NEGATIVE = frozenset({"base_kv", "capacity_kva", "voltage_pu", "length_km", "rating_kva", "cost"})
_PHASE_NAMES = tuple("".join(letters) for count in (1, 2, 3) for letters in permutations("abc", count))


def _store_as_floats(item: "Bus | Line", what: str, names: Iterable[str]) -> None:
    for name in names:
        value = getattr(item, name)
        if value is not None:
            least = 0.0 if name in _NEVER_NEGATIVE else float("-inf")
            object.__setattr__(item, name, require_finite(f"{name} of {what}", value, least))


@dataclass(frozen=True, slots=True)
class Bus:
    """A bus. None means that the input does not say.

    Attributes:
        id: its label, as a string.
        load_kw, load_kvar, generation_kw, generation_kvar: constant powers, summed over the phases.
        shunt_kw, shunt_kvar: what shunts consume at 1 pu.
        base_kv: the nominal voltage, line to line.
        x, y: its place. With geographic coordinates, the longitude and the latitude.
        capacity_kva: the most that it can supply, if it is a source.
        voltage_pu: what it holds as a source, behind its impedance.
        source_r_ohm, source_x_ohm: that impedance, referred to the bus's own voltage.

    >>> Bus(7, load_kw=120).id
    '7'
    """

    id: str
    _: KW_ONLY
    load_kw: float | None = None
    load_kvar: float | None = None
    generation_kw: float | None = None
    generation_kvar: float | None = None
    shunt_kw: float | None = None
    shunt_kvar: float | None = None
    base_kv: float | None = None
    x: float | None = None
    y: float | None = None
    capacity_kva: float | None = None
    voltage_pu: float | None = None
    source_r_ohm: float | None = None
    source_x_ohm: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", str(self.id))
        if not self.id:
            raise InputError("a bus has an empty id")
        _store_as_floats(self, f"bus {self.id}", self.__slots__[1:])


@dataclass(frozen=True, slots=True)
class Line:
    """An existing or candidate branch. None means that the input does not say.

    Attributes:
        from_bus, to_bus: the ids of its ends.
        closed: its state today. A line that is not closed is a normally-open tie.
        id: its name. Without one, it is named after its ends when it joins a network or a problem.
        kind: `line`, `transformer` or `switch`.
        switchable: whether it has a switch. Without one it keeps its state.
        live_end: `from` or `to`: where an open line stays connected, and so charged.
        length_km, rating_kva, cost: its length, its rating, and the price of building it.
        r_ohm, x_ohm, g_us, b_us: impedance and total shunt admittance (microsiemens), referred to the voltage of
            `to_bus`.
        ratio: a transformer's off-nominal turns ratio at `from_bus`.
        phases: those that it carries, as letters such as `"ac"`; None means all three.
        to_phases: what they are called at `to_bus`, where a transformer or a rolled line renumbers them: letter
            for letter if the two are equally long, and otherwise each phase of one side needs all of the other.

    >>> Line(8, 21, closed=False, r_ohm=2.0, x_ohm=2.0).ends
    '8-21'
    """

    from_bus: str
    to_bus: str
    _: KW_ONLY
    closed: bool = True
    id: str = ""
    kind: LineKind = "line"
    switchable: bool = True
    live_end: Literal["from", "to"] | None = None
    length_km: float | None = None
    r_ohm: float | None = None
    x_ohm: float | None = None
    g_us: float | None = None
    b_us: float | None = None
    ratio: float | None = None
    rating_kva: float | None = None
    cost: float | None = None
    phases: str | None = None
    to_phases: str | None = None

    def __post_init__(self) -> None:
        for name in ("from_bus", "to_bus", "id"):
            object.__setattr__(self, name, str(getattr(self, name)))
        what = f"line {self.id or self.ends}"
        if self.from_bus == self.to_bus:
            raise InputError(f"{what} is a self-loop: it joins bus {self.from_bus} to itself")
        require_choice(f"kind of {what}", self.kind, get_args(LineKind))
        if self.live_end is not None:
            require_choice(f"live_end of {what}", self.live_end, ("from", "to"))
        numbers = ("length_km", "r_ohm", "x_ohm", "g_us", "b_us", "ratio", "rating_kva", "cost")
        _store_as_floats(self, what, numbers)
        for name in ("phases", "to_phases"):
            if (letters := getattr(self, name)) is not None and letters not in _PHASE_NAMES:
                raise InputError(f"{name} of {what} must be distinct letters out of abc, not {letters!r:.40}")

    @property
    def ends(self) -> str:
        """Its buses, as `A-B`."""
        return f"{self.from_bus}-{self.to_bus}"


def free_id(wanted: str, taken: Iterable[str] | set[str]) -> str:
    name, copy = wanted, 1
    while name in taken:
        copy += 1
        name = f"{wanted}#{copy}"
    return name


def with_unique_ids(lines: Iterable[Line], taken: Iterable[str] = ()) -> tuple[Line, ...]:
    """Name unnamed lines `from-to`; a name that is in use gets `#2`, `#3` and so on."""
    used = set(taken)
    named = []
    for line in lines:
        name = free_id(line.id or line.ends, used)
        used.add(name)
        named.append(line if name == line.id else replace(line, id=name))
    return tuple(named)


@dataclass(frozen=True, repr=False)
class Network(Displayed):
    """A feeder: buses, existing lines and sources. `read` makes one from a file.

    Attributes:
        buses: its `Bus` objects.
        lines: closed lines and ties. Parallel ones are allowed.
        sources: the ids of the source buses.
        name: shown in tables and reports.
        coordinates: the meaning of the buses' x and y; `schematic` ones serve for drawing only.
        default_add, default_radiality: what an instance suggests for a `Problem`.
        notes, warnings: what a reader assumed, and what it found doubtful.

    >>> Network([Bus("a"), Bus("b", load_kw=40)], [Line("a", "b")], ["a"], name="tiny")
    <Network 'tiny': 2 buses, 1 lines, 0 ties, sources ['a']>
    """

    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    sources: tuple[str, ...] = ()
    _: KW_ONLY
    name: str = ""
    coordinates: Coordinates = "schematic"
    default_add: int | None = None
    default_radiality: Radiality = "forest"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "buses", tuple(self.buses))
        object.__setattr__(self, "lines", with_unique_ids(self.lines))
        object.__setattr__(self, "sources", self.known_buses("source", self.sources))
        require_choice("coordinates", self.coordinates, get_args(Coordinates))
        require_choice("radiality", self.default_radiality, get_args(Radiality))
        if self.default_add is not None:
            require_whole("K, the number of lines to add,", self.default_add, 0)
        if not self.buses:
            raise InputError("the network has no buses")
        if len(self.position) < len(self.buses):
            repeated = {bus.id: None for at, bus in enumerate(self.buses) if self.position[bus.id] != at}
            raise InputError(f"bus ids appear twice: {name_some(repeated)}")
        for line in self.lines:
            self.require_ends(line)

    def __repr__(self) -> str:
        sizes = f"{len(self.buses)} buses, {len(self.lines) - len(self.ties)} lines, {len(self.ties)} ties"
        return f"<Network {self.name!r}: {sizes}, sources {list(self.sources)}>"

    @cached_property
    def position(self) -> dict[str, int]:
        """Each bus id's index in `buses`."""
        return {bus.id: at for at, bus in enumerate(self.buses)}

    @cached_property
    def ties(self) -> tuple[Line, ...]:
        """The lines that are open today."""
        return tuple(line for line in self.lines if not line.closed)

    def to_rows(self) -> list[Row]:
        """A dict for each line, with the fields of `Line`, as `pandas.DataFrame` takes them."""
        return [line_row(line) for line in self.lines]

    def to_networkx(self) -> Any:
        """A `networkx.MultiGraph` of all lines, keyed by their ids, with the data of buses and lines."""
        return graph_of(self, self.sources, self.to_rows())

    def bus(self, bus_id: str) -> Bus:
        """The bus with this id."""
        return self.buses[self.position[bus_id]]

    def known_buses(self, role: str, bus_ids: Iterable[object]) -> tuple[str, ...]:
        """The ids as strings, each once; an error if one is not a bus."""
        given = [bus_ids] if isinstance(bus_ids, str | int) else bus_ids
        ids = tuple(dict.fromkeys(str(bus_id) for bus_id in given))
        unknown = [bus_id for bus_id in ids if bus_id not in self.position]
        if unknown:
            raise InputError(f"unknown {role} {name_some(unknown)}: the buses are {name_some(self.position)}")
        return ids

    def require_ends(self, line: Line) -> None:
        for end in (line.from_bus, line.to_bus):
            if end not in self.position:
                raise InputError(f"line {line.id or line.ends} ends at {end}, which is not a bus")

    def find_line(self, name: str) -> Line:
        """The line with this id, or the only one whose ends are `A-B` in either order."""
        matches = [line for line in self.lines if line.id == name] or [
            line for line in self.lines if name in (line.ends, f"{line.to_bus}-{line.from_bus}")
        ]
        if not matches:
            raise InputError(f"no line {name}: give a line's id, or its two buses as A-B")
        if len(matches) > 1:
            raise InputError(f"{name} fits several lines; give an id: {name_some(m.id for m in matches)}")
        return matches[0]

    def unreached(self, starts: Iterable[str], lines: Sequence[Line] | None = None) -> list[str]:
        """Buses with no path to any of `starts` over `lines` (default: all, ties included)."""
        neighbours: dict[str, list[str]] = {bus.id: [] for bus in self.buses}
        for line in self.lines if lines is None else lines:
            neighbours[line.from_bus].append(line.to_bus)
            neighbours[line.to_bus].append(line.from_bus)
        waiting = list(starts)
        while waiting:
            waiting.extend(neighbours.pop(waiting.pop(), ()))
        return list(neighbours)

    def with_existing(self, existing: Existing) -> "Network":
        """Keep what counts as built. `first` is the paper's rule, and suggests the other rows' count as K."""
        require_choice("existing", existing, get_args(Existing))
        if existing == "closed":
            return replace(self, lines=tuple(line for line in self.lines if line.closed))
        if existing == "first":
            kept = self.lines[: len(self.buses) - 1]
            return replace(self, lines=kept, default_add=len(self.lines) - len(kept) or self.default_add)
        return self
