"""What `solve` and `operate` add to a method's answer: indicators, power flows and remarks."""

from collections.abc import Iterator
from dataclasses import replace

from dntpdp_milp.assessment.indicators import Result, with_figures
from dntpdp_milp.assessment.power_flow import warnings_of, with_flows_of_rules
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.phases import has_phases
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.problem import Problem


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not a {type(problem).__name__}: use Problem(read(...))")


def completed(result: Result, indexed: IndexedProblem) -> Result:
    notes: list[str] = list(notes_on_rules(indexed))
    result = with_figures(result)
    result = with_flows_of_rules(result)
    notes += warnings_of(result)
    return replace(result, notes=(*result.notes, *notes))


def notes_on_rules(indexed: IndexedProblem) -> Iterator[str]:
    """What the rules leave out of the user's data."""
    problem = indexed.problem
    if problem.ratings or problem.max_loading_percent is not None:
        unlimited = (None,) if problem.ratings else (None, 0)  # only the linear rule takes 0 as a limit
        unrated = [line.id for line in problem.network.lines if line.rating_kva in unlimited]
        if 0 < len(unrated) < len(problem.network.lines):
            yield f"Lines with no rating, taken as unlimited: {name_some(unrated)}."
    if problem.ratings and any(bus.generation_kw for bus in problem.network.buses):
        yield "--ratings adds up loads and leaves generation out; --max-loading judges the power flow."
    if problem.scenarios and not (problem.needs_flows or problem.ratings):
        yield "No limit is set, so the scenarios restrict nothing; --min-voltage and --max-loading set some."
    yield from indexed.scenarios.idle_factors()
    if problem.needs_flows:
        open_ended = [
            side
            for side, limit in (("below 0.5", problem.min_voltage_pu), ("above 1.5", problem.max_voltage_pu))
            if limit is None
        ]
        if open_ended:
            yield f"Configurations with a bus {' or '.join(open_ended)} pu count as collapsed, and are left out."
        if any(map(has_phases, problem.network.lines)):
            yield "Voltages, currents and losses are those of a balanced equivalent of this unbalanced feeder."
