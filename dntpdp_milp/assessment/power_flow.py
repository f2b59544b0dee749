"""AC power flows of a result's configurations and of today's network."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dntpdp_milp.assessment.indicators import Result
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.paths import Forest, breadth_first, neighbours
from dntpdp_milp.core.scenarios import ScenarioTable
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow, ScenarioFlow
from dntpdp_milp.runtime.control import Control

if TYPE_CHECKING:
    from dntpdp_milp.assessment.meshed_flow import MeshedFlow
    from dntpdp_milp.core.power_flow import Flows, RadialFlow

_NOTE = "Power flow: "
NOT_CONVERGED = PowerFlow(converged=False, message="did not converge; the load may be too high to carry")


def configurations(result: Front | Operation) -> Sequence[Plan | Operation]:
    return result.plans if isinstance(result, Front) else [result]


class ResultFlows:
    """Power flows over one numbering of a result's lines: the existing ones, then the new ones of all plans.

    Today's network is taken as it stands before any outage.
    """

    def __init__(self, result: Front | Operation, in_scenarios: bool = False) -> None:
        problem, self._items = result.problem, configurations(result)
        self.network = network = problem.network
        new = list(
            dict.fromkeys(line for item in self._items if isinstance(item, Plan) for line in item.new_lines)
        )
        self.circuit = Circuit(network, new, problem.new_line_data)
        self.lack = self.circuit.lack_of_data()
        self.scenarios = ScenarioTable(network, problem.scenarios if in_scenarios else ())
        self.lines, self._problem, self._new = (*network.lines, *new), problem, new
        self._number = {line.id: at for at, line in enumerate(network.lines)}
        self._number_of_new = {line: at for at, line in enumerate(new, len(network.lines))}
        self._unfit = {self._index(line) for line in self.circuit.unfit_lines()}
        at = network.position
        self._around = neighbours(len(at), ((at[line.from_bus], at[line.to_bus]) for line in self.lines))
        self._radial: dict[tuple[str, ...], RadialFlow] = {}
        self._meshed: MeshedFlow | None = None

    def radial(self, item: Plan | Operation | None) -> "Flows | None":
        """The flows of a configuration (None: today's) in each scenario; None unless it is radial and has the data."""
        lines, sources, outages = self._state(item)
        closed = set(map(self._index, lines))
        if (
            self.lack
            or not sources
            or closed & self._unfit
            or (forest := self._forest(closed, sources)) is None
        ):
            return None
        return self.flow(outages).run(forest)

    def flow(self, outages: tuple[str, ...]) -> "RadialFlow":
        from dntpdp_milp.core.power_flow import RadialFlow  # numba is slow to load

        if outages not in self._radial:
            problem = (
                self._problem if outages == self._problem.outages else replace(self._problem, outages=outages)
            )
            self._radial[outages] = RadialFlow(problem, self.circuit, self.scenarios).with_lines(self._new)
        return self._radial[outages]

    def summaries(self, item: Plan | Operation | None) -> tuple[list[PowerFlow], str | None]:
        """One for each scenario, and the scenario that comes nearest to a limit."""
        (lines, sources, outages), names = self._state(item), self.scenarios.names
        if (flows := self.radial(item)) is not None:
            slack = np.nan_to_num(self.flow(outages).limits.excesses(flows).max(axis=1), nan=math.inf)
            binding = names[int(slack.argmax())] if self._problem.has_ac_limits else None
            return [self._summary(flows, at, lines) for at in range(len(names))], binding
        unsupplied = "the feeder has no source bus" if item is None else "no bus has supply"
        obstacle = self.lack or (self.circuit.obstacle(lines) if sources else unsupplied)
        if not obstacle and names != [None]:
            obstacle = "scenarios are run only on radial configurations"
        if obstacle:
            return [PowerFlow(converged=False, message=obstacle)] * len(names), None
        if self._meshed is None:
            from dntpdp_milp.assessment.meshed_flow import MeshedFlow

            self._meshed = MeshedFlow(
                self.circuit, [*self.network.sources, *(b for x in self._items for b in x.sources)]
            )
        return [self._meshed.run(lines, sources, outages)], None

    def _state(self, item: Plan | Operation | None) -> tuple[Sequence[Line], Sequence[str], tuple[str, ...]]:
        if item is None:
            return [line for line in self.network.lines if line.closed], self.network.sources, ()
        dark = item.dark_buses if isinstance(item, Operation) else ()
        return item.closed_lines, [bus for bus in item.sources if bus not in dark], self._problem.outages

    def _index(self, line: Line) -> int:
        return self._number[line.id] if line.id in self._number else self._number_of_new[line]

    def _forest(self, closed: set[int], sources: Sequence[str]) -> Forest | None:
        forest = breadth_first(self._around, map(self.network.position.__getitem__, sources), closed)
        spare = (self.lines[at].from_bus for at in closed.difference(forest.parent_edge))
        return None if any(forest.distance[self.network.position[bus]] >= 0 for bus in spare) else forest

    def _summary(self, flows: "Flows", at: int, closed: Sequence[Line]) -> PowerFlow:
        if math.isnan(flows.losses_kw[at]):
            return NOT_CONVERGED
        rated = self.flow(()).arrays.rated < math.inf
        in_use = np.flatnonzero(rated & (flows.loadings[at] > 0))
        numbers = in_use.tolist() or [number for number in map(self._index, closed) if rated[number]]
        loadings = {self.lines[number].id: 100 * flows.loadings.item(at, number) for number in numbers}
        return summary(self.network, float(flows.losses_kw[at]), np.abs(flows.voltages[at]), loadings)


def summary(network: Network, losses_kw: float, voltages: Any, loadings: dict[str, float]) -> PowerFlow:
    """`voltages` are by bus, NaN without supply. `loadings` are in percent, by line id."""
    levels, buses = np.round(voltages, 8), network.buses
    lowest, highest = int(np.nanargmin(levels)), int(np.nanargmax(levels))
    dead = [buses[at].id for at in np.flatnonzero(np.isnan(levels)).tolist()]
    busiest = max(loadings, key=lambda line: round(loadings[line], 6), default=None)
    return PowerFlow(
        converged=True,
        losses_kw=round(losses_kw, 6) + 0.0,
        min_voltage_pu=float(levels[lowest]),
        min_voltage_bus=buses[lowest].id,
        max_voltage_pu=float(levels[highest]),
        max_voltage_bus=buses[highest].id,
        max_loading_percent=None if busiest is None else round(loadings[busiest], 6),
        max_loading_line=busiest,
        message=f"buses {name_some(dead, 5)} have no supply and are left out" if dead else "",
    )


def with_power_flows(result: Result, control: Control) -> Result:
    """The result with its power flows at the feeder's own loads. If `control` says stop, the rest are None."""
    items: Sequence[Plan | Operation] = configurations(result)
    solver = ResultFlows(result)
    flows: list[PowerFlow] = []
    try:
        control.report("Power flow", 0.0)
        for item in (None, *items):
            if control.should_stop():
                break
            flows += solver.summaries(item)[0]
            control.report("Power flow", len(flows) / (1 + len(items)))
    except KeyboardInterrupt:  # a second Ctrl-C, which does not wait for the flow at hand
        control.interrupt.set()
    notes = [] if solver.lack else list(assumptions_of(result, solver.circuit))
    if len(flows) <= len(items):
        notes.append(f"interrupted after {max(len(flows) - 1, 0)} of {len(items)} configurations")
    return _with_notes(_with_flows(result, flows), notes)


def with_flows_of_rules(result: Result) -> Result:
    """The power flows that the problem itself calls for: in each scenario, or else those of its AC rules."""
    if not result.problem.scenarios:
        return with_power_flows(result, Control()) if result.problem.needs_flows else result
    solver = ResultFlows(result, in_scenarios=True)
    names, hours = solver.scenarios.names, solver.scenarios.hours.tolist()

    def fields(item: Plan | Operation | None) -> dict[str, Any]:
        flows, binding = solver.summaries(item)
        rows = zip(names, hours, flows, strict=True)
        entries = tuple(ScenarioFlow(scenario=str(name), hours=h, power_flow=flow) for name, h, flow in rows)
        return {"scenarios": entries, "binding_scenario": binding or (item and item.binding_scenario)}

    result = replace(result, scenarios_today=fields(None)["scenarios"])
    if isinstance(result, Operation):
        result = replace(result, **fields(result))
    else:
        result = replace(result, plans=tuple(replace(plan, **fields(plan)) for plan in result.plans))
    return _with_notes(result, [] if solver.lack else list(assumptions_of(result, solver.circuit)))


def without_power_flows(result: Result) -> Result:
    return _with_notes(_with_flows(result, []), [])


def warnings_of(result: Front | Operation) -> Iterator[str]:
    """What a result that no AC rule has shaped does to the grid, where the feeder has the data to tell."""
    problem, items = result.problem, configurations(result)
    if problem.objective == "losses" or (solver := ResultFlows(result, in_scenarios=True)).lack:
        return
    today, flows = solver.radial(None), [solver.radial(item) for item in items]
    known = [(number, each) for number, each in enumerate(flows, 1) if each is not None]

    def subject(numbers: Sequence[int]) -> str:
        plans = f"Plan{'s' * (len(numbers) > 1)} {name_some(numbers)}"
        return "This configuration" if isinstance(result, Operation) else plans

    if failed := [number for number, each in known if math.isnan(each.mean_losses_kw)]:
        yield f"{subject(failed)}: the power flow does not converge. --min-voltage keeps to configurations that hold."
    over = {number: each for number, each in known if each.loadings.max(initial=0) > 1 + 1e-6}
    if over and problem.max_loading_percent is None:
        worst = max(over.values(), key=lambda each: float(each.loadings.max())).loadings.max(axis=0)
        yield (
            f"{subject(list(over))}: the power flow exceeds a rating, up to {worst.max():.0%} on line "
            f"{solver.lines[int(worst.argmax())].id}. --max-loading 100 keeps within the ratings."
        )
    with contextlib.suppress(ValueError):  # no plan has higher losses
        if today is not None and not problem.outages and not problem.shed_load:
            higher = {
                n: x.mean_losses_kw
                for n, x in known
                if x.mean_losses_kw > 1.001 * today.mean_losses_kw + 1e-3
            }
            most = max(higher.values())
            remedy = "--objective losses" if isinstance(result, Operation) else "operate --objective losses"
            yield (
                f"{subject(list(higher))}: the losses are higher than today, {'up to ' * (len(higher) > 1)}"
                f"{most:,.1f} kW against {today.mean_losses_kw:,.1f}. {remedy} minimises them."
            )


def _with_flows(result: Result, flows: Sequence[PowerFlow]) -> Result:
    """`flows` starts with today's."""
    missing: list[PowerFlow | None] = [None] * (1 + len(configurations(result)) - len(flows))
    today, *rest = list(flows) + missing
    if isinstance(result, Operation):
        return replace(result, power_flow_today=today, power_flow=rest[0])
    plans = tuple(replace(plan, power_flow=flow) for plan, flow in zip(result.plans, rest, strict=True))
    return replace(result, power_flow_today=today, plans=plans)


def _with_notes(result: Result, notes: Sequence[str]) -> Result:
    """Notes of an earlier power flow are replaced."""
    kept: list[str] = [note for note in result.notes if not note.startswith(_NOTE)]
    return replace(result, notes=(*kept, *(f"{_NOTE}{note}." for note in notes)))


def assumptions_of(result: Front | Operation, circuit: Circuit) -> Iterator[str]:
    problem: Problem = result.problem
    network, items = problem.network, configurations(result)
    yield from circuit.assumptions()
    others = [bus for bus in network.buses if bus.id not in network.sources]
    if unknown := [bus.id for bus in others if bus.load_kw is None]:
        yield f"buses {name_some(unknown, 5)} state no load and draw none"
    if unknown := [bus.id for bus in network.buses if bus.load_kw and bus.load_kvar is None]:
        yield f"buses {name_some(unknown, 5)} state no reactive load and draw none"
    if generators := [bus.id for bus in others if bus.generation_kw or bus.generation_kvar or bus.voltage_pu]:
        yield f"generators at buses {name_some(generators, 5)} feed fixed P and Q and hold no voltage"
    if problem.place_sources:
        yield "placed sources replace today's, and hold their bus at 1 pu unless it states another voltage"
    if any(len(item.closed_lines) > len(network.buses) - len(item.sources) for item in items):
        yield "several sources share one tree, so they run in parallel at equal angles and power can flow between them"
    if problem.outages:
        yield "today's network is taken as it stands before the outages"
