from itertools import combinations, product

import numpy as np
import pytest
from scipy.sparse import csr_array

from dntpdp_milp.methods.milp.pmedian.facilities import Medians
from dntpdp_milp.methods.milp.pmedian.lagrangian import choose
from dntpdp_milp.methods.milp.pmedian.radius_model import RadiusModel
from dntpdp_milp.runtime.control import Control


def random_medians(seed):
    """A problem and the cost of each choice. Savings with no geometry leave the Lagrangian bound a gap."""
    rng = np.random.default_rng(seed)
    savings = rng.integers(0, rng.choice([2, 4, 10**7]), (10, 16)) * (rng.random((10, 16)) < 0.5)
    groups, quotas = (np.zeros(10, int), [3]) if seed % 2 else (np.repeat([0, 1], [4, 6]), [1, 2])
    ceiling = int(savings.max(axis=0).sum()) + 5
    each = (combinations(np.flatnonzero(groups == g).tolist(), quota) for g, quota in enumerate(quotas))
    choices = [sum(parts, ()) for parts in product(*each)]
    costs = {choice: ceiling - savings[list(choice)].max(axis=0).sum() for choice in choices}
    return Medians(ceiling, csr_array(savings.astype(float)), groups, quotas), costs


@pytest.mark.parametrize("seed", range(24))
def test_choice_and_floors_against_enumeration(seed):
    medians, costs = random_medians(seed)
    for compare in (False, True):
        choice = choose(medians, Control(), compare=compare)
        assert choice.bound == choice.cost == costs[tuple(sorted(choice.chosen))] == min(costs.values())
        assert all(choice.floors[list(chosen)].max() <= cost for chosen, cost in costs.items())
    hurried = choose(medians, Control(time_limit=0))
    assert hurried.bound <= min(costs.values()) <= hurried.cost == costs[tuple(sorted(hurried.chosen))]


@pytest.mark.parametrize("seed", range(8))
def test_the_radius_model_finds_every_best_choice(seed):
    medians, costs = random_medians(seed)
    model, control = RadiusModel(medians, Control()), Control()
    best, bound = model.best(np.array(max(costs, key=costs.get)), control)
    found = sorted(tuple(choice) for choice in (best, *model.equals_of(best, control)))
    assert found == [choice for choice, cost in costs.items() if cost == bound == min(costs.values())]
