"""What the reader of an assessment must know of its scope."""

from collections.abc import Iterator, Mapping

from dntpdp_milp.assessment.power_flow import configurations
from dntpdp_milp.assessment.states import State, limits_in_force
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.configuration import describe
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.model.text import counted
from dntpdp_milp.runtime.control import Control


def on_outages(
    result: Front | Operation, states: Mapping[int | None, State], unreached: bool, control: Control
) -> Iterator[str]:
    found = {
        id(x): x for x in (result.security_today, *(item.security for item in configurations(result))) if x
    }
    problem, cases = limits_in_force(result), [case for each in found.values() for case in each.cases]
    network = problem.network
    if not (problem.needs_flows or problem.ratings):
        lack = Circuit(network, (), problem.new_line_data).lack_of_data()
        cause = f"the feeder has {lack}" if lack else "no limit is set (--min-voltage, --max-loading)"
        yield f"the assessment is topological, since {cause}. Any path to a source counts as supply."
    if not any((bus.load_kw or 0) > 0 for bus in network.buses):
        yield "the feeder has no loads, so the fewest buses are left dark."
    if None not in states:
        yield "today's grid is not assessed, since some of its buses have no source."
    elif flaw := _flaw(states[None]):
        yield f"today's grid {flaw} before any outage, so the switching of each case mends that too."
    others = {at: x for at, x in states.items() if at is not None and x != states.get(None)}
    if result.assessed_limits and (broken := [at + 1 for at, state in others.items() if _flaw(state, True)]):
        whose = "the operation" if isinstance(result, Operation) else f"plan {name_some(broken)}"
        yield f"the configuration of {whose} breaks these limits before any outage; each case's switching mends that."
    if problem.radiality == "tree" and any(len(state.sources) > 1 for state in states.values()):
        yield "after an outage each source feeds a tree of its own, so the switching also parts them."
    if problem.max_switching is not None:
        yield f"each restoration changes at most {counted(problem.max_switching, 'line')}, as in the result."
    if hopeless := sum(len(case.dark_buses) == len(network.buses) and case.proven for case in cases):
        yield f"in {counted(hopeless, 'case')} not even the sources can stay on, so every bus is dark."
    if control.should_stop() and (unreached or not all(case.proven for case in cases)):
        yield f"stopped early ({control.stopped()}), so some cases are unfinished."
    elif unproven := sum(not case.proven for case in cases):
        yield f"{unproven:,} of {len(cases):,} cases are not proven, and have a bound; a higher --effort proves more."


def _flaw(state: State, only_limits: bool = False) -> str:
    indexed = state.for_restoring()
    closed = {at for at in indexed.usable if at not in indexed.ties}
    forest = indexed.feeding(closed)
    feeds = sorted(closed.intersection(forest.parent_edge))
    if any(forest.distance[indexed.usable[at][0]] >= 0 for at in closed.difference(feeds)):
        return "is meshed" * (not only_limits)
    found = indexed.value(feeds)
    if found is not None and not found.holds:
        return describe(found.breaches)
    return "has dark buses" * (min(forest.distance) < 0 and not only_limits)


def on_usable(
    result: Front | Operation, today: State | None, unreached: bool, control: Control
) -> Iterator[str]:
    counts = [x for x in (result.usable_today, *(item.usable for item in configurations(result))) if x]
    if today is not None and not today.has_trees:
        yield "today's grid has no count, since its own sources cannot share one tree as placed ones do."
    if unreached:
        yield f"stopped early ({control.stopped()}), so some counts are missing."
    if rough := sum(20 * (each.high - each.trees) > each.trees + 20 for each in counts):
        yield f"{counted(rough, 'estimate')} did not come within 5%; a higher --effort narrows the interval."
