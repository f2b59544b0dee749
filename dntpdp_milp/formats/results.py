"""The JSON documents of `solve` and `operate`."""

import dataclasses
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dntpdp_milp.formats.instance import network_document, network_from_document
from dntpdp_milp.formats.records import decode, decode_value, encode, require_format, require_object
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.legacy import SWITCHES_IGNORED, ignores_switches
from dntpdp_milp.model.network import Line, with_unique_ids
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import NewLineData, Problem
from dntpdp_milp.model.results import Front, Operation, Plan

FORMAT = 1
_ASSESSED = ("scenarios", "binding_scenario", "security", "usable")

Document = dict[str, Any]


def problem_document(problem: Problem) -> Document:
    options = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
    options |= {"add": problem.add and int(problem.add)}
    del options["network"]
    units = {"min_p_unit": problem.min_p_unit, "min_p_scale": problem.min_p_scale}
    return {**encode(options, brief=True), **units, "network": network_document(problem.network)}


def problem_identity(problem: Problem) -> Document:
    """What settles a problem's answer, for checkpoints: no names or remarks, and no options at rest."""
    network = replace(problem.network, name="", notes=(), warnings=())
    if not (problem.needs_flows or problem.ratings):
        problem = replace(problem, new_line_data=NewLineData())
    return {**encode(problem, brief=True), "network": encode(network, brief=True)}


def problem_from_document(document: Any, place: str) -> Problem:
    fields = _without(require_object(document, place), "min_p_unit", "min_p_scale")
    return decode(
        Problem, fields, place, network=network_from_document(fields.get("network"), f"{place}.network")
    )


def line_reference(line: Line) -> Document:
    return {"from": line.from_bus, "to": line.to_bus, "id": line.id}


def result_document(result: Front | Operation) -> Document:
    body = _front_fields(result) if isinstance(result, Front) else _operation_fields(result)
    return {
        "format": FORMAT,
        "kind": "front" if isinstance(result, Front) else "operation",
        "status": result.status,
        "notes": list(result.notes),
        "run": encode(result.run),
        "power_flow_today": encode(result.power_flow_today),
        **_optional_fields(result, "scenarios_today", "security_today", "usable_today", "assessed_limits"),
        **body,
        "problem": problem_document(result.problem),
    }


def _fields(item: object, *names: str) -> Document:
    return {name: encode(getattr(item, name)) for name in names}


def _optional_fields(item: object, *names: str) -> Document:
    return _fields(item, *(name for name in names if getattr(item, name) not in (None, ())))


def _front_fields(front: Front) -> Document:
    # One object a line, shared by all plans: large fronts list millions of closed lines.
    shared = {line.id: line_reference(line) for line in front.problem.network.lines}
    plans = [
        {
            "min_p": plan.min_p,
            "trees": digits(plan.trees),
            "proven": plan.proven,
            "best_min_p": plan.best_min_p,
            "new_lines": encode(plan.new_lines, brief=True),
            "sources": list(plan.sources),
            "figures": encode(plan.figures),
            "power_flow": encode(plan.power_flow),
            **_optional_fields(plan, *_ASSESSED),
            "closed_lines": [shared.get(line.id) or line_reference(line) for line in plan.closed_lines],
        }
        for plan in front.plans
    ]
    return {
        "trees_bound": None if front.trees_bound is None else digits(front.trees_bound),
        "min_p_bound": front.min_p_bound,
        "knee": front.points.index((front.knee.min_p, front.knee.trees)) + 1,
        "plans": plans,
    }


def _operation_fields(operation: Operation) -> Document:
    lists = {
        "to_open": operation.to_open,
        "to_close": operation.to_close,
        "closed_lines": operation.closed_lines,
    }
    return {
        "objective": operation.objective,
        **_optional_fields(operation, "losses_kw", "losses_bound_kw", "tolerance_percent"),
        **(
            _fields(operation, "unserved_kw", "unserved_bound_kw", "dark_buses")
            if operation.problem.shed_load
            else {}
        ),
        "min_p": operation.min_p,
        "bound": operation.bound,
        "sources": list(operation.sources),
        "figures": encode(operation.figures),
        "power_flow": encode(operation.power_flow),
        **_optional_fields(operation, *_ASSESSED),
        **{key: [line_reference(line) for line in lines] for key, lines in lists.items()},
    }


