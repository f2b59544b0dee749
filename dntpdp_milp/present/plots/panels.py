"""The functions of `dntpdp_milp.plot`. Each draws on the given axes, or on pyplot's current ones, and returns them."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from dntpdp_milp.formats.storage import Result
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present.charts import distance_chart, front_chart, knee_index
from dntpdp_milp.present.drawing import Drawing
from dntpdp_milp.present.gap_charts import comparison_chart, gap_classes, profile_chart, shortfall_chart
from dntpdp_milp.present.plots.charts import draw_chart, draw_gap_classes
from dntpdp_milp.present.plots.feeder import draw_feeder
from dntpdp_milp.present.subjects import Results, gather, plan_index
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
) -> Axes:
    """T against minP, for one or more results of `solve` or for one comparison of fronts.

    Fronts that are not proven show their bounds. `plan`, a number from 1 or "knee", rings that plan of the
    first result.
    """
    subjects = gather(results, labels)
    if isinstance(subjects.results[0], FrontGap) and len(subjects.results) == 1:
        chart, ringed = comparison_chart(subjects.results[0]), None
    else:
        fronts = subjects.all_of(Front, "a front")
        chart, ringed = front_chart(fronts, subjects.labels), None
        if plan is not None:
            index = plan_index(fronts[0], plan)
            ringed = index, "knee" if index == knee_index(fronts[0]) else f"plan {index + 1}"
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
) -> Axes:
    """One plan of a front, or a result of `operate`, on the feeder.

    Args:
        view: "plan" shows every line with its state, "expansion" what is built, "radial" the closed lines.
        layout: "map" or "one-line". Default: a map if the buses have coordinates.
        bus_labels: "names", or "distances" from the source.
    """
    loaded = _single(result)
    if not isinstance(loaded, Front | Operation):
        raise InputError("a feeder cannot be drawn from a result of gap")
    draw_feeder(ax := _axes(ax), loaded, plan_index(loaded, plan), view, layout, bus_labels)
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
