"""The branch-flow model (Farivar and Low 2013), as named builders. docs/losses.md explains it.

A binary `feeds` chooses each bus's feeding arc. In each scenario an arc has the power `p`, `q` that enters its
series impedance, its squared `current`, and its own copy `sent` of the squared voltage there, which is 0 while the
arc is not used. The cone current * sent >= p^2 + q^2 is replaced by tangents, so the model is a relaxation.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pyomo.core import Binary, Block, ConcreteModel, Constraint, ConstraintList, Objective, Var, quicksum

from dntpdp_milp.core.power_flow import Flows
from dntpdp_milp.methods.milp.branch_flow.arcs import ArcGraph
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.methods.milp.stopping import require_time
from dntpdp_milp.methods.switching.incumbent import Aim
from dntpdp_milp.methods.switching.kernels.judging import HIGHEST, LOADING, LOWEST
from dntpdp_milp.runtime.control import Control

# Flows are scaled so that the whole load is about this much.
_TOTAL_FLOW = 8.0


def branch_flow_model(
    graph: ArcGraph, aim: Aim, control: Control, known: Sequence[Flows] = (), most_unserved: int | None = None
) -> Model:
    """Minimise `aim`, in kW, steps or watts. The first tangents touch the cone at the `known` flows."""
    model, indexed = ConcreteModel(name="branch_flow"), graph.indexed
    variable_feeds(model, graph)
    constraint_one_feeder(model, graph)
    constraint_switches(model, graph)
    constraint_ratings(model, graph)
    model.supply = Block([0] if aim == "min-p" else [])
    model.scenario = Block(range(len(graph.arrays.rules.shares)))
    for scenario, block in model.scenario.items():
        physics = Physics(model, block, graph, scenario)
        for build in (physics.constraint_voltage, physics.constraint_copies, physics.constraint_balance):
            require_time(control)
            build()
        physics.constraint_loading()
        physics.constraint_tangents(known)
    if (most := indexed.problem.max_switching) is not None:
        model.switching_limit = _at_most(changes(model, graph), most)
    if most_unserved is not None:
        unit = max(1, int(indexed.loads.max()))
        model.unserved_limit = _at_most(unserved(model, graph) / unit, (most_unserved + 0.5) / unit + 1e-6)
    objective = {"min-p": min_p, "losses": losses, "unserved": unserved, "changes": changes}[aim]
    model.objective = Objective(expr=objective(model, graph))
    return model


def variable_feeds(model: Model, graph: ArcGraph) -> None:
    model.feeds = Var(graph.free, domain=Binary)
    model.one = Var(bounds=(1, 1))  # keeps every row a row, however much is fixed


def feeds(model: Model, graph: ArcGraph, arc: int) -> Any:
    return model.one if arc in graph.fixed else model.feeds[arc] if graph.arrays.rules.allowed[arc] else 0


def closed(model: Model, graph: ArcGraph, line: int) -> Any:
    return feeds(model, graph, 2 * line) + feeds(model, graph, 2 * line + 1)


def supplied(model: Model, graph: ArcGraph, bus: int) -> Any:
    return entries(model, graph, bus) if graph.shedding and bus not in graph.roots else model.one


def entries(model: Model, graph: ArcGraph, bus: int) -> Any:
    return quicksum((feeds(model, graph, arc) for arc in graph.entering[bus]), 0 * model.one)


def constraint_one_feeder(model: Model, graph: ArcGraph) -> None:
    """A bus has one feeding arc, or none if it is dark. A closed line runs one way, between supplied buses."""
    model.one_feeder, model.one_way = ConstraintList(), ConstraintList()
    for bus in graph.buses:
        if bus not in graph.roots and graph.fixed.isdisjoint(graph.entering[bus]):
            fed = entries(model, graph, bus)
            model.one_feeder.add(fed <= 1 if graph.shedding else fed == 1)
    for arc in graph.arcs:
        if graph.shedding or (arc & 1 and graph.arrays.rules.allowed[arc ^ 1]):
            model.one_way.add(closed(model, graph, arc >> 1) <= supplied(model, graph, graph.start[arc]))


def constraint_switches(model: Model, graph: ArcGraph) -> None:
    """A line with no switch is closed if one of its ends has supply."""
    model.no_switch = ConstraintList()
    for line in graph.indexed.locked:
        if graph.fixed.isdisjoint((2 * line, 2 * line + 1)):
            for end in graph.start[2 * line : 2 * line + 1 + graph.shedding]:
                model.no_switch.add(supplied(model, graph, end) - closed(model, graph, line) == 0)


def constraint_connected(model: Model, graph: ArcGraph) -> None:
    """No buses feed each other in a ring. Our own search leaves this out, and cuts off such rings as it meets them."""
    model.link = Block()
    commodity(model, model.link, graph, np.ones(len(graph.buses), np.int64))


def constraint_ratings(model: Model, graph: ArcGraph) -> None:
    """The linear rule: each scenario's demands are a commodity."""
    rules = graph.arrays.rules
    model.rated = Block(range(len(rules.demands)))
    for at, block in model.rated.items():
        unit = commodity(model, block, graph, rules.demands[at], rules.ratings)
        block.capacity = ConstraintList()
        for root in graph.roots:
            output = quicksum((block.flow[arc] for arc in graph.leaving[root]), 0 * model.one)
            if (room := int(rules.capacities[root] - rules.demands[at, root])) < rules.demands[at].sum():
                block.capacity.add(output <= (room + 0.01) / unit)


