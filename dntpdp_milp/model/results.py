"""What the methods return."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, final

from dntpdp_milp.model.conversions import Row, graph_of, line_row, plan_row
from dntpdp_milp.model.display import Displayed
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import Count, digits
from dntpdp_milp.model.problem import Objective, Problem
from dntpdp_milp.model.scenarios import Scenario

Status = Literal["optimal", "feasible"]
Stopped = Literal["finished", "time limit", "interrupt", "lost workers"]


@dataclass(frozen=True, kw_only=True)
class Run:
    """How a result was made.

    Attributes:
        method, seed, time_limit, workers: the settings that it ran with.
        seconds: how long it took.
        stopped: `finished`, `time limit`, `interrupt` or `lost workers`.
        versions: of dntpdp, Python and the main libraries.
        details: a method's own settings and counters, for diagnosis. Its keys can change.
    """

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
    """A balanced AC power flow of one configuration.

    Attributes:
        converged: whether there are values. If not, they are None.
        losses_kw: in lines and transformers, without the source's impedance.
        min_voltage_pu, min_voltage_bus, max_voltage_pu, max_voltage_bus: the extreme voltages, and where they are.
        max_loading_percent, max_loading_line: the highest current as a share of the rated one, and the line's id.
        message: why there are no values, or what they leave out.
    """

    converged: bool
    losses_kw: float | None = None
    min_voltage_pu: float | None = None
    min_voltage_bus: str | None = None
    max_loading_percent: float | None = None
    max_loading_line: str | None = None
    message: str = ""
    max_voltage_pu: float | None = None
    max_voltage_bus: str | None = None


@dataclass(frozen=True, kw_only=True)
class ScenarioFlow:
    """The power flow of one configuration in one scenario.

    Attributes:
        scenario, hours: the scenario's name, and how long it lasts.
        power_flow: a `PowerFlow`.
    """

    scenario: str
    hours: float
    power_flow: PowerFlow


@dataclass(frozen=True, kw_only=True)
class OutageCase:
    """The loss of one closed line, and the switching that leaves the least load dark.

    Attributes:
        line: the id of the line that is out.
        unserved_kw: the load left dark. On a feeder without loads it is None, and the fewest buses are left dark.
        unserved_bound_kw: no switching leaves less dark. None likewise.
        proven: whether no switching does better than this one.
        dark_buses: the buses left without supply.
        to_open, to_close: the ids of the lines to switch.
    """

    line: str
    unserved_kw: float | None
    unserved_bound_kw: float | None
    proven: bool
    dark_buses: tuple[str, ...] = ()
    to_open: tuple[str, ...] = ()
    to_close: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Security:
    """All single outages (N-1) of one configuration.

    Attributes:
        outages: how many there are: one for each closed line.
        restored: how many of them leave no load dark after switching.
        worst_unserved_kw: the most load that one leaves dark.
        proven: whether every case is.
        cases: an `OutageCase` for each.
    """

    outages: int
    restored: int
    worst_unserved_kw: float | None
    proven: bool
    cases: tuple[OutageCase, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Usable:
    """How many of the T configurations hold: a count if `exact`, else an estimate with its 95% interval."""

    trees: Count
    low: Count
    high: Count
    exact: bool


@dataclass(frozen=True, kw_only=True)
class AssessedLimits:
    """The fields of `Problem` by which outages and usable T were judged, where they differ from the result's own."""

    min_voltage_pu: float | None = None
    max_voltage_pu: float | None = None
    max_loading_percent: float | None = None
    scenarios: tuple[Scenario, ...] = ()
    ratings: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "AssessedLimits":
        return cls(**{name: getattr(problem, name) for name in vars(cls())})

    def applied_to(self, problem: Problem) -> Problem:
        return replace(problem, **vars(self))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """New lines, with a radial configuration of the expanded network that attains `min_p`.

    Attributes:
        min_p: minP, as an integer. Times the problem's `min_p_scale`, it is in its `min_p_unit`.
        trees: T, the number of radial configurations.
        proven: whether it is proven that no plan dominates this one.
        new_lines, closed_lines: the lines to build, and the configuration's lines, existing or new.
        sources: bus ids.
        best_min_p: the certified optimum for these new lines, or None. A heuristic's `min_p` can lie above it.
        figures: its `Indicators`.
        power_flow: the configuration's `PowerFlow`, or None.
        scenarios, binding_scenario: a `ScenarioFlow` for each, and the name of the one nearest to a limit.
        security, usable: its outages and its usable T, from `assess`.
    """

    min_p: int
    trees: Count
    proven: bool
    new_lines: tuple[Line, ...]
    sources: tuple[str, ...]
    closed_lines: tuple[Line, ...]
    best_min_p: int | None = None
    figures: Indicators | None = None
    power_flow: PowerFlow | None = None
    scenarios: tuple[ScenarioFlow, ...] = ()
    binding_scenario: str | None = None
    security: Security | None = None
    usable: Usable | None = None

    def __repr__(self) -> str:
        lines = ", ".join(line.ends for line in self.new_lines)
        return f"<Plan minP {self.min_p}, T {digits(self.trees)}, adds [{lines}]{', proven' * self.proven}>"


