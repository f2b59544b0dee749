"""What a gap study or a comparison of fronts says, in sentences and tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.formats.gap_documents import rows_csv
from dntpdp_milp.model.gap_results import FrontGap, FrontPoint, GapCase, GapRow, GapStudy
from dntpdp_milp.model.text import counted
from dntpdp_milp.present import wording
from dntpdp_milp.present.facts import Fact
from dntpdp_milp.present.numbers import MISSING, Fixed, count_texts, percent, steps_format
from dntpdp_milp.present.tables import Table
from dntpdp_milp.present.wording import Verdict

Naming = Callable[[str], str]

_MOST_FAULTS = 20
_WHOLE, _KW = Fixed(0), Fixed(3)


@dataclass(frozen=True)
class Sheet:
    """`listing` is a table that is too long for the terminal."""

    title: str
    summary: str
    verdict: Verdict
    tables: Sequence[Table]
    listing: Table
    notes: Sequence[str]
    facts: Sequence[Fact] = ()


def sheet_of(gap: GapStudy | FrontGap, method_name: Naming = wording.method_name) -> Sheet:
    return _study_sheet(gap, method_name) if isinstance(gap, GapStudy) else _comparison_sheet(gap)


def _study_sheet(study: GapStudy, method_name: Naming) -> Sheet:
    sizes = sorted(case.buses for case in study.cases)
    span = " to ".join(dict.fromkeys(f"{size:,}" for size in sizes[:1] + sizes[-1:]))
    cases = counted(len(sizes), "case") + (f" of {span} buses" if sizes else "")
    seconds = sum(case.oracle_seconds for case in study.cases)
    names = {case.number: f"case {case.number} ({case.name})" for case in study.cases}
    faults = [f"{names[row.case]}, {method_name(row.method)}: {row.fault}" for row in study.rows if row.fault]
    faults += [f"{names[case.number]}: {case.remark}" for case in study.cases if case.remark]
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more, which the JSON document lists"]
    return Sheet(
        "Gaps to the certified optimum",
        f"{counted(len(study.summary), 'method')} on {cases}; the MILP oracle took {seconds:,.3f} s.",
        _study_verdict(study, method_name),
        [_methods_table(study, method_name), *_losses_tables(study, method_name)],
        _misses_table(study, method_name),
        [*faults, *study.notes],
    )


def _study_verdict(study: GapStudy, method_name: Naming) -> Verdict:
    total, certified = len(study.cases), sum(case.certified for case in study.cases)
    stopped = f" {wording.STOPS.get(study.run.stopped, '')}".rstrip()
    stopped += "" if study.complete else f" Not every method ran on all {study.requested:,} cases asked for."
    if not 0 < certified == total:
        headline = f"The optimum is proven for {certified:,} of {counted(total, 'case')}."
        return Verdict(False, headline, "Cases without a proof count in no gap." + stopped)
    detail = "A gap is how far a method's minP lies above that optimum."
    if tolerances := [case.tolerance_percent or 0 for case in study.cases if case.objective == "losses"]:
        first = study.cases[0]
        detail = "A gap is how far a method's answer lies above that optimum."
        detail = f"{first.name}: the least losses are {_KW(first.losses_kw)} kW." if total == 1 else detail
        detail += f" Losses within {max(tolerances):g}% of their bound count as optimal."
    elif total == 1:
        found = [f"{method_name(x.method)} {MISSING if x.min_p is None else x.min_p}" for x in study.rows]
        detail = f"{study.cases[0].name}: the least minP is {study.cases[0].optimum}; {', '.join(found)}."
    return Verdict(study.complete, "The optimum of every case is proven.", detail + stopped)


def _methods_table(study: GapStudy, method_name: Naming) -> Table:
    ranks = [f"rank {rank}" for rank in range(1, len(study.summary) + 1)]
    headers = [
        "method",
        "optimal",
        "share",
        "mean gap",
        "worst gap",
        "worst case",
        *ranks,
        "faults",
        "seconds",
    ]
    rows = [
        [
            method_name(entry.method),
            f"{entry.optimal:,}/{entry.certified:,}",
            percent(entry.optimal_share, 1),
            *map(percent, (entry.mean_gap, entry.worst_gap)),
            *map(_WHOLE, (entry.worst_case, *entry.ranks, entry.faults)),
            f"{entry.seconds:,.3f}",
        ]
        for entry in study.summary
    ]
    return Table(headers, rows, ["method"], [*ranks[::-1], "faults", "worst case", "share"], "Methods")


def _losses_tables(study: GapStudy, method_name: Naming) -> list[Table]:
    """For the one case, or else for those without a proof, where the true gap lies between two figures."""
    cases = {
        x.number: x
        for x in study.cases
        if x.objective == "losses" and (len(study.cases) == 1 or not x.certified)
    }
    rows = [
        [
            case.name,
            method_name(row.method),
            *map(_KW, (row.losses_kw, case.losses_kw)),
            _KW(case.losses_bound_kw, round_down=True),
            *(percent(gap, 3) for gap in (_gap_at_least(row, case), row.gap_at_most)),
        ]
        for row in study.rows
        if (case := cases.get(row.case)) is not None
    ]
    headers = ["case", "method", "losses kW", "least found", "bound", "gap at least", "at most"]
    return [Table(headers, rows, ["case", "method"], ["case", "least found"], "Losses")] if rows else []


def _gap_at_least(row: GapRow, case: GapCase) -> float | None:
    return row.losses_kw / case.losses_kw - 1 if row.losses_kw is not None and case.losses_kw else None


def _values(row: GapRow, case: GapCase) -> tuple[str, str]:
    """The optimum, and the method's own."""
    if case.objective == "losses":
        return _KW(case.losses_kw if case.certified else None), _KW(row.losses_kw)
    return _WHOLE(case.optimum), _WHOLE(row.min_p)


