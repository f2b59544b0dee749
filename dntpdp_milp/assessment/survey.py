"""Outages and usable T for today's grid and a result's configurations, with what the reader must know of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dntpdp_milp.assessment.indicators import Result
from dntpdp_milp.assessment.power_flow import configurations
from dntpdp_milp.assessment.security import securities
from dntpdp_milp.assessment.states import (
    OUTAGE_NOTE,
    USABLE_NOTE,
    State,
    limits_in_force,
    state_of,
    state_today,
)
from dntpdp_milp.assessment.usable import usable_counts
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.configuration import describe
from dntpdp_milp.model.results import Front, Operation, Security
from dntpdp_milp.model.text import counted
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.jit import announcing_compilation
from dntpdp_milp.runtime.pool import open_pool


def surveyed(
    result: Result, numbers: Sequence[int], control: Control, outages: bool, usable: bool, effort: float
) -> Result:
    """`numbers` are the places of the configurations to assess. If `control` says stop, some stay as they were."""
    problem, items = limits_in_force(result), list(configurations(result))
    states: dict[int | None, State] = {None: today} if (today := state_today(problem)) else {}
    states |= {number: state_of(problem, items[number]) for number in numbers}
    distinct = list(dict.fromkeys(states.values()))
    found: dict[str, dict[State, Any]] = {}
    with announcing_compilation(control), open_pool(control) as pool:
        if outages:
            found["security"] = securities(distinct, pool, control, effort)
        if usable:
            found["usable"] = usable_counts(distinct, pool, control, effort)
    for number, state in states.items():
        fields = {name: values[state] for name, values in found.items() if state in values}
        if number is None:
            result = replace(result, **{f"{name}_today": value for name, value in fields.items()})
        else:
            items[number] = replace(items[number], **fields)
    if isinstance(result, Front):
        result = replace(result, plans=tuple(items))  # type: ignore[arg-type]
    else:
        result = replace(result, security=items[0].security, usable=items[0].usable)
    stale = (OUTAGE_NOTE,) * outages + (USABLE_NOTE,) * usable
    notes: list[str] = [note for note in result.notes if not note.startswith(stale)]
    if outages:
        notes += (OUTAGE_NOTE + x for x in _on_outages(result, distinct, found["security"], control))
    if usable:
        notes += (USABLE_NOTE + x for x in _on_usable(result, len(found["usable"]) < len(distinct), control))
    return replace(result, notes=tuple(dict.fromkeys([*notes, *control.notes()])))


def _on_outages(
    result: Front | Operation, states: Sequence[State], found: Mapping[State, Security], control: Control
) -> Iterator[str]:
    problem, cases = limits_in_force(result), [case for each in found.values() for case in each.cases]
    network = problem.network
    if not (problem.needs_flows or problem.ratings):
        lack = Circuit(network, (), problem.new_line_data).lack_of_data()
        cause = f"the feeder has {lack}" if lack else "no limit is set (--min-voltage, --max-loading)"
        yield f"the assessment is topological, since {cause}. Any path to a source counts as supply."
    if not any((bus.load_kw or 0) > 0 for bus in network.buses):
        yield "the feeder has no loads, so the fewest buses are left dark."
    if state_today(problem) is None:
        yield "today's grid is not assessed, since some of its buses have no source."
    elif flaw := _flaw(states[0]):
        yield f"today's grid {flaw} before any outage, so the switching of each case mends that too."
    if problem.radiality == "tree" and any(len(state.sources) > 1 for state in states):
        yield "after an outage each source feeds a tree of its own, so the switching also parts them."
    if problem.max_switching is not None:
        yield f"each restoration changes at most {counted(problem.max_switching, 'line')}, as in the result."
    if hopeless := sum(len(case.dark_buses) == len(network.buses) and case.proven for case in cases):
        yield f"in {counted(hopeless, 'case')} not even the sources can stay on, so every bus is dark."
    if control.should_stop() and (len(found) < len(states) or not all(case.proven for case in cases)):
        yield f"stopped early ({control.stopped()}), so some cases are unfinished."
    elif unproven := sum(not case.proven for case in cases):
        yield f"{unproven:,} of {len(cases):,} cases are not proven, and have a bound; a higher --effort proves more."


def _flaw(state: State) -> str:
    indexed = state.for_restoring()
    closed = {at for at in indexed.usable if at not in indexed.ties}
    forest = indexed.feeding(closed)
    feeds = sorted(closed.intersection(forest.parent_edge))
    if any(forest.distance[indexed.usable[at][0]] >= 0 for at in closed.difference(feeds)):
        return "is meshed"
    found = indexed.value(feeds)
    if found is not None and not found.holds:
        return describe(found.breaches)
    return "has dark buses" * (min(forest.distance) < 0)


def _on_usable(result: Front | Operation, unreached: bool, control: Control) -> Iterator[str]:
    counts = [x for x in (result.usable_today, *(item.usable for item in configurations(result))) if x]
    if unreached:
        yield f"stopped early ({control.stopped()}), so some counts are missing."
    if rough := sum(20 * (each.high - each.trees) > each.trees + 20 for each in counts):
        yield f"{counted(rough, 'estimate')} did not come within 5%; a higher --effort narrows the interval."
