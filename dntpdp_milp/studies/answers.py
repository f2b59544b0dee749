"""Users' lines and configurations as raw documents, which the verifier then judges."""

from collections.abc import Iterable, Mapping, Set
from numbers import Real
from typing import Any

from dntpdp_milp.formats.results import line_reference, problem_document
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Operation
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.operation import feasible_configuration
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.switching import Switching


def setting_of(problem: Problem) -> Setting:
    return Setting(Entry(problem_document(problem), "problem"))


def _is_record(value: Any) -> bool:
    """A networkx graph's edges are a mapping too, but also a set."""
    return isinstance(value, Mapping) and not isinstance(value, Set)


def listed(items: Any, what: str) -> list[Any]:
    if isinstance(items, str | bytes) or _is_record(items) or not isinstance(items, Iterable):
        raise InputError(f"{what} must be a list, not {items!r:.60}")
    return list(items)


def label_of(bus: Any) -> str:
    """A bus id as text. Arrays and tables turn the id 7 into 7.0."""
    return (
        str(int(float(bus)))
        if isinstance(bus, Real) and float(bus) % 1 == 0 and "." in str(bus)
        else str(bus)
    )


def reference_to(line: Any) -> dict[str, str]:
    """A `Line`, a pair of buses, or a mapping with `from`, `to` and perhaps `id`, as such a mapping."""
    if isinstance(line, Line):
        line = line_reference(line)
    if isinstance(line, Mapping) and "from" in line and "to" in line:
        return {key: label_of(line[key]) for key in ("from", "to", "id") if line.get(key) not in (None, "")}
    if not isinstance(line, str | Mapping) and isinstance(line, Iterable) and len(ends := list(line)) == 2:
        return {"from": label_of(ends[0]), "to": label_of(ends[1])}
    raise InputError(f"{line!r:.60} is not a line: give a Line, a pair of buses, or an id")


def source_labels(sources: Any) -> list[str]:
    return [
        label_of(bus)
        for bus in ([sources] if isinstance(sources, str | Real) else listed(sources, "sources"))
    ]


def existing_reference(problem: Problem, line: Any) -> dict[str, str]:
    return reference_to(problem.network.find_line(line) if isinstance(line, str) else line)


def judge_answer(problem: Problem, answer: Any) -> tuple[int | None, str]:
    """The true minP of a heuristic's answer, or None if it is infeasible; and what is wrong with it."""
    try:
        fields = _fields(problem, answer)
    except InputError as error:
        return None, f"unusable answer: {error}"
    setting = setting_of(problem)
    radial, faults = feasible_configuration(
        setting, Limits(setting, setting.options), Switching.of_problem(setting), Entry(fields, "answer")
    )
    if radial is None:
        return None, f"infeasible: {'; '.join(faults[:3])}"
    claim = fields.get("min_p")
    if claim is None or (isinstance(claim, Real) and claim == radial.min_p):
        return radial.min_p, ""
    return radial.min_p, f"wrong claim: minP is {radial.min_p}, not {claim!s:.40}"


def _fields(problem: Problem, answer: Any) -> dict[str, Any]:
    if isinstance(answer, Operation):
        answer = {"closed_lines": answer.closed_lines, "sources": answer.sources, "min_p": answer.min_p}
    elif not _is_record(answer):
        answer = {"closed_lines": answer}
    lines, sources = answer.get("closed_lines"), answer.get("sources")
    if callable(getattr(lines, "edges", None)):  # a networkx graph
        lines = lines.edges()
    if sources is None and problem.place_sources:
        raise InputError('sources are to be placed: return {"closed_lines": ..., "sources": ...}')
    return {
        "closed_lines": [existing_reference(problem, line) for line in listed(lines, "the closed lines")],
        "sources": source_labels(problem.network.sources if sources is None else sources),
        "min_p": answer.get("min_p"),
    }
