"""A feeder as it is switched today, in the form of an operation."""

from dataclasses import replace

from dntpdp_milp.core.configuration import describe
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.model.errors import InfeasibleError, InputError
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import AssessedLimits, Operation
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.session import run_record


def operation_today(problem: Problem, control: Control) -> Operation:
    """Today's configuration, or a radial one near it that supplies all that can be supplied.

    A result's configuration holds. So limits that this one breaks go to `assessed_limits`, not into its problem.
    """
    if problem.place_sources:
        raise InputError("a feeder is assessed with its own sources; assess a result that has placed them")
    indexed, notes = IndexedProblem(problem), []
    try:
        require_radial(indexed)
    except InfeasibleError:
        indexed = IndexedProblem(problem := replace(problem, radiality="forest", shed_load=True))
    today = {at for at in indexed.usable if at not in indexed.ties}
    found = indexed.value(sorted(today))
    if found is None or found.dark or indexed.barred:
        feed = SwitchingArrays(indexed).grown(today)
        feeding = (feed[feed >= 0] >> 1).tolist()
        found = indexed.value(feeding if problem.shed_load else indexed.completed([*feeding, *sorted(today)]))
    if found is None:
        require_radial(indexed)
        raise InfeasibleError("the lines with no switch allow no radial configuration")
    limits = None
    if not found.holds:
        limits, own = AssessedLimits.of(problem), replace(AssessedLimits(), scenarios=problem.scenarios)
        notes.append(f"This configuration {describe(found.breaches)}.")
        problem = replace(own.applied_to(problem), objective="min-p")
        if not (plain := IndexedProblem(problem).value(found.closed)) or not plain.holds:
            raise InfeasibleError(f"the radial configuration nearest to today's {describe(found.breaches)}")
    kind = "a radial one near today's, which is meshed or leaves buses dark" if found.changes else "today's"
    buses = problem.network.buses
    in_kw = problem.shed_load and any((bus.load_kw or 0) > 0 for bus in buses)
    return Operation(
        problem=problem,
        run=run_record("today", control, {}, proven=True),
        status="feasible",
        min_p=found.min_p,
        bound=None,
        sources=tuple(buses[bus].id for bus in found.sources),
        closed_lines=tuple(indexed.lines[at] for at in found.closed),
        notes=(f"The configuration is {kind}; operate finds the best.", *notes),
        losses_kw=round(found.losses_kw, 6) if found.flows and problem.needs_flows else None,
        dark_buses=tuple(buses[bus].id for bus in found.dark),
        unserved_kw=found.unserved / 1e3 if in_kw else None,
        unserved_bound_kw=0.0 if in_kw else None,
        assessed_limits=limits,
    )
