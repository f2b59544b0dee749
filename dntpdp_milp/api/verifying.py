"""Checking a result, and solving its problem again for what a check cannot tell."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dntpdp_milp.formats.reading import load_json
from dntpdp_milp.formats.records import decode_value
from dntpdp_milp.formats.results import problem_from_document, result_document, result_from_document
from dntpdp_milp.model.errors import InfeasibleError, InputError, NoResultError, as_raised
from dntpdp_milp.model.legacy import ignores_switches
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import TOLERANCE_PERCENT, Problem
from dntpdp_milp.model.results import Front, Interrupted, Operation
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.losses import judge_losses
from dntpdp_milp.verifier.operation import claimed_floor, judge_optimality
from dntpdp_milp.verifier.result import check_result
from dntpdp_milp.verifier.rivals import judge_against
from dntpdp_milp.verifier.security import judge_outages, securities
from dntpdp_milp.verifier.shedding import judge_shedding
from dntpdp_milp.verifier.verdict import Findings, Verification

_LEAST_TOLERANCE_PERCENT = 1e-4


def verify(
    result: Front | Operation | PathLike | Mapping[str, Any],
    *,
    resolve: bool = False,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check the claims of a result, with code that the methods do not share.

    Args:
        result: of `solve`, `operate` or `assess`: an object, a file or a JSON document.
        resolve: solve the problem again, to establish what the result alone cannot show, such as that no point is
            missing from a front.
        time_limit: in seconds, for solving again.
        workers: the cores to use. Default: all that the process is allowed.
        progress: called with the stage's name, the share done (or None) and a remark.

    Returns:
        A `Verification`, which is true if no claim is false.

    Raises:
        InputError: if it is not a well-formed result.
        Interrupted: on Ctrl-C while solving again. Its `result` holds what was established by then.

    >>> from dntpdp_milp import Problem, operate, read
    >>> verify(operate(Problem(read("case16ci")))).passed
    True
    """
    control = make_control(time_limit=time_limit, workers=workers, progress=progress)
    document, place = _document(result)

    def second_opinion(number: int) -> int | None:
        new = decode_value(tuple[Line, ...], document["plans"][number - 1]["new_lines"], place)
        return None if control.should_stop() else _least_min_p(_problem(document, place), new, control)

    findings = check_result(
        document, place, lambda share: control.report("Verifying", share), second_opinion if resolve else None
    )
    try:
        if resolve and findings.unsettled and not findings.faults:
            _resolve(Entry(document, place), _problem(document, place), control, findings)
        if resolve and findings.unsettled_outages and not findings.faults:
            _assess_again(Entry(document, place), control, findings)
    except KeyboardInterrupt:
        findings.remarks.append("solving again was interrupted, which establishes nothing")
        raise Interrupted(findings.verdict()) from None
    return findings.verdict()


def all_switchable(problem: Problem) -> Problem:
    lines = tuple(replace(line, switchable=True) for line in problem.network.lines)
    return replace(
        problem, network=replace(problem.network, lines=lines), candidates=problem.listed_candidates
    )


def _document(result: object) -> tuple[Any, str]:
    if isinstance(result, Front | Operation):
        return result_document(result), "result"
    if isinstance(result, Mapping):
        return dict(result), "result"
    if isinstance(result, str | os.PathLike):
        return load_json(result), str(result)
    raise InputError(f"verify needs a result of solve or operate, or its file, not a {type(result).__name__}")


def _problem(document: Mapping[str, Any], place: str) -> Problem:
    problem = problem_from_document(document["problem"], f"{place}: problem")
    return all_switchable(problem) if ignores_switches(document) else problem


def _limits(control: Control) -> dict[str, Any]:
    return {
        "time_limit": control.remaining(),
        "workers": control.workers,
        "progress": control.progress,
    }


def _least_min_p(problem: Problem, new_lines: Sequence[Line], control: Control) -> int | None:
    from dntpdp_milp.api.evaluating import evaluate

    try:
        return evaluate(problem, new_lines, time_limit=control.remaining()).best_min_p
    except (InputError, InfeasibleError, NoResultError):
        return None


