"""Every single outage of some states, with the least load that stays dark.

All cases get the quick searches. Those left open then share their state's budget, in rounds of growing work, and
start from the best that neighbouring outages and other plans have found.
"""

from collections.abc import Callable, Sequence
from typing import Any

from dntpdp_milp.assessment.outage_list import OutageList
from dntpdp_milp.assessment.states import State
from dntpdp_milp.assessment.tasks import answers
from dntpdp_milp.methods.restoration import outages
from dntpdp_milp.methods.restoration.restorer import WORK_PER_SECOND
from dntpdp_milp.model.results import Security
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool

# Nominal seconds at an effort of 1: for the proofs of a state, and for fewer changes.
_STATE_PROOFS, _STATE_CHANGES = 8.0, 2.0
# The same for one case.
_FIRST_ROUND, _CASE_PROOF, _CASE_CHANGES = 0.08, 3.0, 0.2
_GROWTH, _LEAST_GROWTH = 6.0, 1.5
# Neighbours in a task learn from each other, so this must not depend on the workers.
_QUICK_CASES = 24

Share = tuple[OutageList, list[int], float]


def securities(states: Sequence[State], pool: Pool, control: Control, effort: float) -> dict[State, Security]:
    """After an interrupt, states that were not begun have none."""
    lists = [OutageList(state) for state in states]
    equipment = {each: pool.share(each.equipment) for each in lists}

    def run(stage: str, function: Callable[..., Any], shares: Sequence[Share]) -> dict[OutageList, float]:
        """Returns the work that each list has had."""
        hinted, spent = function is not outages.restore_quickly, dict.fromkeys(lists, 0.0)
        tasks = [
            (equipment[each], [each.case(line, lists if hinted else ()) for line in lines], work)
            for each, lines, work in shares
        ]
        for done, (at, (found, work)) in enumerate(answers(function, tasks, pool, control), 1):
            each, lines, _ = shares[at]
            each.found.update(zip(lines, found, strict=False))
            spent[each] += work
            control.report(stage, done / len(tasks), f"{sum(x.unproven_count for x in lists):,} not proven")
        return spent

    control.report("Outages", 0.0)
    quick = [
        (each, each.lines[at : at + _QUICK_CASES], min(effort, 1.0) * WORK_PER_SECOND)
        for each in lists
        for at in range(0, len(each.lines), _QUICK_CASES)
    ]
    run("Outages", outages.restore_quickly, quick)
    left, last = dict.fromkeys(lists, _STATE_PROOFS * effort * WORK_PER_SECOND), dict.fromkeys(lists, 0.0)
    while not control.should_stop() and (shares := _next_round(left, last, effort)):
        for each, work in run("Proving outages", outages.prove, shares).items():
            left[each] -= work
    if not control.should_stop():
        run(
            "Reducing the changes", outages.simplify, [x for each in lists for x in _last_round(each, effort)]
        )
    begun = (each for each in lists if each.found or not control.interrupt.is_set())
    return {each.state: each.security() for each in begun}


def _next_round(left: dict[OutageList, float], last: dict[OutageList, float], effort: float) -> list[Share]:
    """A search starts afresh in each round, so one is only worth while with clearly more work than the last."""
    shares: list[Share] = []
    for each, budget in left.items():
        lines = [line for line in each.lines if not each.found[line].proven]
        most = min(budget / max(len(lines), 1), _CASE_PROOF * effort * WORK_PER_SECOND)
        work = max(_GROWTH * last[each], _FIRST_ROUND * WORK_PER_SECOND)
        work = most if most < 2.5 * work else work
        if work > _LEAST_GROWTH * last[each]:
            shares += [(each, [line], work) for line in lines]
            last[each] = work
    return shares


def _last_round(each: OutageList, effort: float) -> list[Share]:
    lines = [line for line in each.lines if not (each.found[line].proven and each.found[line].fewest_changes)]
    work = min(_STATE_CHANGES / max(len(lines), 1), _CASE_CHANGES) * effort * WORK_PER_SECOND
    return [(each, [line], work) for line in lines]
