"""Whether part of a configuration already breaks a limit, however the other buses are attached.

The buses not yet fed fall into islands. An island adds all of its load to the lines that lead to all of its
entries, and anything between its generation and its load to the lines that lead to some. Intervals of power
then go inward, and intervals of squared voltage outward, by the branch-flow equations. docs/plans-that-hold.md has
the argument.
"""

import math

from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays, squared
from dntpdp_milp.core.ranges import Ranges
from dntpdp_milp.methods.switching.kernels.intake import lacks_intake, lacks_rating
from dntpdp_milp.methods.switching.kernels.islands import (
    P_HIGH,
    P_LOW,
    Q_HIGH,
    Q_LOW,
    SAFETY,
    Partial,
    find_islands,
)
from dntpdp_milp.methods.switching.kernels.judging import (
    HIGHEST,
    LOADING,
    LOWEST,
    UNUSABLE,
    RuleArrays,
    is_closed,
)
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.runtime.jit import hot_step, step

_ROUNDS = 3


@step
def _overloads(rules: RuleArrays, circuit: CircuitArrays, partial: Partial, count: int, islands: int) -> bool:
    """By the linear rule, whose demands are never negative."""
    for scenario in range(len(rules.demands)):
        for at in range(count):
            partial.behind[partial.order[at]] = rules.demands[scenario, partial.order[at]]
        for bus in range(len(partial.feed)):
            if partial.feed[bus] == DARK and partial.meeting[partial.island[bus]] >= 0:
                partial.behind[partial.meeting[partial.island[bus]]] += rules.demands[scenario, bus]
        for at in range(count - 1, -1, -1):
            bus = partial.order[at]
            arc = partial.feed[bus]
            if partial.behind[bus] > (rules.capacities[bus] if arc < 0 else rules.ratings[arc >> 1]):
                return True
            if arc >= 0:
                partial.behind[circuit.starts[arc]] += partial.behind[bus]
        for island in range(islands):
            if partial.entries[island] > 1 and lacks_rating(rules, circuit, partial, count, island, scenario):
                return True
    return False


@step
def _gather(
    rules: RuleArrays,
    circuit: CircuitArrays,
    ranges: Ranges,
    partial: Partial,
    count: int,
    islands: int,
    scenario: int,
) -> None:
    """Each fed bus's `own` power, islands included, and its `shunts`, without those of closed lines."""
    whole, part, sizes, own, shunts = partial.whole, partial.part, partial.sizes, partial.own, partial.shunts
    for island in range(islands):
        sizes[island, 4] = 0.0
        for side in range(4):
            whole[island, side] = part[island, side] = sizes[island, side] = 0.0
    for bus in range(len(partial.feed)):
        island = partial.island[bus]
        if island >= 0:
            sizes[island, 4] += ranges.currents[scenario, bus]
            for side in range(4):
                power = ranges.powers[scenario, bus, side]
                whole[island, side] += power
                part[island, side] += max(power, 0.0) if side & 1 else min(power, 0.0)
                sizes[island, side] += ranges.impedances[bus, side]
    for island in range(islands):
        for side in range(4):
            losses = sizes[island, side] * sizes[island, 4] ** 2
            whole[island, side] += losses
            part[island, side] += losses
    for at in range(count):
        bus = partial.order[at]
        demand, shunt = circuit.demands[scenario, bus], circuit.shunts[bus]
        for side in range(4):
            own[bus, side] = demand.imag if side >= Q_LOW else demand.real
            shunts[bus, side] = -shunt.imag if side >= Q_LOW else shunt.real
        partial.levels[bus, 0] = rules.limits[LOWEST] ** 2
        partial.levels[bus, 1] = min(rules.limits[HIGHEST] ** 2, ranges.ceilings[scenario, bus])
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            arc = rules.leaving[slot]
            if not is_closed(circuit, partial.feed, arc):
                island = -1 if partial.banned[arc] else partial.island[circuit.starts[arc ^ 1]]
                idle = ranges.open_shunts[arc]
                used = circuit.half_shunts[arc >> 1] * circuit.gains[arc] ** 2 if island >= 0 else idle
                for side in range(4):
                    one, two = (-idle.imag, -used.imag) if side >= Q_LOW else (idle.real, used.real)
                    shunts[bus, side] += max(one, two) if side & 1 else min(one, two)
                    own[bus, side] += part[island, side] if island >= 0 else 0.0
    for arc in circuit.live_arcs:  # a line that must stay open is not among the arcs above
        bus, idle = circuit.starts[arc], ranges.open_shunts[arc]
        for side in range(4 if rules.today[arc >> 1] == UNUSABLE and partial.feed[bus] != DARK else 0):
            shunts[bus, side] += -idle.imag if side >= Q_LOW else idle.real
    for island in range(islands):
        for side in range(4 if partial.meeting[island] >= 0 else 0):
            own[partial.meeting[island], side] += (
                whole[island, side] - partial.entries[island] * part[island, side]
            )