def _misses_table(study: GapStudy, method_name: Naming) -> Table:
    cases = {case.number: case for case in study.cases}
    misses = [row for row in study.rows if row.fault or not row.optimal]
    misses.sort(key=lambda row: (not row.fault, -(row.gap or 0.0), row.case))
    rows = [
        [
            str(row.case),
            cases[row.case].name,
            method_name(row.method),
            _WHOLE(cases[row.case].buses),
            *_values(row, cases[row.case]),
            percent(row.gap),
            row.fault or cases[row.case].remark,
        ]
        for row in misses
    ]
    value = (
        " or ".join(sorted({"losses kW" if x.objective == "losses" else "minP" for x in study.cases}))
        or "minP"
    )
    headers = ["case", "name", "method", "buses", "optimum", value, "gap", "remark"]
    title = "Answers not proven optimal, worst first"
    return Table(headers, rows, ["name", "method", "remark"], title=title, csv=rows_csv(study))


def _comparison_sheet(gap: FrontGap) -> Sheet:
    standing = "proven" if gap.reference_proven else "not proven"
    detail = "Better plans may exist, so the gaps to the true front may be larger."
    if gap.reference_proven:
        detail = "It is the whole front, so these gaps are exact."
    dominated = sum(point.dominated_by is not None for point in gap.points)
    facts = [
        Fact("Reached", f"{gap.reached:,} of {len(gap.reference):,}", note="reference points"),
        Fact("Dominated", f"{dominated:,} of {len(gap.points):,}", note="points, by the reference"),
        Fact("Beyond", f"{gap.beyond:,}", note="points that the reference lacks"),
        Fact("Hypervolume ratio", Fixed(6)(gap.hypervolume_ratio), note="(the reference has 1)"),
        Fact("IGD+", Fixed(6)(gap.igd_plus), note="(0 is best)"),
    ]
    levels, beaten, points = _comparison_tables(gap)
    return Sheet(
        gap.feeder or "Two fronts compared",
        f"{gap.label}: {counted(len(gap.points), 'point')}, against "
        f"{gap.reference_label}: {counted(len(gap.reference), 'point')}, {standing}.",
        Verdict(gap.reference_proven, f"The reference is {standing}.", detail),
        [levels, beaten] if dominated else [levels],
        points,
        [*gap.faults, *gap.notes],
        facts,
    )


def _comparison_tables(gap: FrontGap) -> tuple[Table, Table, Table]:
    every, unit = (*gap.reference, *gap.points), gap.min_p_unit
    min_p = steps_format((point.min_p for point in every), gap.min_p_scale)
    trees = count_texts(point.trees for point in every) | {0: MISSING}
    moving = len({point.sources for point in every if point.sources}) > 1

    def pair(point: FrontPoint) -> str:
        return f"{min_p(point.min_p)}; {trees[point.trees]}"

    def adds(point: FrontPoint) -> str:
        if point.new_lines is None:
            return "not stated"
        return (_ends(point, " ") or "nothing") + f" (sources {', '.join(point.sources)})" * moving

    levels = [
        [min_p(x.min_p), trees[x.trees], trees[x.reference_trees], percent(x.gap)] for x in gap.trees_gaps
    ]
    duels = [(x, gap.reference[x.dominated_by - 1]) for x in gap.points if x.dominated_by]
    saved = [[x.name, x.min_p, x.trees, x.dominated_by, _ends(x, "; ")] for x in gap.points]
    return (
        Table(
            [f"minP ({unit}) at most", "T", "reference T", "gap"], levels, title="The gap in T at each minP"
        ),
        Table(
            ["plan", "minP; T", "dominated by", "which adds"],
            [[x.name, pair(x), pair(by), adds(by)] for x, by in duels],
            ["plan", "which adds"],
            title="Dominated points",
        ),
        Table(
            ["plan", f"minP ({unit})", "T", "new lines"],
            [[x.name, min_p(x.min_p), trees[x.trees], adds(x)] for x in gap.points],
            ["plan", "new lines"],
            title=f"Points of {gap.label}",
            csv=csv_text([["name", "min_p", "trees", "dominated_by", "new_lines"], *saved]),
        ),
    )


def _ends(point: FrontPoint, separator: str) -> str:
    return separator.join("-".join(ends) for ends in point.new_lines or ())