def commodity(model: Model, block: Model, graph: ArcGraph, demands: Any, ratings: Any = None) -> float:
    """A flow along the feeding arcs. Returns the unit in which it is counted."""
    total = int(demands.sum())
    unit = max(total, 1) / _TOTAL_FLOW
    block.flow = flow = Var(graph.arcs, bounds=(0, None))
    block.balance, block.on_feeder = ConstraintList(), ConstraintList()
    for bus in set(graph.buses) - graph.roots:
        net = quicksum(flow[arc] for arc in graph.entering[bus]) - quicksum(
            flow[arc] for arc in graph.leaving[bus]
        )
        block.balance.add(net - float(demands[bus] / unit) * supplied(model, graph, bus) == 0)
    least = graph.least_flows(demands / unit, 0.0)
    for arc in graph.arcs:
        used, onward = feeds(model, graph, arc), graph.onward(arc)
        most = total if ratings is None else min(total, int(ratings[arc >> 1]))
        block.on_feeder.add(flow[arc] <= (most + 0.01) / unit * used)
        if arc not in graph.fixed:
            block.on_feeder.add(
                least[graph.end[arc]] * used + (0 if onward is None else flow[onward]) <= flow[arc]
            )
    return unit


class Physics:
    """One scenario's block. A source's impedance is the arc numbered -1 - bus."""

    def __init__(self, model: Model, block: Model, graph: ArcGraph, scenario: int) -> None:
        self._model, self._block, self._graph, self._scenario = model, block, graph, scenario
        circuit, ranges, limits = graph.arrays.circuit, graph.arrays.ranges, graph.arrays.rules.limits
        self._circuit = circuit
        self._base = block.base = float(np.abs(circuit.demands[scenario]).sum()) / _TOTAL_FLOW or 1.0
        self._floor = float(limits[LOWEST]) ** 2
        self._ceilings: list[float] = np.minimum(ranges.ceilings[scenario], limits[HIGHEST] ** 2).tolist()
        self._gains: list[float] = (circuit.gains**2).tolist()
        self._series = {arc: complex(circuit.impedances[arc >> 1]) * self._base for arc in graph.arcs}
        self._series |= {
            -1 - bus: complex(circuit.source_impedances[bus]) * self._base for bus in graph.roots
        }
        self._half: list[complex] = (circuit.half_shunts / self._base).tolist()
        block.voltage = Var(graph.buses, bounds=lambda _, bus: (0, max(self._floor, self._ceilings[bus])))
        block.p, block.q = Var(list(self._series)), Var(list(self._series))
        block.current, block.sent = (
            Var(list(self._series), bounds=(0, None)),
            Var(graph.free, bounds=(0, None)),
        )
        self._received = {arc: self._after_series(arc) for arc in self._series}
        block.cones = {
            arc: self._sent_term(arc) for arc, series in self._series.items() if self._matters(arc, series)
        }
        block.losses = quicksum(self._losses(), 0 * model.one) * (1e3 * self._base)

    def constraint_voltage(self) -> None:
        """A bus has the voltage that its feeding arc delivers, within the limits."""
        block, graph = self._block, self._graph
        block.drop, block.within = ConstraintList(), ConstraintList()
        for bus in graph.buses:
            if bus in graph.roots:
                block.drop.add(block.voltage[bus] == self._received[-1 - bus])
            else:
                block.drop.add(block.voltage[bus] == quicksum(map(self._delivered, graph.entering[bus])))
            if bus in graph.roots or not graph.shedding:
                block.voltage[bus].setlb(self._floor)
        problem = graph.indexed.problem
        for arc in graph.free:
            if problem.min_voltage_pu is not None:
                block.within.add(self._floor * self._model.feeds[arc] <= self._delivered(arc))
            if problem.max_voltage_pu is not None:
                block.within.add(
                    self._delivered(arc) <= self._ceilings[graph.end[arc]] * self._model.feeds[arc]
                )

    def constraint_copies(self) -> None:
        """While a line is open, its ends have a voltage within their bounds. While it is closed, its copy."""
        model, block, graph = self._model, self._block, self._graph
        block.copies = rows = ConstraintList()
        # Only shunts and an upper limit can gain from a lower voltage.
        both_sides = graph.indexed.problem.max_voltage_pu is not None or graph.arrays.ranges.shunted
        for arc in graph.free:
            bus = graph.start[arc]
            is_open = supplied(model, graph, bus) - closed(model, graph, arc >> 1)
            rows.add(block.sent[arc] <= self._gains[arc] * self._ceilings[bus] * model.feeds[arc])
            rows.add(self._floor * is_open <= self._while_open(arc))
            if both_sides:
                rows.add(self._while_open(arc) <= self._ceilings[bus] * is_open)
                rows.add(self._gains[arc] * self._floor * model.feeds[arc] <= block.sent[arc])

    def constraint_balance(self) -> None:
        """Active and reactive power balance at each bus, and flow only on arcs that feed."""
        model, block, graph, ranges = self._model, self._block, self._graph, self._graph.arrays.ranges
        block.balance, block.on_feeder = ConstraintList(), ConstraintList()
        idle: dict[int, list[int]] = {}
        for arc in self._circuit.live_arcs.tolist():
            idle.setdefault(graph.start[arc], []).append(arc)
        for side, power in enumerate((block.p, block.q)):

            def part(value: complex, side: int = side) -> float:
                return float(value.imag if side else value.real)

            def arriving(arc: int, power: Any = power) -> Any:
                return power[arc] - part(self._series[arc]) * block.current[arc]

            for bus in graph.buses:
                terms = [arriving(-1 - bus)] if bus in graph.roots else []
                terms += [arriving(arc) for arc in graph.entering[bus]] + [
                    -power[arc] for arc in graph.leaving[bus]
                ]
                shunts = [(self._half[arc >> 1], self._received[arc]) for arc in graph.entering[bus]]
                shunts += [(self._half[arc >> 1], self._sent(arc)) for arc in graph.leaving[bus]]
                shunts += [
                    (ranges.open_shunts[arc] / self._base, self._while_open(arc)) for arc in idle.get(bus, ())
                ]
                shunts += [(self._circuit.shunts[bus] / self._base, block.voltage[bus])]
                terms += [-drawn * level for shunt, level in shunts if (drawn := part(shunt.conjugate()))]
                demand = part(self._circuit.demands[self._scenario, bus]) / self._base
                block.balance.add(quicksum(terms) - demand * supplied(model, graph, bus) == 0)
            low, high = (ranges.powers[self._scenario, :, 2 * side + end] / self._base for end in (0, 1))
            lost = ranges.impedances.sum(axis=0) * ranges.currents[self._scenario].sum() ** 2 / self._base
            spare, most = (
                float(np.minimum(low, 0).sum() + lost[2 * side]),
                np.maximum(high, 0).sum() + lost[2 * side + 1],
            )
            least = graph.least_flows(
                low
                + ranges.impedances[:, 2 * side] * ranges.currents[self._scenario].sum() ** 2 / self._base,
                0.0,
            )
            for arc in graph.free:
                used, onward = model.feeds[arc], graph.onward(arc)
                # The onward line's shunt at this bus is part of `low`.
                behind = least[graph.end[arc]] + (spare if spare and graph.branches_off(arc) else 0.0)
                block.on_feeder.add(behind * used + (0 if onward is None else power[onward]) <= arriving(arc))
                block.on_feeder.add(power[arc] <= float(most) * used)
                if spare:
                    block.on_feeder.add(spare * used <= power[arc])

    def constraint_loading(self) -> None:
        """The current at both ends of a line, its shunts' share included."""
        block, graph, limit = self._block, self._graph, float(self._graph.arrays.rules.limits[LOADING])
        block.loading = ConstraintList()
        for arc in graph.arcs:
            most = (limit * float(self._circuit.rated[arc >> 1]) / self._base) ** 2
            if most == math.inf:
                continue
            half, series, current = self._half[arc >> 1], self._series[arc], block.current[arc]
            used, near, far = feeds(self._model, graph, arc), self._gains[arc], self._gains[arc ^ 1]
            if not half:
                block.loading.add(max(near, far) * current <= most * used)
                continue
            mixed = half.real * block.p[arc] - half.imag * block.q[arc]
            block.loading.add(near * (current + abs(half) ** 2 * self._sent(arc) + 2 * mixed) <= most * used)
            mixed -= (half * series).real * current
            block.loading.add(
                far * (current + abs(half) ** 2 * self._received[arc] - 2 * mixed) <= most * used
            )

    def constraint_tangents(self, known: Sequence[Flows]) -> None:
        """current >= 2 Re(conj(s) (p + jq)) - |s|^2 sent holds for every slope s, and is exact at the true one."""
        block = self._block
        block.tangents = ConstraintList()
        for arc, slope in dict.fromkeys(pair for flows in known for pair in self._slopes(flows)):
            if arc in block.cones:
                rise = 2 * (slope.real * block.p[arc] + slope.imag * block.q[arc])
                block.tangents.add(rise - abs(slope) ** 2 * self._sent(arc) <= block.current[arc])

    def _slopes(self, flows: Flows) -> Iterable[tuple[int, complex]]:
        currents, voltages, gains = (
            flows.currents[self._scenario],
            flows.voltages[self._scenario],
            self._circuit.gains,
        )
        for bus in np.flatnonzero((flows.feed >= 0) & np.isfinite(currents)).tolist():
            arc = int(flows.feed[bus])
            slope = (currents[bus] / gains[arc ^ 1]).conjugate() / (
                gains[arc] * voltages[self._graph.start[arc]]
            )
            yield arc, complex(np.round(slope / self._base, 4))

    def _matters(self, arc: int, series: complex) -> bool:
        return bool(series) or (arc >= 0 and self._circuit.rated[arc >> 1] < math.inf)

    def _sent_term(self, arc: int) -> tuple[float, Any]:
        """The squared voltage before the series impedance, as a factor and a variable."""
        if arc < 0:
            return float(self._circuit.source_voltages[-1 - arc]) ** 2, self._model.one
        if arc in self._graph.fixed:
            return self._gains[arc], self._block.voltage[self._graph.start[arc]]
        return 1.0, self._block.sent[arc]

    def _sent(self, arc: int) -> Any:
        factor, variable = self._sent_term(arc)
        return factor * variable

    def _after_series(self, arc: int) -> Any:
        block, series = self._block, self._series[arc]
        fall = 2 * series.real * block.p[arc] + 2 * series.imag * block.q[arc]
        return self._sent(arc) - fall + abs(series) ** 2 * block.current[arc]

    def _delivered(self, arc: int) -> Any:
        return self._received[arc] / self._gains[arc ^ 1]

    def _while_open(self, arc: int) -> Any:
        """The squared voltage at the arc's start if its line is open, and else 0."""
        outward = self._sent(arc) / self._gains[arc] if arc in self._series else 0
        inward = self._delivered(arc ^ 1) if arc ^ 1 in self._series else 0
        return self._block.voltage[self._graph.start[arc]] - outward - inward

    def _losses(self) -> Iterable[Any]:
        for arc in self._graph.arcs:
            yield self._series[arc].real * self._block.current[arc]
            if conductance := self._half[arc >> 1].real:
                yield conductance * (self._sent(arc) + self._received[arc])
        for arc in self._circuit.live_arcs.tolist():
            yield float(self._graph.arrays.ranges.open_shunts[arc].real) / self._base * self._while_open(arc)


