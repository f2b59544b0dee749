"""Where each bus is drawn: at its coordinates, or on a one-line diagram. It depends on the network alone."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.network import Network
from dntpdp_milp.present.oneline import one_line

LayoutName = Literal["map", "one-line"]

# Layouts are scaled so that their longer side is SIZE.
SIZE = 1000.0
_ASPECT = 1.8
_WIDEST_ROW = 2.4
_MOST_ROWS = 36
_LEAST_LOCATED_SHARE = 0.5
_KM_PER_UNIT = {"geographic": 111.195, "km": 1.0, "m": 0.001, "ft": 0.0003048}


@dataclass(frozen=True, eq=False)
class Layout:
    """Bus positions by index, with y upward.

    Attributes:
        corners: on a one-line diagram, the way from the first bus to the second, for the pairs that it is built on.
        pitch: on a one-line diagram, the step of its grid across and up.
        km: the length of one unit on a map, if known.
        estimated: how many buses have no coordinates and are drawn near their neighbours.
    """

    name: LayoutName
    points: Floats
    corners: dict[tuple[int, int], list[Floats]] = field(default_factory=dict)
    pitch: Floats | None = None
    km: float | None = None
    estimated: int = 0

    @property
    def caption(self) -> str:
        if self.name == "one-line":
            return "One-line diagram, not to scale."
        if self.estimated:
            return f"Buses without coordinates ({self.estimated:,}) are drawn near their neighbours."
        return "Buses at their coordinates; lines are drawn straight."


def has_map(network: Network) -> bool:
    """Whether enough buses have coordinates of their own to draw by."""
    places = {(bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    return len(places) >= max(2, _LEAST_LOCATED_SHARE * len(network.buses))


def layout_of(network: Network, name: str | None = None) -> Layout:
    if name is not None:
        require_choice("the layout", name, get_args(LayoutName))
    if name == "map" and not has_map(network):
        raise InputError("a map needs distinct coordinates for at least half of the buses; use one-line")
    return _map(network) if name != "one-line" and has_map(network) else _diagram(network)


def _diagram(network: Network) -> Layout:
    """Left to right; or top down, if that gives a tall diagram's many rows the long side of the panel."""
    diagram = one_line(network)
    grid = np.array(diagram.points, dtype=float)
    columns, rows = np.ptp(grid, axis=0) + 1
    is_tall = rows > max(_MOST_ROWS, 1.3 * columns)
    turn = np.array([[0, -1], [-1, 0]]) if is_tall else np.eye(2)
    width, height = np.abs(np.array([columns, rows]) @ turn)
    pitch = np.array([1.0, min(width / height / _ASPECT, np.inf if is_tall and columns > 3 else _WIDEST_ROW)])
    pitch *= SIZE / (pitch * (width, height)).max()
    corners = {
        (parent, bus): [np.array(corner) @ turn * pitch for corner in diagram.corners.get(bus, ())]
        for bus, parent in enumerate(diagram.parent)
        if parent >= 0
    }
    return Layout("one-line", grid @ turn * pitch, corners, pitch)


def _map(network: Network) -> Layout:
    points = np.array([(bus.x, bus.y) for bus in network.buses], dtype=float)
    missing = np.isnan(points).any(axis=1)
    km = _KM_PER_UNIT.get(network.coordinates)
    if network.coordinates == "geographic":
        if np.abs(points[~missing, 1]).max() <= 90:
            _project(points, ~missing)
        else:
            km = None
    points -= points[~missing].min(axis=0)
    span = float(points[~missing].max()) or 1.0
    points = points / span * SIZE
    _place_missing(network, points, missing.tolist())
    return Layout("map", points, km=km and km * span / SIZE, estimated=int(missing.sum()))


def _project(points: Floats, located: np.typing.NDArray[np.bool_]) -> None:
    """Equirectangular about the feeder's own latitude, which is true to scale over a feeder's extent."""
    east = (points[:, 0] - points[located, 0][0] + 180) % 360 - 180
    points[:, 0] = east * math.cos(math.radians(points[located, 1].mean()))


def _place_missing(network: Network, points: Floats, missing: list[bool]) -> None:
    """Outward from the located buses: between placed neighbours, or a short step from the only one."""
    if not any(missing):
        return
    around: list[set[int]] = [set() for _ in missing]
    for line in network.lines:
        first, second = network.position[line.from_bus], network.position[line.to_bus]
        around[first].add(second)
        around[second].add(first)
    step = SIZE / 4 / math.sqrt(len(missing))
    waiting = deque(bus for bus, lacks in enumerate(missing) if not lacks)
    while waiting:
        for bus in sorted(other for other in around[waiting.popleft()] if missing[other]):
            placed = [other for other in around[bus] if not missing[other]]
            # Turning by the golden angle keeps siblings apart.
            aside = step * np.array([math.cos(2.4 * bus), math.sin(2.4 * bus)])
            points[bus] = points[placed].mean(axis=0) + (aside if len(placed) == 1 else 0)
            missing[bus] = False
            waiting.append(bus)
    for at, bus in enumerate(np.flatnonzero(missing).tolist()):
        points[bus] = (at * step % SIZE, -step * (2 + at * step // SIZE))