def result_from_document(document: Any, place: str) -> Front | Operation:
    fields = require_object(document, place)
    require_format(fields, FORMAT, place)
    if fields.get("kind") not in ("front", "operation"):
        raise InputError(f"{place}: not a result of solve or operate")
    if fields.get("status") == "infeasible":
        raise InputError(f"{place}: it records an infeasible problem, and holds no configuration")
    fields = _with_new_line_data_moved(fields)
    problem = problem_from_document(fields.get("problem"), f"{place}: problem")
    existing = {line.id: line for line in problem.network.lines}
    if fields["kind"] == "operation":
        closed = _resolve(fields.get("closed_lines"), existing, f"{place}: closed_lines")
        rest = _without(fields, "format", "kind", "objective", "to_open", "to_close")
        operation = decode(Operation, rest, place, problem=problem, closed_lines=closed)
        _require_sources(problem, operation.sources, place)
        return operation
    entries = decode_value(tuple[Any, ...], fields.get("plans"), f"{place}: plans")
    if not entries:
        raise InputError(f"{place}: plans is empty")
    plans = tuple(
        _plan(entry, problem, existing, f"{place}: plans[{at}]") for at, entry in enumerate(entries)
    )
    rest = _without(fields, "format", "kind", "knee")
    front = decode(Front, rest, place, problem=problem, plans=plans)
    has_fixed_lines = not all(line.switchable for line in existing.values())
    if has_fixed_lines and ignores_switches(fields) and SWITCHES_IGNORED not in front.notes:
        return replace(front, notes=(*front.notes, SWITCHES_IGNORED))
    return front


def _with_new_line_data_moved(fields: Document) -> Document:
    """Release 1.0 kept the data of new lines in `run.details`."""
    run, problem = fields.get("run"), fields.get("problem")
    details = run.get("details") if isinstance(run, dict) else None
    if not (run and isinstance(details, dict) and isinstance(problem, dict) and "new_line_data" in details):
        return fields
    return fields | {
        "problem": problem | {"new_line_data": details["new_line_data"]},
        "run": run | {"details": _without(details, "new_line_data")},
    }


def _plan(entry: Any, problem: Problem, existing: Mapping[str, Line], place: str) -> Plan:
    fields = require_object(entry, place)
    new = with_unique_ids(
        decode_value(tuple[Line, ...], fields.get("new_lines"), f"{place}.new_lines"), existing
    )
    for line in new:
        if not {line.from_bus, line.to_bus} <= problem.network.position.keys():
            raise InputError(f"{place}.new_lines: line {line.ends} does not join two buses of the network")
    lines = {**existing, **{line.id: line for line in new}}
    closed = _resolve(fields.get("closed_lines"), lines, f"{place}.closed_lines")
    plan = decode(Plan, fields, place, new_lines=new, closed_lines=closed)
    _require_sources(problem, plan.sources, place)
    return plan


def _require_sources(problem: Problem, sources: tuple[str, ...], place: str) -> None:
    if not sources or not set(sources) <= problem.network.position.keys():
        raise InputError(f"{place}: sources must be buses of the network")


def _resolve(references: Any, lines: Mapping[str, Line], place: str) -> tuple[Line, ...]:
    if not isinstance(references, list):
        raise InputError(f"{place}: expected a list of lines")
    found = []
    for at, reference in enumerate(references):
        line = lines.get(str(reference.get("id"))) if isinstance(reference, dict) else None
        if line is None or (reference.get("from"), reference.get("to")) != (line.from_bus, line.to_bus):
            raise InputError(f"{place}[{at}]: no line has this id, from and to")
        found.append(line)
    return tuple(found)


def _without(fields: Mapping[str, Any], *keys: str) -> Document:
    return {key: value for key, value in fields.items() if key not in keys}
