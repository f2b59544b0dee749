"""Outages and usable T for today's grid and a result's configurations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dntpdp_milp.assessment.indicators import Result
from dntpdp_milp.assessment.power_flow import configurations
from dntpdp_milp.assessment.remarks import on_outages, on_usable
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
from dntpdp_milp.model.results import Front
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.jit import announcing_compilation
from dntpdp_milp.runtime.pool import open_pool

# Of a time limit, when usable T is wanted too.
_SHARE_OF_OUTAGES = 0.75

# Today's state has the key None, and the others their place in the result.
States = dict[int | None, State]


def surveyed(
    result: Result, numbers: Sequence[int], control: Control, outages: bool, usable: bool, effort: float
) -> Result:
    """`numbers` are the places of the configurations to assess. If `control` says stop, some stay as they were."""
    problem, items = limits_in_force(result), configurations(result)
    states: States = {None: today} if (today := state_today(problem)) else {}
    states |= {number: state_of(problem, items[number]) for number in numbers}
    distinct = list(dict.fromkeys(states.values()))
    try:
        with announcing_compilation(control), open_pool(control) as pool:
            if outages:
                first = control.within(control.remaining() * (_SHARE_OF_OUTAGES if usable else 1))
                found = securities(distinct, pool, first, effort)
                result = _with_values(result, states, "security", found)
                remarks = list(on_outages(result, states, len(found) < len(distinct), first))
                result = _with_notes(result, OUTAGE_NOTE, remarks)
            if usable:
                countable = [state for state in distinct if state.has_trees]
                counts = usable_counts(countable, pool, control, effort)
                result = _with_values(result, states, "usable", counts)
                remarks = list(on_usable(result, today, len(counts) < len(countable), control))
                result = _with_notes(result, USABLE_NOTE, remarks)
    except KeyboardInterrupt:  # while compiling, or a second one; the outages may be done
        control.interrupt.set()
    return replace(result, notes=tuple(dict.fromkeys([*result.notes, *control.notes()])))


def _with_values(result: Result, states: States, name: str, values: dict[State, Any]) -> Result:
    def fields(number: int | None, key: str) -> dict[str, Any]:
        return {key: values[states[number]]} if states.get(number) in values else {}

    result = replace(result, **fields(None, f"{name}_today"))
    if isinstance(result, Front):
        return replace(
            result, plans=tuple(replace(x, **fields(at, name)) for at, x in enumerate(result.plans))
        )
    return replace(result, **fields(0, name))


def _with_notes(result: Result, heading: str, remarks: Sequence[str]) -> Result:
    """Earlier notes with this heading are replaced."""
    kept: list[str] = [note for note in result.notes if not note.startswith(heading)]
    return replace(result, notes=(*kept, *(heading + remark for remark in remarks)))
