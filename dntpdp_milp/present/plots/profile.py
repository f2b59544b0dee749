"""Voltage against the distance from a source, along each closed line."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present import flow_maps, palette
from dntpdp_milp.present.axes import axis_over
from dntpdp_milp.present.charts import distance_title
from dntpdp_milp.present.drawing import CONDUCTING, Drawing, Scene
from dntpdp_milp.present.plots.charts import set_axes
from dntpdp_milp.present.plots.text import SMALL, add_legend

_MOST_DOTS = 300


def draw_profile(
    ax: Axes, results: Sequence[Front | Operation], labels: Sequence[str], index: int, scenario: str | None
) -> None:
    drawing, problem = Drawing(results), results[0].problem
    first = flow_maps.shown_flows(results[0], drawing, 0, index, scenario)
    curves: list[tuple[str, Floats, dict[str, Any]]] = []
    for number, (result, label) in enumerate(zip(results, labels, strict=True)):
        flows = flow_maps.shown_flows(result, drawing, number, index, first.scenario) if number else first
        colour, _, dash = palette.series_style(number)
        style = {"color": colour, "ls": (0, dash) if dash else "-", "lw": 1.1, "gid": f"profile-{number + 1}"}
        curves.append(
            (label, _segments(drawing, result.problem, drawing.scenes[number][index], flows.voltages), style)
        )
    if first.today is not None:
        today = _segments(drawing, problem, drawing.today(problem, drawing.scenes[0][0]), first.today)
        curves.append(
            (
                "Today",
                today,
                {"color": palette.OPEN, "ls": (0, (3, 2)), "lw": 0.8, "zorder": 1.9, "gid": "today"},
            )
        )
    distances, voltages = np.concatenate([spots for _, spots, _ in curves]).T
    limits = flow_maps.voltage_limits(first.problem)
    across = axis_over([0, Fraction(np.nanmax(distances))], grain=Fraction(repr(problem.distance_scale)))
    up = flow_maps.voltage_axis([np.nanmin(voltages), np.nanmax(voltages)], limits)
    _, place = set_axes(ax, (across, distance_title(problem)), (up, "Voltage (pu)"))
    dots: dict[str, Any] = {"marker": "o", "ms": 1.8} if len(drawing.network.buses) <= _MOST_DOTS else {}
    entries: list[tuple[Line2D, str]] = [
        (ax.plot(*spots.T, **style, **dots)[0], x) for x, spots, style in curves
    ]
    for limit in limits:
        at, text = place(Fraction(limit)), flow_maps.limit_text(limit)
        ax.axhline(at, color=palette.ALARM, linewidth=0.9, linestyle=(0, (5, 3)))
        words: dict[str, Any] = {"textcoords": "offset points", "color": palette.ALARM, "fontsize": SMALL}
        ax.annotate(text, (0.02, at), (0, 2), xycoords=ax.get_yaxis_transform(), **words)
    add_legend(ax, entries, loc="best", framealpha=0.9, edgecolor="none")


def _segments(drawing: Drawing, problem: Problem, scene: Scene, voltages: Floats) -> Floats:
    """The sources, and the ends of each closed line; a row of NaN lifts the pen between them."""
    spots = np.vstack([np.column_stack([drawing.distances(problem, scene), voltages]), [np.nan, np.nan]])
    ends = [drawing.ends[at] for at, state in scene.every_state.items() if state in CONDUCTING]
    return np.asarray(
        spots[[bus for pair in (*((x, x) for x in scene.sources), *ends) for bus in (*pair, -1)]]
    )
