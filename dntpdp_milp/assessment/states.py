"""The states that are assessed: today's grid and a result's configurations, each as a problem of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dntpdp_milp.assessment.indicators import Result
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import AssessedLimits, Front, Operation, Plan

OUTAGE_NOTE, USABLE_NOTE, LIMITS_NOTE = "Outages: ", "Usable T: ", "Assessment: "
_KEPT = ("objective", "max_switching", "load_resolution", "new_line_data")


@dataclass(frozen=True)
class State:
    """A network with its new lines built, and one setting of its switches.

    Attributes:
        problem: the rules, on today's network.
        closed: the ids of the closed lines.
    """

    problem: Problem
    new_lines: tuple[Line, ...]
    sources: tuple[str, ...]
    closed: frozenset[str]
    outages: tuple[str, ...]

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """The existing lines, then the new ones with the data that is assumed for them."""
        network = self.problem.network
        circuit = Circuit(network, self.new_lines, self.problem.new_line_data)
        if self.problem.needs_flows and (obstacle := circuit.obstacle(self.new_lines)):
            raise InputError(f"AC limits need a power flow: {obstacle}")
        return (
            *network.lines,
            *(replace(circuit.branch(x), switchable=True, live_end=None) for x in self.new_lines),
        )

    @property
    def has_trees(self) -> bool:
        """False for today's grid with several sources, where the problem places one and judges power flows."""
        problem = self.problem
        return not (problem.needs_flows and problem.radiality == "tree" and len(self.sources) > 1)

    def for_counting(self) -> IndexedProblem:
        """Its configurations are those that T counts. Changes count from today."""
        return self._indexed(self.lines, radiality=self.problem.radiality, outages=self.outages)

    def for_restoring(self) -> IndexedProblem:
        """Load may be shed, each source feeds a tree of its own, and changes count from this state."""
        lines = (replace(line, closed=line.id in self.closed) for line in self.lines)
        return self._indexed(lines, radiality="forest", outages=self.outages, shed_load=True)

    def _indexed(self, lines: Iterable[Line], **rules: Any) -> IndexedProblem:
        problem, buses = self.problem, self.problem.network.buses
        if problem.ratings:  # a source need not state a load, and placed ones may have taken over from it
            buses = tuple(replace(bus, load_kw=0.0) if bus.load_kw is None else bus for bus in buses)
        network = Network(buses, tuple(lines), self.sources)
        kept = {name: getattr(problem, name) for name in _KEPT}
        limits = vars(AssessedLimits.of(problem))
        own = Problem(network, **kept, **limits, **rules, candidates=problem.listed_candidates)
        return IndexedProblem(own, phases_as_in=problem.network)


def limits_in_force(result: Front | Operation) -> Problem:
    limits = result.assessed_limits
    return result.problem if limits is None else limits.applied_to(result.problem)


def state_today(problem: Problem) -> State | None:
    """Before any outage. None if the feeder has no sources, or leaves buses without a path to one."""
    network = problem.network
    if not network.sources or network.unreached(network.sources):
        return None
    closed = frozenset(line.id for line in network.lines if line.closed)
    return State(problem, (), network.sources, closed, ())


def state_of(problem: Problem, item: Plan | Operation) -> State:
    """Lines between dark buses stay as they are today."""
    dark = set(item.dark_buses if isinstance(item, Operation) else ())
    idle = (x for x in problem.network.lines if x.closed and {x.from_bus, x.to_bus} <= dark)
    closed = frozenset(line.id for line in (*item.closed_lines, *idle))
    new_lines = item.new_lines if isinstance(item, Plan) else ()
    # A line with no switch that is out of service was closed, and keeps its surroundings dark.
    fixed = (x.id for x in problem.network.lines if x.closed and not x.switchable and problem.shed_load)
    return State(problem, new_lines, item.sources, closed.union(fixed), problem.outages)


def without_assessments(result: Result) -> Result:
    notes = tuple(
        note for note in result.notes if not note.startswith((OUTAGE_NOTE, USABLE_NOTE, LIMITS_NOTE))
    )
    result = replace(result, security_today=None, usable_today=None, notes=notes)
    if isinstance(result, Operation):
        return replace(result, security=None, usable=None)
    return replace(result, plans=tuple(replace(plan, security=None, usable=None) for plan in result.plans))
