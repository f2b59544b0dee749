"""Seeded random feeders with electrical data, and problems on them in which the rules bind."""

import random
from dataclasses import replace

from dntpdp_milp import Bus, Line, Network, NewLineData, Problem, Scenario
from tests.support.enumeration import candidate_lines
from tests.support.rules import all_held, flows_of


def random_cable(rng, tail, head, **more):
    km = rng.choice([0.5, 1, 2, rng.randint(1, 3000) / 1000])
    data = {
        "r_ohm": round(km * rng.uniform(0.2, 1), 3),
        "x_ohm": round(km * rng.uniform(0.1, 0.8), 3),
        "b_us": 0.0,
    }
    return Line(tail, head, length_km=km, rating_kva=rng.choice([1500, 3000, 6000]), **data | more)


def random_grid(rng, most_buses=7):
    """Each kind of equipment is in some of the feeders, so that none hides the others."""
    size = rng.randint(3, most_buses)
    names = [str(bus) for bus in rng.sample(range(1, size + 1), size)]
    has = {
        kind for kind in ("generation", "shunts", "charging", "taps", "links", "weak") if rng.random() < 0.35
    }
    has |= {kind for kind in ("fixed", "phases") if rng.random() < 0.2}

    def some(kind, chance=0.4):
        return kind in has and rng.random() < chance

    def bus(name):
        load = rng.choice([0, 300, rng.randint(50, 900), rng.randint(500, 9000) / 10])
        data = {"load_kw": load, "load_kvar": round(load * rng.choice([0, 0.3, 0.6, -0.2]), 1), "base_kv": 10}
        data |= (
            {"generation_kw": rng.randint(200, 2500), "generation_kvar": rng.choice([0, -100, 200])}
            if some("generation")
            else {}
        )
        data |= (
            {"shunt_kw": rng.choice([0, 20]), "shunt_kvar": rng.choice([-900, -300, 200])}
            if some("shunts")
            else {}
        )
        data |= {"source_r_ohm": 0.1, "source_x_ohm": rng.choice([0.3, 1.0])} if some("weak", 0.8) else {}
        return Bus(name, voltage_pu=rng.choice([None, 1.02, 1.04]), **data)

    def line(tail, head, closed):
        more = {"closed": closed, "switchable": not some("fixed", 0.5 if closed else 0.2)}
        if some("charging", 0.7):
            more |= {"b_us": rng.randint(200, 4000), "g_us": rng.choice([0, 50])}
            more |= {} if closed else {"live_end": rng.choice([None, "from", "to"])}
        if some("taps", 0.3):
            more |= {
                "kind": "transformer",
                "ratio": rng.choice([0.96, 0.98, 1.025]),
                "b_us": -rng.randint(0, 300),
            }
        elif some("links", 0.25):
            more |= rng.choice([{"r_ohm": 0, "x_ohm": 0}, {"r_ohm": 0}, {"x_ohm": -0.1}])
        if some("phases"):
            more |= rng.choice(
                [{"phases": "a"}, {"phases": "ab"}, {"phases": "b"}, {"phases": "a", "to_phases": "ab"}]
            )
        return random_cable(rng, *rng.sample([tail, head], 2), **more)

    sources, reach = rng.choice([1, 1, 2]), rng.choice([1, 2, size])
    lines = [
        line(names[rng.randrange(max(0, at - reach), at)], names[at], True) for at in range(sources, size)
    ]
    lines += [line(*rng.sample(names, 2), rng.random() < 0.05) for _ in range(rng.randint(1, 3))]
    return Network(tuple(map(bus, sorted(names))), tuple(lines), tuple(names[:sources]))


def random_scenarios(rng, network):
    rows = [
        Scenario("peak", rng.choice([0, 100]), 1.2, 0.1),
        Scenario("sun", 300, rng.choice([0.2, 0.5]), 1.1),
    ]
    rows += [Scenario("sun", load=rng.choice([0, 2.5]), bus=rng.choice(network.buses).id)] * rng.randint(0, 1)
    return tuple(rows)


