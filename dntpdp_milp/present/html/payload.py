"""The data that the page's script draws from.

Lines are stored once. A plan holds only its new and open lines, and the script walks the closed ones to find
distances, so the size grows with buses plus plans, not with their product.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import Front, Operation, Plan
from dntpdp_milp.model.text import visible
from dntpdp_milp.present import gap_charts, palette, wording
from dntpdp_milp.present.axes import Axis
from dntpdp_milp.present.charts import Chart, distance_chart, front_chart
from dntpdp_milp.present.drawing import CONDUCTING, STATE_NAMES, Drawing, Scene, extent, letter
from dntpdp_milp.present.facts import Fact, facts_of, items_of, objectives
from dntpdp_milp.present.gap_sheets import sheet_of
from dntpdp_milp.present.layout import Layout, layout_of
from dntpdp_milp.present.numbers import Fixed, amount, amounts_format, is_long
from dntpdp_milp.present.subjects import Subjects, plan_index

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
        "charts": [_chart(chart) for chart in gap_charts.charts_of(gap)],
        "classes": gap_charts.gap_classes(gap) if isinstance(gap, GapStudy) else [],
        "notes": sheet.notes,
        "run": wording.run_rows(gap.run)[1:] if isinstance(gap, GapStudy) else [],
    }


def _tiles(facts: Sequence[Fact]) -> list[tuple[str, ...]]:
    return [(fact.name, visible(fact.value), fact.unit, visible(fact.note)) for fact in facts]


def feeder_data(subjects: Subjects, plan: int | str, layout: str | None) -> Data:
    results = subjects.on_feeder
    drawing, network = Drawing(results), results[0].problem.network
    if subjects.command == "solve":
        chart = front_chart(subjects.all_of(Front, "a front"), subjects.labels)
    else:
        chart = distance_chart(subjects.all_of(Operation, "distances"), subjects.labels, drawing)
    cost = amounts_format((line.cost for line in drawing.lines), 0.01)
    layouts = [layout_of(network, name) for name in dict.fromkeys([layout, None, "one-line"])]
    return {
        "title": visible(network.name) or "Feeder",
        "isFront": subjects.command == "solve",
        "start": plan_index(results[0], plan),
        "cautions": subjects.cautions,
        "chart": _chart(chart),
        "buses": [visible(bus.id) for bus in network.buses],
        "loads": [None if bus.load_kw is None else amount(bus.load_kw, 2) for bus in network.buses],
        "lines": [_line(line, ends, cost) for line, ends in zip(drawing.lines, drawing.ends, strict=True)],
        "layouts": [_layout(one, drawing) for one in {one.name: one for one in layouts}.values()],
        "results": [
            _result(result, label, scenes, drawing)
            for result, label, scenes in zip(results, subjects.labels, drawing.scenes, strict=True)
        ],
        "stateNames": STATE_NAMES,
        "conducting": CONDUCTING,
        "ramp": palette.DISTANCE_RAMP,
    }


def _chart(chart: Chart) -> Data:
    series = []
    for number, one in enumerate(chart.series):
        colour, shape, dash = palette.series_style(number)
        points = [(round(chart.x.place(x), 5), round(chart.y.place(y), 5)) for x, y in one.points]
        style = {"colour": colour, "shape": shape, "dash": dash}
        series.append({"label": one.label, "points": points, "solid": one.solid, "knee": one.knee, **style})
    bounds = [
        {"axis": x.axis, "at": chart.axis_of(x).place(x.value), "text": chart.caption(x), "series": x.series}
        for x in chart.bounds
    ]
    axes = {"x": _axis(chart.x, chart.x_title), "y": _axis(chart.y, chart.y_title)}
    return {"title": chart.title, **axes, "series": series, "bounds": bounds}


def _axis(axis: Axis, title: str) -> Data:
    return {
        "title": f"{title} ({axis.suffix})" if axis.suffix else title,
        "ticks": axis.ticks,
        "gap": axis.gap,
    }


def _line(line: Line, ends: tuple[int, int], cost: Fixed) -> Data:
    row = csv_text([[line.id, line.from_bus, line.to_bus, line.length_km, line.cost]]).removesuffix("\r\n")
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


def _result(result: Front | Operation, label: str, scenes: Sequence[Scene], drawing: Drawing) -> Data:
    problem = result.problem
    steps = drawing.steps(problem, scenes)
    return {
        "label": label,
        "summary": visible(wording.problem_summary(result)),
        "verdict": asdict(wording.verdict(result)),
        "notes": [*result.notes, *problem.network.warnings],
        "run": wording.run_rows(result.run),
        "existing": scenes[0].existing,
        "steps": [steps.get(at, 0) for at in range(len(drawing.lines))],
        "distanceScale": problem.distance_scale,
        "distanceUnit": problem.distance_unit,
        "flowToday": wording.flow_cells(result.power_flow_today),
        "plans": [_plan(*one) for one in zip(items_of(result), facts_of(result), scenes, strict=True)],
    }


def _plan(item: Plan | Operation, facts: Sequence[Fact], scene: Scene) -> Data:
    by_state: dict[str, list[int]] = {}
    for at, state in scene.states.items():
        by_state.setdefault(state, []).append(at)
    return {
        "states": by_state,
        "tags": [(at, letter(number)) for number, at in enumerate(scene.tagged)],
        "sources": scene.sources,
        "facts": _tiles(facts),
        "objectives": objectives(facts),
        "proven": item.proven if isinstance(item, Plan) else None,
        "exactTrees": digits(item.trees, True) if isinstance(item, Plan) and is_long(item.trees) else None,
        "flow": wording.flow_cells(item.power_flow),
    }