def _resolve(result: Entry, problem: Problem, control: Control, findings: Findings) -> None:
    try:
        finished = _judge_by_solving(result, problem, control, findings)
    except (InputError, NoResultError) as error:
        findings.remarks.append(f"the problem could not be solved again: {as_raised(error)}")
        return
    if finished:
        findings.unsettled.clear()
    else:
        findings.remarks.append("solving again did not finish, which establishes nothing")


def _assess_again(result: Entry, control: Control, findings: Findings) -> None:
    from dntpdp_milp.api.assessing import assess
    from dntpdp_milp.assessment.states import without_assessments

    assessed = [number for number, (_, security) in enumerate(securities(result)) if number and security]
    try:
        again: Any = without_assessments(result_from_document(result.data, result.place))  # type: ignore[type-var]
        for plan in ["all"] if len(assessed) == len(securities(result)) - 1 else assessed or [1]:
            again = assess(again, outages=True, plan=plan, **_limits(control))  # type: ignore[arg-type]
        second = _sound(again)
    except (InputError, NoResultError) as error:
        findings.remarks.append(f"the outages could not be assessed again: {as_raised(error)}")
        return
    if judge_outages(result, second, findings):
        findings.unsettled_outages.clear()
    else:
        findings.remarks.append("assessing again did not prove every outage case, which establishes nothing")


def _sound(again: Front | Operation) -> Entry:
    """A second answer counts only if it passes the same checks."""
    second = Entry(result_document(again), "the second answer")
    if faults := check_result(second.data, second.place).faults:
        raise NoResultError(f"the second answer is itself wrong: {faults[0]}")
    return second


def _judge_by_solving(result: Entry, problem: Problem, control: Control, findings: Findings) -> bool:
    """Whether the second answer settles what the result alone could not show."""
    is_front, said_infeasible = result.label("kind") == "front", result.label("status") == "infeasible"
    try:
        again = _solved(problem, is_front, result, control)
    except InfeasibleError:
        if not said_infeasible:
            raise NoResultError(
                "the solver calls it infeasible, though this configuration is feasible"
            ) from None
        subject = "no plan has a configuration that" if is_front else "no radial configuration"
        findings.established.append(f"by solving again: {subject} meets the limits")
        return True
    if again is None:
        return False
    second = _sound(again)
    if said_infeasible:
        found = (
            f"a plan with minP {again.plans[0].min_p}"
            if isinstance(again, Front)
            else f"a configuration with minP {again.min_p}"
        )
        findings.faults.append(f"the status is infeasible, but {found} exists")
        return True
    if isinstance(again, Front):
        return judge_against(result, second, findings)
    if result.maybe_labels("dark_buses"):
        return judge_shedding(result, second, findings)
    if again.dark_buses:
        return False
    if problem.objective == "losses":
        return judge_losses(result, second, findings)
    if again.min_p > result.whole("min_p") or again.status != "optimal":
        if again.min_p < claimed_floor(result):
            findings.faults.append(f"the status or bound is false: a configuration has minP {again.min_p}")
        return False
    judge_optimality(result, again.min_p, findings)
    return True


def _solved(problem: Problem, is_front: bool, result: Entry, control: Control) -> Front | Operation | None:
    from dntpdp_milp.api.operating import operate
    from dntpdp_milp.api.solving import solve

    try:
        if is_front:
            return solve(problem, "bnb", **_limits(control))
        tolerance = _tolerance(result) if problem.objective == "losses" else None
        return operate(problem, "milp", tolerance=tolerance, **_limits(control))
    except NoResultError:
        if control.should_stop():
            return None
        raise


def _tolerance(result: Entry) -> float:
    """Close enough for the second bound to reach the stated one, if the solver can come that close."""
    losses, bound = result.real("losses_kw"), result.real("losses_bound_kw")
    gap = 100 * (1 - bound / losses) if bound is not None and losses else math.inf
    return min(TOLERANCE_PERCENT, max(gap, _LEAST_TOLERANCE_PERCENT))
