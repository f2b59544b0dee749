"""Plain enumeration, written from the definitions and sharing no code with the package's methods."""

from collections import Counter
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
    ground = grounded(problem, problem.network.sources)
    index = {bus: at for at, bus in enumerate(b.id for b in problem.network.buses if b.id not in ground)}
    laplacian = [[0] * len(index) for _ in index]
    for line in (*problem.network.lines, *new_lines):
        for a, b in ((line.from_bus, line.to_bus), (line.to_bus, line.from_bus)):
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


def min_p_of(problem, new_lines=()):
    lines = (*problem.network.lines, *new_lines)
    return min(total_distance(problem, lines, sources) for sources in source_sets(problem))


def is_radial(problem, lines, sources):
    ground = grounded(problem, sources)
    group = {bus.id: None if bus.id in ground else bus.id for bus in problem.network.buses}
    for line in lines:
        a, b = group[line.from_bus], group[line.to_bus]
        if a == b:
            return False
        group = {bus: a if label == b else label for bus, label in group.items()}
    return len(set(group.values())) == 1


def candidate_lines(problem):
    """For problems whose listed candidates carry their own lengths and costs."""
    from dntpdp_milp import Line

    if problem.candidates is not None:
        longest = problem.max_length_km
        return [line for line in problem.candidates if longest is None or line.length_km <= longest]
    joined = {frozenset((line.from_bus, line.to_bus)) for line in problem.network.lines}
    pairs = combinations([bus.id for bus in problem.network.buses], 2)
    return [Line(a, b) for a, b in pairs if frozenset((a, b)) not in joined]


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
    points = {(min_p_of(problem, plan), trees_of(problem, plan)) for plan in all_plans(problem)}
    front = []
    for min_p, trees in sorted(points, key=lambda point: (point[0], -point[1])):
        if not front or trees > front[-1][1]:
            front.append((min_p, trees))
    return front


def points_of(plans):
    return [(plan.min_p, plan.trees) for plan in plans]


def assert_sound(problem, plan):
    """The plan is allowed, its configuration is radial, and its figures are what the definitions give."""
    offered = Counter(frozenset((line.from_bus, line.to_bus)) for line in candidate_lines(problem))
    assert Counter(frozenset((line.from_bus, line.to_bus)) for line in plan.new_lines) <= offered
    assert len({line.id for line in plan.new_lines}) == len(plan.new_lines)
    assert is_allowed(problem, plan.new_lines)
    assert set(plan.sources) in [set(sources) for sources in source_sets(problem)]
    assert set(plan.closed_lines) <= {*problem.network.lines, *plan.new_lines}
    assert is_radial(problem, plan.closed_lines, plan.sources)
    assert plan.trees == trees_of(problem, plan.new_lines)
    assert plan.min_p == total_distance(problem, plan.closed_lines, plan.sources)
    assert plan.best_min_p in (None, min_p_of(problem, plan.new_lines))
