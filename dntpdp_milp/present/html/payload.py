"""The data that the page's script draws from.

Lines are stored once. A plan holds only its new and open lines, and the script walks the closed ones to find
distances, so the size grows with buses plus plans, not with their product. Flows and outages do grow with the
product, so each has a limit.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from dntpdp_milp.formats.cells import as_text, csv_text
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import Front, Operation, Plan
from dntpdp_milp.model.text import visible
from dntpdp_milp.present import gap_charts, listings, palette, wording
from dntpdp_milp.present.charts import distance_chart, front_chart, front_scale
from dntpdp_milp.present.drawing import CONDUCTING, STATE_NAMES, Drawing, Scene, extent, letter
from dntpdp_milp.present.facts import (
    Fact,
    facts_of,
    is_about_min_p,
    is_today,
    items_of,
    objectives,
    shows_highest_voltage,
)
from dntpdp_milp.present.gap_sheets import sheet_of
from dntpdp_milp.present.html.chart_data import chart_data, scale_data
from dntpdp_milp.present.html.flow_data import MOST_SCENARIOS, FlowData
from dntpdp_milp.present.html.outage_data import OutageData
from dntpdp_milp.present.html.room import TODAY
from dntpdp_milp.present.layout import Layout, layout_of
from dntpdp_milp.present.measures import MEASURES
from dntpdp_milp.present.numbers import Fixed, amount, amounts_format, is_long
from dntpdp_milp.present.readings import judged_by, readings_of, readings_today
from dntpdp_milp.present.subjects import Subjects, plan_index
from dntpdp_milp.present.today import Today, today_of

Data = dict[str, Any]


def gaps_data(gaps: Sequence[GapStudy | FrontGap], titles: Sequence[str] | None) -> Data:
    sheets = [_sheet(gap, titles[at] if titles else None) for at, gap in enumerate(gaps)]
    classes = list(zip(gap_charts.GAP_CLASSES, palette.GAP_COLOURS, palette.GAP_INKS, strict=True))
    return {"title": sheets[0]["title"], "sheets": sheets, "classes": classes}


def _sheet(gap: GapStudy | FrontGap, title: str | None) -> Data:
    sheet = sheet_of(gap)
    return {
        "title": title or sheet.title,
        "summary": sheet.summary,
        "verdict": asdict(sheet.verdict),
        "facts": _tiles(sheet.facts),
        "tables": [vars(table) for table in (*sheet.tables, sheet.listing)],
        "charts": [chart_data(chart) for chart in gap_charts.charts_of(gap)],
        "classes": gap_charts.gap_classes(gap) if isinstance(gap, GapStudy) else [],
        "notes": sheet.notes,
        "run": wording.run_rows(gap.run)[1:] if isinstance(gap, GapStudy) else [],
    }


def _tiles(facts: Sequence[Fact]) -> list[tuple[str, ...]]:
    return [(fact.name, visible(fact.value), fact.unit, visible(fact.note)) for fact in facts]


def feeder_data(subjects: Subjects, plan: int | str, layout: str | None, scenario: str | None = None) -> Data:
    results = subjects.on_feeder
    drawing, network = Drawing(results), results[0].problem.network
    todays, scales = [today_of(result) for result in results], []
    if subjects.command == "solve":
        fronts = subjects.all_of(Front, "a front")
        chart = front_chart(fronts, subjects.labels, todays)
        scales = [scale for name in MEASURES if (scale := front_scale(name, fronts, todays))]
    else:
        chart = distance_chart(subjects.all_of(Operation, "distances"), subjects.labels, drawing)
    labels = [visible(x) for x in (*network.position, *(line.id for line in drawing.lines))]
    cost = amounts_format((line.cost for line in drawing.lines), 0.01)
    layouts = [layout_of(network, name) for name in dict.fromkeys([layout, None, "one-line"])]
    return {
        "title": visible(network.name) or "Feeder",
        "isFront": subjects.command == "solve",
        "start": plan_index(results[0], plan),
        "cautions": subjects.cautions,
        "chart": chart_data(chart),
        "measures": [scale_data(scale) for scale in scales],
        "isAboutMinP": is_about_min_p(results[0]),
        "isAboutFlows": judged_by(results[0]).needs_flows,
        # A CSV cell that lists labels needs an apostrophe if it starts with one of these.
        "guarded": sorted({label for label in labels if as_text(f"{label};") != f"{label};"}),
        "buses": [visible(bus.id) for bus in network.buses],
        "loads": [None if bus.load_kw is None else amount(bus.load_kw, 2) for bus in network.buses],
        "lines": [_line(line, ends, cost) for line, ends in zip(drawing.lines, drawing.ends, strict=True)],
        "layouts": [_layout(one, drawing) for one in {one.name: one for one in layouts}.values()],
        "results": [
            {"label": subjects.labels[at]}
            | _result(result, todays[at], drawing, at, *((plan, scenario) if at == 0 else ("knee", None)))
            for at, result in enumerate(results)
        ],
        "stateNames": STATE_NAMES,
        "conducting": CONDUCTING,
        "ramp": palette.RAMP,
    }


def _line(line: Line, ends: tuple[int, int], cost: Fixed) -> Data:
    parts = ([line.id], [line.from_bus, line.to_bus], [line.length_km, line.cost])
    row = [csv_text([cells]).removesuffix("\r\n") for cells in parts]
    shown = {
        "id": None if line.id == line.ends else visible(line.id),
        "km": None if line.length_km is None else f"{line.length_km:,.3f}",
        "cost": None if line.cost is None else cost(line.cost),
    }
    return {"ends": ends, "csv": row} | {key: text for key, text in shown.items() if text is not None}


def _rounded(points: Floats) -> Any:
    return np.round(points, 3).tolist()


def _layout(layout: Layout, drawing: Drawing) -> Data:
    routes = drawing.routes(layout)
    bent = {
        at: {"points": _rounded(way.points), "curved": way.curved}
        for at, way in enumerate(routes)
        if len(way.points) > 2
    }
    return {
        "name": layout.name,
        "caption": layout.caption,
        "km": layout.km,
        "pitch": None if layout.pitch is None else layout.pitch.tolist(),
        "points": _rounded(layout.points),
        "extent": _rounded(np.array(extent(layout, routes))),
        "routes": bent,
    }


def _result(
    result: Front | Operation,
    today: Today | None,
    drawing: Drawing,
    number: int,
    plan: int | str,
    scenario: str | None,
) -> Data:
    problem, scenes, start = result.problem, drawing.scenes[number], plan_index(result, plan)
    steps, highest = drawing.steps(problem, scenes), shows_highest_voltage(result)
    flows, outages = (
        FlowData(result, drawing, number, start, scenario),
        OutageData(result, drawing, number, start),
    )
    states = {
        at: _state(facts, scene)
        | _plan(item)
        | {"cells": wording.comparison_cells(readings_of(item), highest)}
        for at, (item, facts, scene) in enumerate(
            zip(items_of(result), facts_of(result), scenes, strict=True)
        )
    }
    cells_today = wording.comparison_cells(readings_today(result), highest)
    if is_today(result):
        del states[0]["cells"]
    elif today is not None:
        states[TODAY] = _state(today.facts, drawing.today(problem, scenes[0]))
    for name, details in (("flows", flows.by_plan), ("outages", outages.by_plan)):
        for at, detail in details.items():
            states[at][name] = detail
    for at, item in enumerate(items_of(result)):
        if item.scenarios and (at == start or at in flows.by_plan):
            table = listings.scenario_table(item, MOST_SCENARIOS, highest)
            states[at]["scenarios"] = vars(table) | {"count": len(item.scenarios)}
    return {
        "summary": visible(" · ".join([wording.problem_summary(result), *wording.assessed_under(result)])),
        "verdict": asdict(wording.verdict(result)),
        "notes": [*dict.fromkeys([*result.notes, *problem.network.warnings, *flows.notes, *outages.notes])],
        "run": wording.run_rows(result.run),
        "existing": scenes[0].existing,
        "steps": [steps.get(at, 0) for at in range(len(drawing.lines))],
        "distanceScale": problem.distance_scale,
        "distanceUnit": problem.distance_unit,
        "flows": flows.shared,
        "cellsToday": cells_today,
        "today": states.pop(TODAY, None),
        "plans": list(states.values()),
    }


def _state(facts: Sequence[Fact], scene: Scene) -> Data:
    """Of a plan, or of today's grid."""
    by_state: dict[str, list[int]] = {}
    for at, state in scene.states.items():
        by_state.setdefault(state, []).append(at)
    return {
        "states": by_state,
        "tags": [(at, letter(number)) for number, at in enumerate(scene.tagged)],
        "sources": scene.sources,
        "facts": _tiles(facts),
        "objectives": objectives(facts),
    } | ({"darkSources": dark} if (dark := [bus for bus in scene.sources if bus in scene.dark]) else {})


def _plan(item: Plan | Operation) -> Data:
    if isinstance(item, Operation):
        return {}
    return {"proven": item.proven} | ({"exactTrees": digits(item.trees, True)} if is_long(item.trees) else {})
