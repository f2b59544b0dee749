"""NSGA-II and the two-step methods under rules, of which the paper has none.

The answer is the archive of the plans that were seen to hold. Only a plan that could enter it is checked; the others
keep the inner method's value, which then only steers. A plan that fails ranks below all that hold (Deb 2000).
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.lower_level import Lines, LowerLevel
from dntpdp_milp.methods.paper.batches import Batches, open_batches
from dntpdp_milp.methods.paper.generations import GAIN_MARGIN, GRACE_SECONDS, Generations, Settings
from dntpdp_milp.methods.paper.kernels.graphs import NONE
from dntpdp_milp.methods.paper.scoring import Scored, Scorer, new_lines
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control

_FAILING_MIN_P = 2**53
# The exact lower level gives up on one plan after this long. The plan then counts as failing, which proves nothing.
_MOST_SECONDS = 10.0


def evolved_under_rules(
    indexed: IndexedProblem,
    settings: Settings,
    scorer: Scorer,
    control: Control,
    stage: str,
    ranked: Callable[[Scored], Ints],
    only_trees: bool = False,
) -> Outcome:
    """With `only_trees`, the one plan of largest T that holds."""
    checker = _Checker(indexed, scorer, settings.inner == "milp", only_trees)
    with open_batches(control) as batches:
        search = Generations(
            indexed, settings, control, lambda plans: checker.score(plans, batches, control), ranked
        )
        search.run(stage)
    points, notes = checker.archive.points, search.notes()
    if not points:  # the network as it stands is a plan too
        LowerLevel.of(indexed).offer(
            checker.archive, (), (), Control(workers=1, time_limit=GRACE_SECONDS), False
        )
    if checker.mended:
        notes.append(
            f"Where {settings.inner.upper()}'s configuration did not hold, a quick search replaced it."
        )
    plans = (
        indexed.plan(p.new, p.sources, closed=p.closed, best_min_p=p.min_p if p.certified else None)
        for p in (points[-1:] if only_trees else points)
    )
    return Outcome(plans=tuple(plans), notes=tuple(notes), details=search.details())


class _Checker:
    def __init__(self, indexed: IndexedProblem, scorer: Scorer, exact: bool, only_trees: bool) -> None:
        self.archive, self.mended = Archive[Point](), False
        self._indexed, self._scorer, self._exact, self._only_trees = indexed, scorer, exact, only_trees
        self._lower, self._log_base = LowerLevel.of(indexed), math.log(indexed.base_trees)
        self._verdicts: dict[Lines, tuple[int, float | None]] = {}

    def score(self, plans: Ints, batches: Batches, control: Control) -> Scored:
        """Plans that were not finished when the run stopped are left out."""
        scored = self._scorer.by_trees(plans, batches)
        if not (self._exact or self._only_trees):
            scored = self._scorer.operated(scored, batches, control)
        scored, done = replace(scored, gains=scored.gains.copy()), []
        for row in np.argsort(-scored.gains, kind="stable").tolist():
            new = tuple(new_lines(scored.plans[row]))
            if new not in self._verdicts and self._could_enter(scored, row):
                if control.should_stop() or (verdict := self._check(scored, row, batches, control)) is None:
                    continue
                self._verdicts[new] = verdict
            min_p, excess = self._verdicts.get(new, (scored.min_p[row], None))
            scored.min_p[row], scored.gains[row] = min_p, scored.gains[row] if excess is None else -1 - excess
            done.append(row)
        return scored.take(ints(sorted(done)))

    def _could_enter(self, scored: Scored, row: int) -> bool:
        if self._exact and not self._only_trees:  # the lower level sees for itself
            return True
        held = self.archive.best_trees(math.inf if self._only_trees else scored.min_p[row])
        if not held or abs(lead := scored.gains[row] + self._log_base - math.log(held)) > GAIN_MARGIN:
            return not held or bool(lead > 0)
        return self._indexed.trees(new_lines(scored.plans[row])) > held

    def _check(
        self, scored: Scored, row: int, batches: Batches, control: Control
    ) -> tuple[int, float | None] | None:
        """The plan's minP, or a bound that keeps it off the front; and for one that fails, by how much."""
        new, lower, sources = new_lines(scored.plans[row]), self._lower, list[int]()
        if not self._exact:
            one = scored.take(ints([row]))
            if one.min_p[0] == NONE and not len(one := self._scorer.operated(one, batches, control)):
                return None
            sources = one.sources[0].tolist()
            if (found := lower.learn(new, sources, self._scorer.closed_lines(one, 0))) and found.holds:
                trees = self._indexed.trees(new)
                self.archive.add(Point(found.min_p, trees, tuple(new), found.sources, False, found.closed))
                return found.min_p, None
            self.mended = True
        point, floor, _ = lower.offer(self.archive, new, sources, control.within(_MOST_SECONDS), self._exact)
        if point is not None:
            return point.min_p, None
        if (rival := self.archive.best_from(self._indexed.trees(new))) is not None and floor < math.inf:
            return max(int(floor), rival.min_p + 1), None
        if self.archive.points:
            return _FAILING_MIN_P, 1.0
        sources = sources or self._indexed.sites[: self._indexed.problem.place_sources or 0].tolist()
        excess = lower.excess(new, sources, control)
        if excess == 0 and (point := lower.offer(self.archive, new, sources, control, False).point):
            return point.min_p, None
        return _FAILING_MIN_P, 1 + math.log1p(min(excess, 1e15))
