"""The tables of `dntpdp gap`."""

from dntpdp_milp.cli.terminal import print_facts, print_table, say
from dntpdp_milp.model.gap_results import FrontGap, FrontPoint, GapStudy, MethodSummary, TreesGap
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.text import scaled_text

_MOST_FAULTS = 20


def _percent(share: float | None, places: int = 2) -> str:
    """Never rounds a miss to nothing, nor a near miss to the whole.

    >>> _percent(0.00001), _percent(0.99999), _percent(0.5, 1)
    ('<0.01%', '>99.99%', '50.0%')
    """
    if share is None:
        return "-"
    step = 10 ** -(places + 2)
    if 0 < share < step:
        return f"<{step:.{places}%}"
    return f">{1 - step:.{places}%}" if 1 - step < share < 1 else f"{share:.{places}%}"


def show_study(study: GapStudy) -> None:
    certified = sum(case.optimum is not None for case in study.cases)
    seconds = sum(case.oracle_seconds for case in study.cases)
    say(f"{certified} of {study.requested} cases certified by the MILP oracle, in {seconds:.3f} s.")
    if study.run.stopped != "finished":
        say(f"The study was cut short by the {study.run.stopped}.")
    if len(study.cases) == 1 and (optimum := study.cases[0].optimum) is not None:
        found = ", ".join(f"{row.method} {'-' if row.min_p is None else row.min_p}" for row in study.rows)
        say(f"{study.cases[0].name}: the least minP is {optimum}; {found}.")
    say()
    ranks = [f"rank {rank}" for rank in range(1, len(study.summary) + 1)]
    headers = ["method", "optimal", "share", "mean gap", "worst gap", "worst case", *ranks, "seconds"]
    print_table(headers, map(_summary_cells, study.summary), left=["method"])
    names = {case.number: f"case {case.number} ({case.name})" for case in study.cases}
    faults = [f"{names[row.case]}, {row.method}: {row.fault}" for row in study.rows if row.fault]
    faults += [f"{names[case.number]}: {case.remark}" for case in study.cases if case.remark]
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more, which --json lists"]
    _show_lines([*faults, *study.notes])


def _summary_cells(entry: MethodSummary) -> list[object]:
    shares = [_percent(entry.optimal_share, 1), _percent(entry.mean_gap), _percent(entry.worst_gap)]
    score = f"{entry.optimal}/{entry.certified}"
    return [entry.method, score, *shares, entry.worst_case or "-", *entry.ranks, f"{entry.seconds:.3f}"]


def show_comparison(gap: FrontGap) -> None:
    standing = "proven" if gap.reference_proven else "not proven"
    dominated = [(x, gap.reference[x.dominated_by - 1]) for x in gap.points if x.dominated_by is not None]
    counts = f"{_counted(gap.points)}, {len(dominated)} dominated, {gap.beyond} beyond the reference"
    print_facts(
        [
            ("front", f"{gap.label}: {counts}"),
            ("reference", f"{gap.reference_label}: {_counted(gap.reference)}, {standing}"),
            ("points reached", f"{gap.reached} of {len(gap.reference)}"),
            ("hypervolume ratio", f"{gap.hypervolume_ratio:.6f}"),
            ("IGD+", "-" if gap.igd_plus is None else f"{gap.igd_plus:.6f}"),
        ]
    )
    say()
    headers = [f"minP ({gap.min_p_unit}) at most", "T", "reference T", "gap"]
    print_table(headers, (_level_cells(gap, level) for level in gap.trees_gaps))
    if dominated:
        say()
        moving = len({point.sources for point in (*gap.reference, *gap.points) if point.sources}) > 1
        rows = ([x.name, _point(gap, x), _point(gap, by), _plan(by, moving)] for x, by in dominated)
        print_table(["plan", "minP; T", "dominated by", "which adds"], rows, left=["plan", "which adds"])
    _show_lines([*gap.faults, *gap.notes])


def _counted(points: tuple[FrontPoint, ...]) -> str:
    return f"{len(points)} point{'s' * (len(points) != 1)}"


def _level_cells(gap: FrontGap, level: TreesGap) -> list[str]:
    counts = [digits(trees, True) if trees else "-" for trees in (level.trees, level.reference_trees)]
    return [scaled_text(level.min_p, gap.min_p_scale), *counts, _percent(level.gap)]


def _point(gap: FrontGap, point: FrontPoint) -> str:
    return f"{scaled_text(point.min_p, gap.min_p_scale)}; {digits(point.trees, True)}"


def _plan(point: FrontPoint, with_sources: bool) -> str:
    if point.new_lines is None:
        return "not stated"
    lines = " ".join("-".join(ends) for ends in point.new_lines) or "nothing"
    return f"{lines} (sources {', '.join(point.sources)})" if with_sources else lines


def _show_lines(lines: list[str]) -> None:
    for line in ["", *lines] if lines else ():
        say(line)
