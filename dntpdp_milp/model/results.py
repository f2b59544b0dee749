"""What the methods return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, final

from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Problem

Status = Literal["optimal", "feasible"]
Stopped = Literal["finished", "time limit", "interrupt", "lost workers"]


@dataclass(frozen=True, kw_only=True)
class Run:
    """How a result was made. `details` holds what only some methods have to say."""

    method: str
    seed: int
    time_limit: float | None
    workers: int
    seconds: float
    stopped: Stopped
    versions: Mapping[str, str]
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Indicators:
    """What a planner reads off one radial configuration.

    Attributes:
        cost: of the new lines; None if one has no cost.
        longest_path: the largest distance from a bus to its source, in the problem's `distance_unit`.
        failure_rate: the probability, lambda, with which each line fails.
        supplied_share: the expected share of load (of buses, without loads) supplied before any switching.
        switchable_outages: closed lines whose loss can be switched around, out of `outages`.
    """

    cost: float | None
    longest_path: float
    failure_rate: float
    supplied_share: float
    switchable_outages: int
    outages: int


@dataclass(frozen=True, kw_only=True)
class PowerFlow:
    """An AC power flow of one configuration. Without figures, `message` says why."""

    converged: bool
    losses_kw: float | None = None
    min_voltage_pu: float | None = None
    min_voltage_bus: str | None = None
    max_loading_percent: float | None = None
    max_loading_line: str | None = None
    message: str = ""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """New lines, with a radial configuration of the expanded network that attains `min_p`.

    `proven` says that no plan dominates this one. `best_min_p` is the certified optimum for these new lines,
    or None if it was not established; a heuristic's `min_p` can lie above it.
    """

    min_p: int
    trees: int
    proven: bool
    new_lines: tuple[Line, ...]
    sources: tuple[str, ...]
    closed_lines: tuple[Line, ...]
    best_min_p: int | None = None
    figures: Indicators | None = None
    power_flow: PowerFlow | None = None

    def __repr__(self) -> str:
        lines = ", ".join(line.ends for line in self.new_lines)
        return f"<Plan minP {self.min_p}, T {digits(self.trees)}, adds [{lines}]{', proven' * self.proven}>"


@final
@dataclass(frozen=True, kw_only=True)
class Front:
    """Non-dominated plans, ascending in minP.

    `status` is `optimal` only when every point is proven and none is missing. No plan at all has more than
    `trees_bound` configurations or a minP below `min_p_bound`. `power_flow_today` is for comparison.
    """

    problem: Problem
    run: Run
    status: Status
    plans: tuple[Plan, ...]
    trees_bound: int | None
    min_p_bound: int | None
    notes: tuple[str, ...] = ()
    power_flow_today: PowerFlow | None = None

    def __repr__(self) -> str:
        return f"<Front of {len(self.plans)} plans, {self.status}, by {self.run.method}>"

    @property
    def points(self) -> list[tuple[int, int]]:
        """The (minP, T) pairs."""
        return [(plan.min_p, plan.trees) for plan in self.plans]

    @property
    def knee(self) -> Plan:
        """The plan farthest above the chord between the front's ends; the first of equals.

        If none lies above it, the plan nearest to the ideal corner, with both ranges scaled to 1.
        """
        first, last = self.plans[0], self.plans[-1]
        width, height = last.min_p - first.min_p, last.trees - first.trees
        shortfalls = [((p.min_p - first.min_p) * height, (last.trees - p.trees) * width) for p in self.plans]
        costs = [across + down for across, down in shortfalls]
        if min(costs) == width * height:
            costs = [across**2 + down**2 for across, down in shortfalls]
        return self.plans[costs.index(min(costs))]


@final
@dataclass(frozen=True, kw_only=True)
class Operation:
    """A radial configuration of the existing network. No configuration has a minP below `bound`."""

    problem: Problem
    run: Run
    status: Status
    min_p: int
    bound: int | None
    sources: tuple[str, ...]
    closed_lines: tuple[Line, ...]
    notes: tuple[str, ...] = ()
    figures: Indicators | None = None
    power_flow: PowerFlow | None = None
    power_flow_today: PowerFlow | None = None

    def __repr__(self) -> str:
        return f"<Operation minP {self.min_p}, {self.status}, sources {list(self.sources)}>"

    @property
    def to_close(self) -> tuple[Line, ...]:
        """Ties to close, starting from today's state."""
        return tuple(line for line in self.closed_lines if not line.closed)

    @property
    def to_open(self) -> tuple[Line, ...]:
        """Lines to open, starting from today's state. Lines out of service are not listed."""
        staying = {line.id for line in self.closed_lines} | set(self.problem.outages)
        return tuple(line for line in self.problem.network.lines if line.closed and line.id not in staying)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a `solve` method hands back. `complete`: the plans are proven to be the whole front."""

    plans: tuple[Plan, ...]
    complete: bool = False
    trees_bound: int | None = None
    min_p_bound: int | None = None
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class OperationOutcome:
    """What an `operate` method hands back, by index into the network's buses and lines."""

    sources: tuple[int, ...]
    closed: tuple[int, ...]
    min_p: int
    bound: int | None = None
    notes: tuple[str, ...] = ()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. `result` holds what was found by then, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result
