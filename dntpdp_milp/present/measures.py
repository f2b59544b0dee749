"""What a front can be read against. Each measure can be either axis of its chart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from dntpdp_milp.model.results import Front, Plan
from dntpdp_milp.present.axes import Axis, Exact, axis_over, wants_logarithm
from dntpdp_milp.present.facts import is_priced, restored_range, worst_unserved_range
from dntpdp_milp.present.numbers import real_min_p
from dntpdp_milp.present.readings import Readings, readings_of, readings_today
from dntpdp_milp.present.today import Today


@dataclass(frozen=True)
class Value:
    """An estimate, or a figure that rests on unproven cases, has a `span` in which the truth lies."""

    at: Exact
    span: tuple[Exact, Exact] | None = None


@dataclass(frozen=True)
class Grid:
    """A plan, or today's grid."""

    min_p: Exact | None
    trees: int | None
    cost: float | None
    readings: Readings


@dataclass(frozen=True)
class Measure:
    """`facts` are the names under which a plan states it, and `source` says how a result comes by it."""

    title: str
    facts: tuple[str, ...]
    more_is_better: bool
    read: Callable[[Grid], Value | None]
    source: str = ""
    grain: Exact = 1
    is_count: bool = False


def _value(at: float | Exact | None, *span: float) -> Value | None:
    if at is None:
        return None
    return Value(Fraction(at), (Fraction(span[0]), Fraction(span[1])) if len(set(span)) > 1 else None)


def _of_flow(
    title: str, facts: tuple[str, ...], field: str, grain: str, more_is_better: bool = False
) -> Measure:
    def read(grid: Grid) -> Value | None:
        return _value(getattr(grid.readings.overall.flow, field, None))

    return Measure(title, facts, more_is_better, read, "solve with --power-flow", Fraction(grain))


def _restored(grid: Grid) -> Value | None:
    security = grid.readings.security
    return _value(security.restored, *restored_range(security)) if security else None


def _unserved(grid: Grid) -> Value | None:
    security = grid.readings.security
    return _value(security.worst_unserved_kw, *worst_unserved_range(security)) if security else None


def _usable(grid: Grid) -> Value | None:
    usable = grid.readings.usable
    return _value(usable.trees, usable.low, usable.high) if usable else None


MEASURES = {
    "min-p": Measure("minP, total distance to sources", ("minP",), False, lambda grid: _value(grid.min_p)),
    "trees": Measure(
        "T, radial configurations", ("T",), True, lambda grid: _value(grid.trees), is_count=True
    ),
    "cost": Measure(
        "Cost of the new lines",
        ("Cost",),
        False,
        lambda grid: _value(grid.cost),
        "give the candidates a cost",
        Fraction("0.01"),
    ),
    "losses": _of_flow("Losses (kW)", ("Losses", "Mean losses"), "losses_kw", "0.01"),
    "lowest-voltage": _of_flow("Lowest voltage (pu)", ("Lowest voltage",), "min_voltage_pu", "0.0001", True),
    "highest-loading": _of_flow("Highest loading (%)", ("Highest loading",), "max_loading_percent", "0.1"),
    "restored": Measure("Restored outages", ("Restored outages",), True, _restored, "run assess on it"),
    "unserved": Measure(
        "Worst unserved load (kW)", ("Worst unserved",), False, _unserved, "run assess on it", Fraction("0.1")
    ),
    "usable": Measure(
        "Usable T, configurations that hold", ("Usable T",), True, _usable, "run assess on it", is_count=True
    ),
}


@dataclass(frozen=True)
class Scale:
    """One measure over several fronts: `plans[r][p]` is of plan p of result r, and `today[r]` of its grid."""

    measure: Measure
    title: str
    axis: Axis
    plans: list[list[Value | None]]
    today: list[Value | None]


def scale_of(
    name: str, fronts: Sequence[Front], todays: Sequence[Today | None], bounds: Sequence[Exact] = ()
) -> Scale | None:
    """None if no plan has this measure. Like a bound, today's grid goes behind a break if it lies far off."""
    measure = MEASURES[name]
    priced = zip(fronts, map(is_priced, fronts), strict=True)
    plans = [[measure.read(_grid_of(front, plan, costs)) for plan in front.plans] for front, costs in priced]
    today = [
        measure.read(_grid_today(front, one)) if one else None
        for front, one in zip(fronts, todays, strict=True)
    ]
    values = [x for row in plans for value in row if value for x in (value.at, *(value.span or ()))]
    if not values:
        return None
    title, grain = measure.title, measure.grain
    if name == "min-p":
        title += f" ({fronts[0].problem.min_p_unit})"
        grain = min(real_min_p(front.problem, 1) for front in fronts)
    if name == "losses" and all(front.problem.scenarios for front in fronts):
        title = "Mean losses (kW)"
    logarithmic = measure.is_count and wants_logarithm(values)
    aside = [*bounds, *(x for value in today if value for x in (value.at, *(value.span or ())))]
    return Scale(measure, title, axis_over(values, aside, grain=grain, logarithmic=logarithmic), plans, today)


def _grid_of(front: Front, plan: Plan, priced: bool) -> Grid:
    cost = plan.figures.cost if plan.figures and priced else None
    return Grid(real_min_p(front.problem, plan.min_p), plan.trees, cost, readings_of(plan))


def _grid_today(front: Front, today: Today) -> Grid:
    min_p = None if today.min_p is None else real_min_p(front.problem, today.min_p)
    return Grid(min_p, today.trees, 0.0, readings_today(front))
