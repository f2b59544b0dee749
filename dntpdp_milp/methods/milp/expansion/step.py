"""One step of the epsilon-constraint loop: the least minP of any plan with T >= epsilon.

The best known plan sets a cutoff. Candidates that cannot be in a better one are dropped, by a bound on T or by
the linear relaxation, and HiGHS solves the expansion model over the rest, again after each round of cuts.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, compress

import numpy as np
from pyomo.core import UnitInterval

from dntpdp_milp.methods.milp.expansion.master import Master
from dntpdp_milp.methods.milp.expansion.plan_model import (
    expansion_model,
    plan_model,
    routes_model,
    takes_all_lines,
)
from dntpdp_milp.methods.milp.expansion.plans import Lines, ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from dntpdp_milp.methods.milp.solver import Answer
from dntpdp_milp.methods.milp.stopping import OutOfTime, require_time
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.runtime.control import Control

# A region that takes more than this is split in two, so a checkpoint is never far behind.
_MOST_NODES = 300
_MOST_ROUNDS = 4
_MOST_SECONDS = 40.0
# Dropping ends at this share of a region's lines, for a smaller model, or at so few that the MILP is quicker.
_SHRINK = 0.35
_FEW_LINES = 8
_MOST_PLACEMENTS = 2000
# Under rules the model proposes plan after plan that fails. So many are valued sooner than it is solved.
_FEW_PLANS = 500
# The solver sees minP only to about this share; plans within it of the best are valued exactly.
_PRECISION = 1e-5
_LP_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}  # Devex: no set-up after each cut
_MIP_OPTIONS = {
    "mip_max_nodes": _MOST_NODES,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


class Step:
    """`regions` always covers every plan that could still beat the archive's best with T >= epsilon."""

    def __init__(
        self,
        archive: ValuedPlans,
        cuts: TreeCuts,
        epsilon: int,
        regions: Sequence[Region],
        counts: Counter[str],
    ) -> None:
        self.epsilon, self.regions = epsilon, list(regions)
        self._archive, self._cuts, self._counts = archive, cuts, counts
        self._indexed, self._lines = archive.indexed, archive.indexed.candidates
        self._placed = archive.indexed.problem.place_sources or 0
        indexed = archive.indexed
        # Every minP is a multiple of this.
        self._grain = math.gcd(*indexed.weights) * math.gcd(*indexed.lengths, *self._lines.lengths) or 1
        self._parts: set[Lines] = set()

    def solve(self, control: Control, tick: Callable[[], None] = lambda: None) -> None:
        """Raises `OutOfTime` if it is stopped. `tick` is called often, whenever the state is fit to save."""
        while self.regions:
            require_time(control)
            self._drop_by_trees(control)
            if self._is_settled(self.regions[-1], control):
                self.regions.pop()
            elif not self._shrinks(control, tick):
                self.regions[-1:] = self._solve_model(self.regions[-1], control, tick)
            tick()

    @property
    def _cutoff(self) -> float:
        best = self._archive.best_from(self.epsilon)
        return math.inf if best is None else best.min_p - self._grain / 2 + _PRECISION * best.min_p

    def _narrow(self, **changes: object) -> None:
        self.regions[-1] = replace(self.regions[-1], **changes)  # type: ignore[arg-type]

    def _drop_by_trees(self, control: Control) -> None:
        fixed, live = self.regions[-1].fixed, self._cuts.mask(self.regions[-1].live)
        count = -1
        while count != (count := int(live.sum())):
            live = self._cuts.completing(fixed, self.epsilon, live)[2]
            for line in np.flatnonzero(live).tolist():
                live[line] = self._cuts.can_reach((*fixed, line), self.epsilon, live)
            require_time(control)
        self._narrow(live=np.flatnonzero(live))

    def _is_settled(self, region: Region, control: Control) -> bool:
        """Whether nothing is left to decide. Then the region's plans, if it has any, are valued."""
        if len(region.sites) < self._placed:
            return True
        if takes_all_lines(self._lines) and len(region.fixed) + len(region.live) < self._lines.most:
            return True
        if any(inside[[*region.fixed, *region.live]].all() for inside in self._archive.barren):
            return True
        if len(region.live) == 0:
            self._offer(region.fixed, control)
            return True
        room = min(len(region.live), self._lines.most - len(region.fixed))
        if not self._indexed.restricted or not takes_all_lines(self._lines):
            return False
        if math.comb(len(region.live), room) > _FEW_PLANS:
            return False
        for part in combinations(region.live.tolist(), room):
            require_time(control)
            self._offer((*region.fixed, *part), control)
        return True

    def _offer(self, plan: Lines, control: Control) -> None:
        """Under rules the model only bounds a plan's minP, and the lower level has the last word."""
        if self._indexed.restricted and self._indexed.trees(plan) < self.epsilon:
            return
        if not self._archive.offer(plan, control):
            raise OutOfTime("the minP of a plan was not certified")

    def _shrinks(self, control: Control, tick: Callable[[], None]) -> bool:
        """Drop sites and lines by the relaxation. True if the region is gone, or is worth modelling afresh."""
        region, bounded = self.regions[-1], self._cutoff < math.inf
        placing = bounded and len(region.sites) > self._placed
        if len(region.live) <= _FEW_LINES and not placing:
            return False
        model = (routes_model if bounded else plan_model)(self._indexed, region, control)
        master = Master(model, region, self._cuts, self.epsilon, control, **_LP_OPTIONS)
        master.leave(self._archive.barren)
        root = self._relax(master, control)
        if root.status == "infeasible":
            self.regions.pop()
            return True
        if root.status == "optimal":
            master.drop(root.bound + master.builds(master.solver.reduced_costs()) > self._cutoff)
            self._narrow(live=np.flatnonzero(master.live))
        if placing and self._drop_sites(master, master.solver.columns(model.source.values()), control, tick):
            return True
        self._drop_lines(master, max(_FEW_LINES, _SHRINK * len(region.live)), control, tick)
        self._parts = master.parts
        return len(self.regions[-1].live) <= _SHRINK * len(region.live)

    def _drop_lines(self, master: Master, enough: float, control: Control, tick: Callable[[], None]) -> None:
        """Lines that add most to T go first: without them, many others cannot reach epsilon."""
        for line in np.argsort(-self._cuts.gains(self.regions[-1].fixed)[1], kind="stable").tolist():
            if master.live[line] and master.live.sum() > enough:
                master.cut_at([(line,)])
                if self._rules_out(master, master.column[line], control):
                    self._narrow(live=np.setdiff1d(self.regions[-1].live, [line]))
                    self._drop_by_trees(control)
                    master.drop(~self._cuts.mask(self.regions[-1].live))
                tick()

    def _drop_sites(self, master: Master, columns: Ints, control: Control, tick: Callable[[], None]) -> bool:
        """True if so few placements remain that each became a region: routes from whole sources are tighter."""
        for site, column in zip(self.regions[-1].sites.tolist(), columns.tolist(), strict=True):
            if self._rules_out(master, column, control):
                self._narrow(sites=np.setdiff1d(self.regions[-1].sites, [site]))
            tick()
        region = self.regions[-1]
        if math.comb(len(region.sites), self._placed) > _MOST_PLACEMENTS:
            return False
        placements = combinations(region.sites.tolist(), self._placed)
        self.regions[-1:] = [replace(region, sites=ints(sites)) for sites in placements]
        return True

    def _rules_out(self, master: Master, column: int, control: Control) -> bool:
        """Whether no better plan has this binary at 1. If so, it stays at 0."""
        columns = np.array([column])
        master.solver.set_bounds(columns, 1, 1)
        hopeless = self._relax(master, control).status == "infeasible"
        master.solver.set_bounds(columns, 0, int(not hopeless))
        return hopeless

    def _relax(self, master: Master, control: Control) -> Answer:
        self._counts["relaxations"] += 1
        return master.relax(self._cutoff, control)

    def _solve_model(self, region: Region, control: Control, tick: Callable[[], None]) -> list[Region]:
        """Solve the MILP, with more cuts in each round. Returns what is left of the region."""
        bounded = self._cutoff < math.inf
        model = (expansion_model if bounded else plan_model)(self._indexed, region, control)
        if bounded:  # for a whole plan the best flow is radial anyway, so switches need no branching
            model.closed.domain = UnitInterval
        # Presolve rounds, and where single steps lie below its precision it has cut off better plans.
        presolve = "off" if bounded and self._cutoff * _PRECISION > self._grain else "choose"
        master = Master(model, region, self._cuts, self.epsilon, control, presolve=presolve, **_MIP_OPTIONS)
        master.cut_at(sorted(part for part in self._parts if master.live[list(part)].all()))
        master.leave(self._archive.barren)
        met = Counter(region.live[:1].tolist())
        for _ in range(_MOST_ROUNDS):
            self._counts["milp_solves"] += 1
            answer = master.solver.solve(control.within(_MOST_SECONDS / _MOST_ROUNDS), cutoff=self._cutoff)
            parts = list(dict.fromkeys(map(master.plan_of, answer.solutions)))
            allowed = [self._lines.allows([*region.fixed, *part]) for part in parts]
            for part in compress(parts, allowed):
                self._offer((*region.fixed, *part), control)
            tick()
            if answer.status == "infeasible" or (answer.status == "optimal" and answer.bound > self._cutoff):
                return []
            require_time(control)
            if not bounded and self._cutoff < math.inf:
                return [region]
            if answer.status != "optimal":
                break
            for part, is_allowed in zip(parts, allowed, strict=True):
                master.learn_from(part, is_allowed)
                met.update(part)
        return _split(region, met.most_common(1)[0][0])


def _split(region: Region, line: int) -> list[Region]:
    without = replace(region, live=region.live[region.live != line])
    return [without, replace(without, fixed=(*region.fixed, line))]
