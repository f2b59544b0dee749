"""What is read off a plan, a configuration or today's grid, in one form for all three."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from dntpdp_milp.model.extremes import Extremes, extremes_of
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow, ScenarioFlow, Security, Usable


@dataclass(frozen=True)
class Readings:
    """`flow` is at the feeder's own loads."""

    flow: PowerFlow | None
    scenarios: Sequence[ScenarioFlow]
    security: Security | None
    usable: Usable | None

    @cached_property
    def overall(self) -> Extremes:
        return extremes_of(self.scenarios) if self.scenarios else Extremes(self.flow)


def readings_of(item: Plan | Operation) -> Readings:
    return Readings(item.power_flow, item.scenarios, item.security, item.usable)


def readings_today(result: Front | Operation) -> Readings:
    return Readings(
        result.power_flow_today, result.scenarios_today, result.security_today, result.usable_today
    )


def judged_by(result: Front | Operation) -> Problem:
    """The problem with the limits of the result's assessment, where those are others."""
    limits = result.assessed_limits
    return result.problem if limits is None else limits.applied_to(result.problem)
