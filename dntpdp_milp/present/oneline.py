"""A one-line diagram: the longest run of a feeder is a straight trunk, and laterals branch off at right angles."""

from collections import deque
from dataclasses import dataclass, field

from dntpdp_milp.model.network import Network

Point = tuple[float, float]

# A diagram with more columns than this, and far fewer rows, is folded like a meander.
_LONGEST_STRAIGHT = 40
_FOLDED_ASPECT = 2.0


@dataclass(frozen=True)
class Diagram:
    """Buses on a grid, and for each bus but the roots its parent and the corners on the way from there."""

    points: list[Point]
    parent: list[int]
    corners: dict[int, list[Point]]


@dataclass
class _Outline:
    """How far a run of buses and its laterals reach above and below the run, column by column."""

    above: list[int] = field(default_factory=list)
    below: list[int] = field(default_factory=list)


def one_line(network: Network) -> Diagram:
    """Lay out today's radial configuration. A bus's column is its depth, and no two of its lines cross."""
    parent, order = _supply_forest(network)
    children = _children_deepest_first(parent, order)
    shift = _row_shifts(parent, order, children)
    points: list[Point] = [(0, 0)] * len(parent)
    for bus in order:
        column, row = points[parent[bus]] if parent[bus] >= 0 else (-1, 0)
        points[bus] = (column + 1, row + shift[bus])
    corners = {
        bus: [(points[parent[bus]][0], points[bus][1])] for bus in order if parent[bus] >= 0 and shift[bus]
    }
    return _folded(Diagram(points, parent, corners))


def _supply_forest(network: Network) -> tuple[list[int], list[int]]:
    """Breadth first from the sources. A tie is used only for buses that closed lines do not reach."""
    position, size = network.position, len(network.buses)
    around: list[list[tuple[int, bool]]] = [[] for _ in range(size)]
    for line in network.lines:
        first, second = position[line.from_bus], position[line.to_bus]
        around[first].append((second, line.closed))
        around[second].append((first, line.closed))
    parents: dict[int, int] = {}
    over_lines = deque((position[source], -1) for source in network.sources)
    over_ties: deque[tuple[int, int]] = deque()
    strays = deque((bus, -1) for bus in range(size))
    while len(parents) < size:
        bus, feeder = (over_lines or over_ties or strays).popleft()
        if bus not in parents:
            parents[bus] = feeder
            for other, closed in around[bus]:
                (over_lines if closed else over_ties).append((other, bus))
    return [parents[bus] for bus in range(size)], list(parents)


def _children_deepest_first(parent: list[int], order: list[int]) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    height = [0] * len(parent)
    for bus in reversed(order):
        children[bus].sort(key=lambda child: (-height[child], child))
        height[bus] = 1 + (height[children[bus][0]] if children[bus] else 0)
        if parent[bus] >= 0:
            children[parent[bus]].append(bus)
    return children


def _row_shifts(parent: list[int], order: list[int], children: list[list[int]]) -> list[int]:
    """Each bus's row relative to its parent's; a root's is absolute.

    Outlines list their columns from the far end back, so that a parent extends its first child's in place.
    """
    shift = [0] * len(parent)
    outlines: dict[int, _Outline] = {}
    for bus in reversed(order):
        outline = outlines.pop(children[bus][0]) if children[bus] else _Outline()
        outline.above.append(0)
        outline.below.append(0)
        for lateral in reversed(children[bus][1:]):
            shift[lateral] = _attach(outline, outlines.pop(lateral))
        outlines[bus] = outline
    row = 0
    for root in (bus for bus in order if parent[bus] < 0):
        shift[root] = row - max(outlines[root].above)
        row = shift[root] - max(outlines[root].below) - 1
    return shift


def _attach(trunk: _Outline, lateral: _Outline) -> int:
    """Put the lateral as near as it fits, on the side where it sticks out less. Returns its row."""
    start = len(trunk.above) - 1 - len(lateral.above)
    options = []
    for sign, side, facing, far in (
        (1, trunk.above, lateral.below, lateral.above),
        (-1, trunk.below, lateral.above, lateral.below),
    ):
        row = 1 + max(side[start + at] + reach for at, reach in enumerate(facing))
        options.append((row + max(far), row, sign, side, far))
    _, row, sign, side, far = min(options, key=lambda option: option[:2])
    side[start:] = [*(row + reach for reach in far), row]
    return sign * row


def _folded(diagram: Diagram) -> Diagram:
    """Cut a long, flat diagram into bands. Every other band is turned round, so the U-turns nest."""
    columns = int(max(x for x, _ in diagram.points)) + 1
    top, bottom = max(y for _, y in diagram.points), min(y for _, y in diagram.points)
    rows = top - bottom + 1
    bands = int((columns / rows / _FOLDED_ASPECT) ** 0.5)
    if columns <= _LONGEST_STRAIGHT or bands < 2:
        return diagram
    width = -(-columns // bands)

    def fold(point: Point) -> Point:
        band, column = divmod(point[0], width)
        if band % 2:
            return width - 1 - column, bottom - point[1] - band * rows
        return column, point[1] - top - band * rows

    corners = {bus: [fold(corner) for corner in way] for bus, way in diagram.corners.items()}
    for bus, (column, row) in enumerate(diagram.points):
        if column and column % width == 0:
            (edge, before), (_, after) = fold((column - 1, row)), fold((column, row))
            turn = edge + (1 if edge else -1) * (0.5 + (before - after) / rows / 2)
            corners.setdefault(bus, []).extend([(turn, before), (turn, after)])
    return Diagram([fold(point) for point in diagram.points], diagram.parent, corners)
