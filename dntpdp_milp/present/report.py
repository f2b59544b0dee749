"""Writing a report: one self-contained HTML page, or a figure."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dntpdp_milp.model.errors import InputError
from dntpdp_milp.runtime.files import PathLike, require_writable, write_text

if TYPE_CHECKING:
    from dntpdp_milp.present.subjects import Results

_PAGE_SUFFIXES = (".html", ".htm")
_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_report_path(path: PathLike) -> None:
    """Refuse, before any work, a report that could not be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in _PAGE_SUFFIXES + _FIGURE_SUFFIXES:
        raise InputError(f"{path}: a report's name must end in .html, .png, .svg or .pdf")
    if suffix in _FIGURE_SUFFIXES and importlib.util.find_spec("matplotlib") is None:
        raise InputError(
            f"{path}: figures need matplotlib, from the plot extra (pip install matplotlib); .html does not"
        )
    require_writable(path)


def write_report(
    results: "Results",
    path: PathLike,
    *,
    plan: int | str = "knee",
    views: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
    layout: str | None = None,
    scenario: str | None = None,
) -> None:
    """Write an interactive page (.html) or a figure (.png, .svg, .pdf). The file is whole or untouched.

    Args:
        results: a result of `solve`, `operate` or `gap`, or its file; or a list of them to overlay.
        path: the file to write. A figure needs the `plot` extra.
        plan: the first result's plan to show, by its number from 1, or "knee".
        views: a figure's panels, such as front, plan, losses, voltage or voltage-profile; docs/reports.md has all.
        labels: a name for each result. Default: its method, and what sets it apart from the others.
        layout: "map" or "one-line". Default: a map if the buses have coordinates.
        scenario: the first result's scenario to show voltages and loadings in. Default: the one that binds.

    >>> from dntpdp_milp import Problem, operate, read
    >>> write_report(operate(Problem(read("case16ci"))), "switching.html")
    """
    from dntpdp_milp.model.gap_results import FrontGap, GapStudy
    from dntpdp_milp.present.html.page import page
    from dntpdp_milp.present.html.payload import feeder_data, gaps_data
    from dntpdp_milp.present.subjects import gather

    check_report_path(path)
    is_figure = Path(path).suffix.lower() in _FIGURE_SUFFIXES
    if views is not None and not is_figure:
        raise InputError("views choose the panels of a .png, .svg or .pdf figure; a page shows them all")
    subjects = gather(results, labels)
    gaps = [result for result in subjects.results if isinstance(result, GapStudy | FrontGap)]
    if gaps and (plan != "knee" or layout is not None or scenario is not None):
        raise InputError("a result of gap has no plan to choose and no feeder to lay out")
    try:
        if is_figure:
            from dntpdp_milp.present.plots.sheet import write_figure

            write_figure(subjects, path, plan, views, layout, scenario)
        elif gaps:
            write_text(path, page(gaps_data(gaps, subjects.labels if labels else None)))
        else:
            write_text(path, page(feeder_data(subjects, plan, layout, scenario)))
    except OverflowError:
        raise InputError("the result holds a number too large to be real; check it with verify") from None
