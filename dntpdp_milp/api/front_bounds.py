"""What can be proven about a front that is not proven as a whole."""

from dataclasses import replace

from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.tree_bounds import trees_bound
from dntpdp_milp.model.errors import InputError, NoResultError
from dntpdp_milp.model.results import Outcome, Plan, non_dominated
from dntpdp_milp.runtime.control import Control

# Beyond this, building the matrices only for a bound costs more than it is worth.
_MOST_BUSES_FOR_MATRICES = 2000


def _front_of(plans: list[Plan]) -> tuple[Plan, ...]:
    return tuple(non_dominated(plans, lambda plan: (plan.min_p, plan.trees)))


def checked_by_oracle(evaluator: Evaluator, outcome: Outcome, control: Control, mend: bool) -> Outcome:
    """Certify each plan's best minP. With `mend`, a plan takes the oracle's sources where they are better."""
    if all(plan.proven for plan in outcome.plans):
        return outcome
    plans, checked = list(outcome.plans), 0
    if not control.should_stop():
        from dntpdp_milp.methods.milp.oracle import Oracle

        try:
            oracle = Oracle(evaluator)
            for at, plan in enumerate(plans):
                control.report("Oracle check", at / len(plans))
                new = evaluator.candidates.indices(plan.new_lines)
                best = oracle.best(new, control)
                certified = best.min_p if best.bound == best.min_p else plan.best_min_p
                checked += best.bound == best.min_p
                better = mend and best.min_p < plan.min_p
                plans[at] = replace(
                    evaluator.plan(new, best.sources) if better else plan, best_min_p=certified
                )
                if control.should_stop():
                    break
        except (InputError, NoResultError):  # too large or out of time: the note below says so
            pass
    notes = outcome.notes
    if checked < len(plans):
        rest = (
            "may have better sources" if evaluator.problem.place_sources else "are checked by shortest paths"
        )
        notes += (
            f"The MILP oracle certified the minP of {checked} of {len(plans)} plans; the others {rest}.",
        )
    return replace(outcome, plans=_front_of(plans), notes=notes)


def with_trees_bound(
    evaluator: Evaluator, matrices: Matrices | None, outcome: Outcome, control: Control
) -> Outcome:
    control.report("Bound on T")
    if matrices is None and evaluator.grid.size <= _MOST_BUSES_FOR_MATRICES and not control.should_stop():
        matrices = Matrices(evaluator)
    bound = trees_bound(evaluator, matrices, control)
    return replace(outcome, trees_bound=min(bound, outcome.trees_bound or bound))


def with_least_min_p(evaluator: Evaluator, outcome: Outcome, control: Control, mend: bool) -> Outcome:
    """Bound every plan's minP from below. With `mend`, a plan that attains the bound joins the front."""
    if outcome.min_p_bound == outcome.plans[0].min_p or control.should_stop():
        return outcome
    from dntpdp_milp.methods.milp.expansion.min_p_bound import least_min_p

    control.report("Bound on minP")
    try:
        least = least_min_p(evaluator, control, evaluator.candidates.indices(outcome.plans[0].new_lines))
    except NoResultError:  # the solver's failure costs the bound, not the front
        return outcome
    if least.bound > outcome.plans[0].min_p:
        return outcome
    plans = list(outcome.plans)
    if mend and least.new is not None:
        plans.append(evaluator.plan(least.new, least.sources, best_min_p=least.bound))
    return replace(outcome, plans=_front_of(plans), min_p_bound=max(least.bound, outcome.min_p_bound or 0))
