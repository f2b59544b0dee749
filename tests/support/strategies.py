"""Seeded random problems that mix every option, small enough to enumerate."""

import random
from dataclasses import replace
from math import comb, inf

from hypothesis import strategies as st

from dntpdp_milp import Bus, Line, Network, Problem
from tests.support.enumeration import candidate_lines, min_p_of


def random_problem(seed, most_buses=8, most_plans=600, most_add=4, rules=None):
    """`rules`: whether lines may lack a switch or a phase; by default in some of the small problems.

    The network as it stands always has a configuration that holds.
    """
    rng = random.Random(seed)
    size = rng.randint(3, most_buses)
    names = [str(bus) for bus in rng.sample(range(1, size + 1), size)]

    def line(a, b, **more):
        length = rng.choice([0, 0.001, 0.002, 0.003, rng.randint(1, 3000) / 1000])
        return Line(a, b, length_km=length, r_ohm=rng.randint(0, 9) / 10, **more)

    reach = rng.choice([1, 2, size])
    lines = [line(names[rng.randrange(max(0, at - reach), at)], names[at]) for at in range(1, size)]
    lines += [line(*rng.sample(names, 2), closed=rng.random() < 0.3) for _ in range(rng.choice([0, 0, 1, 3]))]
    buses = [Bus(name, load_kw=rng.choice([0, 0.1, 0.2, rng.randint(1, 500)])) for name in sorted(names)]
    network = Network(tuple(buses), tuple(lines), tuple(rng.sample(names, rng.choice([1, 1, 2, 3]))))

    options = {"weight": rng.choice(["buses", "buses", "load"]), "radiality": rng.choice(["tree", "forest"])}
    if rng.random() < 0.3:
        options |= {"radiality": "tree", "place_sources": rng.randint(1, 2)}
        if rng.random() < 0.4:
            options["source_sites"] = tuple(rng.sample(names, rng.randint(2, size)))
    if rng.random() < 0.3:
        options["max_new_per_bus"] = rng.randint(1, 2)
    if rng.random() < 0.6:
        count = rng.randint(1, 14)
        listed = [
            line(*rng.sample(names, 2), cost=rng.choice([0, 0.1, 0.2, 1, 2.5, 4])) for _ in range(count)
        ]
        options |= {"candidates": tuple(listed), "distance": rng.choice(["hops", "length", "resistance"])}
        if rng.random() < 0.2:
            options["max_length_km"] = 1.5
        if rng.random() < 0.5:
            options["budget"] = rng.choice([0, 0.3, 1.2, 3, 5, 8])
    extra = random.Random(f"more {seed}")
    options = _with_rarer_options(extra, network, options)
    if rules or (rules is None and size <= 6 and extra.random() < 0.3):
        network = _with_rules(extra, network, options)
        # Enumeration now lists each plan's configurations too.
        most_plans = min(most_plans, 16 if "place_sources" in options else 40)
    count = len(candidate_lines(Problem(network, **options)))
    if "budget" in options and 2**count <= most_plans and rng.random() < 0.7:
        return Problem(network, **options)
    add = min(count, rng.choice([0, *range(1, most_add + 1), *range(2, most_add + 1), most_add]))
    while sum(comb(count, size) for size in range(add + 1)) > most_plans:
        add -= 1
    return Problem(network, add=add, **options)


def _with_rarer_options(rng, network, options):
    options = dict(options)
    if rng.random() < 0.2:
        options |= {
            "distance_resolution": rng.choice([0.002, 0.25]),
            "load_resolution": rng.choice([0.2, 25]),
        }
    if "candidates" in options and network.ties and rng.random() < 0.3:
        return options | {"candidates": "ties", "cost_per_km": 2}
    for rate, name in (("cost_per_km", "cost"), ("r_ohm_per_km", "r_ohm")):
        if "candidates" in options and rng.random() < 0.2:
            listed = tuple(
                replace(x, **{name: None}) if rng.random() < 0.5 else x for x in options["candidates"]
            )
            options |= {"candidates": listed, rate: rng.choice([0.5, 2])}
    return options


def _with_rules(rng, network, options):
    """Each change is kept only if some configuration still holds."""
    kinds = rng.choice([["switch"], ["phases"], ["switch", "phases"]])
    phases = [{"phases": "a"}, {"phases": "ab"}, {"phases": "b"}, {"phases": "a", "to_phases": "ab"}]
    for at in rng.sample(range(len(network.lines)), (len(network.lines) + 1) // 2):
        lines = list(network.lines)
        lines[at] = replace(
            lines[at], **{"switchable": False} if rng.choice(kinds) == "switch" else rng.choice(phases)
        )
        if (lines[at].closed or options.get("candidates") != "ties") and min_p_of(
            Problem(changed := replace(network, lines=tuple(lines)), **options)
        ) < inf:
            network = changed
    return network


def problems(**sizes):
    return st.integers(0, 2**32).map(lambda seed: random_problem(seed, **sizes))