@final
@dataclass(frozen=True, kw_only=True)
class Front(Displayed):
    """What `solve` returns: the plans that no other beats on both minP and T.

    Attributes:
        problem, run: what was solved, and how.
        status: `optimal` only when every point is proven and none is missing; else `feasible`.
        plans: ascending in minP.
        trees_bound, min_p_bound: no plan at all has a larger T, or a smaller minP. None if unknown.
        notes: sentences for people, such as assumptions.
        power_flow_today, scenarios_today, security_today, usable_today: as in a `Plan`, for today's grid.
        assessed_limits: the limits by which `assess` judged, where they differ from the problem's.
    """

    problem: Problem
    run: Run
    status: Status
    plans: tuple[Plan, ...]
    trees_bound: Count | None
    min_p_bound: int | None
    notes: tuple[str, ...] = ()
    power_flow_today: PowerFlow | None = None
    scenarios_today: tuple[ScenarioFlow, ...] = ()
    security_today: Security | None = None
    usable_today: Usable | None = None
    assessed_limits: AssessedLimits | None = None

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

    def to_rows(self) -> list[Row]:
        """A dict for each plan, as `pandas.DataFrame` takes them. Values that no plan has are left out."""
        knee = self.knee
        rows = [
            {"plan": at, "knee": x is knee} | plan_row(self.problem, x) for at, x in enumerate(self.plans, 1)
        ]
        names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        return [{name: row[name] for name in names} for row in rows]

    def to_networkx(self, plan: int | Literal["knee"] = "knee") -> Any:
        """The network with one plan built, by its number from 1. Edges say whether they are `closed` and `new`."""
        if plan != "knee" and (isinstance(plan, bool) or plan not in range(1, len(self.plans) + 1)):
            raise InputError(f"the plan must be a number from 1 to {len(self.plans)}, or knee, not {plan!r}")
        chosen, network = self.knee if plan == "knee" else self.plans[int(plan) - 1], self.problem.network
        closed = {line.id for line in chosen.closed_lines}
        lines = enumerate((*network.lines, *chosen.new_lines))
        rows = [line_row(x) | {"closed": x.id in closed, "new": at >= len(network.lines)} for at, x in lines]
        return graph_of(network, chosen.sources, rows)


@final
@dataclass(frozen=True, kw_only=True)
class Operation(Displayed):
    """A radial configuration of the existing network. The other attributes are as in a `Plan` and a `Front`.

    Attributes:
        bound: no configuration that holds has a lower minP. None if minP was not what was minimised.
        losses_kw: the AC losses, as a mean over the scenarios, if the problem needs power flows.
        losses_bound_kw: none that holds has lower losses. `optimal` says that it lies within `tolerance_percent`.
        dark_buses: those left without supply, if the problem sheds load. `closed_lines` has none of theirs.
        unserved_kw: their load; None on a feeder without loads. None that holds leaves less than
            `unserved_bound_kw` dark. With dark buses, `optimal` is about this load.
    """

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
    scenarios_today: tuple[ScenarioFlow, ...] = ()
    security_today: Security | None = None
    usable_today: Usable | None = None
    assessed_limits: AssessedLimits | None = None
    losses_kw: float | None = None
    losses_bound_kw: float | None = None
    tolerance_percent: float | None = None
    dark_buses: tuple[str, ...] = ()
    unserved_kw: float | None = None
    unserved_bound_kw: float | None = None
    scenarios: tuple[ScenarioFlow, ...] = ()
    binding_scenario: str | None = None
    security: Security | None = None
    usable: Usable | None = None

    def __repr__(self) -> str:
        value = f"losses {self.losses_kw:.2f} kW" if self.objective == "losses" else f"minP {self.min_p}"
        value += f", {len(self.dark_buses)} dark" * bool(self.dark_buses)
        return f"<Operation {value}, {self.status}, sources {list(self.sources)}>"

    @property
    def objective(self) -> Objective:
        """What was minimised: `min-p` or `losses`."""
        return self.problem.objective

    @property
    def to_close(self) -> tuple[Line, ...]:
        """Ties to close, starting from today's state."""
        return tuple(line for line in self.closed_lines if not line.closed)

    @property
    def to_open(self) -> tuple[Line, ...]:
        """Lines to open, starting from today's state. Those out of service, or between dark buses, are not listed."""
        staying, dark = (
            {line.id for line in self.closed_lines} | set(self.problem.outages),
            set(self.dark_buses),
        )
        opened = (line for line in self.problem.network.lines if line.closed and line.id not in staying)
        return tuple(line for line in opened if not {line.from_bus, line.to_bus} <= dark)

    def to_rows(self) -> list[Row]:
        """A dict for each line. `closed` is its state after switching; `change` is open, close, outage or None."""
        changes = {line.id: "open" for line in self.to_open} | {line.id: "close" for line in self.to_close}
        changes |= dict.fromkeys(self.problem.outages, "outage")
        return [
            line_row(x)
            | {
                "closed": changes[x.id] == "close" if x.id in changes else x.closed,
                "change": changes.get(x.id),
            }
            for x in self.problem.network.lines
        ]

    def to_networkx(self) -> Any:
        """The network after switching, with the rows of `to_rows` on its edges."""
        return graph_of(self.problem.network, self.sources, self.to_rows())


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
    """What an `operate` method hands back, by index into the network's buses and lines.

    It is optimal if `proven`, or if `bound` equals `min_p`. `unserved_bound` is in the units of the indexed loads.
    """

    sources: tuple[int, ...]
    closed: tuple[int, ...]
    min_p: int
    bound: int | None = None
    losses_bound_kw: float | None = None
    unserved_bound: int | None = None
    proven: bool = False
    notes: tuple[str, ...] = ()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. `result` holds what was found by then, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result
