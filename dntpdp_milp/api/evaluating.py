"""The objectives of one plan of the user's."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from dntpdp_milp.api.completing import require_problem
from dntpdp_milp.api.holding import nearest_miss, require_plannable
from dntpdp_milp.assessment.indicators import indicators_of
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import InfeasibleError, InputError, NoResultError, as_raised
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Plan
from dntpdp_milp.runtime.session import make_control


def evaluate(
    problem: Problem, new_lines: Iterable[Line | Sequence[object] | str], *, time_limit: float | None = None
) -> Plan:
    """T and minP of one plan, with its best configuration, and its best sources if the problem places them.

    Args:
        problem: as for `solve`.
        new_lines: candidates of the problem, each as a `Line`, a pair of buses, an id, or `"A-B"`.
        time_limit: in seconds. If it cuts the search short, the plan's `best_min_p` is None.

    Raises:
        InputError: if a line is no candidate, or the plan breaks K, the budget or the cap per bus.
        InfeasibleError: if no configuration of the plan holds. `NoResultError`, if time ran out before one was found.

    >>> from dntpdp_milp import read
    >>> evaluate(Problem(read("case10ba")), [(1, 6), (2, 9), (4, 10)])
    <Plan minP 19, T 122, adds [1-6, 2-9, 4-10]>
    """
    from dntpdp_milp.methods.milp.oracle import Oracle

    require_problem(problem)
    if isinstance(new_lines, str | Line) or not isinstance(new_lines, Iterable):
        raise InputError(f"new_lines must be a list of lines, not {new_lines!r:.60}")
    names = list(new_lines)
    if problem.add is None and problem.budget is None:
        problem = replace(problem, add=len(names))
    registry.choose(registry.SOLVE, "milp", problem)
    indexed = IndexedProblem(problem)
    new = indexed.candidates.find(names)
    if cause := indexed.candidates.objection(new):
        raise InputError(f"the plan is not allowed: {cause}")
    require_plannable(indexed)
    control = make_control(time_limit=time_limit)
    try:
        best = Oracle(indexed).best(new, control)
    except (InfeasibleError, NoResultError) as error:
        raise type(error)(f"{as_raised(error)}{nearest_miss(indexed, new, control)}") from None
    certified = best.min_p if best.bound == best.min_p else None
    plan = indexed.plan(new, best.sources, closed=best.closed, best_min_p=certified)
    return replace(plan, figures=indicators_of(problem, plan))
