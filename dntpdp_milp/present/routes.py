"""The way that each line takes on a layout."""

from dataclasses import dataclass

import numpy as np

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.present.layout import SIZE, Layout

# How far an arc's control point lies off its chord, as a share of the chord; the plainest first.
_BENDS = np.array(
    [
        0.0,
        *(
            side * bend
            for bend in (0.06, 0.1, 0.14, 0.18, 0.22, 0.27, 0.33, 0.4, 0.5, 0.65, 0.8)
            for side in (1, -1)
        ),
    ]
)
_PARALLEL_BEND = 0.3
# On larger diagrams no arc misses every bus, so none is sought.
_MOST_BUSES_TO_DODGE = 200
_STEPS = np.linspace(0, 1, 97)[:, None]


@dataclass(frozen=True, eq=False)
class Route:
    """A polyline through `points`; if `curved`, a quadratic arc whose control point is the middle one."""

    points: Floats
    curved: bool = False

    @property
    def trace(self) -> Floats:
        return _arc(*self.points) if self.curved else self.points

    @property
    def middle(self) -> Floats:
        """Where a mark goes. On a lateral that is the last leg, which it shares with no other line."""
        if self.curved:
            return np.asarray(np.array([0.25, 0.5, 0.25]) @ self.points)
        return np.asarray((self.points[-2] + self.points[-1]) / 2)


def _arc(start: Floats, control: Floats, end: Floats) -> Floats:
    return (1 - _STEPS) ** 2 * start + 2 * _STEPS * (1 - _STEPS) * control + _STEPS**2 * end


def route(layout: Layout, first: int, second: int, copy: int = 0) -> Route:
    """The way between two buses, in either direction. `copy` counts the lines that join them already."""
    for pair in ((first, second), (second, first)):
        if pair in layout.corners and not copy:
            return Route(np.array([layout.points[pair[0]], *layout.corners[pair], layout.points[pair[1]]]))
    first, second = sorted((first, second))
    start, end = layout.points[first], layout.points[second]
    bend = 0.0 if layout.name == "map" else _clearest_bend(layout, first, second)
    bend += _PARALLEL_BEND * ((copy + 1) // 2) * (1 if copy % 2 else -1)
    if abs(bend) < 1e-9:
        return Route(np.array([start, end]))
    return Route(np.array([start, _control(start, end, bend), end]), curved=True)


def _control(start: Floats, end: Floats, bend: float) -> Floats:
    across, up = end - start
    return np.asarray((start + end) / 2 + bend * np.array([-up, across]))


def _clearest_bend(layout: Layout, first: int, second: int) -> float:
    """The gentlest arc that keeps clear of other buses, so that it does not seem to end at one."""
    if (first, second) in layout.corners or (second, first) in layout.corners:
        return 0.0
    if len(layout.points) > _MOST_BUSES_TO_DODGE:
        return 0.2
    start, end = layout.points[first], layout.points[second]
    arcs = np.array([_arc(start, _control(start, end, bend), end) for bend in _BENDS])
    clearance = SIZE / 7 / np.sqrt(max(len(layout.points), 25))
    buses = np.delete(layout.points, [first, second], axis=0)
    ways = [
        Route(np.array([layout.points[a], *way, layout.points[b]])) for (a, b), way in layout.corners.items()
    ]
    marks_and_corners = np.array([spot for way in ways for spot in (way.middle, *way.points[1:-1])])
    cost = 4 * _crowding(arcs, buses, clearance)
    cost += 0.5 * _crowding(arcs, marks_and_corners, clearance / 2)
    # A level or upright chord would pass for a line of the diagram itself.
    cost[0] += np.isclose(start, end).any()
    cost += 0.6 * np.abs(_BENDS) * (0.3 + np.hypot(*(end - start)) / SIZE)
    # What sticks out of the diagram shrinks all of it.
    outside = np.maximum(layout.points.min(axis=0) - arcs, arcs - layout.points.max(axis=0)).max(axis=(1, 2))
    return float(_BENDS[np.argmin(cost + (np.maximum(outside, 0) / (0.05 * SIZE)) ** 2 / 2)])


def _crowding(arcs: Floats, obstacles: Floats, clearance: float) -> Floats:
    as_complex = np.array([1, 1j])
    nearest = np.abs((arcs @ as_complex)[:, :, None] - obstacles.reshape(-1, 2) @ as_complex).min(axis=1)
    return np.asarray((np.maximum(0, 1 - nearest / clearance) ** 2).sum(axis=1))
