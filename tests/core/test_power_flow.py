"""The compiled sweep against pandapower, and against the tests' own dense solver."""

import random
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

from dntpdp_milp import Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.writers.pandapower_model import PandapowerModel
from tests.support.grids import operating_problem
from tests.support.rules import flows_of


def some_configuration(indexed, seed):
    lines = list(indexed.usable)
    return indexed.value(indexed.completed(random.Random(seed).sample(lines, len(lines))))


def free_problem(seed):
    problem = operating_problem(seed, place_sources=None, objective="losses", outages=())
    lines = tuple(replace(line, switchable=True) for line in problem.network.lines)
    return replace(problem, network=replace(problem.network, lines=lines))


@pytest.mark.parametrize("seed", range(100))
def test_every_scenario_equals_the_dense_solver(seed):
    indexed = IndexedProblem(problem := free_problem(seed))
    found, network = some_configuration(indexed, seed), problem.network
    for at, (_, flow) in enumerate(
        flows_of(problem, [network.lines[x] for x in found.closed], network.sources)
    ):
        assert np.abs(found.flows.voltages[at]) == pytest.approx(
            [flow.voltages[b] for b in network.position], abs=1e-9
        )
        assert found.flows.losses_kw[at] == pytest.approx(flow.losses_kw, abs=1e-6)
        loadings = [flow.loadings.get(line.id, 0) for line in network.lines]
        assert 100 * found.flows.loadings[at] == pytest.approx(loadings, abs=1e-6)


def assert_as_pandapower(problem, seed):
    indexed, network = IndexedProblem(problem), problem.network
    found = some_configuration(indexed, seed)
    model = PandapowerModel(pp, indexed.circuit, network.lines, network.sources)
    model.configure([network.lines[at] for at in found.closed], network.sources)
    pp.runpp(model.net, numba=False, tolerance_mva=1e-9)
    voltages = model.net.res_bus.vm_pu.loc[list(model.index.values())].to_numpy()
    assert np.abs(found.flows.voltages[0]) == pytest.approx(voltages, abs=1e-6)
    assert found.losses_kw == pytest.approx(model.losses_kw(), abs=1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_random_feeders_equal_pandapower(seed):
    assert_as_pandapower(replace(free_problem(seed), scenarios=()), seed)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["load", "generation"])
def test_oberrhein_equals_pandapower_on_its_own_net(case):
    net = pandapower.networks.mv_oberrhein(case)
    pp.runpp(net, numba=False)
    indexed = IndexedProblem(Problem(read(net), objective="losses"))
    flows = indexed.value(indexed.completed()).flows
    buses = [int(bus) for bus in indexed.problem.network.position]
    assert np.abs(flows.voltages[0]) == pytest.approx(net.res_bus.vm_pu.loc[buses].to_numpy(), abs=1e-6)
    assert flows.mean_losses_kw == pytest.approx(
        1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), abs=1e-2
    )
    most = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
    assert 100 * flows.loadings.max() == pytest.approx(most, abs=1e-3)