def with_binding_limits(rng, problem, new_lines=()):
    """Limits near what one configuration attains, so that some hold and others do not; at times none does."""
    found = all_held(replace(problem, objective="losses", shed_load=False, max_switching=None), new_lines)
    if not found:
        return replace(problem, min_voltage_pu=0.95)
    chosen = rng.choice(found)
    flows = [flow for _, flow in flows_of(problem, chosen.closed, chosen.sources)]
    levels = [pu for flow in flows for pu in flow.voltages.values()]
    slack = rng.choice([0.002, 0.0005, 0.0005, -0.004]) - 0.01 * problem.shed_load * rng.randint(0, 2)
    limits = {
        "min_voltage_pu": round(min(levels) - slack, 4),
        "max_voltage_pu": round(max(levels) + slack, 4),
    }
    limits["max_voltage_pu"] = max(limits.values()) + 0.001 * problem.shed_load
    limits["max_loading_percent"] = max(
        1, round(max(max(f.loadings.values(), default=0) for f in flows) + 1000 * slack, 1)
    )
    return replace(
        problem, **{name: limits[name] for name in rng.sample(sorted(limits), rng.choice([1, 1, 2, 3]))}
    )


def operating_problem(seed, most_buses=7, **given):
    """For `operate`: both objectives, with every rule on configurations."""
    rng = random.Random(seed)
    network = random_grid(rng, most_buses)
    options = {"objective": rng.choice(["min-p", "losses"]), "weight": rng.choice(["buses", "load"])}
    options |= {"distance": rng.choice(["hops", "length"]), "ratings": rng.random() < 0.15}
    options |= {"scenarios": random_scenarios(rng, network)} if rng.random() < 0.4 else {}
    options |= {"max_switching": rng.randint(0, 4)} if rng.random() < 0.2 else {}
    options |= (
        {"outages": (rng.choice(network.lines).id,)} if rng.random() < 0.2 or given.get("shed_load") else {}
    )
    if len(network.sources) == 1 and rng.random() < 0.1 and not given.get("shed_load"):
        options["place_sources"] = 1
    problem = Problem(network, **options | given)
    return with_binding_limits(rng, problem) if rng.random() < 0.8 else problem


def planning_problem(seed, most_buses=6):
    """For `solve`: a few candidates, under limits that some plan's configuration just about meets."""
    rng = random.Random(seed)
    network = random_grid(rng, most_buses)
    network = replace(
        network, lines=network.lines[: len(network.buses) - len(network.sources) + rng.randint(0, 1)]
    )
    listed = [
        random_cable(rng, *rng.sample(list(network.position), 2), cost=rng.choice([1, 2])) for _ in range(5)
    ]
    options = {"add": rng.randint(1, 2), "candidates": tuple(listed), "ratings": rng.random() < 0.2}
    options |= {"weight": rng.choice(["buses", "load"]), "distance": rng.choice(["hops", "length"])}
    options |= {"scenarios": random_scenarios(rng, network)} if rng.random() < 0.3 else {}
    options |= {"new_kv": 10} if rng.random() < 0.1 else {}
    if rng.random() < 0.3:
        data = NewLineData(length_km=1, r_ohm_per_km=0.4, x_ohm_per_km=0.3, b_us_per_km=100, rating_kva=2500)
        options |= {"candidates": None, "distance": "hops", "add": 1, "new_line_data": data}
    problem = Problem(network, **options)
    problem = replace(problem, add=min(problem.add, len(candidate_lines(problem))))
    return (
        with_binding_limits(rng, problem, (problem.candidates or ())[:1]) if rng.random() < 0.75 else problem
    )


def strained_problem(seed, most_buses):
    """Limits that are drawn blindly, for feeders too large to enumerate in Python. They often leave load dark."""
    rng = random.Random(seed)
    network = random_grid(rng, most_buses)
    ties = (random_cable(rng, *rng.sample(list(network.position), 2), closed=False) for _ in range(2))
    network = replace(network, lines=(*network.lines, *ties))
    limits = {
        "min_voltage_pu": rng.uniform(0.965, 1),
        "max_loading_percent": rng.uniform(15, 70),
        "ratings": True,
    }
    options = {name: limits[name] for name in rng.sample(sorted(limits), rng.choice([1, 1, 2]))}
    options |= {"max_voltage_pu": 1.05} if rng.random() < 0.2 else {}
    options |= {"scenarios": random_scenarios(rng, network)} if rng.random() < 0.3 else {}
    options |= {"max_switching": rng.randint(1, 5)} if rng.random() < 0.1 else {}
    return Problem(network, **options)
