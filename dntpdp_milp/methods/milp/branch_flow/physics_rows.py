"""The rows of the branch-flow model for one scenario's power flow.

An arc has the power `p`, `q` that enters its series impedance, its squared `current`, and its own copy `sent` of
the squared voltage there, which is 0 while the arc is not used. The cone current * sent >= p^2 + q^2 is replaced by
tangents, so the model is a relaxation.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, Var, quicksum

from dntpdp_milp.core.power_flow import Flows
from dntpdp_milp.methods.milp.branch_flow.arcs import ArcGraph
from dntpdp_milp.methods.milp.branch_flow.switching_rows import TOTAL_FLOW, closed, feeds, supplied
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.methods.switching.kernels.judging import HIGHEST, LOADING, LOWEST


class Physics:
    """One scenario's block. A source's impedance is the arc numbered -1 - bus."""

    def __init__(self, model: Model, block: Model, graph: ArcGraph, scenario: int) -> None:
        self._model, self._block, self._graph, self._scenario = model, block, graph, scenario
        circuit, ranges, limits = graph.arrays.circuit, graph.arrays.ranges, graph.arrays.rules.limits
        self._circuit = circuit
        # At light load the shunts set the flows. In units of the load alone, HiGHS would lose their voltage drop.
        shunts = np.abs(circuit.shunts).sum() + 2 * np.abs(circuit.half_shunts).sum()
        drawn = float(max(np.abs(circuit.demands[scenario]).sum(), shunts))
        self._base = block.base = drawn / TOTAL_FLOW or 1.0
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
        """Active and reactive power balance at each bus."""
        block, graph, circuit = self._block, self._graph, self._circuit
        block.balance = ConstraintList()
        shunts = [[(circuit.shunts[bus] / self._base, block.voltage[bus])] for bus in graph.buses]
        for arc in graph.arcs:
            shunts[graph.start[arc]].append((self._half[arc >> 1], self._sent(arc)))
            shunts[graph.end[arc]].append((self._half[arc >> 1], self._received[arc]))
        for arc in circuit.live_arcs.tolist():
            shunts[graph.start[arc]].append(
                (graph.arrays.ranges.open_shunts[arc] / self._base, self._while_open(arc))
            )
        for bus, (side, power) in product(graph.buses, enumerate((block.p, block.q))):
            terms = [
                self._arriving(side, arc)
                for arc in ([-1 - bus] if bus in graph.roots else graph.entering[bus])
            ]
            terms += [-power[arc] for arc in graph.leaving[bus]]
            terms += [
                -drawn * level for shunt, level in shunts[bus] if (drawn := _part(shunt.conjugate(), side))
            ]
            demand = _part(circuit.demands[self._scenario, bus], side) / self._base
            block.balance.add(quicksum(terms) - demand * supplied(self._model, graph, bus) == 0)

    def constraint_on_feeder(self) -> None:
        """Only a feeding arc carries power: at least what its end draws, and all that goes on along a chain."""
        block, graph, ranges = self._block, self._graph, self._graph.arrays.ranges
        block.on_feeder = ConstraintList()
        lost = ranges.impedances * ranges.currents[self._scenario].sum() ** 2
        drawn = (ranges.powers[self._scenario] + lost) / self._base
        for side, power in enumerate((block.p, block.q)):
            low, high = drawn[:, 2 * side], drawn[:, 2 * side + 1]
            given_back, most = float(np.minimum(low, 0).sum()), float(np.maximum(high, 0).sum())
            least = graph.least_flows(low)
            for arc in graph.free:
                used, onward = self._model.feeds[arc], graph.onward(arc)
                behind = least[graph.end[arc]] + (
                    given_back if given_back and graph.branches_off(arc) else 0.0
                )
                block.on_feeder.add(
                    behind * used + (0 if onward is None else power[onward]) <= self._arriving(side, arc)
                )
                block.on_feeder.add(power[arc] <= most * used)
                if given_back:
                    block.on_feeder.add(given_back * used <= power[arc])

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

    def _arriving(self, side: int, arc: int) -> Any:
        """The active (0) or reactive (1) power that leaves the arc's series impedance."""
        block = self._block
        return (block.q if side else block.p)[arc] - _part(self._series[arc], side) * block.current[arc]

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


def _part(value: complex, side: int) -> float:
    return float(value.imag if side else value.real)
