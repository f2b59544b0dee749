"""Whether an island draws more than all of its entries together can take in.

Each line on the way to an entry has some room left, by its rating and by the voltages behind it. The room adds up
over the branches of the fed trees. docs/plans-that-hold.md has the argument.
"""

import math

from dntpdp_milp.core.kernels.sweep import DARK, CircuitArrays
from dntpdp_milp.core.ranges import Ranges
from dntpdp_milp.methods.switching.kernels.islands import P_LOW, Q_LOW, SAFETY, Partial
from dntpdp_milp.methods.switching.kernels.judging import LOADING, LOWEST, RuleArrays
from dntpdp_milp.runtime.jit import hot_step, step

# The columns of `Partial.intake`, by fed bus: what its feed can carry on top; what the entries behind it can take;
# its greatest squared voltage; the least margin of that behind it; and what a unit of P, and of Q, takes off it.
_ROOM, _POOL, _LEVEL, _MARGIN, _PER_P, _PER_Q = range(6)


@step
def _total(circuit: CircuitArrays, partial: Partial, count: int, meeting: int) -> float:
    """The most that can flow to the entries from the bus where their ways meet, or from all sources."""
    intake, total = partial.intake, 0.0
    for at in range(count - 1, -1, -1):
        bus = partial.order[at]
        if bus == meeting:
            return float(intake[bus, _POOL])
        passed = min(intake[bus, _POOL], intake[bus, _ROOM])
        if partial.feed[bus] >= 0:
            intake[circuit.starts[partial.feed[bus]], _POOL] += passed
        else:
            total += passed
    return total


@step
def lacks_rating(
    rules: RuleArrays, circuit: CircuitArrays, partial: Partial, count: int, island: int, scenario: int
) -> bool:
    """By the linear rule. `partial.behind` holds what each feed carries for certain."""
    demand = 0
    for bus in range(len(partial.feed)):
        demand += rules.demands[scenario, bus] * (partial.island[bus] == island)
    for at in range(count):
        bus = partial.order[at]
        limit = rules.capacities[bus] if partial.feed[bus] < 0 else rules.ratings[partial.feed[bus] >> 1]
        partial.intake[bus, _ROOM], partial.intake[bus, _POOL] = limit - partial.behind[bus], 0.0
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            arc = rules.leaving[slot]
            if partial.island[circuit.starts[arc ^ 1]] == island and not partial.banned[arc]:
                partial.intake[bus, _POOL] += rules.ratings[arc >> 1]
    return bool(_total(circuit, partial, count, partial.meeting[island]) * (1 + SAFETY) < demand)


@hot_step
def _by_voltage(margin: float, per_p: float, per_q: float, way: complex) -> float:
    """The most power along `way` that lowers a squared voltage by no more than `margin`, whatever its P and Q."""
    most = 0.0
    for share, per in ((way.real, per_p), (way.imag, per_q)):
        if share > 0:
            most = max(most, (max(margin, 0.0) + SAFETY) * share / per if per > 0 else math.inf)
    return most


@hot_step
def _by_rating(rules: RuleArrays, circuit: CircuitArrays, arc: int, level: float, carried: float) -> float:
    """What a line can carry beyond `carried`, at a squared voltage of at most `level`."""
    limit = rules.limits[LOADING] * circuit.rated[arc >> 1]
    return float(max(0.0, limit * math.sqrt(level) * (1 + SAFETY) - carried))


@step
def _along_chain(
    rules: RuleArrays, circuit: CircuitArrays, partial: Partial, island: int, entry: int, way: complex
) -> float:
    """The most that one entry can take in. Up to the first fork, it feeds the buses in a known order."""
    starts, floor, bus = circuit.starts, rules.limits[LOWEST] ** 2, circuit.starts[entry]
    level, per_p, per_q = (
        partial.intake[bus, _LEVEL],
        partial.intake[bus, _PER_P],
        partial.intake[bus, _PER_Q],
    )
    back_p, back_q = partial.part[island, P_LOW], partial.part[island, Q_LOW]
    arc, taken, most = entry, 0.0, math.inf
    while True:
        near, far, series = circuit.gains[arc] ** 2, circuit.gains[arc ^ 1] ** 2, circuit.impedances[arc >> 1]
        half = circuit.half_shunts[arc >> 1]
        charging = min(0.0, way.real * half.real - way.imag * half.imag) * near * level
        carried = way.real * back_p + way.imag * back_q + charging
        most = min(most, taken + _by_rating(rules, circuit, arc, level, carried))
        if series.real < 0 or series.imag < 0:
            return most
        bus = starts[arc ^ 1]
        real, reactive, partial.seen[bus] = partial.surplus[bus, 0], partial.surplus[bus, 1], entry
        per_p, per_q = (near * per_p + 2 * series.real) / far, (near * per_q + 2 * series.imag) / far
        level = (near * level - 2 * (series.real * back_p + series.imag * back_q)) / far
        level -= per_p * real + per_q * reactive
        if level < floor - SAFETY or taken + way.real * real + way.imag * reactive > most + SAFETY:
            return taken
        taken += way.real * real + way.imag * reactive
        most, forks = min(most, taken + _by_voltage(level - floor, per_p, per_q, way)), 0
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            onward = rules.leaving[slot]
            other = starts[onward ^ 1]
            free = partial.feed[other] == DARK and partial.seen[other] != entry and not partial.banned[onward]
            if free and partial.anchor[other] == other:
                arc, forks = onward, forks + 1
        if forks != 1:
            return most if forks else taken


