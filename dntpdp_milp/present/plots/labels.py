"""Bus names and line tags that keep off each other. They are placed when drawn, so they suit any size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.present import palette
from dntpdp_milp.present.plots.text import literal

MOST_LABELS = 400
_BLOCKED = 1000.0
_UPRIGHT, _CORNERS = [(0, 1), (0, -1)], [(-1, 1), (1, 1), (-1, -1), (1, -1)]
_TAG_SIZE = 6.0


class _Occupancy:
    """What it costs to cover each square point of the axes."""

    def __init__(self, size: Floats) -> None:
        self._cells = np.zeros(np.ceil(size).astype(int))

    def _box(self, middle: Floats, size: Any) -> Floats | None:
        low, high = (
            np.round(middle - np.divide(size, 2)).astype(int),
            np.round(middle + np.divide(size, 2)).astype(int),
        )
        if (low < 0).any() or (high > self._cells.shape).any():
            return None
        return self._cells[low[0] : high[0], low[1] : high[1]]

    def take(self, middle: Floats, size: Any) -> None:
        if (box := self._box(middle, size)) is not None:
            box[:] = _BLOCKED

    def cross(self, trace: Floats) -> None:
        """Lines may be covered, at a price."""
        spots = _along(trace, np.linspace(0, 1, min(1000, int(_lengths(trace)[-1]) + 2))).astype(int)
        spots = spots[((spots >= 0) & (spots < self._cells.shape)).all(axis=1)]
        self._cells[tuple(spots.T)] += 1

    def claim(self, middles: Iterable[Floats], size: Any, limit: float = _BLOCKED) -> Floats | None:
        """Take the cheapest of the places, which come in order of preference; None if all cost `limit`."""
        best = None
        for rank, middle in enumerate(middles):
            box = self._box(middle, size)
            if (
                box is not None
                and (cost := box.sum() + (rank and (2 + rank / 4) * max(1, size[0] / 9))) < limit
            ):
                best, limit = middle, cost
        if best is not None:
            self.take(best, np.add(size, (1, 0)))
        return best


def _lengths(trace: Floats) -> Floats:
    return np.concatenate([[0], np.hypot(*np.diff(trace, axis=0).T).cumsum()])


def _along(trace: Floats, shares: Floats) -> Floats:
    lengths = _lengths(trace)
    return np.column_stack([np.interp(shares * lengths[-1], lengths, column) for column in trace.T])


def _around(spot: Floats, aways: Iterable[float], size: Any, aslant: bool = False) -> list[Floats]:
    """Places for a box beside a spot, the preferred first."""
    directions = np.array([*(_CORNERS + _UPRIGHT if aslant else _UPRIGHT + _CORNERS), (1, 0), (-1, 0)])
    return [
        spot + direction * ((0.6 * away + 0.6 if direction.all() else away + 1) + np.divide(size, 2))
        for away in aways
        for direction in directions
    ]


@dataclass(frozen=True)
class Lettering:
    """What to write on a feeder. Positions are in data coordinates, and sizes in points.

    Attributes:
        key: buses that are named first, and in bold. The rest are named if most of their names fit.
        radii: how much room each bus's marker takes.
        tags: a text, a colour and the trace of its line.
        traces, marks: the lines, and the marks on them, to keep clear of.
        aslant: rows are close, so a name straight above one bus would be straight below another.
        widest: a name wider than this would span other buses.
    """

    points: Floats
    radii: Floats
    names: Sequence[str]
    key: Sequence[int]
    tags: Sequence[tuple[str, str, Floats]]
    traces: Sequence[Floats]
    marks: Sequence[Floats]
    aslant: bool
    widest: float


class FeederLabels(Artist):
    zorder = 6

    def __init__(self, ax: Axes, lettering: Lettering) -> None:
        super().__init__()
        self._ax, self._lettering = ax, lettering
        self._size = 6.5 if lettering.radii.min() > 2.5 and not lettering.aslant else 5.8
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        if self.get_visible():
            for artist in self.arranged():
                artist.draw(renderer)

    def arranged(self) -> list[Artist]:
        """The tags and labels for the axes' present size and limits."""
        ax, pixels = self._ax, self._ax.figure.dpi / 72
        to_screen = Affine2D().scale(pixels).translate(ax.bbox.x0, ax.bbox.y0)
        project = (ax.transData + to_screen.inverted()).transform
        artists = self._place(project, np.divide(ax.bbox.size, pixels))
        for artist in artists:
            artist.set(figure=ax.figure, transform=to_screen)
        return artists

    def _place(self, project: Callable[[Floats], Floats], size: Floats) -> list[Artist]:
        content, taken = self._lettering, _Occupancy(size)
        spots = project(content.points)
        in_view = np.flatnonzero(((spots >= 0) & (spots <= size)).all(axis=1)).tolist()
        is_sparse = len(in_view) <= MOST_LABELS
        for trace in content.traces if is_sparse else ():
            taken.cross(project(trace))
        for bus in in_view:
            taken.take(spots[bus], 1.2 * content.radii[bus] + 0.6)
        for mark in content.marks:
            taken.take(project(mark), 4)
        artists = [
            part for text, colour, trace in content.tags for part in _tag(taken, text, colour, project(trace))
        ]
        artists += filter(None, [self._name(taken, bus, spots[bus]) for bus in content.key])
        others = [bus for bus in in_view if is_sparse and bus not in content.key]
        fitted = list(filter(None, [self._name(taken, bus, spots[bus]) for bus in others]))
        return [*artists, *fitted] if len(others) < 40 or len(fitted) > 0.7 * len(others) else artists

    def _name(self, taken: _Occupancy, bus: int, spot: Floats) -> Text | None:
        content = self._lettering
        name, is_key = content.names[bus], bus in content.key
        style: dict[str, Any] = literal(name) | {
            "fontsize": self._size,
            "weight": "bold" if is_key else "normal",
        }
        font = FontProperties(family=style["fontfamily"], weight=style["weight"], size=self._size)
        size = (text_to_path.get_text_width_height_descent(name, font, ismath=False)[0], 0.8 * self._size)
        if not is_key and size[0] > content.widest:
            return None
        aways = content.radii[bus] + np.array([0.5, 4] if is_key else [0.5])
        places = _around(spot, aways, size, content.aslant)
        middle = taken.claim([at for at in places if at[1] > spot[1]], size) if content.aslant else None
        if middle is None:
            middle = taken.claim(places, size)
        if middle is None:
            return None
        backing = {"boxstyle": "round,pad=0.03", "facecolor": "white", "edgecolor": "none", "alpha": 0.75}
        colour = palette.INK if is_key else palette.MUTED
        return Text(
            middle[0], middle[1], name, ha="center", va="center_baseline", color=colour, bbox=backing, **style
        )


def _tag(taken: _Occupancy, text: str, colour: str, trace: Floats) -> list[Artist]:
    """On a long line, and beside a short one, which it would hide."""
    size = (4 + 5 * len(text), 9)
    spots = _along(trace, np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74]))
    middle = taken.claim(spots, np.add(size, 5)) if _lengths(trace)[-1] > 40 else None
    parts: list[Artist] = []
    if middle is None:
        middle = taken.claim(_around(spots[0], (3, 8, 14), size), size, 80 * _BLOCKED)
        if middle is None:
            return []
        parts.append(Line2D(*np.transpose([spots[0], middle]), color=colour, linewidth=0.7))
    shape = "circle" if len(text) == 1 else "round"
    badge = {"boxstyle": f"{shape},pad=0.24", "facecolor": colour, "edgecolor": "white", "linewidth": 0.5}
    words: dict[str, Any] = {"color": "white", "fontsize": _TAG_SIZE, "weight": "bold", "bbox": badge}
    return [*parts, Text(middle[0], middle[1], text, ha="center", va="center_baseline", **words)]
