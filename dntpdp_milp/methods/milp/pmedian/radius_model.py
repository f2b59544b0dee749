"""The radius model of the p-median problem, which is far tighter than a flow from fractional sources."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var, VarList, quicksum

from dntpdp_milp.methods.milp.pmedian.facilities import Medians
from dntpdp_milp.methods.milp.precision import cutoff_for, whole_bound
from dntpdp_milp.methods.milp.solver import Model, Solver
from dntpdp_milp.methods.milp.stopping import OutOfTime, require_time
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.control import Control


def radius_cost(block: Model, medians: Medians, opened: Sequence[Any], control: Control) -> Any:
    """The radius model's cost, given a binary for each facility.

    A bus's distinct savings form a ladder. `missed` is 1 on each rung that no open facility reaches.
    """
    block.missed, block.ladder = VarList(bounds=(0, 1)), ConstraintList()
    by_bus = medians.savings.tocsc()
    terms, least = [], medians.ceiling
    for bus in range(by_bus.shape[1]):
        require_time(control)
        span = slice(*by_bus.indptr[bus : bus + 2])
        offers = sorted(zip(by_bus.data[span].tolist(), by_bus.indices[span].tolist(), strict=True))[::-1]
        rungs = [(saving, [f for _, f in same]) for saving, same in groupby(offers, lambda offer: offer[0])]
        least -= int(rungs[0][0]) if rungs else 0
        above: Any = 1
        for (saving, facilities), (lower, _) in zip(rungs, [*rungs[1:], (0.0, [])], strict=False):
            missed = block.missed.add()
            block.ladder.add(missed + quicksum(opened[f] for f in facilities) >= above)
            terms.append((saving - lower) * missed)
            above = missed
    return least + quicksum(terms)


class RadiusModel:
    def __init__(self, medians: Medians, control: Control) -> None:
        model = ConcreteModel(name="p_median")
        model.opened = Var(range(len(medians.groups)), domain=Binary)
        model.quota = ConstraintList()
        for group, quota in enumerate(medians.quotas):
            if members := np.flatnonzero(medians.groups == group).tolist():
                model.quota.add(quicksum(model.opened[f] for f in members) == min(quota, len(members)))
        model.cost = Objective(expr=radius_cost(model, medians, list(model.opened.values()), control))
        self._medians, self._solver = medians, Solver(model, control)
        self._opened = self._solver.columns(model.opened.values())

    def best(self, start: Ints, control: Control) -> tuple[Ints, int]:
        """The best choice that the solver finds from `start`, and its lower bound."""
        values = np.isin(range(len(self._opened)), start)
        answer = self._solver.solve(control, dict(zip(self._opened, values, strict=True)))
        found = [np.flatnonzero(values[self._opened] > 0.5) for values in answer.solutions[-1:]]
        return min([*found, start], key=self._medians.cost), whole_bound(answer.bound)

    def equals_of(self, best: Ints, control: Control) -> Iterator[Ints]:
        """Every other choice that costs as little as `best`."""
        least, chosen = self._medians.cost(best), best
        while True:
            self._solver.add_rows([(self._opened[chosen], np.ones(len(chosen)), -math.inf, len(chosen) - 1)])
            answer = self._solver.solve(control, cutoff=cutoff_for(least))
            if answer.status == "infeasible":
                return
            if answer.status != "optimal":
                raise OutOfTime("stopped before every equally good choice was met")
            chosen = np.flatnonzero(answer.solutions[-1][self._opened] > 0.5)
            if self._medians.cost(chosen) <= least:
                yield chosen
