"""The AC power flow of a radial configuration: currents are summed inward, and voltages follow outward.

All values are in per unit of 1 MVA and of each bus's nominal voltage. Arc 2k runs along line k from its
`from_bus`, and arc 2k + 1 runs back.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, lean_kernel, step

Complexes = NDArray[np.complex128]

NO_ARC, DARK = -1, -2
# When limits are weighed against each other, 10% of overload counts as much as 0.01 pu.
PU_PER_LOADING = 0.1
NOT_CONVERGED = 10.0
_MOST_ROUNDS = 300
_SETTLED = 1e-22  # the largest squared change of a voltage
_COLLAPSED = 0.04  # a squared voltage


class CircuitArrays(NamedTuple):
    """A line is a pi section, with an ideal transformer at its `from_bus`."""

    starts: Ints  # by arc: the bus that it leaves
    gains: Floats  # by arc: the voltage at that end of the pi section, over the bus's
    impedances: Complexes  # by line
    half_shunts: Complexes
    rated: Floats  # the rated current; infinite if there is none
    live_arcs: Ints  # arcs that stay connected where they start when their line is open
    demands: Complexes  # scenario x bus: load less generation
    shunts: Complexes  # by bus, as admittances
    source_voltages: Floats
    source_impedances: Complexes


class Sweep(NamedTuple):
    """A configuration, and its flow. `order` has each bus after its feeder, and `feed` the arc into each bus."""

    order: Ints
    feed: Ints  # NO_ARC at a source, DARK without supply
    voltages: Complexes
    currents: Complexes  # into each bus and all behind it, with the shunts of its feeding line at that end
    admittances: Complexes
    loadings: Floats  # by line


def new_sweep(buses: int, lines: int) -> Sweep:
    voltages, currents, admittances = np.zeros((3, buses), np.complex128)
    return Sweep(
        np.zeros(buses, np.int64), np.full(buses, DARK), voltages, currents, admittances, np.zeros(lines)
    )


@hot_step
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@hot_step
def open_admittance(circuit: CircuitArrays, arc: int) -> complex:
    """Of an open line, seen from its live end."""
    half, through = (
        circuit.half_shunts[arc >> 1],
        1 + circuit.impedances[arc >> 1] * circuit.half_shunts[arc >> 1],
    )
    return complex((half + half * through.conjugate() * (1 / squared(through))) * circuit.gains[arc] ** 2)


@hot_step
def _is_charged(circuit: CircuitArrays, sweep: Sweep, arc: int) -> bool:
    into_start, into_end = sweep.feed[circuit.starts[arc]], sweep.feed[circuit.starts[arc ^ 1]]
    return bool(into_start != DARK and into_start != arc ^ 1 and into_end != arc)


@step
def _start(circuit: CircuitArrays, sweep: Sweep, count: int) -> None:
    """Gather each bus's shunts, and take the voltages at no load."""
    for at in range(count):
        bus = sweep.order[at]
        arc, sweep.admittances[bus] = sweep.feed[bus], circuit.shunts[bus]
        if arc == NO_ARC:
            sweep.voltages[bus] = circuit.source_voltages[bus]
        else:
            feeder, near, far = circuit.starts[arc], circuit.gains[arc], circuit.gains[arc ^ 1]
            sweep.admittances[feeder] += circuit.half_shunts[arc >> 1] * (near * near)
            sweep.admittances[bus] += circuit.half_shunts[arc >> 1] * (far * far)
            sweep.voltages[bus] = sweep.voltages[feeder] * (near / far)
    for arc in circuit.live_arcs:
        if _is_charged(circuit, sweep, arc):
            sweep.admittances[circuit.starts[arc]] += open_admittance(circuit, arc)


@step
def settle(circuit: CircuitArrays, sweep: Sweep, count: int, scenario: int) -> float:
    """Solve for the first `count` buses of the order.

    Returns 0 if the flow converges. Otherwise returns more, the more the voltages fell in the first round.
    """
    _start(circuit, sweep, count)
    order, voltages, currents, first_fall = sweep.order, sweep.voltages, sweep.currents, 0.0
    for done in range(_MOST_ROUNDS):
        for at in range(count):
            bus = order[at]
            drawn = circuit.demands[scenario, bus].conjugate() * (1 / squared(voltages[bus]))
            currents[bus] = (drawn + sweep.admittances[bus]) * voltages[bus]
        for at in range(count - 1, -1, -1):
            arc = sweep.feed[order[at]]
            if arc >= 0:
                currents[circuit.starts[arc]] += currents[order[at]] * (
                    circuit.gains[arc] / circuit.gains[arc ^ 1]
                )
        change, lowest = 0.0, 1.0
        for at in range(count):
            bus = order[at]
            arc = sweep.feed[bus]
            if arc >= 0:
                out = 1 / circuit.gains[arc ^ 1]
                inner = voltages[circuit.starts[arc]] * circuit.gains[arc]
                voltage = (inner - circuit.impedances[arc >> 1] * currents[bus] * out) * out
            else:
                voltage = circuit.source_voltages[bus] - circuit.source_impedances[bus] * currents[bus]
            change, lowest = max(change, squared(voltage - voltages[bus])), min(lowest, squared(voltage))
            voltages[bus] = voltage
        if done == 0:
            first_fall = math.sqrt(change)
        if not (lowest > _COLLAPSED and change < 1e6):
            break
        if change < _SETTLED:
            return 0.0
    return 1.0 + first_fall


@step
def measure(circuit: CircuitArrays, sweep: Sweep, count: int) -> float:
    """Fill in the squared loadings of a settled flow, and return its losses in the lines."""
    losses = 0.0
    for line in range(len(sweep.loadings)):
        sweep.loadings[line] = 0.0
    for at in range(count):
        bus = sweep.order[at]
        arc = sweep.feed[bus]
        if arc >= 0:
            line, near, far = arc >> 1, circuit.gains[arc], circuit.gains[arc ^ 1]
            half, series = circuit.half_shunts[line], sweep.currents[bus] * (1 / far)
            sent, received = sweep.voltages[circuit.starts[arc]] * near, sweep.voltages[bus] * far
            losses += circuit.impedances[line].real * squared(series) + half.real * (
                squared(sent) + squared(received)
            )
            most = max(
                squared(series + half * sent) * near * near, squared(series - half * received) * far * far
            )
            sweep.loadings[line] = most / circuit.rated[line] ** 2
    for arc in circuit.live_arcs:
        if _is_charged(circuit, sweep, arc):
            admittance, level = open_admittance(circuit, arc), squared(sweep.voltages[circuit.starts[arc]])
            losses += admittance.real * level
            sweep.loadings[arc >> 1] = squared(admittance) * level / circuit.rated[arc >> 1] ** 2
    return losses


@lean_kernel
def run_flow(circuit: CircuitArrays, sweep: Sweep, count: int, scenario: int) -> float:
    """The losses; NaN if the flow does not converge."""
    return math.nan if settle(circuit, sweep, count, scenario) > 0 else measure(circuit, sweep, count)
