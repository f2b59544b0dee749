"""Plain enumeration, written from the definitions and sharing no code with the package's methods."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import floor, inf


def steps(value, resolution):
    return floor(Fraction(str(value)) / Fraction(str(resolution)) + Fraction(1, 2))


def length_of(problem, line):
    if problem.distance == "hops":
        return 1
    return steps(line.length_km if problem.distance == "length" else line.r_ohm, problem.distance_resolution)


def weight_of(problem, bus):
    return 1 if problem.weight == "buses" else steps(bus.load_kw, problem.load_resolution)


def determinant(rows):
    """Bareiss's elimination, for a positive semidefinite integer matrix."""
    before = 1
    for at, pivot_row in enumerate(rows):
        if pivot_row[at] == 0:
            return 0
        for row in rows[at + 1 :]:
            row[:] = [
                (x * pivot_row[at] - row[at] * y) // before for x, y in zip(row, pivot_row, strict=True)
            ]
        before = pivot_row[at]
    return before


def grounded(problem, sources):
    return set(sources) if problem.radiality == "forest" else {problem.network.buses[0].id}


def trees_of(problem, new_lines=()):
    """Closed lines with no switch are contracted, and open ones deleted."""
    network = problem.network
    ground = grounded(problem, network.sources)
    group = groups_of(problem, [x for x in network.lines if x.closed and not x.switchable], ground)
    if group is None:
        return 0
    index = {label: at for at, label in enumerate(set(group.values()) - {group[min(ground)]})}
    laplacian = [[0] * len(index) for _ in index]
    for line in (x for x in (*network.lines, *new_lines) if x.switchable):
        ends = group[line.from_bus], group[line.to_bus]
        for a, b in (ends, ends[::-1]):
            if a in index:
                laplacian[index[a]][index[a]] += 1
                if b in index:
                    laplacian[index[a]][index[b]] -= 1
    return determinant(laplacian)


def total_distance(problem, lines, sources):
    distance = {bus.id: 0 if bus.id in sources else inf for bus in problem.network.buses}
    arcs = [(line.from_bus, line.to_bus, length_of(problem, line)) for line in lines]
    arcs += [(b, a, length) for a, b, length in arcs]
    while shorter := {b: distance[a] + length for a, b, length in arcs if distance[a] + length < distance[b]}:
        distance.update(shorter)
    return sum(weight_of(problem, bus) * distance[bus.id] for bus in problem.network.buses)


def source_sets(problem):
    if problem.place_sources is None:
        return [problem.network.sources]
    return list(
        combinations(problem.source_sites or [b.id for b in problem.network.buses], problem.place_sources)
    )


def has_phases(problem):
    return any(x.phases or x.to_phases for x in (*problem.network.lines, *(problem.candidates or ())))


def has_rules(problem):
    """Whether anything can forbid the configuration of shortest paths."""
    limits = (problem.ratings, problem.min_voltage_pu, problem.max_voltage_pu, problem.max_loading_percent)
    return any(limits) or has_phases(problem) or not all(line.switchable for line in problem.network.lines)


def min_p_of(problem, new_lines=(), known=None):
    """Infinite if nothing holds. `known` keeps the value of each set of closed lines from plan to plan."""
    if has_rules(problem):
        from tests.support.rules import held, radial_sets

        known, sets = {} if known is None else known, radial_sets(problem, new_lines)
        for closed in (closed for closed in sets if closed not in known):
            found = (held(problem, closed, sources) for sources in source_sets(problem))
            known[closed] = min((each.min_p for each in found if each), default=inf)
        return min((known[closed] for closed in sets), default=inf)
    lines = (*problem.network.lines, *new_lines)
    return min(total_distance(problem, lines, sources) for sources in source_sets(problem))


def groups_of(problem, lines, ground):
    """A label for each bus, shared by those that the lines join. None if they close a loop."""
    group = {bus.id: None if bus.id in ground else bus.id for bus in problem.network.buses}
    for line in lines:
        a, b = group[line.from_bus], group[line.to_bus]
        if a == b:
            return None
        group = {bus: a if label == b else label for bus, label in group.items()}
    return group


def is_radial(problem, lines, sources):
    group = groups_of(problem, lines, grounded(problem, sources))
    return group is not None and len(set(group.values())) == 1


