"""Today's grid in the terms of a result, so that it can stand beside the plans."""

from dataclasses import dataclass

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import UNREACHED, shortest_forest
from dntpdp_milp.core.steps import bus_weights, line_steps
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present import numbers
from dntpdp_milp.present.facts import Fact, Rank, facts_today, min_p_format


@dataclass(frozen=True)
class Today:
    """`min_p` is that of the lines as they are switched, and None if they leave a bus without supply."""

    min_p: int | None
    trees: int | None
    facts: list[Fact]


def today_of(result: Front | Operation) -> Today | None:
    """None if the feeder has no sources of its own."""
    problem, facts = result.problem, []
    if not problem.network.sources:
        return None
    if (min_p := _min_p_as_switched(problem)) is not None:
        text = min_p_format(result)(min_p)
        facts.append(Fact("minP", text, problem.min_p_unit, "as switched today", Rank.OBJECTIVE))
    if (trees := IndexedProblem(problem).base_trees if isinstance(result, Front) else None) is not None:
        text = numbers.count_texts([trees])[trees]
        facts.append(Fact("T", text, "", "radial configurations", Rank.OBJECTIVE))
    return Today(min_p, trees, facts + facts_today(result))


def _min_p_as_switched(problem: Problem) -> int | None:
    network, at = problem.network, problem.network.position
    closed = [line for line in network.lines if line.closed]
    steps = line_steps(problem, closed)
    edges = {number: (at[x.from_bus], at[x.to_bus], steps[number]) for number, x in enumerate(closed)}
    distances = shortest_forest(len(at), edges, [at[bus] for bus in network.sources]).distance
    if UNREACHED in distances:
        return None
    return sum(weight * distance for weight, distance in zip(bus_weights(problem), distances, strict=True))
