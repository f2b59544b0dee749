"""`solve --method milp`: minimise minP subject to T >= epsilon, raise epsilon past the T found, and repeat."""

import math
from collections import Counter
from typing import Any

import numpy as np

from dntpdp_milp.core.archive import Point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.lower_level import UNRULED_CHECKPOINT
from dntpdp_milp.methods.milp.expansion.min_p_bound import facility_bound
from dntpdp_milp.methods.milp.expansion.plans import ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region, require_fit, whole_region
from dntpdp_milp.methods.milp.expansion.starting_plans import Exchanges
from dntpdp_milp.methods.milp.expansion.step import Step
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.numbers import digits, from_digits
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control

_WARM_SECONDS = 20.0


def epsilon_front(indexed: IndexedProblem, control: Control, warm: bool = True) -> Outcome:
    """The whole front, or on a stop what was found and what is proven. Without `warm`, no plan is guessed."""
    require_fit(indexed)
    loop = _Loop(indexed, control, warm)
    notes = []
    try:
        loop.run()
    except OutOfTime:
        if not control.should_stop():
            notes.append(
                "minP has too many digits for the solver to finish the proof; use a coarser resolution."
            )
    loop.save()
    points = loop.archive.points
    plans = [
        indexed.plan(
            p.new,
            p.sources,
            closed=p.closed,
            proven=loop.proves(p),
            best_min_p=p.min_p if p.certified else None,
        )
        for p in points
    ]
    return Outcome(
        plans=tuple(plans),
        complete=loop.complete,
        trees_bound=points[-1].trees if loop.complete and points else None,
        min_p_bound=int(loop.solved[0][1]) if loop.solved and points else loop.floor,
        notes=tuple(notes),
        details={"steps": len(loop.solved), "plans_valued": loop.archive.valued, **loop.counts},
    )


class _Loop:
    """`solved` pairs each finished epsilon with the least minP there, infinite if no plan reaches it."""

    def __init__(self, indexed: IndexedProblem, control: Control, warm: bool) -> None:
        self._indexed, self._control, self._warm = indexed, control, warm
        self.archive, self._cuts = ValuedPlans(indexed), TreeCuts(indexed)
        self.solved: list[tuple[int, float]] = []
        self.counts = Counter({"relaxations": 0, "milp_solves": 0})
        self.floor: int | None = None
        self._step = self._step_at(1, [whole_region(indexed)])
        if control.checkpoint is not None and control.checkpoint.state is not None:
            self._restore(control.checkpoint.state)
        else:
            self.archive.offer((), control, prove=False)

    @property
    def complete(self) -> bool:
        return bool(self.solved) and self.solved[-1][1] == math.inf

    def proves(self, point: Point) -> bool:
        """No plan has as large a T and a lower minP, and none has a larger T and as low a minP."""
        return all(
            any(
                epsilon <= point.trees + more and least >= point.min_p + more
                for epsilon, least in self.solved
            )
            for more in (0, 1)
        )

    def run(self) -> None:
        control, exchanges = self._control, Exchanges(self.archive, self._cuts)
        if self._warm and not self.solved:
            if self._indexed.restricted:
                from dntpdp_milp.methods.local.search import LocalSearch  # numba is slow to load

                search = LocalSearch(self._indexed.matrices, control.seed)
                search.warm_start(self.archive, control.within(min(_WARM_SECONDS, control.remaining() / 3)))
            self.floor = facility_bound(self.archive, control.within(_WARM_SECONDS))
        while not self.complete:
            if self._warm and not self._indexed.restricted:
                exchanges.improve(control.within(_WARM_SECONDS))
            self._tick()
            self._step.solve(control, self._tick)
            best = self.archive.best_from(self._step.epsilon)
            self.solved.append((self._step.epsilon, math.inf if best is None else best.min_p))
            if best is not None:
                self._step = self._step_at(best.trees + 1, [whole_region(self._indexed)])

    def save(self) -> None:
        if self._control.checkpoint is None:
            return
        regions = [[r.fixed, r.live.tolist(), r.sites.tolist()] for r in self._step.regions]
        self._control.checkpoint.save(
            {
                "plans": [[point.new, point.sources, point.certified] for point in self.archive.points],
                "solved": [[digits(at), None if least == math.inf else least] for at, least in self.solved],
                "epsilon": digits(self._step.epsilon),
                "regions": regions,
                **({"closed": [x.closed for x in self.archive.points]} if self._indexed.restricted else {}),
            }
        )

    def _restore(self, state: Any) -> None:
        for at, (new, sources, certified) in enumerate(state["plans"]):
            self.archive.keep(
                tuple(new), sources, certified, state["closed"][at] if "closed" in state else None
            )
        if self._indexed.restricted and "closed" not in state:
            self._control.note(UNRULED_CHECKPOINT)
            return
        self.solved = [
            (from_digits(at), math.inf if least is None else least) for at, least in state["solved"]
        ]
        regions = [
            Region(tuple(fixed), np.array(live, dtype=np.int64), np.array(sites, dtype=np.int64))
            for fixed, live, sites in state["regions"]
        ]
        self._step = self._step_at(from_digits(state["epsilon"]), regions)

    def _step_at(self, epsilon: int, regions: list[Region]) -> Step:
        return Step(self.archive, self._cuts, epsilon, regions, self.counts)

    def _tick(self) -> None:
        control, points = self._control, self.archive.points
        behind = sum(point.trees < self._step.epsilon for point in points)
        control.report(
            "Epsilon-constraint", behind / (len(points) + 1), f"point {behind + 1} of {len(points)} known"
        )
        if control.checkpoint is not None and control.checkpoint.due():
            self.save()
