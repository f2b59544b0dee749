"""Sound result documents made by enumeration, for tests to alter."""

import json
from dataclasses import replace
from itertools import combinations

from dntpdp_milp import Front, Operation
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.results import result_document
from dntpdp_milp.model.results import Plan, Run
from dntpdp_milp.verifier.result import check_result
from tests.support.enumeration import total_distance
from tests.support.rules import all_held, held

RUN = Run(
    method="enumeration", seed=0, time_limit=None, workers=1, seconds=0, stopped="finished", versions={}
)


def document_of(result):
    return json.loads(json.dumps(result_document(result)))


def best_sources(indexed, new=()):
    choices = combinations(indexed.sites.tolist(), indexed.problem.place_sources or 0)
    return min(choices, key=lambda sources: indexed.min_p(new, sources))


def front_of(problem, plans, status="feasible"):
    return Front(
        problem=problem, run=RUN, status=status, plans=tuple(plans), trees_bound=None, min_p_bound=None
    )


def exact_front(problem):
    indexed = IndexedProblem(problem)
    candidates = indexed.candidates
    sets = (new for size in range(candidates.most + 1) for new in combinations(range(len(candidates)), size))
    plans = [
        indexed.plan(new, best_sources(indexed, new), proven=True) for new in sets if candidates.allows(new)
    ]
    return front_of(problem, Archive(plans).points, "optimal")


def held_plans(problem):
    """Each plan that has a configuration that holds, run at its best."""
    indexed = IndexedProblem(problem)
    candidates = indexed.candidates
    for new in (x for size in range(candidates.most + 1) for x in combinations(range(len(candidates)), size)):
        lines = tuple(map(candidates.line, new))
        if candidates.allows(new) and (found := all_held(problem, lines)):
            best = min(found, key=lambda each: each.min_p)
            ids = {line.id for line in best.closed}
            yield Plan(
                min_p=best.min_p,
                trees=indexed.trees(new),
                proven=True,
                best_min_p=best.min_p,
                new_lines=lines,
                sources=best.sources,
                closed_lines=tuple(line for line in (*problem.network.lines, *lines) if line.id in ids),
            )


def held_document(problem, closed, sources):
    """An operation that claims no more than its own figures, and whether it holds."""
    true = held(problem, closed, sources)
    operation = Operation(
        problem=problem, run=RUN, status="feasible", min_p=0, bound=None, sources=sources, closed_lines=closed
    )
    if true is not None:
        in_kw = problem.shed_load and any(bus.load_kw > 0 for bus in problem.network.buses)
        unserved = true.unserved_kw if in_kw else None
        operation = replace(
            operation,
            min_p=true.min_p,
            losses_kw=None if true.losses_kw is None else float(true.losses_kw),
            dark_buses=tuple(true.dark),
            unserved_kw=unserved,
        )
    return document_of(operation), true is not None


def operation_document(problem, opened, sources=None, status="feasible", bound=None):
    sources = sources or problem.network.sources
    closed = tuple(line for line in problem.network.lines if line.id not in opened)
    min_p = total_distance(problem, closed, sources)
    return document_of(
        Operation(
            problem=problem,
            run=RUN,
            status=status,
            min_p=min_p,
            bound=bound,
            sources=sources,
            closed_lines=closed,
        )
    )


def verdict_on(document):
    return check_result(document, "result").verdict()


def faults_in(document):
    return "\n".join(verdict_on(document).faults)
