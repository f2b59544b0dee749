"""The switching that `operate` or `solve` gives for an unbalanced feeder supplies every load when OpenDSS runs it."""

import random

from dntpdp_milp import Problem, operate, read, solve
from tests.formats import opendss_owner

START = "New Circuit.c basekv=12.47 bus1=n0\n"


def line(name, start, near, end, far, more=""):
    nodes = [".".join(map(str, [bus, *listed])) for bus, listed in ((start, near), (end, far))]
    return f"New Line.{name} {nodes[0]} {nodes[1]} phases={len(near)} length=0.2 units=km {more}\n"


def random_feeder(seed):
    """A long chain with laterals, rolled phases and services, and short cuts that lack phases or have them."""
    rng, script, nodes = random.Random(seed), START, {"n0": [1, 2, 3]}
    for at in range(1, 14):
        start, bus = rng.choice(list(nodes)[-3:]), f"n{at}"
        near = rng.sample(nodes[start], max(len(nodes[start]) - (rng.random() < 0.2), 1))
        nodes[bus] = rng.sample([1, 2, 3], len(near)) if rng.random() < 0.2 else near
        script += line(bus, start, near, bus, nodes[bus])
        script += "".join(f"New Load.{bus}_{n} bus1={bus}.{n} phases=1 kv=7.2 kw=10\n" for n in nodes[bus])
        if rng.random() < 0.3:
            windings = f"buses=[{bus}.{nodes[bus][0]} s{at}.1.0 s{at}.0.2] kvs=[7.2 .12 .12]"
            script += f"New Transformer.s{at} phases=1 windings=3 {windings}\n"
            script += f"New Load.s{at} bus1=s{at}.1.2 phases=2 kv=0.208 kw=5\n"
    for at in range(5):
        start, end = rng.choice(list(nodes)[:3]), rng.choice(list(nodes)[5:])
        wires = rng.sample([1, 2, 3], rng.randint(1, 3))
        script += line(f"tie{at}", start, wires, end, wires, "enabled=no")
    return script


def switched(path):
    network = read(path)
    operation = operate(Problem(network))
    assert operation.status == "optimal"
    assert opendss_owner.dark_loads(path, network, operation.to_open, operation.to_close) == []
    return operation


def test_a_one_phase_tie_does_not_replace_a_three_phase_line(file):
    chain = "".join(line(f"n{at + 1}", f"n{at}", [1, 2, 3], f"n{at + 1}", [1, 2, 3]) for at in range(3))
    script = START + chain + line("tie", "n0", [2], "n3", [2], "enabled=no") + "New Load.x bus1=n3 kw=300"
    path = file("master.dss", script)
    assert not switched(path).to_close
    network = read(path)
    wrong = [network.find_line("line.n3")], [network.find_line("line.tie")]
    assert opendss_owner.dark_loads(path, network, *wrong) == ["load.x"]


def test_random_unbalanced_feeders(file):
    operations = [switched(file("master.dss", random_feeder(seed))) for seed in range(10)]
    assert sum(bool(operation.to_close) for operation in operations) >= 3


def test_plans_of_ties_on_random_unbalanced_feeders(file):
    closing = 0
    for seed in range(4):
        network = read(path := file("master.dss", random_feeder(seed)))
        for plan in solve(Problem(network, candidates="ties", budget=0, cost_per_km=0)).plans:
            closed = {line.id for line in plan.closed_lines}
            changed = [line for line in network.lines if line.closed != (line.id in closed)]
            to_open, to_close = ([x for x in changed if x.closed == state] for state in (True, False))
            assert opendss_owner.dark_loads(path, network, to_open, to_close) == []
            closing += bool(to_close)
    assert closing
