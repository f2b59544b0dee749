"""CSV tables: a plan's lines, its buses, and a whole front."""

from collections.abc import Iterable
from dataclasses import asdict
from decimal import Decimal

from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.formats.writers.snapshot import Record, Snapshot, Written, used_columns
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import Front, Plan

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
