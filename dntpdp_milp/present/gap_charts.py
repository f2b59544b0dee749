"""The charts of a gap study and of a comparison of fronts."""

from bisect import bisect_left
from fractions import Fraction

import numpy as np

from dntpdp_milp.model.gap_results import FrontGap, GapRow, GapStudy
from dntpdp_milp.present.axes import axis_over
from dntpdp_milp.present.charts import Chart, Series, cumulative, trade_off_chart
from dntpdp_milp.present.wording import method_name

_CLASS_LIMITS = (0.01, 0.02, 0.05, 0.10)
GAP_CLASSES = ("Optimal", "≤ 1%", "1–2%", "2–5%", "5–10%", "> 10%", "No answer")


def charts_of(gap: GapStudy | FrontGap) -> list[Chart]:
    return (
        [profile_chart(gap)] if isinstance(gap, GapStudy) else [comparison_chart(gap), shortfall_chart(gap)]
    )


def _certified_rows(study: GapStudy, method: str) -> list[GapRow]:
    certified = {case.number for case in study.cases if case.certified}
    return [row for row in study.rows if row.method == method and row.case in certified]


def gap_classes(study: GapStudy) -> list[tuple[str, list[int]]]:
    """For each method, how many certified cases fall in each of GAP_CLASSES."""
    classes = []
    for entry in study.summary:
        counts = [0] * len(GAP_CLASSES)
        for row in _certified_rows(study, entry.method):
            counts[_class_of(row)] += 1
        classes.append((method_name(entry.method), counts))
    return classes


def _class_of(row: GapRow) -> int:
    if row.min_p is None:
        return len(GAP_CLASSES) - 1
    return 0 if row.optimal else 1 + bisect_left(_CLASS_LIMITS, np.inf if row.gap is None else row.gap)


def profile_chart(study: GapStudy) -> Chart:
    """For each method, the share of certified cases that it solves to within a gap."""
    widest = Fraction(100 * max((row.gap or 0.0 for row in study.rows), default=0.0)) or 1
    series = []
    for entry in study.summary:
        rows = _certified_rows(study, entry.method)
        gaps = 100 * np.array([0.0 if row.optimal else row.gap for row in rows], dtype=float)
        series.append(Series(method_name(entry.method), cumulative(gaps, np.ones_like(gaps), widest)))
    return Chart(
        "Cases solved to within a gap",
        "Gap to the optimum (%)",
        "Cases within that gap (%)",
        axis_over([0, widest], grain=Fraction(1, 10**6)),
        axis_over([90, 100, *(share for one in series for _, share in one.points)]),
        series,
    )


def comparison_chart(gap: FrontGap) -> Chart:
    """The reference and the front. A filled marker is a point of a proven reference."""
    scale = Fraction(repr(gap.min_p_scale))
    fronts = ((gap.reference_label, gap.reference, gap.reference_proven), (gap.label, gap.points, False))
    series = [
        Series(label, [(point.min_p * scale, point.trees) for point in points], [proven] * len(points))
        for label, points, proven in fronts
    ]
    return trade_off_chart(series, gap.min_p_unit, scale)


def shortfall_chart(gap: FrontGap) -> Chart:
    scale = Fraction(repr(gap.min_p_scale))
    points = [(at.min_p * scale, Fraction(100 * at.gap)) for at in gap.trees_gaps if at.gap is not None]
    return Chart(
        "Shortfall in T at each minP",
        f"minP allowed ({gap.min_p_unit})",
        "T below the reference's (%)",
        axis_over([point.min_p * scale for point in (*gap.reference, *gap.points)], grain=scale),
        axis_over([0, 1, *(share for _, share in points)], grain=Fraction(1, 100)),
        [Series(gap.label, points)],
    )
