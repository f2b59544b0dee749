"""The exact search for the least unserved load, alone and from a cold start."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.restoration.grids import equipment_of
from dntpdp_milp.methods.restoration.kernels.grid import NOTHING
from dntpdp_milp.methods.restoration.restorer import Restorer
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.runtime.control import Control
from tests.support.grids import operating_problem, strained_problem
from tests.support.rules import all_held


def floors_and_optimum(equipment):
    restorer, floors = Restorer(equipment, Control()), []
    while not restorer.proven:
        restorer.prove(500)
        floors.append(restorer.found.floor)
    restorer.lessen_changes(1e15)
    assert restorer.found.fewest_changes
    return floors, restorer.found


@pytest.mark.parametrize("seed", range(100, 160))
def test_the_search_equals_enumeration(seed):
    problem = operating_problem(seed, most_buses=6, shed_load=True)
    arrays = SwitchingArrays(IndexedProblem(problem))
    _, found = floors_and_optimum(equipment_of(arrays))
    in_kw = any(bus.load_kw for bus in problem.network.buses)
    values = ((round(1e3 * x.unserved_kw) if in_kw else len(x.dark), x.changes) for x in all_held(problem))
    assert (found.unserved, found.changes) == min(values, default=(NOTHING, NOTHING))
    assert found.feed is None or arrays.value(found.feed).holds


def check_bounds(problem):
    """Against the same search with no bound on flows, which tries every configuration that serves enough."""
    arrays = SwitchingArrays(IndexedProblem(problem))
    equipment = equipment_of(arrays)
    if line := random.Random(len(arrays.starts)).choice(np.flatnonzero(equipment.grid.before == 0).tolist()):
        equipment = equipment.without(line)
    _, truth = floors_and_optimum(equipment._replace(grid=equipment.grid._replace(passive=False)))
    floors, found = floors_and_optimum(equipment)
    assert (found.unserved, found.changes) == (truth.unserved, truth.changes)
    assert max(floors) == truth.unserved
    quick = Restorer(equipment, Control())
    quick.try_ties()
    quick.anneal(20_000)
    assert quick.found.floor <= truth.unserved <= quick.found.unserved
    return quick.floor < truth.unserved < NOTHING and equipment.grid.passive


def test_the_bounds_cut_off_no_optimum_on_larger_feeders():
    shedding = [check_bounds(replace(strained_problem(seed, 14), shed_load=True)) for seed in range(150)]
    assert sum(shedding) > 40


def test_a_search_that_runs_out_of_memory_proves_nothing(monkeypatch):
    monkeypatch.setattr("dntpdp_milp.methods.restoration.restorer._FIRST_SLOTS", 1)
    monkeypatch.setattr("dntpdp_milp.methods.restoration.restorer._MOST_AGENDA_BYTES", 0)
    problem = replace(strained_problem(0, 14), shed_load=True)
    restorer = Restorer(equipment_of(SwitchingArrays(IndexedProblem(problem))), Control())
    assert not restorer.prove(math.inf)
    assert not restorer.proven
