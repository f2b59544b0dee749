"""The voltages and loadings that a page can colour by, for as many plans as its size allows."""

import base64
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.model.text import visible
from dntpdp_milp.present import flow_maps, listings
from dntpdp_milp.present.axes import axis_over
from dntpdp_milp.present.charts import distance_title
from dntpdp_milp.present.drawing import Drawing
from dntpdp_milp.present.facts import items_of
from dntpdp_milp.present.flow_maps import FlowMap, FlowMaps
from dntpdp_milp.present.html.chart_data import axis_data
from dntpdp_milp.present.html.room import TODAY, by_interest, left_out

MOST_SCENARIOS = 12
# Each takes 2.7 bytes of the page.
MOST_VALUES = 400_000
_VOLTAGE_STEP, _LOADING_STEP, _UNKNOWN = 1e-4, 0.1, 0xFFFF


class FlowData:
    """Of result `number` of a drawing. `by_plan` has today's grid under `TODAY`; `shared` is None without flows."""

    def __init__(
        self, result: Front | Operation, drawing: Drawing, number: int, start: int, scenario: str | None
    ) -> None:
        items, every = items_of(result), flow_maps.scenario_names(result)
        opening = flow_maps.opening_scenario(result, items[start], scenario)
        names = listings.most_telling(items[start], every, MOST_SCENARIOS, opening)
        self.notes: list[str] = []
        self.by_plan: dict[int, Any] = {}
        self.shared: dict[str, Any] | None = None
        solver, scenes = FlowMaps(result, drawing, names), drawing.scenes[number]
        if solver.lack:
            return
        size = max(len(names), 1) * (len(drawing.network.buses) + len(scenes[0].existing))
        chosen = by_interest(result, start)[: max(2, MOST_VALUES // len(drawing.scenes) // size)]
        maps, farthest = [], 0.0
        for at in chosen:
            scene = drawing.today(result.problem, scenes[0]) if at == TODAY else scenes[at]
            if (found := solver.of(None if at == TODAY else items[at], scene)) is None:
                self.by_plan[at] = f"No voltages or loadings: {flow_maps.NOT_RADIAL}."
                continue
            self.by_plan[at] = _packed_map(found)
            maps.append(found)
            farthest = max(farthest, np.nanmax(drawing.distances(result.problem, scene), initial=0.0))
        if not any(np.isfinite(found.voltages).any() for found in maps):
            self.by_plan = {}
            return
        self.shared = _scales(solver, maps, farthest) | {
            "scenarios": [visible(name) for name in names],
            "opening": names.index(opening) if opening else 0,
        }
        self.notes = solver.notes() + left_out("voltages and loadings", chosen, range(len(items)))
        if len(names) < len(every):
            self.notes.append(
                f"The page colours the feeder for {len(names)} of {len(every):,} scenarios. "
                "report --scenario NAME puts another among them."
            )


def _packed(values: Floats, step: float, broken: Any) -> str:
    """Two bytes a value: its steps, and in the lowest bit whether it breaks a limit, which rounding could hide."""
    steps = np.minimum(np.round(np.nan_to_num(values) / step), _UNKNOWN // 2 - 1)
    codes = np.where(np.isnan(values), _UNKNOWN, 2 * steps + broken)
    return base64.b64encode(codes.astype("<u2").tobytes()).decode()


def _packed_map(found: FlowMap) -> list[list[str]]:
    rows = zip(found.voltages, found.beyond, found.loadings, found.overloaded, strict=True)
    return [
        [
            _packed(pu, _VOLTAGE_STEP, beyond),
            _packed(loading, _LOADING_STEP, over) * bool(np.isfinite(loading).any()),
        ]
        for pu, beyond, loading, over in rows
    ]


def _scales(solver: FlowMaps, maps: Sequence[FlowMap], farthest: float) -> dict[str, Any]:
    """All plans and scenarios share them, so that a colour always means the same."""
    problem, limits = solver.problem, flow_maps.voltage_limits(solver.problem)
    voltages = np.concatenate([found.voltages.ravel() for found in maps])
    lowest, highest = float(np.nanmin(voltages)), float(np.nanmax(voltages))
    loading = max(float(np.nanmax(found.loadings, initial=-1.0)) for found in maps)
    across = axis_over([0, Fraction(farthest)], grain=Fraction(repr(problem.distance_scale)))
    up = flow_maps.voltage_axis([lowest, highest], limits)
    return {
        "steps": [_VOLTAGE_STEP, _LOADING_STEP],
        "voltage": {"range": flow_maps.voltage_range(lowest, highest, problem), "limits": limits},
        "loading": loading >= 0
        and {
            "range": flow_maps.loading_range(loading, problem),
            "limits": [flow_maps.loading_limit(problem)],
        },
        "x": axis_data(across, distance_title(problem)) | {"ends": [float(across.low), float(across.high)]},
        "y": axis_data(up, "Voltage (pu)") | {"ends": [float(up.low), float(up.high)]},
        "limits": [(up.place(Fraction(pu)), flow_maps.limit_text(pu)) for pu in limits],
    }
