"""A figure of one or more panels, saved as PNG, SVG or PDF."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present import wording
from dntpdp_milp.present.facts import (
    Rank,
    facts_of,
    facts_today,
    is_about_min_p,
    is_today,
    items_of,
    objectives,
)
from dntpdp_milp.present.flow_maps import opening_scenario
from dntpdp_milp.present.gap_sheets import sheet_of
from dntpdp_milp.present.measures import MEASURES
from dntpdp_milp.present.plots import panels
from dntpdp_milp.present.plots.feeder import FEEDER_VIEWS, FLOW_VIEWS
from dntpdp_milp.present.plots.text import NORMAL, SMALL, literal, tidy
from dntpdp_milp.present.readings import readings_of
from dntpdp_milp.present.subjects import Subjects, plan_index
from dntpdp_milp.present.tables import wrapped
from dntpdp_milp.runtime.files import PathLike, replacing

_MEASURE_VIEWS = [name for name in MEASURES if name not in ("min-p", "trees")]
# The first two of each kind are its default.
_VIEWS = {
    Front: ("front", *FEEDER_VIEWS, "voltage-profile", *_MEASURE_VIEWS),
    Operation: ("distances", "plan", "radial", *FLOW_VIEWS, "voltage-profile"),
    GapStudy: ("gaps", "profile"),
    FrontGap: ("front", "gaps"),
}
_GAP_PANELS: dict[str, Callable[..., Axes]] = {
    "front": panels.front,
    "gaps": panels.gaps,
    "profile": panels.profile,
}
_CHART_INCHES, _FEEDER_INCHES, _ROW_INCHES = 3.8, 5.6, 3.8
_DOTS_PER_INCH = 200
_CAPTION_LETTERS_PER_INCH = 16
# Buses are sized before the final layout, so the first guess at it should be near.
_ROOMY = {"left": 0.06, "right": 0.99, "bottom": 0.13, "top": 0.93, "wspace": 0.04}
# TrueType fonts, as publishers ask; no dates or random ids, so the same result gives the same file.
_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "dntpdp"}
_METADATA: dict[str, dict[str, None]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}, ".png": {}}


def write_figure(
    subjects: Subjects,
    path: PathLike,
    plan: int | str,
    views: Sequence[str] | None,
    layout: str | None,
    scenario: str | None,
) -> None:
    suffix = Path(path).suffix.lower()
    with rc_context(_SETTINGS):
        figure = compose(subjects, plan, views, layout, scenario)
        with replacing(path) as draft:
            figure.savefig(draft, format=suffix[1:], dpi=_DOTS_PER_INCH, metadata=_METADATA[suffix])


def compose(
    subjects: Subjects,
    plan: int | str,
    views: Sequence[str] | None,
    layout: str | None,
    scenario: str | None = None,
) -> Figure:
    """Charts stand in the left column and feeders in the right; two of a kind stand side by side."""
    chosen = _checked_views(subjects, views)
    feeders = [view for view in chosen if view in FEEDER_VIEWS]
    charts = [view for view in chosen if view not in feeders]
    if charts and feeders:
        count = max(len(charts), len(feeders))
        rows = [[side[min(at, len(side) - 1)] for side in (charts, feeders)] for at in range(count)]
    elif len(feeders) > 2:
        rows = [[view] for view in feeders]
    else:
        rows = (
            [[*chosen, "."][at : at + 2] for at in range(0, len(chosen), 2)] if len(chosen) > 1 else [chosen]
        )
    widths = [_FEEDER_INCHES if view in feeders else _CHART_INCHES for view in rows[0]]
    figure = Figure((sum(widths), _ROW_INCHES * len(rows)), layout="constrained")
    axes = figure.subplot_mosaic(rows, width_ratios=widths, gridspec_kw=_ROOMY)  # type: ignore[arg-type]
    for view in chosen:
        _draw(axes[view], view, subjects, plan, layout, scenario)
        if view in charts and sum(view in row for row in rows) > 1:
            axes[view].set_box_aspect(1.2)
    width = int(sum(widths) * _CAPTION_LETTERS_PER_INCH)
    paragraphs = [_caption(subjects, plan, bool(feeders)), *subjects.cautions]
    if caption := "\n".join(line for text in paragraphs if text for line in wrapped(text, width)):
        figure.supxlabel(caption, fontsize=SMALL, **literal(caption))
    return figure


def _caption(subjects: Subjects, plan: int | str, shows_feeder: bool) -> str:
    """The facts that the titles leave out."""
    first = subjects.results[0]
    if not isinstance(first, Front | Operation):
        sheet = sheet_of(first)
        return f"{sheet.verdict.headline} {'; '.join(fact.phrase for fact in sheet.facts)}".strip()
    facts = facts_of(first)[plan_index(first, plan)] if shows_feeder else []
    phrases = [x.phrase for x in facts if x.value and x.rank is not Rank.OBJECTIVE]
    if isinstance(first, Operation) and first.objective == "losses" and not is_today(first):
        phrases[:0] = [f"today's {fact.phrase}" for fact in facts_today(first)[:1]]
    return "; ".join(tidy(phrase, 80) for phrase in phrases)


def _is_about_flows(result: object) -> bool:
    if not isinstance(result, Operation) or is_about_min_p(result) or not result.problem.needs_flows:
        return False
    flow = readings_of(result).overall.flow
    return flow is not None and flow.min_voltage_pu is not None


def _checked_views(subjects: Subjects, views: Sequence[str] | None) -> list[str]:
    if subjects.command == "gap" and len(subjects.results) > 1:
        raise InputError("a figure shows one result of gap; a page (.html) can hold several")
    allowed = _VIEWS[type(subjects.results[0])]
    if views is None:
        views = ("voltage-profile", "voltage") if all(map(_is_about_flows, subjects.results)) else allowed[:2]
    chosen = list(dict.fromkeys([views] if isinstance(views, str) else views))
    for view in chosen or [""]:
        require_choice(f"a view of this result of {subjects.command}", view, allowed)
    return chosen


def _draw(
    ax: Axes, view: str, subjects: Subjects, plan: int | str, layout: str | None, scenario: str | None
) -> None:
    first = subjects.results[0]
    if not isinstance(first, Front | Operation):
        _GAP_PANELS[view](first, ax)
        return
    index = plan_index(first, plan)
    title = tidy(first.problem.network.name, 36)
    scenario = opening_scenario(first, items_of(first)[index], scenario)
    if view in ("front", *_MEASURE_VIEWS):
        against = "trees" if view == "front" else view
        panels.front(subjects.results, ax, labels=subjects.labels, plan=plan, against=against, today=True)
    elif view == "voltage-profile":
        panels.voltage_profile(subjects.results, ax, plan=plan, scenario=scenario, labels=subjects.labels)
    elif view == "distances":
        panels.distances(subjects.results, ax, labels=subjects.labels)
    else:
        panels.feeder(first, ax, plan=plan, view=view, layout=layout, scenario=scenario)
        title = _feeder_title(first, index, view)
    if scenario is not None and view in ("voltage-profile", *FLOW_VIEWS):
        title += f"{'; ' * bool(title)}in {tidy(scenario, 16)}"
    ax.set_title(title, loc="left", fontsize=NORMAL + 0.5, **literal(title))


def _feeder_title(result: Front | Operation, index: int, view: str) -> str:
    name = f"Plan {index + 1}" if isinstance(result, Front) else wording.method_name(tidy(result.run.method))
    shown = {"expansion": ", lines to build", "radial": ", radial"}.get(view, "")
    parts = [*objectives(facts_of(result)[index]), wording.standing(items_of(result)[index])]
    return f"{name}{shown}: {', '.join(parts)}"
