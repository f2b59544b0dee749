"""Every configuration that holds, by listing sets of lines and applying each rule as it is defined."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, count
from typing import NamedTuple

from tests.support.enumeration import can_feed, is_radial, length_of, phases_of, source_sets, steps, weight_of
from tests.support.physics import power_flow, scenarios_of


class Held(NamedTuple):
    min_p: int
    changes: int
    losses_kw: float | None
    unserved_kw: float
    dark: frozenset
    closed: tuple
    sources: tuple


def feeding_paths(problem, closed, sources):
    """For each bus with supply: (distance, rank of its source, the source, the lines on the way)."""
    found = {}

    def walk(bus, distance, source, path):
        offer = (distance, problem.network.position[source], source, path)
        found[bus] = min(found.get(bus, offer), offer, key=lambda entry: entry[:2])
        for line in closed:
            if bus in (line.from_bus, line.to_bus) and line not in path:
                other = line.to_bus if bus == line.from_bus else line.from_bus
                if other not in sources:
                    walk(other, distance + length_of(problem, line), source, (*path, line))

    for source in sources:
        walk(source, 0, source, ())
    return found


def faulted_buses(problem):
    """Those that no switch separates from a line out of service."""
    fixed = [line for line in problem.network.lines if line.closed and not line.switchable]
    zone = {end for line in fixed if line.id in problem.outages for end in (line.from_bus, line.to_bus)}
    for _ in fixed:
        zone |= {end for x in fixed if {x.from_bus, x.to_bus} & zone for end in (x.from_bus, x.to_bus)}
    return zone


def with_data(problem, line):
    """A new line, completed from `new_line_data`, which must state all that the line does not."""
    data = problem.new_line_data
    km = line.length_km if line.length_km is not None else data.length_km
    per_km = {name: getattr(data, f"{name}_per_km") for name in ("r_ohm", "x_ohm", "b_us")}
    filled = {
        name: km * each for name, each in per_km.items() if getattr(line, name) is None and each is not None
    }
    return replace(line, rating_kva=line.rating_kva or data.rating_kva, **filled)


def _overloads(problem, paths):
    for _, factors in scenarios_of(problem).values():
        loads, step = Counter(), problem.load_resolution
        for bus in map(problem.network.bus, paths):
            scale = Fraction(str(factors[bus.id][0]))
            p, q = (
                steps(Fraction(str(abs(power or 0))) * scale, step) for power in (bus.load_kw, bus.load_kvar)
            )
            demand = next(d for d in count(int((p * p + q * q) ** 0.5)) if d * d >= p * p + q * q)
            loads.update(dict.fromkeys([problem.network.bus(paths[bus.id][2]), *paths[bus.id][3]], demand))
        for item, load in loads.items():
            limit = item.capacity_kva if hasattr(item, "capacity_kva") else item.rating_kva
            if limit is not None and load > steps(limit, step):
                return True
    return False


def flows_of(problem, closed, sources):
    """(hours, flow or None) for each scenario."""
    idle = [x for x in problem.network.lines if x not in closed and x.id not in problem.outages]
    table = scenarios_of(problem).values()
    return [(hours, power_flow(problem.network, closed, sources, factors, idle)) for hours, factors in table]


def _within_limits(problem, flow):
    return (
        flow is not None
        and min(flow.voltages.values(), default=2) >= (problem.min_voltage_pu or 0.5) - 1e-6
        and max(flow.voltages.values(), default=0) <= (problem.max_voltage_pu or 1.5) + 1e-6
        and max(flow.loadings.values(), default=0) <= (problem.max_loading_percent or float("inf")) + 1e-4
    )


def held(problem, closed, sources):
    """The values of a configuration, or None if it does not hold. `closed` may have new lines."""
    network, zone = problem.network, faulted_buses(problem) if problem.shed_load else set()
    closed = tuple(line if line in network.lines else with_data(problem, line) for line in closed)
    live = [bus for bus in sources if bus not in zone]
    if any(line.id in problem.outages for line in closed):
        return None
    if not problem.shed_load and not is_radial(problem, closed, sources):
        return None
    paths = feeding_paths(problem, closed, live)
    dark = frozenset(network.position) - paths.keys()
    if problem.shed_load and (len(closed) != len(paths) - len(live) or not zone <= dark):
        return None
    changed = [
        line
        for line in network.lines
        if line.closed != (line in closed)
        and line.id not in problem.outages
        and {line.from_bus, line.to_bus} - dark
    ]
    if any({line.from_bus, line.to_bus} & dark for line in closed) or not all(
        line.switchable for line in changed
    ):
        return None
    if problem.max_switching is not None and len(changed) > problem.max_switching:
        return None
    if any(line.phases or line.to_phases for line in (*network.lines, *closed)):
        phases = phases_of(network)
        if not all(can_feed(phases, path[-1], bus) for bus, (*_, path) in paths.items() if path):
            return None
    if problem.ratings and _overloads(problem, paths):
        return None
    losses = None
    if (
        problem.objective == "losses"
        or problem.min_voltage_pu
        or problem.max_voltage_pu
        or problem.max_loading_percent
    ):
        flows = flows_of(problem, closed, live)
        if not all(_within_limits(problem, flow) for _, flow in flows):
            return None
        losses = sum(hours * flow.losses_kw for hours, flow in flows) / sum(hours for hours, _ in flows)
    min_p = sum(weight_of(problem, network.bus(bus)) * distance for bus, (distance, *_) in paths.items())
    unserved = round(sum(max(network.bus(bus).load_kw or 0, 0) for bus in dark), 6)
    return Held(min_p, len(changed), losses, unserved, dark, closed, tuple(sources))


def radial_sets(problem, new_lines=()):
    """The sets of lines that could be a configuration; when load may be shed, also smaller ones."""
    network, lines = problem.network, (*problem.network.lines, *new_lines)
    size = len(network.buses) - (len(network.sources) if problem.radiality == "forest" else 1)
    if problem.shed_load:
        return [closed for count in range(size + 1) for closed in combinations(lines, count)]
    return [closed for closed in combinations(lines, size) if is_radial(problem, closed, network.sources)]


def all_held(problem, new_lines=()):
    found = (
        held(problem, x, sources) for x in radial_sets(problem, new_lines) for sources in source_sets(problem)
    )
    return [each for each in found if each is not None]
