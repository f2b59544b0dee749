"""The best radial configuration of an existing network."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

from dntpdp_milp.api.completing import completed, require_problem
from dntpdp_milp.core.configuration import Configuration, describe
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.ratings import Ratings
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import InputError, NoResultError, name_some
from dntpdp_milp.model.numbers import require_finite
from dntpdp_milp.model.problem import TOLERANCE_PERCENT, Problem
from dntpdp_milp.model.results import Interrupted, Operation, OperationOutcome
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control, run_record, stopping_on_signals

# How long the oracle may work on the bound that a heuristic's result is shown against.
_BOUND_SECONDS = 30.0


def operate(
    problem: Problem,
    method: str = "milp",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    tolerance: float | None = None,
) -> Operation:
    """How to switch: the radial configuration of least minP or least losses that holds.

    If the problem places sources, they are chosen too.

    Args:
        problem: the network, the objective, the limits and any outages.
        method: `milp` proves its answer and honours every rule; of equal minP it takes the fewest changes.
            `exchange` is branch exchange, for feeders too large for a proof. `wroh`, `wroh-paths`, `ddh`, `ga`,
            `de` and `pso` are the paper's heuristics; their `bound` comes from the MILP, so that the gap shows.
        seed: of all random choices.
        time_limit: in seconds. The result is then what was found, with its true status.
        workers: the cores to use. Default: all that the process is allowed.
        progress: called with the stage's name, the share done (or None) and a remark.
        tolerance: losses are `optimal` when their bound lies within this many percent. Default: 0.01.

    Returns:
        An `Operation`, with the lines `to_open` and `to_close`.

    Raises:
        InfeasibleError: if it is proven that no configuration holds. It names the cause.
        NoResultError: if none was found, without such a proof.
        Interrupted: on Ctrl-C or SIGTERM, with the best so far as its `result`.

    References:
        For minP, Li et al., *Mathematics* 12(13), 1998, 2024. For losses, the branch-flow equations of Baran
        and Wu (1989), doi:10.1109/61.25627.

    >>> from dntpdp_milp import read
    >>> operate(Problem(read("case33bw")))
    <Operation minP 187, optimal, sources ['1']>
    """
    require_problem(problem)
    entry = registry.choose(registry.OPERATE, method, problem, tolerance=tolerance)
    if problem.objective == "losses":
        tolerance = (
            TOLERANCE_PERCENT if tolerance is None else require_finite("the tolerance", tolerance, 1e-4)
        )
    elif tolerance is not None:
        raise InputError("--tolerance applies to --objective losses; minP is proven exactly")
    # Loading Pyomo is not part of the time limit.
    search, exact = entry.load(), registry.OPERATE["milp"].load() if entry.paper else None
    control = make_control(seed=seed, time_limit=time_limit, workers=workers, progress=progress)
    with stopping_on_signals(control), contextlib.ExitStack() as compiling:
        indexed = IndexedProblem(problem)
        if not entry.exact or problem.shed_load or not indexed.circuit.lack_of_data():
            from dntpdp_milp.runtime.jit import announcing_compilation

            compiling.enter_context(announcing_compilation(control))
        found = search(indexed, control, **({"tolerance": tolerance} if entry.takes("tolerance") else {}))
        if exact is not None and not control.should_stop():
            with contextlib.suppress(InputError):  # too large for the MILP
                found = replace(
                    found, bound=exact(indexed, control.within(_BOUND_SECONDS), fewest_changes=False).bound
                )
        operation = completed(_operation(indexed, found, method, tolerance, control), indexed)
    if control.interrupt.is_set():
        raise Interrupted(operation)
    return operation


def write_model(problem: Problem, path: PathLike, *, expansion: bool = False) -> None:
    """Write the MILP of `operate`, for any solver.

    Args:
        problem: as for `operate`, or with `expansion` as for `solve`.
        path: an .lp or .mps file.
        expansion: write the model with which `solve` begins: the least minP of any plan.

    >>> from dntpdp_milp import read
    >>> write_model(Problem(read("case16ci")), "switching.lp")
    """
    from dntpdp_milp.methods.milp import writing

    require_problem(problem)
    writing.write_model(IndexedProblem(problem), path, expansion)


def _operation(
    indexed: IndexedProblem, found: OperationOutcome, method: str, tolerance: float | None, control: Control
) -> Operation:
    problem, buses, value = (
        indexed.problem,
        indexed.problem.network.buses,
        indexed.value(found.closed, found.sources),
    )
    if value is None or not value.holds or value.min_p != found.min_p:
        raise NoResultError(f"{method} gave a configuration that does not hold; please report this")
    proven, bound = found.proven or found.bound == found.min_p, found.losses_bound_kw
    in_kw = problem.shed_load and any((bus.load_kw or 0) > 0 for bus in buses)
    return Operation(
        problem=problem,
        run=run_record(method, control, {}, proven),
        status="optimal" if proven else "feasible",
        min_p=value.min_p,
        bound=found.bound,
        sources=tuple(buses[bus].id for bus in value.sources),
        closed_lines=tuple(indexed.lines[at] for at in value.closed),
        notes=(*found.notes, *_notes(indexed, value)),
        losses_kw=round(value.losses_kw, 6) if value.flows else None,
        losses_bound_kw=None if bound is None else math.floor(bound * 1e6) / 1e6,
        tolerance_percent=tolerance,
        dark_buses=tuple(buses[bus].id for bus in value.dark),
        unserved_kw=value.unserved / 1e3 if in_kw else None,
        unserved_bound_kw=(found.unserved_bound or 0) / 1e3 if in_kw else None,
        binding_scenario=indexed.ratings.binding(value.forest) if indexed.ratings else None,
    )


def _notes(indexed: IndexedProblem, found: Configuration) -> Iterator[str]:
    problem = indexed.problem
    if problem.budget is not None or type(problem.add) is int:  # an instance's own K has another type
        yield "operate builds no line, so it does not use the problem's add or budget; solve does."
    if indexed.faulted and not problem.shed_load:
        zone = name_some(problem.network.buses[bus].id for bus in indexed.faulted)
        yield f"A line out of service has no switch, so buses {zone} are dark until it is cut out; see --shed-load."
    if problem.ratings or problem.max_loading_percent is not None:
        return
    with contextlib.suppress(InputError):  # no loads, or no limits
        if breaches := list(Ratings(problem, indexed.scenarios).breaches(found.forest)):
            yield f"This configuration {describe(breaches)}. --ratings enforces the limits."
