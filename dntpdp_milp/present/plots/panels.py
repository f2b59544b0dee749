"""The functions of `dntpdp_milp.plot`. Each draws on the given axes, or on pyplot's current ones, and returns them."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from dntpdp_milp.formats.storage import Result
from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present.charts import distance_chart, front_chart, knee_index
from dntpdp_milp.present.drawing import Drawing
from dntpdp_milp.present.gap_charts import comparison_chart, gap_classes, profile_chart, shortfall_chart
from dntpdp_milp.present.measures import MEASURES
from dntpdp_milp.present.numbers import real_min_p
from dntpdp_milp.present.plots.charts import draw_chart, draw_gap_classes
from dntpdp_milp.present.plots.feeder import draw_feeder
from dntpdp_milp.present.plots.profile import draw_profile
from dntpdp_milp.present.subjects import Results, gather, plan_index
from dntpdp_milp.present.today import today_of
from dntpdp_milp.runtime.files import PathLike


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.gca()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def _single(result: Results) -> Result:
    results = gather(result).results
    if len(results) > 1:
        raise InputError(f"this view shows one result, not {len(results)}")
    return results[0]


def front(
    results: Results,
    ax: Axes | None = None,
    *,
    labels: Sequence[str] | None = None,
    plan: int | str | None = None,
    against: str = "trees",
    today: bool = False,
) -> Axes:
    """T against minP, for one or more results of `solve` or for one comparison of fronts.

    Fronts that are not proven show their bounds. `plan`, a number from 1 or "knee", rings that plan of the
    first result. `today` adds today's grid. `against` puts another measure in the place of T: "cost", "losses",
    "lowest-voltage", "highest-loading", "restored", "unserved" or "usable".

    >>> from matplotlib.figure import Figure
    >>> from dntpdp_milp import Problem, read, solve
    >>> ax = front(solve(Problem(read("case10ba"), add=2)), Figure().subplots(), plan="knee")
    """
    require_choice("against", against, [name for name in MEASURES if name != "min-p"])
    subjects = gather(results, labels)
    if (
        isinstance(subjects.results[0], FrontGap)
        and len(subjects.results) == 1
        and against == "trees"
        and not today
    ):
        chart, ringed = comparison_chart(subjects.results[0]), None
    else:
        fronts = subjects.all_of(Front, "a front")
        todays = [today_of(fronts[0]) if today else None] + [None] * (len(fronts) - 1)
        chart, ringed = front_chart(fronts, subjects.labels, todays, against), None
        if plan is not None:
            index = plan_index(fronts[0], plan)
            min_p = real_min_p(fronts[0].problem, fronts[0].plans[index].min_p)
            caption = "knee" if index == knee_index(fronts[0]) else f"plan {index + 1}"
            ringed = next(
                ((at, caption) for at, (x, _) in enumerate(chart.series[0].points) if x == min_p), None
            )
    draw_chart(ax := _axes(ax), chart, ringed)
    return ax


def feeder(
    result: Result | PathLike,
    ax: Axes | None = None,
    *,
    plan: int | str = "knee",
    view: str = "plan",
    layout: str | None = None,
    bus_labels: str = "names",
    scenario: str | None = None,
) -> Axes:
    """One plan of a front, or a result of `operate`, on the feeder.

    Args:
        view: "plan" shows every line with its state, "expansion" what is built, "radial" the closed lines.
            "voltage" and "loading" are "plan" in the colours of its power flow.
        layout: "map" or "one-line". Default: a map if the buses have coordinates.
        bus_labels: "names", or "distances" from the source.
        scenario: of the power flow. Default: the one that binds.
    """
    loaded = _single(result)
    if not isinstance(loaded, Front | Operation):
        raise InputError("a feeder cannot be drawn from a result of gap")
    draw_feeder(ax := _axes(ax), loaded, plan_index(loaded, plan), view, layout, bus_labels, scenario)
    return ax


def voltage_profile(
    results: Results,
    ax: Axes | None = None,
    *,
    plan: int | str = "knee",
    scenario: str | None = None,
    labels: Sequence[str] | None = None,
) -> Axes:
    """Each bus's voltage against its distance from the source, with today's and the limits.

    It shows one plan of the first front, or each result of `operate`. `scenario` is by default the one that binds.
    """
    subjects = gather(results, labels)
    if not (shown := subjects.on_feeder):
        raise InputError("a voltage profile cannot be drawn from a result of gap")
    index, names = plan_index(shown[0], plan), subjects.labels
    if isinstance(shown[0], Front):
        shown, names = shown[:1], [f"Plan {index + 1}"]
    draw_profile(ax := _axes(ax), shown, names, index, scenario)
    return ax


def distances(results: Results, ax: Axes | None = None, *, labels: Sequence[str] | None = None) -> Axes:
    """The share of buses or load within each distance of a source, for results of `operate` and for today."""
    subjects = gather(results, labels)
    operations = subjects.all_of(Operation, "distances")
    draw_chart(ax := _axes(ax), distance_chart(operations, subjects.labels, Drawing(operations)))
    return ax


def gaps(result: Result | PathLike, ax: Axes | None = None) -> Axes:
    """A gap study's cases by the size of their gap; for a comparison of fronts, the shortfall in T."""
    loaded = _single(result)
    if isinstance(loaded, GapStudy):
        draw_gap_classes(ax := _axes(ax), gap_classes(loaded))
    elif isinstance(loaded, FrontGap):
        draw_chart(ax := _axes(ax), shortfall_chart(loaded))
    else:
        raise InputError("gaps can be drawn only from a result of gap")
    return ax


def profile(result: Result | PathLike, ax: Axes | None = None) -> Axes:
    """For each method of a gap study, the share of cases that it solves to within a gap."""
    loaded = _single(result)
    if not isinstance(loaded, GapStudy):
        raise InputError("a profile can be drawn only from a gap study")
    draw_chart(ax := _axes(ax), profile_chart(loaded))
    return ax
