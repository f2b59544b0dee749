"""Checking a result, and solving its problem again for what a check cannot tell."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dntpdp_milp.formats.reading import load_json
from dntpdp_milp.formats.records import decode_value
from dntpdp_milp.formats.results import problem_from_document, result_document
from dntpdp_milp.model.errors import InfeasibleError, InputError, NoResultError
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Interrupted, Operation
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.operation import claimed_floor, judge_optimality
from dntpdp_milp.verifier.result import check_result
from dntpdp_milp.verifier.rivals import judge_against
from dntpdp_milp.verifier.verdict import Findings, Verification


def verify(
    result: Front | Operation | PathLike | Mapping[str, Any],
    *,
    resolve: bool = False,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check a result of `solve` or `operate`, given as an object, a file or a JSON document.

    The answer is true if no claim is false. With `resolve`, the problem is solved again within `time_limit`,
    to establish what the result alone cannot show, such as that no point is missing from a front.

    Raises:
        InputError: if it is not a well-formed result.
        Interrupted: on Ctrl-C while solving again. Its `result` holds what was established by then.
    """
    control = make_control(time_limit=time_limit, workers=workers, progress=progress)
    document, place = _document(result)

    def second_opinion(number: int) -> int | None:
        new = decode_value(tuple[Line, ...], document["plans"][number - 1]["new_lines"], place)
        best = None if control.should_stop() else _operate(expanded(_problem(document, place), new), control)
        return best.min_p if best is not None and best.status == "optimal" else None

    findings = check_result(
        document, place, lambda share: control.report("Verifying", share), second_opinion if resolve else None
    )
    if resolve and findings.unsettled and not findings.faults:
        try:
            _resolve(Entry(document, place), _problem(document, place), control, findings)
        except KeyboardInterrupt:
            findings.remarks.append("solving again was interrupted, which establishes nothing")
            raise Interrupted(findings.verdict()) from None
    return findings.verdict()


def expanded(problem: Problem, new_lines: Sequence[Line]) -> Problem:
    """The problem of operating the network with these lines built. A plan may switch every line."""
    lines = tuple(replace(line, switchable=True) for line in (*problem.network.lines, *new_lines))
    return replace(
        problem, network=replace(problem.network, lines=lines), candidates=None, outages=(), ratings=False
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
    return problem_from_document(document["problem"], f"{place}: problem")


def _limits(control: Control) -> dict[str, Any]:
    return {"time_limit": control.remaining(), "workers": control.workers, "progress": control.progress}


def _operate(problem: Problem, control: Control) -> Operation | None:
    from dntpdp_milp.api.operating import operate

    try:
        return operate(problem, "milp", **_limits(control))
    except NoResultError:
        return None


def _resolve(result: Entry, problem: Problem, control: Control, findings: Findings) -> None:
    try:
        if result.label("kind") == "front":
            finished = _resolve_front(result, problem, control, findings)
        else:
            finished = _resolve_operation(result, problem, control, findings)
    except (InputError, NoResultError) as error:
        findings.remarks.append(f"the problem could not be solved again: {error}")
        return
    if finished:
        findings.unsettled.clear()
    else:
        findings.remarks.append("solving again did not finish, which establishes nothing")


def _require_sound(again: Front | Operation) -> dict[str, Any]:
    """A second answer counts only if it passes the same checks."""
    document = result_document(again)
    if faults := check_result(document, "the second answer").faults:
        raise NoResultError(f"the second answer is itself wrong: {faults[0]}")
    return document


def _resolve_front(result: Entry, problem: Problem, control: Control, findings: Findings) -> bool:
    from dntpdp_milp.api.solving import solve

    again = solve(problem, "bnb", **_limits(control))
    return judge_against(result, Entry(_require_sound(again), "the second answer"), findings)


def _resolve_operation(result: Entry, problem: Problem, control: Control, findings: Findings) -> bool:
    said_infeasible = result.label("status") == "infeasible"
    try:
        again = _operate(problem, control)
    except InfeasibleError:
        if not said_infeasible:
            raise NoResultError(
                "the solver calls it infeasible, though this configuration is feasible"
            ) from None
        findings.established.append("by solving again: no radial configuration meets the limits")
        return True
    if again is None:
        return False
    _require_sound(again)
    if said_infeasible:
        findings.faults.append(
            f"the status is infeasible, but a configuration with minP {again.min_p} exists"
        )
        return True
    if again.min_p > result.whole("min_p") or again.status != "optimal":
        if again.min_p < claimed_floor(result):
            findings.faults.append(f"the status or bound is false: a configuration has minP {again.min_p}")
        return False
    judge_optimality(result, again.min_p, findings)
    return True
