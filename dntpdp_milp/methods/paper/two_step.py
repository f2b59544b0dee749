"""The two-step methods (Li et al. 2024, section 5.3): a GA maximises T, then the inner method runs the plan."""

import threading
from dataclasses import replace

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.batches import open_batches
from dntpdp_milp.methods.paper.generations import GAIN_MARGIN, GRACE_SECONDS, Generations, settings_for
from dntpdp_milp.methods.paper.scoring import (
    HASTY_NOTE,
    Scored,
    Scorer,
    inner_method,
    new_lines,
)
from dntpdp_milp.methods.paper.under_rules import evolved_under_rules
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control


def two_step(
    indexed: IndexedProblem,
    control: Control,
    *,
    inner: str | None = None,
    population: int | None = None,
    generations: int | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
) -> Outcome:
    """One plan. The first step does not look at minP, not even between plans of equal T."""
    name = inner_method(indexed.problem, inner)
    scorer = Scorer(indexed, name, control.seed)
    settings = settings_for(indexed, name, population, generations, crossover, mutation)
    if indexed.restricted:
        return evolved_under_rules(
            indexed, settings, scorer, control, "Most trees", _by_gain, only_trees=True
        )
    with open_batches(control) as batches:
        search = Generations(
            indexed, settings, control, lambda plans: scorer.by_trees(plans, batches), _by_gain
        )
        search.run("Most trees")
    plan, genes, notes = None, search.any_plan, search.notes()
    if len(search.members):
        last_step = _with_grace(control)
        chosen = _most_trees(indexed, search.members, last_step)
        genes = chosen.plans[0]
        with open_batches(last_step) as batches:
            operated = scorer.operated(chosen, batches, last_step)
        plan = scorer.exact_plan(operated, 0) if len(operated) else None
    if plan is None:
        plan = scorer.hasty_plan(genes)
        notes.append(HASTY_NOTE)
    return Outcome(plans=(plan,), notes=tuple(notes), details=search.details())


def _by_gain(scored: Scored) -> Ints:
    return np.argsort(-np.round(scored.gains, 10), kind="stable")


def _with_grace(control: Control) -> Control:
    """A first step that used up the time must not leave the second none."""
    if control.remaining() >= GRACE_SECONDS:
        return control
    return replace(control, time_limit=control.elapsed() + GRACE_SECONDS, interrupt=threading.Event())


def _most_trees(indexed: IndexedProblem, members: Scored, control: Control) -> Scored:
    """The member of largest exact T; the first of equals."""
    best, most = 0, 0
    close = np.flatnonzero(members.gains >= members.gains.max() - GAIN_MARGIN).tolist()
    for row in close if len(close) > 1 else ():
        if control.remaining() < GRACE_SECONDS / 2:
            break
        trees = indexed.trees(new_lines(members.plans[row]))
        if trees > most:
            best, most = row, trees
    return members.take(ints([best]))