def losses(model: Model, graph: ArcGraph) -> Any:
    shares = graph.arrays.rules.shares.tolist()
    return quicksum(
        share * block.losses for share, block in zip(shares, model.scenario.values(), strict=True)
    )


def min_p(model: Model, graph: ArcGraph) -> Any:
    unit, lengths = (
        commodity(model, model.supply[0], graph, graph.indexed.weights),
        graph.indexed.lengths.tolist(),
    )
    return quicksum(
        (unit * lengths[arc >> 1] * model.supply[0].flow[arc] for arc in graph.arcs), 0 * model.one
    )


def unserved(model: Model, graph: ArcGraph) -> Any:
    loads = graph.indexed.loads.tolist()
    return quicksum(loads[bus] * (model.one - supplied(model, graph, bus)) for bus in graph.buses)


def changes(model: Model, graph: ArcGraph) -> Any:
    """The lines that leave today's state. One between two dark buses stays as it is."""
    indexed = graph.indexed
    today = [line for line in indexed.usable if line not in indexed.ties and not indexed.is_new(line)]
    if model.component("opened") is None:
        model.opened, model.opening = Var(today, bounds=(0, 1)), ConstraintList()
        for line in today:
            for end in graph.start[2 * line : 2 * line + 1 + graph.shedding]:
                model.opening.add(
                    supplied(model, graph, end) - closed(model, graph, line) <= model.opened[line]
                )
    return quicksum(
        (*model.opened.values(), *(closed(model, graph, tie) for tie in indexed.ties)), 0 * model.one
    )


def _at_most(expression: Any, most: float) -> Any:
    return Constraint(expr=expression <= most)
