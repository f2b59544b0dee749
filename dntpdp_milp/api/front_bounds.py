"""What can be proven about a front that is not proven as a whole."""

from dataclasses import replace

from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.tree_bounds import trees_bound
from dntpdp_milp.model.errors import InputError, NoResultError
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control

# Beyond this, building the matrices only for a bound costs more than it is worth.
_MOST_BUSES_FOR_MATRICES = 2000


def checked_by_oracle(indexed: IndexedProblem, outcome: Outcome, control: Control, mend: bool) -> Outcome:
    """Certify each plan's best minP. With `mend`, a plan takes the oracle's answer where that is better."""
    if all(plan.proven for plan in outcome.plans):
        return outcome
    plans, checked = list(outcome.plans), 0
    if not control.should_stop():
        from dntpdp_milp.methods.milp.oracle import Oracle

        try:
            oracle = Oracle(indexed)
            for at, plan in enumerate(plans):
                control.report("Oracle check", at / len(plans))
                if indexed.restricted and plan.best_min_p is not None:
                    checked += 1
                    continue
                new = indexed.candidates.find(plan.new_lines)
                share = control.remaining() / min(
                    4, len(plans) - at
                )  # under rules, one plan could take it all
                best = oracle.best(new, control.within(share) if indexed.restricted else control)
                certified = best.min_p if best.bound == best.min_p else plan.best_min_p
                checked += best.bound == best.min_p
                better = mend and best.min_p < plan.min_p
                mended = indexed.plan(new, best.sources, closed=best.closed) if better else plan
                plans[at] = replace(mended, best_min_p=certified)
                if control.should_stop():
                    break
        except (InputError, NoResultError):  # too large or out of time: the note below says so
            pass
    notes = outcome.notes
    if checked < len(plans):
        rest = "may have better sources" if indexed.problem.place_sources else "are checked by shortest paths"
        rest = "may have a better configuration" if indexed.restricted else rest
        notes += (
            f"The MILP oracle certified the minP of {checked} of {len(plans)} plans; the others {rest}.",
        )
    return replace(outcome, plans=tuple(Archive(plans).points), notes=notes)


def with_trees_bound(indexed: IndexedProblem, outcome: Outcome, control: Control) -> Outcome:
    control.report("Bound on T")
    worthwhile = indexed.size <= _MOST_BUSES_FOR_MATRICES and not control.should_stop()
    matrices = indexed.matrices if worthwhile or "matrices" in vars(indexed) else None
    bound = trees_bound(indexed, matrices, control)
    return replace(outcome, trees_bound=min(bound, outcome.trees_bound or bound))


def with_least_min_p(indexed: IndexedProblem, outcome: Outcome, control: Control, mend: bool) -> Outcome:
    """Bound every plan's minP from below. With `mend`, a plan that attains the bound joins the front."""
    if outcome.min_p_bound == outcome.plans[0].min_p or control.should_stop():
        return outcome
    from dntpdp_milp.methods.milp.expansion.min_p_bound import least_min_p

    control.report("Bound on minP")
    try:
        least = least_min_p(indexed, control, indexed.candidates.find(outcome.plans[0].new_lines))
    except NoResultError:  # the solver's failure costs the bound, not the front
        return outcome
    if least.bound > outcome.plans[0].min_p:
        return outcome
    plans = list(outcome.plans)
    if mend and least.new is not None:
        plans.append(indexed.plan(least.new, least.sources, closed=least.closed, best_min_p=least.bound))
    return replace(
        outcome, plans=tuple(Archive(plans).points), min_p_bound=max(least.bound, outcome.min_p_bound or 0)
    )
