"""CSV tables: a plan's lines, its buses, a whole front, and the outages."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from decimal import Decimal

from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.formats.writers.snapshot import Record, Snapshot, Written, used_columns
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import Front, Operation, Plan, Security

_FLOW_COLUMNS = ("losses_kw", "min_voltage_pu", "max_loading_percent")


def line_table(snapshot: Snapshot) -> Written:
    records = snapshot.line_records()
    for record in records:
        # A spreadsheet turns a name such as 8-21 into a date, and readers derive it from the ends anyway.
        if record["id"] == f"{record['from']}-{record['to']}":
            record["id"] = None
    return _table(records, 5)


def bus_table(snapshot: Snapshot) -> Written:
    return _table(snapshot.bus_records(), 2)


def front_table(front: Front) -> Written:
    knee = front.knee
    records = [
        {"plan": number, "knee": plan is knee} | _plan_record(front, plan)
        for number, plan in enumerate(front.plans, 1)
    ]
    return _table(records, 0)


def outage_table(result: Front | Operation, chosen: Front | Plan | Operation) -> Written:
    """A row for each outage of today's grid, and of each assessed plan or the chosen one."""
    items = {"operation": result} if isinstance(result, Operation) else dict(enumerate(result.plans, 1))
    wanted = {name: item for name, item in items.items() if chosen is result or chosen == item}
    if not any(item.security for item in wanted.values()) and not (
        chosen is result and result.security_today
    ):
        raise InputError(f"this {'result' if chosen is result else 'plan'} has no outages; assess adds them")
    existing = {line.id: line for line in result.problem.network.lines}
    records = list(_outage_records("today", existing, result.security_today))
    for name, item in wanted.items():
        records += _outage_records(
            name, existing | {line.id: line for line in item.closed_lines}, item.security
        )
    if not records:
        raise InputError("no line is closed, so there is no outage to list")
    return _table(records, len(records[0]))


def _outage_records(plan: object, lines: dict[str, Line], security: Security | None) -> Iterator[Record]:
    for case in security.cases if security else ():
        if (line := lines.get(case.line)) is None:
            raise InputError(f"the result lists an outage of {case.line}, which is not one of its lines")
        yield {
            "plan": plan,
            "line": _listed([line.id]),
            "from": line.from_bus,
            "to": line.to_bus,
            **{name: getattr(case, name) for name in ("unserved_kw", "unserved_bound_kw", "proven")},
            **{name: _listed(getattr(case, name)) for name in ("to_open", "to_close", "dark_buses")},
        }


def _plan_record(front: Front, plan: Plan) -> Record:
    problem, flow = front.problem, plan.power_flow
    return {
        "min_p": plan.min_p,
        "min_p_value": Decimal(format(plan.min_p * Decimal(repr(problem.min_p_scale)).normalize(), "f")),
        "min_p_unit": problem.min_p_unit.replace("·", " "),
        "trees": plan.trees,
        # Spreadsheets round numbers to 15 digits, but leave this form alone.
        "trees_text": digits(plan.trees, grouped=True).replace(",", "_"),
        "proven": plan.proven,
        "new_lines": _listed(line.ends for line in plan.new_lines),
        "sources": _listed(plan.sources),
        **(asdict(plan.figures) if plan.figures else {}),
        **{name: getattr(flow, name, None) for name in _FLOW_COLUMNS},
        "power_flow_message": flow.message or None if flow else None,
    }


def _listed(labels: Iterable[str]) -> str:
    """Each item ends in a semicolon, so that a spreadsheet takes a lone 8-21 for no date."""
    return " ".join(f"{label};" for label in labels)


def _table(records: list[Record], always: int) -> Written:
    columns = used_columns(records, always)
    text = csv_text([columns, *([record[column] for column in columns] for record in records)])
    # Excel reads UTF-8 only behind a byte order mark; plain ASCII is better off without one.
    return Written(text if text.isascii() else f"\ufeff{text}")
