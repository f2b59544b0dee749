"""Random `operate` problems with constraints, and their optimum by listing every radial configuration."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, count

from dntpdp_milp import Line
from tests.support.enumeration import is_radial, length_of, source_sets, steps, weight_of
from tests.support.strategies import random_problem


def constrained_problem(seed):
    rng, problem = random.Random(seed), random_problem(seed, most_buses=7)
    network = problem.network
    names, total = [bus.id for bus in network.buses], sum(bus.load_kw for bus in network.buses)

    def limit(chance):
        return round(total * rng.uniform(0.3, 1.2), 1) if rng.random() < chance else None

    ties = [
        Line(*rng.sample(names, 2), closed=False, length_km=rng.choice([0, 0.002, 2.5]), r_ohm=0.1)
        for _ in range(min(3, 9 - len(network.lines)))
    ]
    locking = rng.choice([0, 0.3])
    lines = [
        replace(x, switchable=rng.random() >= locking, rating_kva=limit(0.6)) for x in (*network.lines, *ties)
    ]
    buses = [
        replace(bus, load_kvar=bus.load_kw * rng.choice([0, -0.5]), capacity_kva=limit(0.3))
        for bus in network.buses
    ]
    lines[0] = replace(lines[0], rating_kva=limit(1))
    network = replace(network, buses=tuple(buses), lines=tuple(lines))
    outages = tuple(line.id for line in rng.sample(network.lines, rng.choice([0, 0, 1, 2])))
    return replace(problem, network=network, candidates=None, outages=outages, ratings=rng.random() < 0.6)


def feeding_paths(problem, closed, sources):
    """For each bus (distance, rank of its source, the source, the lines on the way)."""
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


def value_of(problem, closed, sources):
    """(minP, changes), or None if the configuration is not allowed."""
    network, step = problem.network, problem.load_resolution
    changed = [x for x in network.lines if x.closed != (x in closed) and x.id not in problem.outages]
    if any(x.id in problem.outages for x in closed) or not all(x.switchable for x in changed):
        return None
    if not is_radial(problem, closed, sources):
        return None
    paths, carried = feeding_paths(problem, closed, sources), Counter()
    for bus in network.buses if problem.ratings else ():
        p, q = steps(abs(bus.load_kw), step), steps(abs(bus.load_kvar or 0), step)
        demand = next(d for d in count(int((p * p + q * q) ** 0.5)) if d * d >= p * p + q * q)
        carried.update(dict.fromkeys([network.bus(paths[bus.id][2]), *paths[bus.id][3]], demand))
    for item, load in carried.items():
        limit = item.rating_kva if isinstance(item, Line) else item.capacity_kva
        if limit is not None and load > steps(limit, step):
            return None
    return sum(weight_of(problem, bus) * paths[bus.id][0] for bus in network.buses), len(changed)


def best_value(problem):
    """The least (minP, changes), or None if no configuration is allowed."""
    network = problem.network
    size = len(network.buses) - (len(network.sources) if problem.radiality == "forest" else 1)
    radial = [x for x in combinations(network.lines, size) if is_radial(problem, x, network.sources)]
    values = (value_of(problem, closed, sources) for closed in radial for sources in source_sets(problem))
    return min((value for value in values if value is not None), default=None)
