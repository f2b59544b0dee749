"""From a population scored in floats to a front in exact arithmetic."""

import math
from collections.abc import Callable

import numpy as np

from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.generations import GAIN_MARGIN, GRACE_SECONDS
from dntpdp_milp.methods.paper.scoring import Scored, Scorer, new_lines
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.results import Plan
from dntpdp_milp.runtime.control import Control


class ExactFront:
    """Keeps the plans that it has worked out, so that asking again for a later population costs little."""

    def __init__(self, indexed: IndexedProblem, scorer: Scorer, control: Control) -> None:
        self._indexed, self._scorer, self._control = indexed, scorer, control
        self._known: dict[bytes, Plan] = {}
        self._deadline = math.inf

    def of(self, members: Scored) -> tuple[list[Plan], int]:
        """The front, and how many of its plans a stopped run had to leave out."""
        clear, doubtful = _contenders(members)
        plans: list[Plan] = []
        left_out = 0
        for row in _ends_first(clear):
            if (plan := self._plan(members, row)) is None:
                left_out += 1
            else:
                plans.append(plan)
        for row in doubtful.tolist():
            if (
                not self._is_late()
                and self._adds_to(plans, members, row)
                and (plan := self._plan(members, row))
            ):
                plans.append(plan)
        earlier = list(self._known.values()) if left_out else []
        return Archive(plans + earlier).points, left_out

    def reserve(self, members: Scored) -> Callable[[Scored], float]:
        """An estimate of the seconds that a population's front needs beyond the grace, from one of these."""
        control = self._control
        began = control.elapsed()
        self._plan(members, _ends_first(_contenders(members)[0])[0])
        each, most = control.elapsed() - began, control.remaining() / 2
        return lambda later: min(most, max(0.0, each * len(_contenders(later)[0]) - GRACE_SECONDS / 2))

    def _plan(self, members: Scored, row: int) -> Plan | None:
        key = b"".join(column[row].tobytes() for column in (members.plans, members.sources, members.opened))
        if key not in self._known and not (self._is_late() and self._known):
            self._known[key] = self._scorer.exact_plan(members, row)
        return self._known.get(key)

    def _adds_to(self, plans: list[Plan], members: Scored, row: int) -> bool:
        trees = self._indexed.trees(new_lines(members.plans[row]))
        return not any(plan.min_p <= members.min_p[row] and plan.trees >= trees for plan in plans)

    def _is_late(self) -> bool:
        if self._control.should_stop():
            self._deadline = min(self._deadline, self._control.elapsed() + GRACE_SECONDS)
        return self._control.elapsed() > self._deadline


def _contenders(members: Scored) -> tuple[Ints, Ints]:
    """The rows that floats put on the front, ascending in minP, and those that floats cannot rule out."""
    rows = np.lexsort((-members.gains, members.min_p))
    gains = members.gains[rows]
    lead = gains - np.maximum.accumulate(np.concatenate([[-np.inf], gains[:-1]]))
    return rows[lead > GAIN_MARGIN], rows[np.abs(lead) <= GAIN_MARGIN]


def _ends_first(rows: Ints) -> list[int]:
    """Both ends, then ever finer subdivisions, so that every prefix is spread over the whole front."""
    coarseness = {at: at & -at for at in range(len(rows))} | {0: len(rows), len(rows) - 1: len(rows)}
    return [int(rows[at]) for at in sorted(coarseness, key=lambda at: -coarseness[at])]
