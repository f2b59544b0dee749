"""Users' lines and configurations as raw documents, which the verifier then judges."""

import math
from collections.abc import Iterable, Mapping, Set
from numbers import Real
from typing import Any, NamedTuple

from dntpdp_milp.formats.results import line_reference, problem_document
from dntpdp_milp.model.errors import InputError, as_raised
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Operation
from dntpdp_milp.model.text import counted
from dntpdp_milp.studies.open_lines import Reading, read_names, read_text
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


class Judged(NamedTuple):
    """An answer's true values, which are None if it does not hold. `reading` says how its open lines were taken."""

    min_p: int | None
    losses_kw: float | None = None
    fault: str = ""
    reading: str = ""


def judge_answer(problem: Problem, answer: Any) -> Judged:
    try:
        fields, reading = _fields(problem, answer)
    except InputError as error:
        return Judged(None, fault=f"unusable answer: {as_raised(error)}")
    setting = setting_of(problem)
    limits, switching = Limits(setting, setting.options), Switching.of_problem(setting)
    radial, faults = feasible_configuration(setting, limits, switching, Entry(fields, "answer"))
    if radial is None:
        spare = len(fields["closed_lines"]) - _lines_in_a_configuration(problem)
        if reading and spare:
            faults[2:] = [f"the list has {counted(abs(spare), 'line')} too {'few' if spare > 0 else 'many'}"]
        return Judged(None, fault=f"infeasible: {'; '.join(faults[:3])}", reading=reading)
    losses = round(limits.mean_losses_kw(radial, switching.out), 6) if limits.needs_flows else None
    wrong = []
    if (claim := fields["min_p"]) is not None and not (isinstance(claim, Real) and claim == radial.min_p):
        wrong.append(f"minP is {radial.min_p}, not {claim!s:.40}")
    if losses is not None and (claim := fields["losses_kw"]) is not None and not _rounds_to(losses, claim):
        wrong.append(f"the losses are {losses:.3f} kW, not {claim!s:.40}")
    return Judged(radial.min_p, losses, f"wrong claim: {'; '.join(wrong)}" * bool(wrong), reading)


def _lines_in_a_configuration(problem: Problem) -> int:
    network = problem.network
    return len(network.buses) - (len(network.sources) if problem.radiality == "forest" else 1)


def _rounds_to(losses: float, claim: Any) -> bool:
    """To the digits that the claim shows, or within 0.01% for one from another power flow."""
    if isinstance(claim, bool) or not isinstance(claim, Real) or not math.isfinite(claim):
        return False
    decimals = len(f"{float(claim):.9f}".rstrip("0").partition(".")[2])
    return abs(float(claim) - losses) <= max(0.5 / 10**decimals, 1e-4 * losses)


def _fields(problem: Problem, answer: Any) -> tuple[dict[str, Any], str]:
    if isinstance(answer, Operation):
        claims = {"min_p": answer.min_p, "losses_kw": answer.losses_kw}
        answer = {"closed_lines": answer.closed_lines, "sources": answer.sources, **claims}
    elif not _is_record(answer):
        answer = {"closed_lines": answer}
    lines, sources, reading = answer.get("closed_lines"), answer.get("sources"), ""
    if sources is None and problem.place_sources:
        raise InputError('sources are to be placed: return {"closed_lines": ..., "sources": ...}')
    if answer.get("open_lines") is not None:
        if lines is not None:
            raise InputError("give closed_lines or open_lines, not both")
        opened = _open_lines(problem.network, answer["open_lines"])
        out, reading = {*(line.id for line in opened.lines), *problem.outages}, str(opened)
        lines = [x for x in problem.network.lines if x.id not in out and (x.closed or x.switchable)]
    elif callable(getattr(lines, "edges", None)):  # a networkx graph
        lines = lines.edges()
    return {
        "closed_lines": [existing_reference(problem, line) for line in listed(lines, "the closed lines")],
        "sources": source_labels(problem.network.sources if sources is None else sources),
        "min_p": answer.get("min_p"),
        "losses_kw": answer.get("losses_kw"),
    }, reading


def _open_lines(network: Network, given: Any) -> Reading:
    if isinstance(given, str):
        return read_text(network, given)
    items = listed(given, "the open lines")
    if all(isinstance(item, str | Real) for item in items):
        return read_names(network, [label_of(item) for item in items])
    if any(isinstance(item, Real) for item in items):
        raise InputError("the open lines mix numbers with lines or pairs of buses")
    lines: list[Line] = []
    for item in items:
        name = reference_to(network.find_line(item) if isinstance(item, str) else item)
        ends = {name["from"], name["to"]}
        fitting = [
            x for x in network.lines if {x.from_bus, x.to_bus} == ends and name.get("id", x.id) == x.id
        ]
        if len(fitting) != 1 or fitting[0] in lines:
            cause = (
                "is not a line"
                if not fitting
                else "is named twice"
                if len(fitting) == 1
                else "fits several lines"
            )
            raise InputError(f"among the open lines, {name['from']}-{name['to']} {cause}")
        lines += fitting
    return Reading(lines, "by their buses")
