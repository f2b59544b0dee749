"""`solve --method milp`: minimise minP subject to T >= epsilon, raise epsilon past the T found, and repeat.

One search serves all the steps, and finishes them in their order.
"""

import math
from typing import Any

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.lower_level import UNRULED_CHECKPOINT
from dntpdp_milp.methods.milp.expansion.min_p_bound import facility_bound
from dntpdp_milp.methods.milp.expansion.plans import ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import Region, require_fit, whole_region
from dntpdp_milp.methods.milp.expansion.search import Search
from dntpdp_milp.methods.milp.expansion.starting_plans import Exchanges
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.arrays import ints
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
        if indexed.restricted and not control.should_stop():
            notes.append("For a plan the search for the best configuration that holds did not end.")
        elif not control.should_stop():
            notes.append(
                "minP has too many digits for the solver to finish the proof; use a coarser resolution."
            )
    loop.save()
    points, steps, reached = loop.archive.points, loop.steps(), loop.search.epsilon
    plans = [
        indexed.plan(
            p.new,
            p.sources,
            closed=p.closed,
            proven=p.trees + 1 < reached,  # the step at its T gave its minP, and the next a larger one
            best_min_p=p.min_p if p.certified else None,
        )
        for p in points
    ]
    return Outcome(
        plans=tuple(plans),
        complete=reached == math.inf,
        trees_bound=points[-1].trees if reached == math.inf and points else None,
        min_p_bound=points[0].min_p if steps and points else loop.floor,
        notes=tuple(notes),
        details={"steps": len(steps), "plans_valued": loop.archive.valued, **loop.search.counts},
    )


class _Loop:
    def __init__(self, indexed: IndexedProblem, control: Control, warm: bool) -> None:
        self._indexed, self._control, self._warm = indexed, control, warm
        self.archive = ValuedPlans(indexed)
        self.floor: int | None = None
        if control.checkpoint is not None and control.checkpoint.state is not None:
            regions = self._restore(control.checkpoint.state)
        else:
            regions = [whole_region(indexed)]
            self.archive.offer((), Control(workers=1) if indexed.restricted else control, prove=False)
        self.search = Search(self.archive, regions)
        self._exchanges = Exchanges(self.archive, self.search.last_line)

    def steps(self) -> list[tuple[int, int | None]]:
        """Each finished epsilon with the least minP there, None if no plan reaches it."""
        points, reached = self.archive.points, self.search.epsilon
        every = zip([1, *(p.trees + 1 for p in points)], [*(p.min_p for p in points), None], strict=True)
        return [step for step in every if step[0] < reached]

    def run(self) -> None:
        control = self._control
        if not self.search.regions:
            return
        if self._warm and not self.steps():
            if self._indexed.restricted:
                from dntpdp_milp.methods.local.search import LocalSearch  # numba is slow to load

                search = LocalSearch(self._indexed.matrices, control.seed)
                search.warm_start(self.archive, control.within(min(_WARM_SECONDS, control.remaining() / 3)))
            self.floor = facility_bound(self.archive, control.within(_WARM_SECONDS))
        self._tick()
        self.search.run(control, self._tick)

    def save(self) -> None:
        if self._control.checkpoint is None:
            return
        points = self.archive.points
        regions = [
            [r.fixed, r.live.tolist(), r.sites.tolist(), digits(r.low), _digits_or_none(r.high)]
            for r in self.search.regions
        ]
        self._control.checkpoint.save(
            {
                "plans": [[point.new, point.sources, point.certified] for point in points],
                "open": regions,
                **({"closed": [point.closed for point in points]} if self._indexed.restricted else {}),
            }
        )

    def _restore(self, state: Any) -> list[Region]:
        for at, (new, sources, certified) in enumerate(state["plans"]):
            self.archive.keep(
                tuple(new), sources, certified, state["closed"][at] if "closed" in state else None
            )
        if self._indexed.restricted and "closed" not in state:
            self._control.note(UNRULED_CHECKPOINT)
            return [whole_region(self._indexed)]
        if "open" in state:
            return [
                _region(*lists, low=from_digits(low), high=math.inf if high is None else from_digits(high))
                for *lists, low, high in state["open"]
            ]
        # A checkpoint can also hold the regions of one step. They serve up to the T of its best plan.
        epsilon = from_digits(state["epsilon"])
        best = self.archive.best_from(epsilon)
        regions = [_region(*x, low=epsilon, high=best.trees if best else math.inf) for x in state["regions"]]
        return [*regions, whole_region(self._indexed, best.trees + 1)] if best else regions

    def _tick(self) -> None:
        control = self._control
        if self._warm and not self._indexed.restricted:
            self._exchanges.improve(control.within(_WARM_SECONDS))
        known = len(self.archive.points)
        behind = min(len(self.steps()), known)
        control.report("Epsilon-constraint", behind / (known + 1), f"point {behind + 1} of {known} known")
        if control.checkpoint is not None and control.checkpoint.due():
            self.save()


def _region(*lists: list[int], low: int, high: float) -> Region:
    fixed, live, sites = lists
    return Region(tuple(fixed), ints(live), ints(sites), low, high)


def _digits_or_none(epsilon: float) -> str | None:
    return None if epsilon == math.inf else digits(int(epsilon))
