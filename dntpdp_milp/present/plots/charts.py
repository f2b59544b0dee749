"""Step charts and the bars of a gap study."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from matplotlib.transforms import blended_transform_factory

from dntpdp_milp.present import palette
from dntpdp_milp.present.axes import Axis, Exact
from dntpdp_milp.present.charts import Bound, Chart, Series
from dntpdp_milp.present.gap_charts import GAP_CLASSES
from dntpdp_milp.present.numbers import amount, power_of_ten
from dntpdp_milp.present.plots.text import NORMAL, SMALL, add_legend, literal, tidy

_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "wedge": "v"}
_SERIES = "series"
_TODAY: dict[str, Any] = {"marker": "*", "ms": 8, "mew": 0, "ls": "none", "color": palette.INK}

Placer = Callable[[Exact], float]


def draw_chart(ax: Axes, chart: Chart, ringed: tuple[int, str] | None = None) -> None:
    """Series that the axes hold already stay, and the new ones take the next styles.

    `ringed` is a point of the first series to mark, with its caption.
    """
    across, up = set_axes(ax, (chart.x, chart.x_title), (chart.y, chart.y_title))
    first = len(_drawn_series(ax))
    for number, series in enumerate(chart.series, first):
        spots = np.array([(across(x), up(y)) for x, y in series.points]).reshape(-1, 2)
        _draw_series(ax, series, spots, number)
        for x, low, high in series.spans:
            ax.plot(
                [across(x)] * 2, [up(low), up(high)], color=palette.series_style(number)[0], lw=0.7, alpha=0.6
            )
        if ringed is not None and number == first:
            _ring(ax, spots[ringed[0]], ringed[1])
    if chart.today is not None:
        ax.plot(across(chart.today[0]), up(chart.today[1]), gid="today", **_TODAY)
        if chart.today_span:
            ax.plot([across(chart.today[0])] * 2, [*map(up, chart.today_span)], color=palette.MUTED, lw=0.7)
    chart = replace(chart, bounds=_distinct_bounds(chart))
    for bound in chart.bounds:
        _draw_bound(ax, chart, bound, (across if bound.axis == "x" else up)(bound.value), first)
    add_legend(ax, _legend_entries(ax, chart), loc=_free_corner(chart), framealpha=0.9, edgecolor="none")


def set_axes(ax: Axes, across: tuple[Axis, str], up: tuple[Axis, str]) -> tuple[Placer, Placer]:
    """Takes each axis with its title, and returns what places a value on it."""
    _style(ax)
    for (axis, title), target in ((across, ax.xaxis), (up, ax.yaxis)):
        suffix = axis.suffix if axis.logarithmic or not axis.fits_doubles else ""
        target.set_label_text(
            f"{title} ({suffix})" if suffix else title, fontsize=NORMAL, **literal(title, suffix)
        )
    words: dict[str, Any] = {"transform": ax.transAxes, "ha": "center", "va": "center", "fontsize": NORMAL}
    for gap in across[0].gaps:
        ax.text(gap, 0, "//", **words)
    for gap in up[0].gaps:
        ax.text(0, gap, "//", rotation=-90, **words)
    return _placer(ax, "x", across[0]), _placer(ax, "y", up[0])


def _style(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(palette.OPEN)
    ax.tick_params(labelsize=SMALL, color=palette.OPEN, length=2.5)
    ax.grid(color=palette.GRID, linewidth=0.6)
    ax.set_axisbelow(True)


def _placer(ax: Axes, name: str, axis: Axis) -> Placer:
    """True values where doubles hold them, so that users can draw on top; else places from 0 to 1."""
    target, limit = (ax.xaxis, ax.set_xlim) if name == "x" else (ax.yaxis, ax.set_ylim)
    if not axis.fits_doubles:
        target.set_ticks([place for place, _ in axis.ticks], [text for _, text in axis.ticks])
        limit(0, 1)
        return axis.place
    if axis.logarithmic:
        ax.set_yscale("log")
        target.set_minor_locator(NullLocator())
    else:
        whole = axis.high - axis.low > 3
        target.set_major_locator(MaxNLocator(8 if name == "y" else 6, steps=[1, 2, 5, 10], integer=whole))
        target.set_major_formatter(FuncFormatter(lambda value, _: _tick_text(value, float(axis.high))))
    if not axis.gaps:
        return float

    def value_at(place: float) -> float:
        scaled = float(axis.low) + place * float(axis.high - axis.low)
        return float(10**scaled) if axis.logarithmic else scaled

    limit(value_at(0), value_at(1))
    ticks = [value_at(place) for place, _ in axis.ticks]
    target.set_ticks(ticks, [text for _, text in axis.ticks] if axis.logarithmic else None)
    return lambda value: value_at(axis.place(value)) if axis.is_beyond_gap(value) else float(value)


def _tick_text(value: float, largest: float) -> str:
    if largest < 1e7 or not value:
        return amount(value + 0.0)
    exponent = int(np.log10(largest)) // 3 * 3
    return f"{amount(value / 10**exponent, 7)}×{power_of_ten(exponent)}"


def _drawn_series(ax: Axes) -> list[Line2D]:
    return [line for line in ax.lines if (line.get_gid() or "").startswith(_SERIES)]


def _draw_series(ax: Axes, series: Series, spots: Any, number: int) -> None:
    colour, shape, dash = palette.series_style(number)
    named: dict[str, Any] = {"color": colour, "label": series.label, "gid": f"{_SERIES}-{number + 1}"}
    if series.solid is None:
        ax.plot(
            *spots.T, drawstyle="steps-post", linewidth=1.4, linestyle=(0, dash) if dash else "-", **named
        )
        return
    size = float(np.clip(26 / np.sqrt(len(spots) + 1), 2.2, 4.5)) + 0.8 * (
        number > 0 and not any(series.solid)
    )
    dots: dict[str, Any] = {
        "linestyle": "none",
        "marker": _MARKERS[shape],
        "markersize": size,
        "markeredgewidth": 0.8,
    }
    all_solid = bool(series.solid) and all(series.solid)
    if series.joined:
        ax.plot(*spots.T, drawstyle="steps-post", color=colour, linewidth=0.6, alpha=0.45)
    ax.plot(*spots.T, markerfacecolor=colour if all_solid else "none", **dots, **named)
    if any(series.solid) and not all_solid:
        ax.plot(*spots[list(series.solid)].T, color=colour, **dots)


def _ring(ax: Axes, spot: Any, caption: str) -> None:
    ax.plot(
        *spot, "o", markersize=10, markerfacecolor="none", markeredgewidth=1.2, color=palette.INK, zorder=4
    )
    ax.autoscale_view()
    across, up = (ax.transScale + ax.transLimits).transform(spot)
    # Above and to the left of a front there is nothing, but at its ends there is no room either.
    leftward = across > 0.25
    offset = (-6 if leftward else 6, 8 if up < 0.92 else -9)
    words: dict[str, Any] = {"va": "center", "fontsize": SMALL, "style": "italic"}
    ax.annotate(
        caption, spot, offset, textcoords="offset points", ha="right" if leftward else "left", **words
    )


def _distinct_bounds(chart: Chart) -> list[Bound]:
    """Each bound once. One that some unproven series does not share says whose it is."""
    groups: dict[tuple[str, Exact], list[Bound]] = {}
    for bound in chart.bounds:
        groups.setdefault((bound.axis, bound.value), []).append(bound)
    unproven = len({bound.series for bound in chart.bounds})
    return [
        first
        if len(rest) + 1 == unproven
        else replace(first, text=f"{first.text}: {tidy(chart.series[first.series].label, 28)}")
        for first, *rest in groups.values()
    ]


def _draw_bound(ax: Axes, chart: Chart, bound: Bound, at: float, first: int) -> None:
    colour = palette.series_style(first + bound.series)[0]
    text = chart.caption(bound)
    turn = [other for other in chart.bounds if other.axis == bound.axis].index(bound)
    words: dict[str, Any] = {"textcoords": "offset points", "color": colour, "fontsize": SMALL, "va": "top"}
    if bound.axis == "x":
        ax.axvline(at, color=colour, linewidth=0.9, linestyle=(0, (5, 3)))
        along = blended_transform_factory(ax.transData, ax.transAxes)
        ax.annotate(
            text, (at, 0.82 - 0.3 * (turn % 2)), (3, 0), xycoords=along, rotation=90, **words, **literal(text)
        )
    else:
        ax.axhline(at, color=colour, linewidth=0.9, linestyle=(0, (5, 3)))
        along = blended_transform_factory(ax.transAxes, ax.transData)
        ax.annotate(text, (0.3, at), (0, -3 - 10 * turn), xycoords=along, **words, **literal(text))


def _legend_entries(ax: Axes, chart: Chart) -> list[tuple[Any, str]]:
    entries: list[tuple[Any, str]] = [(line, str(line.get_label())) for line in _drawn_series(ax)]
    kinds = {solid for series in chart.series for solid in series.solid or ()}
    for solid, label in ((True, "Filled: proven"), (False, "Hollow: not proven")):
        if solid in kinds:
            face = palette.MUTED if solid else "none"
            entries.append(
                (Line2D([], [], ls="none", marker="o", ms=3.5, color=palette.MUTED, mfc=face), label)
            )
    if chart.today_span or any(series.spans for series in chart.series):
        entries.append(
            (Line2D([], [], ls="none", marker="|", ms=8, color=palette.MUTED), "Range of an uncertain value")
        )
    if chart.today is not None:
        far = chart.x.is_beyond_gap(chart.today[0]) or chart.y.is_beyond_gap(chart.today[1])
        entries.append((Line2D([], [], **_TODAY), "Today" + " (off scale)" * far))
    return entries


def _free_corner(chart: Chart) -> str:
    """Fronts and cumulative shares rise, and mostly leave the lower right empty."""
    steps = (step for series in chart.series for step in pairwise(series.points))
    taken = any(chart.x.place(x) > 0.5 and chart.y.place(y) < 0.25 for (_, y), (x, _) in steps)
    return (
        "best" if taken or chart.today or not all(series.joined for series in chart.series) else "lower right"
    )


def draw_gap_classes(ax: Axes, classes: Sequence[tuple[str, list[int]]]) -> None:
    counts = np.array([row for _, row in classes], dtype=float).reshape(-1, len(GAP_CLASSES))
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    starts, rows = shares.cumsum(axis=1) - shares, np.arange(len(classes))
    entries: list[tuple[Any, str]] = []
    for at in np.flatnonzero(counts.any(axis=0)):
        colour = palette.GAP_COLOURS[at]
        bars = ax.barh(
            rows, shares[:, at], 0.62, starts[:, at], color=colour, edgecolor="white", linewidth=0.4
        )
        texts = [
            f"{count:,.0f}" * bool(share > 6)
            for count, share in zip(counts[:, at], shares[:, at], strict=True)
        ]
        ax.bar_label(bars, texts, label_type="center", fontsize=SMALL, color=palette.GAP_INKS[at])
        entries.append((Patch(color=colour), GAP_CLASSES[at]))
    _style(ax)
    ax.yaxis.grid(False)
    names = [tidy(name, 28) for name, _ in classes]
    ax.set_yticks(rows, names, **literal(*names))
    ax.set(xlim=(0, 100), ylim=(len(classes) - 0.4, -0.6))
    ax.set_xlabel("Certified cases, by gap to the optimum (%)", fontsize=NORMAL)
    if entries:
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, 1),
            "ncols": 4,
            "borderaxespad": 0,
        }
        add_legend(ax, entries, frameon=False, handlelength=1, columnspacing=1.2, **place)
