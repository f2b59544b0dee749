"""The checks and repairs that every feeder gets, whatever its format."""

import math
import re
import statistics
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Coordinates, Network
from dntpdp_milp.model.text import counted

_ABOUT_CLOSED_LINES = "the closed lines "
_KM_PER_DEGREE = 111.195
# Projected map coordinates are in the hundreds of thousands; drawings are not.
_LEAST_PROJECTED = 1e5


class Groups:
    """Buses that have been joined. The first bus of a join names the group."""

    def __init__(self) -> None:
        self._parent: dict[str, str] = {}

    def of(self, bus: str) -> str:
        path = []
        while bus in self._parent:
            path.append(bus)
            bus = self._parent[bus]
        self._parent.update(dict.fromkeys(path, bus))
        return bus

    def join(self, first: str, second: str) -> bool:
        """False if they were joined already."""
        first, second = self.of(first), self.of(second)
        if first != second:
            self._parent[second] = first
        return first != second


def without_islands(network: Network) -> Network:
    """Keep the buses that have a path to a source; with no source, the largest connected part."""
    groups = Groups()
    for line in network.lines:
        groups.join(line.from_bus, line.to_bus)
    starts = network.sources or (statistics.mode(groups.of(bus.id) for bus in network.buses),)
    dropped = dict.fromkeys(network.unreached(starts))
    if not dropped:
        return network
    load = sum(network.bus(bus).load_kw or 0.0 for bus in dropped)
    what = counted(len(dropped), "bus") + (f" with {load:g} kW of load" if load else "")
    return replace(
        network,
        buses=tuple(bus for bus in network.buses if bus.id not in dropped),
        lines=tuple(line for line in network.lines if line.from_bus not in dropped),
        notes=(*network.notes, f"dropped {what} on islands: {name_some(dropped)}"),
    )


def with_closed_line_warnings(network: Network, remedy: str = "") -> Network:
    """Say so if today's configuration is not radial. A saved instance's old verdict is replaced."""
    kept = [warning for warning in network.warnings if not warning.startswith(_ABOUT_CLOSED_LINES)]
    found = [_ABOUT_CLOSED_LINES + fault for fault in _closed_line_faults(network)]
    found[:1] = [first + remedy for first in found[:1]]
    return replace(network, warnings=(*kept, *found)) if (*kept, *found) != network.warnings else network


def _closed_line_faults(network: Network) -> Iterable[str]:
    closed = [line for line in network.lines if line.closed]
    groups = Groups()
    if loops := [line.id for line in closed if not groups.join(line.from_bus, line.to_bus)]:
        pairs = {frozenset((line.from_bus, line.to_bus)) for line in closed}
        parallel = f" ({len(closed) - len(pairs):,} by parallel lines)" if len(pairs) < len(closed) else ""
        yield f"hold {counted(len(loops), 'loop')}{parallel}, closed by {name_some(loops, 5)}"
    fed = [groups.of(source) for source in network.sources]
    if network.default_radiality == "forest" and len(set(fed)) < len(fed):
        shared = statistics.mode(fed)
        yield f"join the sources {name_some(bus for bus in network.sources if groups.of(bus) == shared)}"
    islands = set(network.unreached(network.sources))  # these get an error, not a warning
    if dark := [bus for bus in network.unreached(network.sources, closed) if bus not in islands]:
        yield f"leave {counted(len(dark), 'bus')} unsupplied: {name_some(dark)}"


def with_stated_coordinates(network: Network, kind: Coordinates) -> Network:
    wrong = [bus.id for bus in network.buses if abs(bus.x or 0) > 360 or abs(bus.y or 0) > 90]
    if kind == "geographic" and wrong:
        raise InputError(
            f"--coordinates: x and y are not a longitude and a latitude at buses {name_some(wrong)}"
        )
    return replace(network, coordinates=kind)


def with_coordinate_kind(network: Network) -> Network:
    """Recognise degrees or map metres by the lines' lengths, and refuse the name to degrees that are none."""
    placed = {bus.id: (bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    if not placed or network.coordinates not in ("schematic", "geographic"):
        return network
    in_range = all(abs(x) <= 180 and abs(y) <= 90 for x, y in placed.values())
    kind: Coordinates = "schematic"
    if network.coordinates == "geographic":
        if in_range:
            return network
        doubt = "the longitudes and latitudes are out of range, so they serve for drawing only"
        return replace(network, coordinates=kind, warnings=(*network.warnings, f"{doubt}; see --coordinates"))
    if in_range and _fits_lengths(network, placed, degrees=True):
        kind, note = "geographic", "the coordinates fit the lines' lengths as longitude and latitude"
    elif min(max(map(abs, xy)) for xy in placed.values()) > _LEAST_PROJECTED and _fits_lengths(
        network, placed
    ):
        kind, note = "m", "the coordinates fit the lines' lengths as metres"
    else:
        note = "the coordinates serve for drawing only; --coordinates states their unit"
    return replace(network, coordinates=kind, notes=(*network.notes, note))


def _fits_lengths(network: Network, placed: dict[str, tuple[float, float]], degrees: bool = False) -> bool:
    """Whether the typical line is about as long as the straight line between its ends."""
    ratios = []
    for line in network.lines:
        if line.length_km and line.from_bus in placed and line.to_bus in placed:
            (x, y), (other_x, other_y) = placed[line.from_bus], placed[line.to_bus]
            across = (x - other_x) * (math.cos(math.radians(y)) if degrees else 1.0)
            straight_km = math.hypot(across, y - other_y) * (_KM_PER_DEGREE if degrees else 0.001)
            ratios.append(straight_km / line.length_km)
    return bool(ratios) and 0.4 <= statistics.median(ratios) <= 1.5


class BusFinder:
    """Finds a bus by a label from outside its file: an alias, `7.0` for `7`, or another letter case."""

    def __init__(self, network: Network, aliases: Mapping[str, str] | None = None) -> None:
        self._exact = {**(aliases or {}), **{bus: bus for bus in network.position}}
        self._loose: dict[str, set[str]] = defaultdict(set)
        for label, bus in self._exact.items():
            self._loose[_loosely(label)].add(bus)

    def find(self, label: str) -> str:
        """The bus id; the label itself if no single bus fits."""
        if label in self._exact:
            return self._exact[label]
        fitting = self._loose.get(_loosely(label), ())
        return next(iter(fitting)) if len(fitting) == 1 else label


def _loosely(label: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFC", label).strip().casefold())
