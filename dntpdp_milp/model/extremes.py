"""One power flow's figures for all scenarios of a configuration."""

from collections.abc import Sequence
from dataclasses import dataclass

from dntpdp_milp.model.results import PowerFlow, ScenarioFlow


@dataclass(frozen=True)
class Extremes:
    """The mean losses and the worst of each other figure, with the scenarios in which those occur."""

    flow: PowerFlow | None
    lowest_in: str = ""
    highest_in: str = ""
    loading_in: str = ""


def extremes_of(scenarios: Sequence[ScenarioFlow]) -> Extremes:
    """One scenario without figures leaves none for the whole."""
    if failed := [one for one in scenarios if not one.power_flow.converged]:
        where = f"in scenario {failed[0].scenario}, " * (len(failed) < len(scenarios))
        message = where + (failed[0].power_flow.message or "did not converge")
        return Extremes(PowerFlow(converged=False, message=message))
    lowest = min(scenarios, key=lambda one: one.power_flow.min_voltage_pu or 0.0)
    highest = max(scenarios, key=lambda one: one.power_flow.max_voltage_pu or 0.0)
    busiest = max(scenarios, key=lambda one: one.power_flow.max_loading_percent or 0.0)
    energy = sum(one.hours * (one.power_flow.losses_kw or 0.0) for one in scenarios)
    flow = PowerFlow(
        converged=True,
        losses_kw=energy / (sum(one.hours for one in scenarios) or 1.0),
        min_voltage_pu=lowest.power_flow.min_voltage_pu,
        min_voltage_bus=lowest.power_flow.min_voltage_bus,
        max_voltage_pu=highest.power_flow.max_voltage_pu,
        max_voltage_bus=highest.power_flow.max_voltage_bus,
        max_loading_percent=busiest.power_flow.max_loading_percent,
        max_loading_line=busiest.power_flow.max_loading_line,
        message=lowest.power_flow.message,
    )
    return Extremes(flow, lowest.scenario, highest.scenario, busiest.scenario)
