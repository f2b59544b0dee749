"""NSGA-II over plans, with an inner method for minP (Li et al. 2024, section 4.1)."""

import moocore
import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.batches import open_batches
from dntpdp_milp.methods.paper.exact_front import ExactFront
from dntpdp_milp.methods.paper.generations import Generations, settings_for
from dntpdp_milp.methods.paper.scoring import HASTY_NOTE, Scored, Scorer, inner_method
from dntpdp_milp.methods.paper.under_rules import evolved_under_rules
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control


def nsga2_front(
    indexed: IndexedProblem,
    control: Control,
    *,
    inner: str | None = None,
    population: int | None = None,
    generations: int | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
) -> Outcome:
    """The non-dominated plans of the last population, compared in exact arithmetic."""
    inner = inner_method(indexed.problem, inner)
    settings = settings_for(indexed, inner, population, generations, crossover, mutation)
    scorer = Scorer(indexed, inner, control.seed)
    if indexed.restricted:
        return evolved_under_rules(indexed, settings, scorer, control, "NSGA-II", crowded_order)
    with open_batches(control) as batches:

        def score(plans: Ints) -> Scored:
            return scorer.operated(scorer.by_trees(plans, batches), batches, control)

        search = Generations(indexed, settings, control, score, crowded_order)
        front = ExactFront(indexed, scorer, control)
        if control.time_limit is not None and len(search.members):
            # On thousands of buses exact plans take seconds, so most are worked out before time is up.
            reserve = front.reserve(search.members)
            search.run("NSGA-II", lambda: reserve(search.members))
            front.of(search.members)
        search.run("NSGA-II")
    notes = search.notes()
    if not len(search.members):
        plans, notes = [scorer.hasty_plan(search.any_plan)], [*notes, HASTY_NOTE]
    else:
        plans, left_out = front.of(search.members)
        if left_out:
            notes.append(f"There was no time to work out {left_out} more plans that the search had found.")
    return Outcome(plans=tuple(plans), notes=tuple(notes), details=search.details())


def crowded_order(scored: Scored) -> Ints:
    """Rows by non-domination rank, and within a rank by falling crowding distance in (minP, T)."""
    gains = np.round(scored.gains, 10)  # so that rounding errors seldom tell equal T apart
    ranks = moocore.pareto_rank(np.column_stack([scored.min_p, -gains]))
    along = np.lexsort((scored.min_p, ranks))
    ranks, min_p, trees = ranks[along], scored.min_p[along], np.exp(gains[along] - gains.max())
    crowding = _crowding(ranks, min_p.astype(np.float64)) + _crowding(ranks, trees)
    return along[np.lexsort((-crowding, ranks))]


def _crowding(ranks: Ints, values: Floats) -> Floats:
    """One objective's share: the gap between a point's neighbours over its front's range; ends are infinite."""
    first, last = np.searchsorted(ranks, ranks), np.searchsorted(ranks, ranks, "right") - 1
    gaps = np.zeros(len(values))
    gaps[1:-1] = values[2:] - values[:-2]
    span = values[last] - values[first]
    gaps /= np.where(span > 0, span, np.inf)
    gaps[first] = gaps[last] = np.inf
    return gaps
