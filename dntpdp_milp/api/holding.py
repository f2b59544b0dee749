"""What `solve` and `evaluate` check under rules, and what they say when no plan holds."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from dntpdp_milp.core.configuration import describe
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import has_fixed_loop, require_radial
from dntpdp_milp.methods.lower_level import LowerLevel
from dntpdp_milp.model.errors import InfeasibleError, InputError, NoResultError, as_raised, name_some
from dntpdp_milp.model.results import Interrupted, Plan
from dntpdp_milp.runtime.control import Control

_AFTERTHOUGHT_SECONDS = 10.0
_GRACE_SECONDS = 0.5
_PATIENCE = 0.3
# Beyond this many, the candidates are not checked before the search, but each when it is first used.
_MOST_CHECKED = 5000


def require_plannable(indexed: IndexedProblem) -> None:
    """Raise `InfeasibleError` if no plan can be radial, and `InputError` if the rules cannot be applied."""
    if not indexed.restricted:
        return
    lines = indexed.candidates
    try:
        require_radial(indexed)
    except InfeasibleError as error:
        if has_fixed_loop(indexed) or not lines.most:
            raise
        if indexed.base_trees == 0:
            raise InputError(
                f"{as_raised(error)}. Planning needs a network that switching can connect; "
                "give one of these lines a switch"
            ) from None
    if indexed.flow is not None and lines.most:
        some = [lines.line(at) for at in range(min(len(lines), _MOST_CHECKED))]
        if obstacle := indexed.circuit.obstacle(some):
            raise InputError(f"AC limits need a power flow: {obstacle}")


def require_holding(indexed: IndexedProblem, plans: Iterable[Plan], method: str) -> None:
    """No plan is reported on a method's word."""
    position = indexed.problem.network.position
    for plan in plans if indexed.restricted else ():
        grown, closed = indexed.with_lines(indexed.candidates.find(plan.new_lines)), set(plan.closed_lines)
        lines = [at for at, line in enumerate(grown.lines) if line in closed]
        found = grown.value(lines, [position[bus] for bus in plan.sources])
        if found is None or not found.holds or found.min_p != plan.min_p:
            raise NoResultError(f"{method} gave a configuration that does not hold; please report this")


def no_plan(indexed: IndexedProblem, proven: bool, ended: str | None, control: Control) -> BaseException:
    """The error for an empty front. `ended` is the method, if it came to its own end."""
    if control.interrupt.is_set():
        return Interrupted()
    lower, later = LowerLevel.of(indexed), _later(control)
    if proven:  # a proof needs no near miss, so it may have met none
        from dntpdp_milp.methods.local.search import LocalSearch
        from dntpdp_milp.runtime.pool import open_pool

        control.report("Finding the closest plan")
        with contextlib.suppress(InputError), open_pool(later) as pool:  # too large for the matrices
            LocalSearch(indexed.matrices, control.seed).run(pool, later, _PATIENCE)
    miss = nearest_miss(indexed, lower.closest.new if lower.closest else (), control)
    if proven:
        return InfeasibleError(f"no plan has a radial configuration that holds{miss}")
    if ended is None:
        return NoResultError(f"stopped before any plan that holds was found; one may exist{miss}")
    return NoResultError(f"{ended} found no plan that holds; one may exist, and --method bnb is exact{miss}")


def nearest_miss(indexed: IndexedProblem, new: Sequence[int], control: Control) -> str:
    """The end of a message: the nearest miss that was met, once branch exchange has had a try at this plan."""
    lower = LowerLevel.of(indexed)
    placed = indexed.sites[: indexed.problem.place_sources or 0].tolist()
    lower.excess(new, lower.closest.configuration.sources if lower.closest else placed, _later(control))
    if lower.closest is None:
        return ": none keeps the lines with no switch as they are and brings each bus its phases"
    lines, found = lower.closest
    used = [
        line.ends
        for at, line in enumerate(map(indexed.candidates.line, lines), len(indexed.lines))
        if at in found.closed
    ]
    closes = f"closes new line{'s' * (len(used) > 1)} {name_some(used)}" if used else "closes no new line"
    return f". The closest found {closes}, and {describe(found.breaches)}"


def _later(control: Control) -> Control:
    seconds = min(_AFTERTHOUGHT_SECONDS, control.remaining() + _GRACE_SECONDS)
    return replace(control, time_limit=control.elapsed() + seconds, scheduler=None)
