"""The options and table columns of a planner's figures and power flows."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from dntpdp_milp.cli.options import option
from dntpdp_milp.cli.terminal import say
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow

if TYPE_CHECKING:
    from dntpdp_milp.assessment.indicators import Result
    from dntpdp_milp.runtime.control import Progress

_PANEL = "Figures and power flow"
_NONE = "-"
_MOST_MESSAGES = 5


@dataclass(frozen=True)
class AssessmentOptions:
    failure_rate: Annotated[
        float | None, option(_PANEL, "Probability that a line fails. Default: 0.01.", metavar="P")
    ] = None
    power_flow: Annotated[
        bool, option(_PANEL, "Add AC losses, lowest voltage and highest loading.", "--power-flow")
    ] = False
    new_length_km: Annotated[
        float | None,
        option(_PANEL, "For new lines with no length. Default: the straight line.", metavar="KM"),
    ] = None
    new_r_ohm_per_km: Annotated[
        float | None, option(_PANEL, "Their resistance. Default: as existing lines.", metavar="OHM")
    ] = None
    new_x_ohm_per_km: Annotated[float | None, option(_PANEL, "Their reactance.", metavar="OHM")] = None
    new_b_us_per_km: Annotated[float | None, option(_PANEL, "Their charging.", metavar="US")] = None
    new_rating_kva: Annotated[float | None, option(_PANEL, "Their rating.", metavar="KVA")] = None

    def check(self) -> None:
        """Refuse bad values or a missing extra before the work."""
        from dntpdp_milp.assessment.indicators import require_failure_rate
        from dntpdp_milp.core.new_lines import NewLineData
        from dntpdp_milp.formats.writers.pandapower_model import require_pandapower

        if self.failure_rate is not None:
            require_failure_rate(self.failure_rate)
        NewLineData(**{k.removeprefix("new_"): v for k, v in asdict(self).items() if k.startswith("new_")})
        if self.power_flow:
            require_pandapower("--power-flow")

    def apply(self, result: "Result", progress: "Progress | None" = None) -> "Result":
        """Raises `Interrupted` with the result and the power flows done by then."""
        from dntpdp_milp.api.assessing import assess

        return assess(result, **asdict(self), progress=progress)


def figure_columns(result: Front | Operation, item: Plan | Operation) -> dict[str, str]:
    """Header and text of each figure. All plans of a result get the same headers."""
    columns = {}
    plans = result.plans if isinstance(result, Front) else ()
    if figures := item.figures:
        if result.problem.budget is not None or any(x.cost is not None for p in plans for x in p.new_lines):
            columns["cost"] = _NONE if figures.cost is None else _amount(figures.cost, 0.01)
        columns[f"longest {result.problem.distance_unit}"] = _amount(
            figures.longest_path, result.problem.distance_scale
        )
        columns["supplied"] = f"{figures.supplied_share:.2%}"
        columns["switchable"] = f"{figures.switchable_outages}/{figures.outages}"
    flows = [result.power_flow_today, item.power_flow, *(plan.power_flow for plan in plans)]
    if any(flow and flow.converged for flow in flows):
        flow = item.power_flow or PowerFlow(converged=False)
        columns["losses kW"] = _number(flow.losses_kw, ",.2f")
        columns["lowest pu"] = _number(flow.min_voltage_pu, ".4f")
        if any(flow and flow.max_loading_percent is not None for flow in flows):
            columns["loading %"] = _number(flow.max_loading_percent, ".1f")
    return columns


def print_assessment(result: Front | Operation) -> None:
    """Today's power flow, and what the other power flows have to say."""
    today = result.power_flow_today
    if today is None:
        return
    flows = [plan.power_flow for plan in result.plans] if isinstance(result, Front) else [result.power_flow]
    if not today.converged and all(flow == today for flow in flows):
        say(f"No power flow: {today.message}.")
        return
    say(f"Power flow today: {_summary(today)}.")
    if isinstance(result, Operation):
        if result.power_flow is not None:
            say(f"Power flow after switching: {_summary(result.power_flow)}.")
        return
    numbers: dict[str, list[int]] = {}
    for number, flow in enumerate(flows, 1):
        if flow is not None and flow.message:
            numbers.setdefault(flow.message, []).append(number)
    for message, plans in list(numbers.items())[:_MOST_MESSAGES]:
        say(f"Power flow of plan{'s' * (len(plans) > 1)} {name_some(plans)}: {message}.")
    if others := sorted(number for plans in list(numbers.values())[_MOST_MESSAGES:] for number in plans):
        say(f"The JSON document has the messages for plans {name_some(others)}.")


def _summary(flow: PowerFlow) -> str:
    if not flow.converged:
        return flow.message
    parts = [
        f"losses {_number(flow.losses_kw, ',.2f')} kW",
        f"lowest voltage {_number(flow.min_voltage_pu, '.4f')} pu at bus {flow.min_voltage_bus}",
    ]
    if flow.max_loading_percent is not None:
        parts.append(f"highest loading {flow.max_loading_percent:.1f}% on {flow.max_loading_line}")
    return ", ".join(parts) + f"; {flow.message}" * bool(flow.message)


def _number(value: float | None, style: str) -> str:
    return _NONE if value is None else format(value, style)


def _amount(value: float, step: float) -> str:
    """With the decimals of `step`, so that a column lines up, and more only if the value has them.

    >>> _amount(1200.0, 0.01), _amount(0.125, 0.01), _amount(7.0, 1.0)
    ('1,200.00', '0.125', '7')
    """
    decimals = max(len(f"{number:.6f}".rstrip("0").partition(".")[2]) for number in (value, step))
    return f"{value:,.{decimals}f}"