@hot_step
def _times(factor: float, low: float, high: float, upper: int) -> float:
    """One end of `factor` times an interval."""
    return factor * (high if (factor > 0) == (upper == 1) else low)


@hot_step
def _least_square(powers: Floats, bus: int) -> float:
    real = max(powers[bus, P_LOW], -powers[bus, P_HIGH], 0.0)
    reactive = max(powers[bus, Q_LOW], -powers[bus, Q_HIGH], 0.0)
    return float(real * real + reactive * reactive)


@hot_step
def _add(powers: Floats, bus: int, factor: complex, low: float, high: float) -> None:
    for upper in range(2):
        powers[bus, P_LOW + upper] += _times(factor.real, low, high, upper)
        powers[bus, Q_LOW + upper] += _times(factor.imag, low, high, upper)


@step
def _round_breaks(rules: RuleArrays, circuit: CircuitArrays, partial: Partial, count: int) -> bool:
    """One pass inward and one outward, which narrow `levels`."""
    carried, levels, falls = partial.carried, partial.levels, partial.falls
    for at in range(count):
        bus = partial.order[at]
        for side in range(4):
            shunt = _times(partial.shunts[bus, side], levels[bus, 0], levels[bus, 1], side & 1)
            carried[bus, side] = partial.own[bus, side] + shunt
    for at in range(count - 1, -1, -1):
        bus = partial.order[at]
        arc = partial.feed[bus]
        most = math.inf if arc < 0 else (rules.limits[LOADING] * circuit.rated[arc >> 1]) ** 2 * (1 + SAFETY)
        if _least_square(carried, bus) > most * levels[bus, 1]:
            return True
        half = 0j if arc < 0 else circuit.half_shunts[arc >> 1].conjugate()
        impedance = circuit.source_impedances[bus] if arc < 0 else circuit.impedances[arc >> 1]
        far = 1.0 if arc < 0 else circuit.gains[arc ^ 1] ** 2
        _add(carried, bus, half * far, levels[bus, 0], levels[bus, 1])
        real = max(carried[bus, P_HIGH], -carried[bus, P_LOW])
        reactive = max(carried[bus, Q_HIGH], -carried[bus, Q_LOW])
        least = _least_square(carried, bus) / (far * levels[bus, 1])
        greatest = (real * real + reactive * reactive) / (far * levels[bus, 0])
        for upper in range(2):
            fall = _times(impedance.real, carried[bus, P_LOW], carried[bus, P_HIGH], upper)
            fall += _times(impedance.imag, carried[bus, Q_LOW], carried[bus, Q_HIGH], upper)
            falls[bus, upper] = 2 * fall + squared(impedance) * (greatest if upper else least)
        if arc >= 0:
            feeder = circuit.starts[arc]
            _add(carried, bus, impedance, least, greatest)
            _add(carried, bus, half * circuit.gains[arc] ** 2, levels[feeder, 0], levels[feeder, 1])
            if _least_square(carried, bus) > most * levels[feeder, 1]:
                return True
            for side in range(4):
                carried[feeder, side] += carried[bus, side]
    for at in range(count):
        bus = partial.order[at]
        arc = partial.feed[bus]
        if arc < 0:
            low = high = circuit.source_voltages[bus] ** 2
            far = 1.0
        else:
            near, far = circuit.gains[arc] ** 2, circuit.gains[arc ^ 1] ** 2
            low, high = near * levels[circuit.starts[arc], 0], near * levels[circuit.starts[arc], 1]
        levels[bus, 0] = max(levels[bus, 0], (low - falls[bus, 1]) / far - SAFETY)
        levels[bus, 1] = min(levels[bus, 1], (high - falls[bus, 0]) / far + SAFETY)
        if levels[bus, 0] > levels[bus, 1]:
            return True
    return False


@step
def must_break(
    rules: RuleArrays, circuit: CircuitArrays, ranges: Ranges, partial: Partial, count: int
) -> bool:
    if len(rules.demands) + len(rules.shares) == 0:
        return False
    islands = find_islands(rules, circuit, partial, count)
    if _overloads(rules, circuit, partial, count, islands):
        return True
    for scenario in range(len(rules.shares)):
        _gather(rules, circuit, ranges, partial, count, islands, scenario)
        for _ in range(_ROUNDS):
            if _round_breaks(rules, circuit, partial, count):
                return True
        if lacks_intake(rules, circuit, ranges, partial, count, islands, scenario):
            return True
    return False
