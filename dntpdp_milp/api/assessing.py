"""Adding a planner's figures and AC power flows to a result."""

from dataclasses import replace

from dntpdp_milp.assessment.indicators import FAILURE_RATE, Result, with_figures
from dntpdp_milp.assessment.power_flow import (
    configurations,
    with_flows_of_rules,
    with_power_flows,
    without_power_flows,
)
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.problem import NewLineData
from dntpdp_milp.model.results import Front, Interrupted, Operation
from dntpdp_milp.runtime.control import Progress
from dntpdp_milp.runtime.session import make_control, stopping_on_signals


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
    progress: Progress | None = None,
) -> Result:
    """A copy of a result of `solve` or `operate`, with its figures and, on request, its AC power flows.

    A power flow that cannot be had is no error: its `converged` is false and its `message` says why.

    Args:
        failure_rate: the probability that a line fails. Default: the result's, else 0.01.
        power_flow: run one for each configuration and for today's network. A meshed state needs the
            `powerflow` extra.
        new_length_km, new_r_ohm_per_km, new_x_ohm_per_km, new_b_us_per_km, new_rating_kva: for new lines that
            state none. They stay with the result for `export`; changing one drops earlier power flows.

    Raises:
        Interrupted: on Ctrl-C. Its `result` holds the power flows done by then.
    """
    require_result(result, "assess")
    given = NewLineData(
        length_km=new_length_km,
        r_ohm_per_km=new_r_ohm_per_km,
        x_ohm_per_km=new_x_ohm_per_km,
        b_us_per_km=new_b_us_per_km,
        rating_kva=new_rating_kva,
    )
    control = make_control(progress=progress)
    try:
        with stopping_on_signals(control):
            result = _with_data(_with_failure_rate(result, failure_rate), given)
            if power_flow:
                result = with_power_flows(result, control)
    except KeyboardInterrupt:
        control.interrupt.set()
    if control.interrupt.is_set():
        raise Interrupted(result)
    return result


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
    return with_flows_of_rules(
        replace(without_power_flows(result), problem=replace(result.problem, new_line_data=data))
    )
