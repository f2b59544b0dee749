"""One built-in method, or the oracle, on one case. These run on the workers."""

import functools
import threading
from dataclasses import dataclass

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import DntpdpError, InfeasibleError
from dntpdp_milp.model.network import Bus, Line, Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.studies.answers import judge_answer

ORACLE = "milp"


@dataclass(frozen=True)
class Trial:
    """`min_p` is recomputed from the answer. Only the oracle has a `bound`."""

    min_p: int | None
    seconds: float
    fault: str = ""
    bound: int | None = None

    @property
    def certified(self) -> bool:
        return self.min_p is not None and self.bound == self.min_p and not self.fault


class Halt(threading.Event):
    """Stops trials in this process. Elsewhere it arrives unset: the pool ends or abandons those workers."""

    def __reduce__(self) -> tuple[type["Halt"], tuple[()]]:
        return Halt, ()


def run_trial(problem: Problem, method: str, seed: int, time_limit: float | None, halt: Halt) -> Trial:
    from dntpdp_milp.runtime.jit import announcing_compilation

    warm_up(method, bool(problem.place_sources))
    control = Control(seed=seed, time_limit=time_limit, workers=1, interrupt=halt)
    try:
        with announcing_compilation(control):
            found = _operate(problem, method, control)
    except DntpdpError as error:
        prefix = "infeasible problem: " if isinstance(error, InfeasibleError) else ""
        return Trial(None, _seconds(control), f"{prefix}{error}")
    seconds, network = _seconds(control), problem.network
    answer = {
        "closed_lines": [network.lines[at] for at in found.closed],
        "sources": [network.buses[at].id for at in found.sources],
        "min_p": found.min_p,
    }
    min_p, fault = judge_answer(problem, answer)
    return Trial(min_p, seconds, fault, found.bound)


@functools.cache
def warm_up(method: str, placed: bool) -> None:
    """Run the method once on a ring, so that imports and compiling are in no case's time."""
    buses = tuple(Bus(str(bus)) for bus in range(5))
    lines = tuple(Line(str(bus), str((bus + 1) % 5)) for bus in range(5))
    _operate(
        Problem(Network(buses, lines, ("0",)), place_sources=2 if placed else None),
        method,
        Control(workers=1),
    )


def _operate(problem: Problem, method: str, control: Control) -> OperationOutcome:
    entry = registry.OPERATE[method]
    options = {"fewest_changes": False} if entry.exact else {}
    return entry.load()(IndexedProblem(problem), control, **options)  # type: ignore[no-any-return]


def _seconds(control: Control) -> float:
    return round(max(0.0, control.elapsed()), 6)
