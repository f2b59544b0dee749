"""Voltages by bus and loadings by line, in a drawing's numbering. A result stores only their extremes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from dntpdp_milp.assessment.power_flow import ResultFlows, assumptions_of
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation, Plan
from dntpdp_milp.present.axes import Axis, axis_over
from dntpdp_milp.present.drawing import Drawing, Scene
from dntpdp_milp.present.facts import is_today, items_of
from dntpdp_milp.present.numbers import amount
from dntpdp_milp.present.readings import judged_by, readings_of

NOT_RADIAL = "it is not radial, or one of its lines has no impedance"


@dataclass(frozen=True)
class FlowMap:
    """One configuration, with a row for each scenario. NaN: a dark bus, a line with no rating, or no convergence.

    `loadings` are in percent, for `lines`. The last two attributes say where a limit is broken.
    """

    lines: list[int]
    voltages: Floats
    loadings: Floats
    beyond: np.ndarray
    overloaded: np.ndarray


def scenario_names(result: Front | Operation) -> list[str]:
    return list(dict.fromkeys(row.name for row in judged_by(result).scenarios))


def opening_scenario(result: Front | Operation, item: Plan | Operation, wanted: str | None) -> str | None:
    """By default the one that binds, or else that of the lowest voltage."""
    names = scenario_names(result)
    if wanted is not None and wanted not in names:
        known = f"its scenarios are {name_some(names)}" if names else "it has no scenarios"
        raise InputError(f"the result has no scenario {wanted}: {known}")
    choices = (wanted, item.binding_scenario, readings_of(item).overall.lowest_in, *names[:1])
    return next((name for name in choices if name in names), None)


def voltage_limits(problem: Problem) -> list[float]:
    return [pu for pu in (problem.min_voltage_pu, problem.max_voltage_pu) if pu is not None]


def loading_limit(problem: Problem) -> float:
    return problem.max_loading_percent or 100.0


def limit_text(pu: float) -> str:
    return f"limit {amount(pu)} pu"


def voltage_range(lowest: float, highest: float, problem: Problem) -> tuple[float, float]:
    """The ends of a colour scale, in whole hundredths. It takes in a limit that is not far off."""
    reach = max(highest - lowest, 0.02) / 2
    values = [
        lowest,
        highest,
        *(pu for pu in voltage_limits(problem) if lowest - reach <= pu <= highest + reach),
    ]
    low, high = math.floor(100 * min(values) + 1e-6), math.ceil(100 * max(values) - 1e-6)
    return min(low, high - 1) / 100, high / 100


def loading_range(highest: float, problem: Problem) -> tuple[float, float]:
    return 0.0, 10.0 * math.ceil(max(highest, loading_limit(problem)) / 10)


def voltage_axis(voltages: Sequence[float], limits: Sequence[float]) -> Axis:
    return axis_over([*map(Fraction, voltages)], [*map(Fraction, limits)], grain=Fraction("0.0001"))


class FlowMaps:
    """Runs a result's power flows in these of its scenarios. `lack` says why there can be none."""

    def __init__(self, result: Front | Operation, drawing: Drawing, scenarios: Sequence[str]) -> None:
        problem = judged_by(result)
        rows = [
            replace(row, hours=None) for name in scenarios for row in problem.scenarios if row.name == name
        ]
        self.problem = replace(problem, scenarios=tuple(rows)) if problem.scenarios else problem
        self._result, self._drawing = result, drawing
        self._solver = ResultFlows(replace(result, problem=self.problem), in_scenarios=True)
        self.lack = self._solver.lack
        self._order = [problem.network.position[bus.id] for bus in drawing.network.buses]
        number = {} if self.lack else {line: at for at, line in enumerate(self._solver.lines)}
        self._numbers = np.array(
            [number.get(line, -1) for line in drawing.lines] if number else [], dtype=int
        )

    def notes(self) -> list[str]:
        return [f"Power flow: {text}." for text in assumptions_of(self._result, self._solver.circuit)]

    def of(self, item: Plan | Operation | None, scene: Scene) -> FlowMap | None:
        """None for `item` is today's grid. The answer is None for the cause in `lack`, or else `NOT_RADIAL`."""
        if self.lack or (flows := self._solver.radial(item)) is None:
            return None
        from dntpdp_milp.core.power_flow import TOLERANCE  # numba is slow to load

        problem, lines = self.problem, sorted({*scene.existing, *scene.states})
        voltages, numbers = np.abs(flows.voltages)[:, self._order], self._numbers[lines]
        known = np.isfinite(self._solver.flow(()).arrays.rated[numbers]) & ~np.isnan(flows.losses_kw)[:, None]
        loadings = np.where(known, 100 * flows.loadings[:, numbers], math.nan)
        below = voltages < (problem.min_voltage_pu or 0) - TOLERANCE
        above = voltages > (problem.max_voltage_pu or math.inf) + TOLERANCE
        return FlowMap(
            lines, voltages, loadings, below | above, loadings > loading_limit(problem) + 100 * TOLERANCE
        )


@dataclass(frozen=True)
class ShownFlows(FlowMap):
    """What a figure draws: one scenario. `today` has today's voltages in it, if they can be had."""

    problem: Problem
    scenario: str | None
    today: Floats | None


def shown_flows(
    result: Front | Operation, drawing: Drawing, number: int, index: int, scenario: str | None
) -> ShownFlows:
    """Of plan `index` of the drawing's result `number`."""
    item, scene = items_of(result)[index], drawing.scenes[number][index]
    name = opening_scenario(result, item, scenario)
    solver = FlowMaps(result, drawing, [name] if name else [])
    found = solver.of(item, scene)
    if found is None or np.isnan(found.voltages).all():
        cause = solver.lack or (NOT_RADIAL if found is None else "its power flow has no solution")
        raise InputError(f"the voltages and loadings of this configuration cannot be drawn: {cause}")
    today = None if is_today(result) else solver.of(None, drawing.today(result.problem, scene))
    solved = today.voltages[0] if today and np.isfinite(today.voltages).any() else None
    rows = (found.voltages[0], found.loadings[0], found.beyond[0], found.overloaded[0])
    return ShownFlows(found.lines, *rows, solver.problem, name, solved)
