"""Results to draw, made without running a solver."""

import random
from dataclasses import replace
from itertools import combinations

from dntpdp_milp import Bus, Front, Line, Network, Operation, Problem, Scenario
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.gap_results import GapCase, GapStudy
from dntpdp_milp.model.results import Run
from dntpdp_milp.studies.summary import rows_of, summary_of
from dntpdp_milp.studies.trials import Trial
from tests.support.feeders import network_of


def run_of(method="bnb", stopped="finished"):
    return Run(method=method, seed=0, time_limit=None, workers=1, seconds=1.5, stopped=stopped, versions={})


def front_of(problem, choices, method, proven, **fields):
    indexed = IndexedProblem(problem)
    best = Archive(choices, lambda new: (indexed.min_p(new), indexed.trees(new))).points
    return Front(
        problem=problem,
        run=run_of(method),
        status="optimal" if proven else "feasible",
        plans=tuple(indexed.plan(new, proven=proven) for new in best),
        **{"trees_bound": None, "min_p_bound": None, **fields},
    )


def exact_front(problem):
    choices = combinations(range(len(IndexedProblem(problem).candidates)), problem.add)
    return front_of(problem, choices, "bnb", True)


def sampled_front(problem, samples=50, **fields):
    count, generator = len(IndexedProblem(problem).candidates), random.Random(0)
    choices = [sorted(generator.sample(range(count), problem.add)) for _ in range(samples)]
    return front_of(problem, choices, "nsga2", False, **fields)


def best_operation(network, **options):
    problem = Problem(network, **options)
    plan = IndexedProblem(problem).plan(())
    shared = {name: getattr(plan, name) for name in ("min_p", "sources", "closed_lines")}
    return Operation(problem=problem, run=run_of("milp"), status="optimal", bound=plan.min_p, **shared)


def chain_of(labels, **options):
    return network_of(zip(labels, labels[1:], strict=False), sources=labels[:1], **options)


HOSTILE_LABELS = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(2)>",
    "\"quoted\", 'twice'",
    "<!--$data",
    "=1+1",
    r"$\frac$",
    "Подстанция",
    "محطة",
]


def hostile_front():
    network = chain_of(HOSTILE_LABELS, name="</title><b>_feeder $x^$")
    return exact_front(Problem(network, add=2))


def cable(tail, head, **more):
    return Line(tail, head, **{"r_ohm": 1.0, "x_ohm": 0.5, "rating_kva": 1500, **more})


def limited_problem(**options):
    """A chain that today breaks both limits at the peak. Some labels are formulas or markup."""
    names = ["S", "=A1", "<i>b</i>", "c", 'd,"', "e", "f"]
    buses = [Bus(name, base_kv=10, load_kw=300 * (name != "S"), load_kvar=0) for name in names]
    lines = [*map(cable, names, names[1:]), cable("S", "c", closed=False)]
    candidates = [cable("S", "e", cost=500), cable("S", "f", cost=900), cable("=A1", "f", cost=200)]
    scenarios = [Scenario("night", 3, load=0.5), Scenario("<b>peak", 1, load=1)]
    rules = {"min_voltage_pu": 0.95, "max_loading_percent": 100, "scenarios": scenarios}
    return Problem(
        Network(buses, lines, ["S"], name="<u>town"),
        **{"add": 1, "candidates": candidates, **rules, **options},
    )


def with_trees(front, change, **fields):
    """The front with each T replaced. Reports take a result's claims as they stand."""
    return replace(
        front, plans=tuple(replace(plan, trees=change(plan.trees)) for plan in front.plans), **fields
    )


def study_of(answers, optimum=100):
    """A gap study in which each method gives these minP values, one a case; None is a crash."""
    cases, rows = [], []
    for number, values in enumerate(zip(*answers.values(), strict=True), 1):
        sizes = {"buses": 5, "lines": 5, "sources": 1, "placed": False, "seed": 0, "oracle_seconds": 0.1}
        cases.append(GapCase(number=number, name=f"case {number}", optimum=optimum, bound=0, **sizes))
        trials = {
            method: Trial(min_p, 0.1, fault="crashed" * (min_p is None))
            for method, min_p in zip(answers, values, strict=True)
        }
        rows += rows_of(cases[-1], list(answers), trials)
    return GapStudy(
        run=run_of("gap"),
        requested=len(cases),
        complete=True,
        summary=tuple(summary_of(method, len(answers), rows) for method in answers),
        cases=tuple(cases),
        rows=tuple(rows),
    )
