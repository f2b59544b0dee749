"""Results made without a search, and a small feeder with all electrical data."""

from dataclasses import replace

from dntpdp_milp import Bus, Front, Line, Network, Operation, Problem
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.results import Run

RUN = Run(method="test", seed=0, time_limit=None, workers=1, seconds=0.0, stopped="finished", versions={})


def front_of(problem, *plans, sources=()):
    """Each plan is a list of candidate indices."""
    indexed = IndexedProblem(problem)
    at = [problem.network.position[bus] for bus in sources]
    made = tuple(indexed.plan(plan, at) for plan in plans)
    return Front(problem=problem, run=RUN, status="feasible", plans=made, trees_bound=None, min_p_bound=None)


def front_adding(network, *lines, **options):
    """One plan, which builds all of `lines`."""
    return front_of(Problem(network, candidates=lines, add=len(lines), **options), range(len(lines)))


def operation_of(problem, closed=None):
    """By default, the network as it stands."""
    network = problem.network
    lines = tuple(line for line in network.lines if (line.closed if closed is None else line.id in closed))
    return Operation(
        problem=problem,
        run=RUN,
        status="feasible",
        min_p=0,
        bound=None,
        sources=network.sources,
        closed_lines=lines,
    )


def village(names=("hv", "a", "b", "c", "d", "e")):
    """hv =transformer= a -switch- b - c - d - e, with a tie from c to e."""
    hv, a, b, c, d, e = names
    cable = {"length_km": 2.0, "r_ohm": 0.8, "x_ohm": 0.4, "b_us": 100.0, "rating_kva": 5000.0}
    idle = {"load_kw": 0.0, "load_kvar": 0.0}
    buses = (
        Bus(hv, base_kv=110, voltage_pu=1.02, x=8.0, y=48.0, **idle),
        Bus(a, base_kv=20, x=8.0, y=48.0, **idle),
        Bus(b, base_kv=20, x=8.0, y=48.001, shunt_kvar=-200, **idle),
        Bus(c, base_kv=20, x=8.02, y=48.0, load_kw=800, load_kvar=300),
        Bus(d, base_kv=20, x=8.04, y=48.01, load_kw=1200, load_kvar=500, generation_kw=300),
        Bus(e, base_kv=20, x=8.02, y=48.02, load_kw=900, load_kvar=200),
    )
    lines = (
        Line(hv, a, kind="transformer", r_ohm=0.1, x_ohm=3.0, ratio=0.98, rating_kva=16000),
        Line(a, b, kind="switch"),
        Line(b, c, **cable),
        Line(c, d, **cable),
        Line(d, e, **cable),
        Line(c, e, closed=False, **cable),
    )
    return Network(buses, lines, (hv,), name="village", coordinates="geographic")


def changed(network, buses=None, lines=None):
    """The network with fields replaced: `buses` and `lines` map an id, or "*" for all, to new values."""

    def apply(items, changes):
        return tuple(replace(x, **changes.get("*", {}) | changes.get(x.id, {})) for x in items)

    return replace(network, buses=apply(network.buses, buses or {}), lines=apply(network.lines, lines or {}))
