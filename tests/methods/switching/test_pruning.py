"""The compiled search's pruning rules, on feeders with chains, spurs and several loops, at limits that just bind."""

import math
import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from dntpdp_milp import Bus, Line, Network, Problem
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.growth import GrowthSearch
from dntpdp_milp.runtime.control import Control
from tests.support.grids import random_grid, random_scenarios


def counted(problem):
    search = GrowthSearch(SwitchingArrays(IndexedProblem(problem)), counting=True)
    assert search.run(Control(workers=1))
    return search


def every_configuration(problem):
    indexed = IndexedProblem(problem)
    spare = len(indexed.usable) - indexed.size + len(indexed.sources)
    sets = (
        [at for at in indexed.usable if at not in opened] for opened in combinations(indexed.usable, spare)
    )
    return list(filter(None, map(indexed.value, sets)))


@pytest.mark.parametrize("seed", range(120))
def test_no_configuration_that_holds_is_pruned(seed):
    rng = random.Random(seed)
    network = random_grid(rng, 13)
    problem = Problem(network, objective="losses", scenarios=random_scenarios(rng, network) * (seed % 4 == 0))
    flows = [each.flows for each in every_configuration(problem) if each.holds]
    lowest = sorted((np.abs(each.voltages).min() for each in flows), reverse=True) or [0.9]
    loading = sorted(100 * each.loadings.max() + 1e-6 for each in flows) or [100]
    rank = rng.choice([0, 0, len(flows) // 4])
    scale = rng.uniform(0.5, 1.5)
    rated = tuple(replace(line, rating_kva=scale * line.rating_kva) for line in network.lines)
    for rules in (
        {"min_voltage_pu": float(lowest[rank])},
        {"max_loading_percent": float(loading[rank])},
        {"ratings": True, "objective": "min-p", "network": replace(network, lines=rated)},
    ):
        limited = replace(problem, **rules)
        assert counted(limited).found == sum(each.holds for each in every_configuration(limited))


def test_an_open_cable_with_no_switch_still_lifts_the_voltage():
    buses = (Bus(1, base_kv=10), Bus(2, load_kvar=1000, load_kw=0, base_kv=10), Bus(3, base_kv=10))
    idle = Line(2, 3, closed=False, switchable=False, live_end="from", r_ohm=0.1, x_ohm=0.1, b_us=10_000)
    feeds = [Line(*ends, r_ohm=0.1, x_ohm=2) for ends in ((1, 2), (1, 3), (1, 3))]
    assert counted(Problem(Network(buses, (*feeds, idle), ("1",)), min_voltage_pu=0.99)).found == 2


def ladder(length, **supply):
    """Two sources feed the ends of a ladder, which has millions of configurations."""
    cable = {"r_ohm": 0.01, "x_ohm": 0.01}
    buses = [Bus(name, base_kv=10) for name in "AB"] + [
        Bus(at, load_kw=100, base_kv=10) for at in range(2 * length)
    ]
    lines = [Line("A", 0, **cable, **supply), Line("B", 2 * length - 1, closed=False, **cable, **supply)]
    lines += [Line(at, at + 2, **cable) for at in range(2 * length - 2)]
    lines += [Line(at, at + 1, closed=not at, **cable) for at in range(0, 2 * length, 2)]
    return Network(tuple(buses), tuple(lines), ("A", "B"))


@pytest.mark.parametrize("rule", [{"ratings": True}, {"max_loading_percent": 100}])
def test_sources_that_cannot_carry_the_load_together_need_no_branching(rule):
    search = GrowthSearch(SwitchingArrays(IndexedProblem(Problem(ladder(15, rating_kva=1450), **rule))))
    assert search.run(Control(workers=1), 10**6)
    assert (search.nodes, search.cutoff) == (1, math.inf)
