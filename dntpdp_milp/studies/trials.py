"""One built-in method, or the oracle, on one case. These run on the workers."""

import functools
import math
import threading
from dataclasses import dataclass, replace

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import DntpdpError, InfeasibleError, as_raised
from dntpdp_milp.model.network import Bus, Line, Network
from dntpdp_milp.model.problem import Objective, Problem
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.studies.answers import Judged, judge_answer

ORACLE = "milp"


@dataclass(frozen=True)
class Trial:
    """`min_p` and `losses_kw` are recomputed from the answer. Only the oracle's bounds count.

    `reading` says how a list of open lines was taken. Checkpoints hold the fields in this order.
    """

    min_p: int | None
    seconds: float
    fault: str = ""
    bound: int | None = None
    losses_kw: float | None = None
    losses_bound_kw: float | None = None
    losses_proven: bool = False
    reading: str = ""

    @classmethod
    def of(cls, judged: Judged, seconds: float) -> "Trial":
        return cls(judged.min_p, seconds, judged.fault, losses_kw=judged.losses_kw, reading=judged.reading)

    @property
    def certified(self) -> bool:
        return self.min_p is not None and (self.losses_proven or self.bound == self.min_p) and not self.fault


class Halt(threading.Event):
    """Stops trials in this process. Elsewhere it arrives unset: the pool ends or abandons those workers."""

    def __reduce__(self) -> tuple[type["Halt"], tuple[()]]:
        return Halt, ()


def run_trial(
    problem: Problem, method: str, seed: int, time_limit: float | None, tolerance: float | None, halt: Halt
) -> Trial:
    from dntpdp_milp.runtime.jit import announcing_compilation

    warm_up(method, *kind_of(problem))
    control = Control(seed=seed, time_limit=time_limit, workers=1, interrupt=halt)
    try:
        with announcing_compilation(control):
            found = _operate(problem, method, control, tolerance)
    except DntpdpError as error:
        prefix = "infeasible problem: " if isinstance(error, InfeasibleError) else ""
        return Trial(None, _seconds(control), f"{prefix}{as_raised(error)}")
    seconds, network = _seconds(control), problem.network
    answer = {
        "closed_lines": [network.lines[at] for at in found.closed],
        "sources": [network.buses[at].id for at in found.sources],
        "min_p": found.min_p,
    }
    floor = found.losses_bound_kw
    return replace(
        Trial.of(judge_answer(problem, answer), seconds),
        bound=found.bound,
        losses_bound_kw=None if floor is None else math.floor(floor * 1e6) / 1e6,
        losses_proven=found.proven and floor is not None,
    )


def kind_of(problem: Problem) -> tuple[bool, Objective | None]:
    """What decides which code a method needs: whether sources are placed, and the objective if there are flows."""
    return bool(problem.place_sources), problem.objective if problem.needs_flows else None


@functools.cache
def warm_up(method: str, placed: bool, with_flows: Objective | None) -> None:
    """Run the method once on a ring, so that imports and compiling are in no case's time."""
    buses = tuple(Bus(str(bus), load_kw=100, base_kv=10) for bus in range(5))
    lines = tuple(Line(str(bus), str((bus + 1) % 5), r_ohm=1, x_ohm=1) for bus in range(5))
    ring = Network(buses, lines, ("0",))
    if with_flows is None:
        problem = Problem(ring, place_sources=2 if placed else None)
    else:
        problem = Problem(ring, objective=with_flows, min_voltage_pu=0.9)
    _operate(problem, method, Control(workers=1), None)


def _operate(problem: Problem, method: str, control: Control, tolerance: float | None) -> OperationOutcome:
    entry = registry.OPERATE[method]
    options: dict[str, object] = {"fewest_changes": False} if entry.exact else {}
    options |= {"tolerance": tolerance} if entry.takes("tolerance") else {}
    return entry.load()(IndexedProblem(problem), control, **options)  # type: ignore[no-any-return]


def _seconds(control: Control) -> float:
    return round(max(0.0, control.elapsed()), 6)
