"""One plan on the feeder."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.errors import require_choice
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present import palette
from dntpdp_milp.present.drawing import CONDUCTING, STATE_NAMES, Drawing, Scene, State, extent, letter
from dntpdp_milp.present.flow_maps import shown_flows
from dntpdp_milp.present.layout import Layout, layout_of
from dntpdp_milp.present.numbers import amount
from dntpdp_milp.present.plots.labels import FeederLabels, Lettering
from dntpdp_milp.present.plots.shading import (
    colour_bar,
    draw_buses,
    draw_loadings,
    mark_buses,
    shade_distances,
    shade_loadings,
    shade_voltages,
)
from dntpdp_milp.present.plots.text import SMALL, add_legend, tidy
from dntpdp_milp.present.routes import Route

FLOW_VIEWS = ("voltage", "loading")
FEEDER_VIEWS = ("plan", "expansion", "radial", *FLOW_VIEWS)

_PADDING = 11.0
_MOST_STRETCH = 1.7
# The outlines of smaller ones would hide the colours of the lines.
_SMALLEST_PLAIN_BUS = 1.5
_DASHED = (0, (3, 2))
# Colour, whether it is thick, dashes, and the mark at its middle.
_STYLES: dict[State, tuple[str, bool, Any, str]] = {
    "open": (palette.OPEN, False, _DASHED, "D"),
    "out": (palette.OPEN, False, (0, (1, 2)), "X"),
    "dead": (palette.OPEN, False, "-", ""),
    "closed": (palette.CLOSED, False, "-", ""),
    "new": (palette.NEW, True, "-", ""),
    "new-open": (palette.NEW, True, _DASHED, "D"),
    "to-close": (palette.NEW, True, "-", ""),
    "to-open": (palette.TO_OPEN, True, _DASHED, "D"),
}
_SOURCE: dict[str, Any] = {"marker": "s", "ls": "none", "color": palette.INK, "mec": "white"}
_EXPANSION_NAMES: dict[State, str] = {"closed": "Existing line", "open": "Existing tie", "new": "New line"}


def draw_feeder(
    ax: Axes,
    result: Front | Operation,
    index: int,
    view: str,
    layout_name: str | None,
    bus_labels: str,
    scenario: str | None,
) -> None:
    require_choice("the view", view, FEEDER_VIEWS)
    require_choice("bus_labels", bus_labels, ("names", "distances"))
    drawing, layout = Drawing([result]), layout_of(result.problem.network, layout_name)
    scene, routes = drawing.scenes[0][index], drawing.routes(layout)
    states = _states_in(view, drawing, scene)
    flows = shown_flows(result, drawing, 0, index, scenario) if view in FLOW_VIEWS else None
    scales = _frame(ax, layout, routes)
    radius = _bus_radius(ax, layout, [routes[at] for at in scene.existing], scales)
    distances = drawing.distances(result.problem, scene)
    _draw_lines(ax, routes, states, radius)
    if flows is None:
        shading = None if view == "expansion" else shade_distances(distances, result.problem.distance_unit)
    else:
        shading = (shade_voltages if view == "voltage" else shade_loadings)(flows)
    if view != "loading" or radius > _SMALLEST_PLAIN_BUS:
        draw_buses(ax, layout.points, None if view == "loading" else shading, radius)
    alarms = layout.points
    if flows and shading and view == "loading":
        ways = [routes[at] if states[at] in CONDUCTING else None for at in flows.lines]
        draw_loadings(ax, ways, [states[at] != "closed" for at in flows.lines], shading, radius)
        alarms = np.array([routes[at].middle for at in flows.lines]).reshape(-1, 2)
    marks = mark_buses(
        ax, layout.points[list(scene.dark)], alarms[shading.broken] if shading else alarms[:0], radius
    )
    radii = np.full(len(layout.points), radius + 0.3)
    half = float(np.clip(radius + 1, 3, 4.6))
    radii[scene.sources] = 1.4 * half
    ax.plot(*layout.points[scene.sources].T, markersize=2 * half, zorder=5, gid="sources", **_SOURCE)
    tagged = {at: letter(number) for number, at in enumerate(scene.tagged) if at in states}
    pitch = np.full(2, np.inf) if layout.pitch is None else layout.pitch * scales
    names = [tidy(bus.id, 22) for bus in drawing.network.buses]
    lettering = Lettering(
        points=layout.points,
        radii=radii,
        names=names if bus_labels == "names" else ["" if np.isnan(x) else amount(x) for x in distances],
        key=list(dict.fromkeys([*scene.sources, *(bus for at in tagged for bus in drawing.ends[at])])),
        tags=[(text, _STYLES[states[at]][0], _last_leg(routes[at])) for at, text in tagged.items()],
        traces=[routes[at].trace for at in states],
        marks=[routes[at].middle for at, state in states.items() if _STYLES[state][3]],
        aslant=pitch[1] < min(24, pitch[0] / 1.4),
        widest=1.5 * pitch[0] if len(names) > 20 else np.inf,
    )
    ax.add_artist(FeederLabels(ax, lettering))
    _legend(ax, set(states.values()), _EXPANSION_NAMES if view == "expansion" else STATE_NAMES, marks)
    if shading is not None:
        colour_bar(ax, shading)
    if layout.km:
        _scale_bar(ax, layout.km)


def _states_in(view: str, drawing: Drawing, scene: Scene) -> dict[int, State]:
    if view == "expansion":
        existing = drawing.today(drawing.problem, scene).every_state
        return existing | {at: "new" for at in scene.states if at not in existing}
    return {at: state for at, state in scene.every_state.items() if view != "radial" or state in CONDUCTING}


def _last_leg(route: Route) -> Floats:
    return route.trace if route.curved else route.points[-2:]


def _room(ax: Axes) -> Floats:
    return np.asarray(np.multiply(ax.bbox.size, 72 / ax.figure.dpi))


def _frame(ax: Axes, layout: Layout, routes: list[Route]) -> Floats:
    """Fit the drawing to the axes, and return the points per unit across and up."""
    (low, high), room = extent(layout, routes), _room(ax)
    fits = np.maximum(room - 2 * _PADDING, room / 2) / np.maximum(high - low, 1e-3)
    scales = np.minimum(fits, fits.min() * (1 if layout.name == "map" else _MOST_STRETCH))
    (left, bottom), (right, top) = ((low + high + side * room / scales) / 2 for side in (-1, 1))
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal" if layout.name == "map" else "auto")
    ax.set_anchor("N")
    ax.set_axis_off()
    return np.asarray(scales)


def _bus_radius(ax: Axes, layout: Layout, existing: list[Route], scales: Floats) -> float:
    if layout.pitch is not None:
        pitch = layout.pitch * scales
        fitting = min(pitch.max() / 4.4, pitch.min() / 3, pitch[0] / 4.4 + 0.4)
    else:
        spans = [span for way in existing if (span := np.hypot(*(way.points[-1] - way.points[0]) * scales))]
        fitting = min(np.median(spans or [np.inf]) / 3, math.sqrt(_room(ax).prod() / len(layout.points)) / 9)
    return float(np.clip(fitting, 0.8, 3.6))


def _mark_style(state: State) -> dict[str, Any]:
    colour, thick, _, mark = _STYLES[state]
    if mark == "X":
        return {"marker": mark, "mfc": palette.INK, "mew": 0, "ms": 6}
    return {"marker": mark, "mfc": "white", "mec": colour if thick else palette.CLOSED, "mew": 0.7, "ms": 3}


def _draw_lines(ax: Axes, routes: list[Route], states: dict[int, State], radius: float) -> None:
    for state, (colour, thick, dashes, mark) in _STYLES.items():
        ways = [routes[at] for at, other in states.items() if other == state]
        if not ways:
            continue
        width = float(np.clip(radius / 2, 1.2, 1.7) if thick else np.clip(radius / 3.4, 0.4, 1))
        traces = [way.trace for way in ways]
        lines = LineCollection(traces, colors=colour, linewidths=width, linestyles=dashes, gid=state)
        lines.set_zorder(3 if thick else 1)
        ax.add_collection(lines, autolim=False)
        if thick and radius < 2:  # among tiny buses the line needs a backing to stand out
            ax.add_collection(LineCollection(traces, colors="white", linewidths=width + 1.4), autolim=False)
        if colour == palette.NEW:  # a ring tells the buses where a line ends from those that it passes
            ends = np.concatenate([way.points[[0, -1]] for way in ways])
            ax.plot(*ends.T, "o", ms=2 * radius + 0.8, mfc="none", mec=colour, zorder=4.5)
        if mark:
            ax.plot(*np.transpose([way.middle for way in ways]), ls="none", zorder=4.5, **_mark_style(state))


def _legend(ax: Axes, present: set[State], names: dict[State, str], marks: list[tuple[Line2D, str]]) -> None:
    entries = [(Line2D([], [], markersize=7, **_SOURCE), "Source")]
    for state in (state for state in names if state in present):
        colour, thick, dashes, _ = _STYLES[state]
        sample = Line2D([], [], color=colour, lw=1.7 if thick else 1, ls=dashes, **_mark_style(state))
        entries.append((sample, names[state]))
    entries += marks
    below: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0, 0), "borderaxespad": 0}
    columns = 2 if len(entries) == 4 else 3
    add_legend(ax, entries, ncols=columns, frameon=False, columnspacing=1.1, handletextpad=0.5, **below)


def _scale_bar(ax: Axes, km_per_unit: float) -> None:
    left, right = ax.get_xlim()
    width_km = (right - left) * km_per_unit
    unit = 10 ** math.floor(math.log10(width_km / 6))
    length = unit * max(factor for factor in (1, 2, 5) if factor == 1 or factor * unit <= width_km / 6)
    end = 0.02 + length / width_km
    ax.plot(
        [0.02, 0.02, end, end],
        [0.045, 0.03, 0.03, 0.045],
        color=palette.MUTED,
        lw=0.7,
        transform=ax.transAxes,
    )
    text = f"{amount(1000 * length)} m" if length < 1 else f"{amount(length)} km"
    ax.text(
        (0.02 + end) / 2,
        0.045,
        text,
        ha="center",
        fontsize=SMALL - 1,
        color=palette.MUTED,
        transform=ax.transAxes,
    )
