"""Random `operate` problems with constraints."""

import random
from dataclasses import replace

from dntpdp_milp import Line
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
