"""What the report of a gap study or of a comparison of fronts shows."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.formats.gap_documents import rows_csv
from dntpdp_milp.model.gap_results import FrontGap, FrontPoint, GapRow, GapStudy, MethodSummary
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.text import counted
from dntpdp_milp.present.axes import axis_over
from dntpdp_milp.present.charts import Chart, Series, cumulative, trade_off_chart
from dntpdp_milp.present.wording import Fact, Verdict, method_name, run_rows

_CLASS_LIMITS = (0.01, 0.02, 0.05, 0.10)
GAP_CLASSES = ("Optimal", "≤ 1%", "1–2%", "2–5%", "5–10%", "> 10%", "No answer")


@dataclass(frozen=True)
class Table:
    """`numeric` lists the right-aligned columns. `csv` is offered for download."""

    title: str
    headers: Sequence[str]
    numeric: Sequence[int]
    rows: Sequence[Sequence[str]]
    csv: str | None = None


@dataclass(frozen=True)
class Sheet:
    """`classes` holds, for each method, how many certified cases fall in each of GAP_CLASSES."""

    title: str
    summary: str
    verdict: Verdict
    charts: Sequence[Chart]
    tables: Sequence[Table]
    notes: Sequence[str]
    facts: Sequence[Fact] = ()
    classes: Sequence[tuple[str, list[int]]] = ()
    run: Sequence[tuple[str, str]] = ()


def sheet_of(gap: GapStudy | FrontGap) -> Sheet:
    return _study_sheet(gap) if isinstance(gap, GapStudy) else _comparison_sheet(gap)


def _percent(share: float | None) -> str:
    if share is None:
        return "–"
    if 0 < share < 0.00005 or 0.99995 <= share < 1:
        return "< 0.01%" if share < 0.5 else "> 99.99%"
    return f"{share:.2%}"


def _study_sheet(study: GapStudy) -> Sheet:
    sizes = sorted(case.buses for case in study.cases)
    span = " to ".join(dict.fromkeys(f"{size:,}" for size in sizes[:1] + sizes[-1:]))
    cases = counted(len(sizes), "case") + (f" of {span} buses" if sizes else "")
    return Sheet(
        "Gaps to the certified optimum",
        f"{counted(len(study.summary), 'method')} · {cases}",
        _study_verdict(study),
        [profile_chart(study)],
        [_summary_table(study), _misses_table(study)],
        study.notes,
        classes=gap_classes(study),
        run=run_rows(study.run)[1:],
    )


def _study_verdict(study: GapStudy) -> Verdict:
    total, certified = len(study.cases), sum(case.optimum is not None for case in study.cases)
    stopped = "" if study.complete else f" Not every method ran on all {study.requested:,} cases asked for."
    if 0 < certified == total:
        detail = "A gap is how far a method's minP lies above that optimum."
        return Verdict(study.complete, "The optimum of every case is proven.", detail + stopped)
    headline = f"The optimum is proven for {certified:,} of {counted(total, 'case')}."
    return Verdict(False, headline, "Cases without a proof count in no gap." + stopped)


def _certified_rows(study: GapStudy, method: str) -> list[GapRow]:
    certified = {case.number for case in study.cases if case.optimum is not None}
    return [row for row in study.rows if row.method == method and row.case in certified]


def gap_classes(study: GapStudy) -> list[tuple[str, list[int]]]:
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


def _summary_table(study: GapStudy) -> Table:
    headers = ["Method", "Optimal", "Share", "Mean gap", "Worst gap", "Ranked first", "Faults", "Seconds"]
    return Table("Methods", headers, range(1, 8), [_summary_row(entry) for entry in study.summary])


def _summary_row(entry: MethodSummary) -> list[str]:
    return [
        method_name(entry.method),
        f"{entry.optimal:,} of {entry.certified:,}",
        *map(_percent, (entry.optimal_share, entry.mean_gap, entry.worst_gap)),
        f"{sum(entry.ranks[:1]):,}",
        f"{entry.faults:,}",
        f"{entry.seconds:,.2f}",
    ]


def _misses_table(study: GapStudy) -> Table:
    cases = {case.number: case for case in study.cases}
    misses = [row for row in study.rows if row.fault or not row.optimal]
    misses.sort(key=lambda row: (not row.fault, -(row.gap or 0.0), row.case))
    rows = [
        [
            str(row.case),
            cases[row.case].name,
            method_name(row.method),
            *(
                "–" if n is None else f"{n:,}"
                for n in (cases[row.case].buses, cases[row.case].optimum, row.min_p)
            ),
            _percent(row.gap),
            row.fault or cases[row.case].remark,
        ]
        for row in misses
    ]
    headers = ["Case", "Name", "Method", "Buses", "Optimum", "minP", "Gap", "Remark"]
    return Table("Answers not proven optimal, worst first", headers, [0, 3, 4, 5, 6], rows, rows_csv(study))


def _comparison_sheet(gap: FrontGap) -> Sheet:
    if gap.reference_proven:
        verdict = Verdict(True, "The reference is proven.", "It is the whole front, so these gaps are exact.")
    else:
        detail = "Better plans may exist, so the gaps to the true front may be larger."
        verdict = Verdict(False, "The reference is not proven.", detail)
    beaten = sum(point.dominated_by is not None for point in gap.points)
    facts = [
        Fact("Reached", f"{gap.reached:,} of {len(gap.reference):,}", note="reference points"),
        Fact("Beaten", f"{beaten:,} of {len(gap.points):,}", note="points, by the reference"),
        Fact("Beyond", f"{gap.beyond:,}", note="points that the reference lacks"),
        Fact("Hypervolume", f"{gap.hypervolume_ratio:.4f}", note="of the reference's"),
        Fact("IGD+", "–" if gap.igd_plus is None else f"{gap.igd_plus:.4f}", note="0 is best"),
    ]
    return Sheet(
        gap.feeder or "Two fronts compared",
        f"{gap.label} against {gap.reference_label}",
        verdict,
        [comparison_chart(gap), shortfall_chart(gap)],
        [_points_table(gap)],
        [*gap.faults, *gap.notes],
        facts,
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


def _points_table(gap: FrontGap) -> Table:
    scale = Decimal(repr(gap.min_p_scale)).normalize()

    def pair(point: FrontPoint) -> list[str]:
        return [format(point.min_p * scale, ",f"), digits(point.trees, grouped=True)]

    def lines(point: FrontPoint) -> str:
        return "; ".join("-".join(ends) for ends in point.new_lines or ())

    rows = [
        [
            point.name,
            *pair(point),
            *(pair(gap.reference[point.dominated_by - 1]) if point.dominated_by else ["–", "–"]),
            lines(point),
        ]
        for point in gap.points
    ]
    saved = [[p.name, p.min_p, p.trees, p.dominated_by, lines(p)] for p in gap.points]
    csv = csv_text([["name", "min_p", "trees", "dominated_by", "new_lines"], *saved])
    headers = ["Point", f"minP ({gap.min_p_unit})", "T", "Beaten by: minP", "Beaten by: T", "New lines"]
    return Table(f"Points of {gap.label}", headers, [1, 2, 3, 4], rows, csv)
