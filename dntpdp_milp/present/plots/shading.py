"""The colours of a feeder figure: by distance, voltage or loading, with marks where a limit is broken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.present import flow_maps, palette
from dntpdp_milp.present.flow_maps import ShownFlows
from dntpdp_milp.present.numbers import amount
from dntpdp_milp.present.plots.text import SMALL
from dntpdp_milp.present.routes import Route

_RAMP = LinearSegmentedColormap.from_list("ramp", palette.RAMP).with_extremes(bad="white")
_DARK: dict[str, Any] = {"marker": "x", "ls": "none", "color": palette.INK, "mew": 0.8}
_ALARM: dict[str, Any] = {"marker": "^", "ls": "none", "mec": palette.ALARM, "mfc": "none", "mew": 0.9}


@dataclass(frozen=True)
class Shading:
    """Dark is always the worse end."""

    title: str
    values: Floats
    broken: Any
    ends: tuple[float, float]
    limits: Sequence[float] = ()
    low_is_dark: bool = False

    @property
    def colours(self) -> dict[str, Any]:
        return {"norm": Normalize(*self.ends), "cmap": _RAMP.reversed() if self.low_is_dark else _RAMP}


def shade_distances(distances: Floats, unit: str) -> Shading:
    farthest = float(np.nanmax(distances, initial=0.0)) or 1.0
    return Shading(f"Distance ({unit})", distances, np.zeros(len(distances), bool), (0.0, farthest))


def shade_voltages(flows: ShownFlows) -> Shading:
    ends = flow_maps.voltage_range(np.nanmin(flows.voltages), np.nanmax(flows.voltages), flows.problem)
    limits = flow_maps.voltage_limits(flows.problem)
    return Shading("Voltage (pu)", flows.voltages, flows.beyond, ends, limits, low_is_dark=True)


def shade_loadings(flows: ShownFlows) -> Shading:
    if np.isnan(flows.loadings).all():
        raise InputError("loadings cannot be drawn: no line has a rating")
    ends = flow_maps.loading_range(np.nanmax(flows.loadings), flows.problem)
    return Shading(
        "Loading (%)", flows.loadings, flows.overloaded, ends, [flow_maps.loading_limit(flows.problem)]
    )


def draw_buses(ax: Axes, points: Floats, shading: Shading | None, radius: float) -> None:
    fill = {"c": shading.values, "plotnonfinite": True, **shading.colours} if shading else {"color": "white"}
    style: dict[str, Any] = {"edgecolors": palette.CLOSED, "linewidths": min(0.6, radius / 5), **fill}
    ax.scatter(points[:, 0], points[:, 1], (2 * radius) ** 2, zorder=4, gid="buses", **style)


def draw_loadings(
    ax: Axes, ways: Sequence[Route | None], lettered: Sequence[bool], shading: Shading, radius: float
) -> None:
    """Width repeats what colour says. A casing keeps pale lines visible; that of a lettered line has its colour."""
    rated = [at for at, way in enumerate(ways) if way and np.isfinite(shading.values[at])]
    traces, values = [way.trace for at in rated if (way := ways[at])], shading.values[rated]
    widths = float(np.clip(radius, 1.6, 2.6)) * (0.5 + 1.3 * values / shading.ends[1])
    casings = [palette.NEW if lettered[at] else palette.CLOSED for at in rated]
    rims = np.where(np.array(lettered, bool)[rated], 2.0, 0.5)
    casing = LineCollection(traces, colors=casings, linewidths=widths + rims, zorder=3.4)
    lines = LineCollection(
        traces, array=values, linewidths=widths, zorder=3.5, gid="loadings", **shading.colours
    )
    for collection in (casing, lines):
        ax.add_collection(collection, autolim=False)


def mark_buses(ax: Axes, dark: Floats, alarms: Floats, radius: float) -> list[tuple[Line2D, str]]:
    """Returns the entries for the legend."""
    entries = []
    for spots, style, size, name in (
        (dark, _DARK, max(1.5 * radius, 2.5), "Without supply"),
        (alarms, _ALARM, 3 * radius + 4, "Beyond a limit"),
    ):
        if len(spots):
            ax.plot(*spots.T, ms=size, zorder=5.5, gid=name, **style)
            entries.append((Line2D([], [], ms=5, **style), name))
    return entries


def colour_bar(ax: Axes, shading: Shading) -> None:
    ticks = MaxNLocator(3, integer=shading.title.endswith("(hops)"), steps=[1, 2, 5, 10])
    place = ax.inset_axes((0.78, -0.04, 0.2, 0.025))
    bar = ax.figure.colorbar(ScalarMappable(**shading.colours), place, orientation="horizontal", ticks=ticks)
    limits = f"\nlimit{'s' * (len(shading.limits) > 1)} {' and '.join(map(amount, shading.limits))}"
    bar.set_label(shading.title + limits * bool(shading.limits), fontsize=SMALL, labelpad=1)
    for limit in shading.limits:
        if shading.ends[0] <= limit <= shading.ends[1]:
            bar.ax.plot(
                limit, 1.45, "v", ms=3.5, color=palette.ALARM, clip_on=False, scalex=False, scaley=False
            )
    bar.ax.tick_params(labelsize=SMALL - 1, length=2, width=0.5, pad=1)
    bar.ax.spines["outline"].set_linewidth(0.4)
