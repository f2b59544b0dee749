"""Outages and usable T for today's grid and a result's configurations, with what the reader must know of them."""

from collections.abc import Iterator, Sequence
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
from dntpdp_milp.model.results import Front, Operation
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
    kept: list[str] = [note for note in result.notes if not note.startswith((OUTAGE_NOTE, USABLE_NOTE))]
    return replace(result, notes=(*kept, *_notes(result), *control.notes()))


def _notes(result: Front | Operation) -> Iterator[str]:
    problem = limits_in_force(result)
    if not (problem.needs_flows or problem.ratings):
        yield f"{OUTAGE_NOTE}no limit is set, so the assessment is topological: any path to a source counts as supply."