def carried(line, into, present):
    """The phases that arrive at the end `into`, when the other end has those in `present`."""
    near, far = line.phases or "abc", line.to_phases or line.phases or "abc"
    near, far = (near, far) if into == line.to_bus else (far, near)
    if len(near) == len(far):
        return {out for one, out in zip(near, far, strict=True) if one in present}
    return set(far) if set(near) <= present else set()


def phases_of(network):
    phases = {bus.id: set("abc" * (bus.id in network.sources)) for bus in network.buses}
    for _ in network.buses:
        for line in (line for line in network.lines if line.closed):
            phases[line.to_bus] |= carried(line, line.to_bus, phases[line.from_bus])
            phases[line.from_bus] |= carried(line, line.from_bus, phases[line.to_bus])
    return phases


def can_feed(phases, line, into):
    return phases[into] <= carried(line, into, phases[line.from_bus if into == line.to_bus else line.to_bus])


def candidate_lines(problem):
    """For problems whose listed candidates carry their own lengths, on one voltage level."""
    from dntpdp_milp import Line

    if problem.candidates is not None:
        longest = problem.max_length_km
        lines = [priced(problem, x) for x in problem.candidates if longest is None or x.length_km <= longest]
    else:
        joined = {frozenset((line.from_bus, line.to_bus)) for line in problem.network.lines}
        pairs = combinations([bus.id for bus in problem.network.buses], 2)
        lines = [Line(a, b) for a, b in pairs if frozenset((a, b)) not in joined]
    if not has_phases(problem):
        return lines
    phases = phases_of(problem.network)
    shared = ("".join(sorted(phases[line.from_bus] & phases[line.to_bus])) for line in lines)
    lines = [
        x if x.phases or x.to_phases or not both else replace(x, phases=both)
        for x, both in zip(lines, shared, strict=True)
    ]
    return [x for x in lines if can_feed(phases, x, x.to_bus) or can_feed(phases, x, x.from_bus)]


def priced(problem, line):
    rates = {"cost": problem.cost_per_km, "r_ohm": problem.r_ohm_per_km}
    lacking = (name for name, rate in rates.items() if rate is not None and getattr(line, name) is None)
    return replace(line, **{name: round(line.length_km * rates[name], 6) for name in lacking})


def is_allowed(problem, new_lines):
    ends = Counter(end for line in new_lines for end in (line.from_bus, line.to_bus))
    cap = inf if problem.max_new_per_bus is None else problem.max_new_per_bus
    return (
        (problem.add is None or len(new_lines) <= problem.add)
        and all(count <= cap for count in ends.values())
        and (
            problem.budget is None
            or sum(Fraction(str(x.cost)) for x in new_lines) <= Fraction(str(problem.budget))
        )
    )


def all_plans(problem):
    lines = candidate_lines(problem)
    most = len(lines) if problem.add is None else problem.add
    return [
        plan for size in range(most + 1) for plan in combinations(lines, size) if is_allowed(problem, plan)
    ]


def true_front(problem):
    known, front = {}, []
    points = {(min_p_of(problem, plan, known), trees_of(problem, plan)) for plan in all_plans(problem)}
    for min_p, trees in sorted(points, key=lambda point: (point[0], -point[1])):
        if min_p < inf and (not front or trees > front[-1][1]):
            front.append((min_p, trees))
    return front


def points_of(plans):
    return [(plan.min_p, plan.trees) for plan in plans]


def assert_sound(problem, plan):
    """The plan is allowed, its configuration holds, and its figures are what the definitions give."""
    offered = Counter(frozenset((line.from_bus, line.to_bus)) for line in candidate_lines(problem))
    assert Counter(frozenset((line.from_bus, line.to_bus)) for line in plan.new_lines) <= offered
    assert len({line.id for line in plan.new_lines}) == len(plan.new_lines)
    assert is_allowed(problem, plan.new_lines)
    assert set(plan.sources) in [set(sources) for sources in source_sets(problem)]
    assert set(plan.closed_lines) <= {*problem.network.lines, *plan.new_lines}
    assert is_radial(problem, plan.closed_lines, plan.sources)
    assert plan.trees == trees_of(problem, plan.new_lines)
    assert plan.min_p == total_distance(problem, plan.closed_lines, plan.sources)
    if has_rules(problem):
        from tests.support.rules import held

        assert held(problem, plan.closed_lines, plan.sources)
    assert plan.best_min_p in (None, min_p_of(problem, plan.new_lines))
