"""NSGA-II over plans, with an inner method for minP (Li et al. 2024, section 4.1)."""

from collections.abc import Callable

import moocore
import numpy as np

from dntpdp_milp.heuristics.batches import open_batches
from dntpdp_milp.heuristics.generations import GAIN_MARGIN, GRACE_SECONDS, Generations, settings_for
from dntpdp_milp.heuristics.scoring import (
    HASTY_NOTE,
    BestConfiguration,
    Scored,
    Scorer,
    inner_method,
    new_lines,
)
from dntpdp_milp.metrics.evaluator import Evaluator
from dntpdp_milp.model.grid import Floats, Ints
from dntpdp_milp.model.results import Outcome, Plan, non_dominated
from dntpdp_milp.runtime.control import Control


def nsga2_front(
    evaluator: Evaluator,
    control: Control,
    *,
    inner: str | None,
    oracle: BestConfiguration,
    population: int | None = None,
    generations: int | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
) -> Outcome:
    """The non-dominated plans of the last population, compared in exact arithmetic."""
    inner = inner_method(evaluator.problem, inner)
    settings = settings_for(evaluator, inner, population, generations, crossover, mutation)
    scorer = Scorer(evaluator, inner, oracle, control.seed)
    with open_batches(control) as batches:

        def score(plans: Ints) -> Scored:
            return scorer.operated(scorer.by_trees(plans, batches), batches, control)

        search = Generations(evaluator, settings, control, score, crowded_order)
        search.run("NSGA-II", _finishing_time(search, scorer, control))
    notes = search.notes()
    if len(search.members):
        plans, left_out = _exact_front(evaluator, scorer, search.members, control)
        if left_out:
            notes.append(f"There was no time to work out {left_out} more plans that the search had found.")
    else:
        plans = [scorer.hasty_plan(search.any_plan)]
        notes.append(HASTY_NOTE)
    return Outcome(plans=tuple(plans), notes=tuple(notes), details=search.details())


def crowded_order(scored: Scored) -> Ints:
    """Rows by non-domination rank, and within a rank by falling crowding distance in (minP, T)."""
    gains = np.round(scored.gains, 10)  # so that rounding errors seldom tell equal T apart
    ranks = moocore.pareto_rank(np.column_stack([scored.min_p, -gains]))
    along = np.lexsort((scored.min_p, ranks))
    trees = np.exp(gains - gains.max())
    crowding = _crowding(ranks[along], scored.min_p[along].astype(np.float64)) + _crowding(
        ranks[along], trees[along]
    )
    return along[np.lexsort((-crowding, ranks[along]))]


def _crowding(ranks: Ints, values: Floats) -> Floats:
    """One objective's share: the gap between a point's neighbours over its front's range; ends are infinite."""
    first, last = np.searchsorted(ranks, ranks), np.searchsorted(ranks, ranks, "right") - 1
    gaps = np.zeros(len(values))
    gaps[1:-1] = values[2:] - values[:-2]
    span = values[last] - values[first]
    gaps /= np.where(span > 0, span, np.inf)
    gaps[first] = gaps[last] = np.inf
    return gaps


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


def _exact_front(
    evaluator: Evaluator, scorer: Scorer, members: Scored, control: Control
) -> tuple[list[Plan], int]:
    """The front, and how many of its plans a stopped run had to leave out."""
    clear, doubtful = _contenders(members)
    plans: list[Plan] = []
    deadline = np.inf
    for at, row in enumerate([*_ends_first(clear), *doubtful.tolist()]):
        if control.should_stop():
            deadline = min(deadline, control.elapsed() + GRACE_SECONDS)
        if control.elapsed() > deadline:
            break
        if at >= len(clear):
            trees = evaluator.trees(new_lines(members.plans[row]))
            if any(plan.min_p <= members.min_p[row] and plan.trees >= trees for plan in plans):
                continue
        plans.append(scorer.exact_plan(members, row))
    return non_dominated(plans, lambda plan: (plan.min_p, plan.trees)), max(0, len(clear) - len(plans))


def _finishing_time(search: Generations, scorer: Scorer, control: Control) -> Callable[[], float]:
    """On thousands of buses the exact plans take seconds, which a time limit has to leave room for."""
    if control.time_limit is None or not len(search.members):
        return float
    began = control.elapsed()
    scorer.exact_plan(search.members, 0)
    each, most = control.elapsed() - began, control.remaining() / 2
    return lambda: min(most, max(0.0, each * len(_contenders(search.members)[0]) - GRACE_SECONDS / 2))
