"""Charts as exact data. The page and matplotlib both draw from these."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present.axes import Axis, Exact, axis_over, wants_logarithm
from dntpdp_milp.present.drawing import Drawing
from dntpdp_milp.present.facts import min_p_format
from dntpdp_milp.present.measures import MEASURES, Scale, scale_of
from dntpdp_milp.present.numbers import real_min_p, short_count
from dntpdp_milp.present.today import Today

Spot = tuple[Exact, Exact]

_MOST_STEPS = 400


@dataclass(frozen=True)
class Series:
    """Points joined by steps. `solid` says which markers are filled; without it there are no markers.

    `spans` gives (x, low, high) for each point whose y is uncertain.
    """

    label: str
    points: Sequence[Spot]
    solid: Sequence[bool] | None = None
    knee: int | None = None
    joined: bool = True
    spans: Sequence[tuple[Exact, Exact, Exact]] = ()


@dataclass(frozen=True)
class Bound:
    """No plan of a series' problem lies left of an `x` bound, or above a `y` bound."""

    axis: Literal["x", "y"]
    value: Exact
    text: str
    series: int


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    bounds: Sequence[Bound] = ()
    today: Spot | None = None
    today_span: tuple[Exact, Exact] | None = None

    def axis_of(self, bound: Bound) -> Axis:
        return self.x if bound.axis == "x" else self.y

    def caption(self, bound: Bound) -> str:
        return bound.text + " (off scale)" * self.axis_of(bound).is_beyond_gap(bound.value)


def trade_off_chart(series: Sequence[Series], unit: str, grain: Exact) -> Chart:
    """T against minP, for bare points."""
    across, up = zip(*(point for one in series for point in one.points), strict=True)
    titles = f"{MEASURES['min-p'].title} ({unit})", MEASURES["trees"].title
    axes = axis_over(across, grain=grain), axis_over(up, logarithmic=wants_logarithm(up))
    return Chart("The front", *titles, *axes, series)


def front_scale(name: str, fronts: Sequence[Front], todays: Sequence[Today | None]) -> Scale | None:
    side = {"min-p": "x", "trees": "y"}.get(name)
    return scale_of(name, fronts, todays, [bound.value for bound in _bounds_of(fronts) if bound.axis == side])


def front_chart(
    fronts: Sequence[Front],
    labels: Sequence[str],
    todays: Sequence[Today | None] = (),
    against: str = "trees",
) -> Chart:
    """A measure against minP, for the plans that have it. Today's grid is that of the first front."""
    across, up = (front_scale(name, fronts, todays or [None] * len(fronts)) for name in ("min-p", against))
    if across is None or up is None:
        raise InputError(
            f"no plan of this result has a value for the view {against}: {MEASURES[against].source}"
        )
    series = []
    for front, label, xs, ys in zip(fronts, labels, across.plans, up.plans, strict=True):
        known = [(x.at, y, plan.proven) for x, y, plan in zip(xs, ys, front.plans, strict=True) if x and y]
        points, solid = [(x, y.at) for x, y, _ in known], [proven for *_, proven in known]
        if against == "trees":
            series.append(Series(label, points, solid, knee_index(front)))
        else:
            series.append(
                Series(label, points, solid, None, False, [(x, *y.span) for x, y, _ in known if y.span])
            )
    bounds = [bound for bound in _bounds_of(fronts) if against == "trees" or bound.axis == "x"]
    x, y = across.today[0], up.today[0]
    return Chart(
        "The front",
        across.title,
        up.title,
        across.axis,
        up.axis,
        series,
        bounds,
        (x.at, y.at) if x and y else None,
        y.span if y else None,
    )


def knee_index(front: Front) -> int:
    knee = front.knee
    return next(at for at, plan in enumerate(front.plans) if plan is knee)


def _bounds_of(fronts: Sequence[Front]) -> list[Bound]:
    return [bound for number, front in enumerate(fronts) for bound in _bounds(front, number)]


def _bounds(front: Front, number: int) -> list[Bound]:
    bounds = []
    if front.status != "optimal" and front.min_p_bound:
        text = f"minP ≥ {min_p_format(front)(front.min_p_bound, round_down=True)}"
        bounds.append(Bound("x", real_min_p(front.problem, front.min_p_bound), text, number))
    if front.status != "optimal" and front.trees_bound is not None:
        bounds.append(
            Bound("y", front.trees_bound, f"T ≤ {short_count(front.trees_bound, round_up=True)}", number)
        )
    return bounds


def distance_title(problem: Problem) -> str:
    return f"Distance from a source ({problem.distance_unit})"


def distance_chart(operations: Sequence[Operation], labels: Sequence[str], drawing: Drawing) -> Chart:
    """The share of buses or load within each distance of a source. The area above a curve is its minP."""
    problem = operations[0].problem
    weights = np.array([bus.load_kw or 0.0 for bus in drawing.network.buses])
    by_load = problem.weight == "load" and weights.any()
    weights = weights if by_load else np.ones_like(weights)
    curves = [
        (label, drawing.distances(operation.problem, scenes[0]))
        for operation, label, scenes in zip(operations, labels, drawing.scenes, strict=True)
    ]
    if problem.network.sources:
        curves.append(("Today", drawing.distances(problem, drawing.today(problem, drawing.scenes[0][0]))))
    farthest = Fraction(max(float(np.nanmax(distances, initial=0.0)) for _, distances in curves))
    return Chart(
        "Distance from a source",
        distance_title(problem),
        f"{'Load' if by_load else 'Buses'} within that distance (%)",
        axis_over([0, farthest], grain=Fraction(repr(problem.distance_scale))),
        axis_over([0, 100]),
        [Series(label, cumulative(distances, weights, farthest)) for label, distances in curves],
    )


def cumulative(values: Floats, weights: Floats, end: Exact) -> list[Spot]:
    """The percentage of the weight at or below each value, up to `end`. A NaN is never reached."""
    known = ~np.isnan(values)
    levels, level_of = np.unique(values[known], return_inverse=True)
    shares = 100 * np.cumsum(np.bincount(level_of, weights[known])) / (weights.sum() or 1)
    kept = np.unique(np.linspace(0, len(levels) - 1, min(len(levels), _MOST_STEPS)).round().astype(int))
    points: list[Spot] = [(Fraction(float(levels[at])), Fraction(float(shares[at]))) for at in kept.tolist()]
    if not points or points[0][0] > 0:
        points.insert(0, (0, 0))
    return [*points, (end, points[-1][1])]
