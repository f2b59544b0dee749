"""Adding a planner's figures, AC power flows, outages and usable T to a result."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

from dntpdp_milp.api.completing import completed, notes_on_rules
from dntpdp_milp.assessment.indicators import FAILURE_RATE, Result, with_figures
from dntpdp_milp.assessment.power_flow import (
    assumptions_of,
    configurations,
    with_flows_of_rules,
    with_power_flows,
    without_power_flows,
)
from dntpdp_milp.assessment.states import LIMITS_NOTE, limits_in_force, without_assessments
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.legacy import SWITCHES_IGNORED
from dntpdp_milp.model.numbers import require_positive
from dntpdp_milp.model.problem import NewLineData, Problem
from dntpdp_milp.model.results import AssessedLimits, Front, Interrupted, Operation, Plan
from dntpdp_milp.model.scenarios import Scenario
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.session import make_control, stopping_on_signals

Choice = int | Literal["knee", "all"] | Plan | None


def assess(
    result: Result,
    *,
    failure_rate: float | None = None,
    power_flow: bool = False,
    new_length_km: float | None = None,
    new_r_ohm_per_km: float | None = None,
    new_x_ohm_per_km: float | None = None,
    new_b_us_per_km: float | None = None,
    new_rating_kva: float | None = None,
    outages: bool = False,
    usable: bool = False,
    plan: Choice = "all",
    min_voltage_pu: float | None = None,
    max_voltage_pu: float | None = None,
    max_loading_percent: float | None = None,
    scenarios: Sequence[Scenario] | None = None,
    effort: float = 1.0,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """A copy of a result of `solve` or `operate`, with indicators and, on request, power flows, outages and usable T.

    A power flow that cannot be had is no error: its `converged` is false and its `message` says why.

    Args:
        result: for `outages` or `usable` also a `Problem`. The answer is then an `Operation`: today's state.
        failure_rate: the probability that a line fails. Default: the result's, else 0.01.
        power_flow: run one for each configuration and for today's network. A meshed state needs the
            `powerflow` extra.
        new_length_km, new_r_ohm_per_km, new_x_ohm_per_km, new_b_us_per_km, new_rating_kva: for new lines that
            state none. They stay with the result for `export`; changing one drops what was worked out with the old.
        outages: fill in `security`: for the loss of each closed line, the least load that must stay dark.
        usable: fill in `usable`: how many of the T configurations hold.
        plan: which plans get these two: a number, counted from 1; `"knee"`; or `"all"`. Today's grid always does.
        min_voltage_pu, max_voltage_pu, max_loading_percent, scenarios: the limits for these two. Default: the
            result's. Others are kept in `assessed_limits`, and leave the result's problem as it is.
        effort: a factor on the work spent on each outage and each count. More proves more.
        seed, time_limit, workers, scheduler, progress: as for `solve`.

    Raises:
        Interrupted: on Ctrl-C. Its `result` holds what was done by then.

    >>> from dntpdp_milp import Problem, read
    >>> today = assess(Problem(read("case33bw")), outages=True, usable=True)
    >>> today.security.restored, today.security.outages, today.usable.trees
    (31, 32, 50751)
    """
    if not (isinstance(result, Problem) and (outages or usable)):
        require_result(result, "assess")
    data = NewLineData(
        length_km=new_length_km,
        r_ohm_per_km=new_r_ohm_per_km,
        x_ohm_per_km=new_x_ohm_per_km,
        b_us_per_km=new_b_us_per_km,
        rating_kva=new_rating_kva,
    )
    limits = _stated(
        min_voltage_pu=min_voltage_pu,
        max_voltage_pu=max_voltage_pu,
        max_loading_percent=max_loading_percent,
        scenarios=scenarios,
    )
    if not (outages or usable) and (limits or plan != "all"):
        raise InputError(f"{next(iter(limits), 'plan')} applies only with outages=True or usable=True")
    if outages or usable:
        registry.require_assessable(result if isinstance(result, Problem) else result.problem)
    effort = require_positive("the effort", effort)
    control = make_control(
        seed=seed, time_limit=time_limit, workers=workers, scheduler=scheduler, progress=progress
    )
    done: Any = None
    try:
        with stopping_on_signals(control):
            done = (
                _as_it_stands(replace(result, **limits), control) if isinstance(result, Problem) else result
            )
            done = _with_data(_with_failure_rate(done, failure_rate), data)
            if power_flow:
                done = with_power_flows(done, control)
            if outages or usable:
                from dntpdp_milp.assessment.survey import surveyed  # numba is slow to load

                numbers = _numbers(done, plan)
                done = surveyed(
                    _with_notes_on_limits(_under(done, limits)), numbers, control, outages, usable, effort
                )
    except KeyboardInterrupt:
        control.interrupt.set()
    if control.interrupt.is_set():
        raise Interrupted(done)
    return done  # type: ignore[no-any-return]


def plan_number(result: Front | Operation, plan: Choice) -> int:
    """The place of a plan in the result, counted from 0."""
    if isinstance(result, Operation):
        if plan not in (None, 1, "knee"):
            raise InputError("a result of operate has one configuration and no plans to choose from")
        return 0
    if not result.plans:
        raise InputError("the front is empty: it has no plan to choose")
    if plan is None or plan == "knee":
        plan = result.knee
    if isinstance(plan, Plan):
        keys = [(x.new_lines, x.closed_lines, x.sources) for x in result.plans]
        if (key := (plan.new_lines, plan.closed_lines, plan.sources)) not in keys:
            raise InputError("this plan is not one of the result's")
        return keys.index(key)
    if isinstance(plan, bool) or not isinstance(plan, Integral) or not 1 <= int(plan) <= len(result.plans):
        raise InputError(f"the plan must be a number from 1 to {len(result.plans)}, or knee, not {plan!r}")
    return int(plan) - 1


def _numbers(result: Front | Operation, plan: Choice) -> Sequence[int]:
    return range(len(configurations(result))) if plan in ("all", None) else [plan_number(result, plan)]


def _stated(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _as_it_stands(problem: Problem, control: Control) -> Operation:
    from dntpdp_milp.assessment.today import operation_today

    operation = operation_today(problem, control)
    return completed(operation, IndexedProblem(operation.problem))


def _under(result: Result, limits: dict[str, Any]) -> Result:
    """The result with these limits in force. What was assessed under others is dropped."""
    if SWITCHES_IGNORED in result.notes:
        raise InputError(
            "the plans of this front switch lines that have no switch; solve again to assess them"
        )
    own = AssessedLimits.of(result.problem)
    earlier = result.assessed_limits or own
    now = AssessedLimits.of(replace(earlier, **limits).applied_to(result.problem))
    if now == earlier:
        return result
    return replace(without_assessments(result), assessed_limits=None if now == own else now)


def _with_notes_on_limits(result: Result) -> Result:
    """What other limits than the result's own leave out of the user's data, or assume."""
    if result.assessed_limits is None:
        return result
    problem = limits_in_force(result)
    notes = list(notes_on_rules(IndexedProblem(problem)))
    if problem.needs_flows:
        new = (line for plan in configurations(result) if isinstance(plan, Plan) for line in plan.new_lines)
        notes += (
            f"{x}." for x in assumptions_of(result, Circuit(problem.network, new, problem.new_line_data))
        )
    unsaid: list[str] = [
        LIMITS_NOTE + note for note in notes if not any(said.endswith(note) for said in result.notes)
    ]
    return replace(result, notes=(*result.notes, *unsaid))


def require_result(result: object, function: str) -> None:
    if not isinstance(result, Front | Operation):
        raise InputError(
            f"{function} needs a result of solve, operate or load, not a {type(result).__name__}"
        )


def _with_failure_rate(result: Result, rate: float | None) -> Result:
    figures = [item.figures for item in configurations(result)]
    if rate is None and all(figures):
        return result
    return with_figures(result, FAILURE_RATE if rate is None else rate)


def _with_data(result: Result, given: NewLineData) -> Result:
    stored = result.problem.new_line_data
    data = replace(stored, **{name: value for name, value in vars(given).items() if value is not None})
    if data == stored:
        return result
    if isinstance(result, Front) and (result.problem.needs_flows or result.problem.ratings):
        raise InputError(
            "the plans hold their limits with the data of new lines that solve had; solve again with other data"
        )
    if result.assessed_limits is not None:
        result = without_assessments(result)
    return with_flows_of_rules(
        replace(without_power_flows(result), problem=replace(result.problem, new_line_data=data))
    )