@step
def _island_lacks(
    rules: RuleArrays, circuit: CircuitArrays, partial: Partial, count: int, island: int
) -> bool:
    intake, meeting, starts = partial.intake, partial.meeting[island], circuit.starts
    real = partial.whole[island, P_LOW] - partial.part[island, P_LOW]
    reactive = partial.whole[island, Q_LOW] - partial.part[island, Q_LOW]
    need = math.hypot(real, reactive)
    if need <= SAFETY:
        return False
    way, above = (
        complex(max(real, 0.0), max(reactive, 0.0)) / need,
        partial.depth[meeting] if meeting >= 0 else 0,
    )
    for at in range(count):
        bus = partial.order[at]
        arc = partial.feed[bus]
        intake[bus, _PER_P] = intake[bus, _PER_Q] = intake[bus, _POOL] = 0.0
        intake[bus, _ROOM] = math.inf
        if partial.depth[bus] > above:
            near, far, series = (
                circuit.gains[arc] ** 2,
                circuit.gains[arc ^ 1] ** 2,
                circuit.impedances[arc >> 1],
            )
            intake[bus, _PER_P] = (near * intake[starts[arc], _PER_P] + 2 * max(series.real, 0.0)) / far
            intake[bus, _PER_Q] = (near * intake[starts[arc], _PER_Q] + 2 * max(series.imag, 0.0)) / far
            carried = way.real * partial.carried[bus, P_LOW] + way.imag * partial.carried[bus, Q_LOW]
            intake[bus, _ROOM] = min(
                _by_rating(rules, circuit, arc, partial.levels[starts[arc], 1], carried),
                _by_voltage(intake[bus, _MARGIN], intake[bus, _PER_P], intake[bus, _PER_Q], way),
            )
        for slot in range(rules.first[bus], rules.first[bus + 1]):
            arc = rules.leaving[slot]
            if partial.island[starts[arc ^ 1]] == island and not partial.banned[arc]:
                intake[bus, _POOL] += _along_chain(rules, circuit, partial, island, arc, way)
    return bool(_total(circuit, partial, count, meeting) + SAFETY * (1 + need) < need)


@step
def lacks_intake(
    rules: RuleArrays,
    circuit: CircuitArrays,
    ranges: Ranges,
    partial: Partial,
    count: int,
    islands: int,
    scenario: int,
) -> bool:
    """By the AC limits, once the intervals of the fed buses are worked out for this scenario."""
    intake, starts, anchor = partial.intake, circuit.starts, partial.anchor
    for bus in range(len(anchor)):
        partial.surplus[bus, 0], partial.surplus[bus, 1], partial.seen[bus] = 0.0, 0.0, -1
    for bus in range(len(anchor)):
        partial.surplus[anchor[bus], 0] += max(ranges.powers[scenario, bus, P_LOW], 0.0)
        partial.surplus[anchor[bus], 1] += max(ranges.powers[scenario, bus, Q_LOW], 0.0)
    for at in range(
        count
    ):  # unlike `partial.levels` these are not cut off at a ceiling, so more load lowers them
        bus = partial.order[at]
        arc, level = partial.feed[bus], partial.levels[bus, 1]
        if arc >= 0:
            sent = circuit.gains[arc] ** 2 * intake[starts[arc], _LEVEL]
            level = (sent - partial.falls[bus, 0]) / circuit.gains[arc ^ 1] ** 2 + SAFETY
        intake[bus, _LEVEL], intake[bus, _MARGIN] = level, level - rules.limits[LOWEST] ** 2
    for at in range(count - 1, -1, -1):
        bus = partial.order[at]
        arc = partial.feed[bus]
        if arc >= 0:
            margin = intake[bus, _MARGIN] * (circuit.gains[arc ^ 1] / circuit.gains[arc]) ** 2
            intake[starts[arc], _MARGIN] = min(intake[starts[arc], _MARGIN], margin)
    lacks = False
    for island in range(islands):
        lacks = lacks or (
            partial.entries[island] > 1 and _island_lacks(rules, circuit, partial, count, island)
        )
    return lacks
