"""Writing a plan, an operation or a front in the formats of other tools."""

import os
from collections.abc import Callable
from pathlib import Path

from dntpdp_milp.api.assessing import Choice, assess, plan_number, require_result
from dntpdp_milp.assessment.power_flow import configurations
from dntpdp_milp.formats.writers.geojson import geojson
from dntpdp_milp.formats.writers.graphml import graphml
from dntpdp_milp.formats.writers.matpower import matpower_case
from dntpdp_milp.formats.writers.pandapower_json import pandapower_json
from dntpdp_milp.formats.writers.snapshot import Snapshot, Written
from dntpdp_milp.formats.writers.tables import bus_table, front_table, line_table, outage_table
from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.results import Front, Operation, Plan
from dntpdp_milp.runtime.files import PathLike, replacing, require_writable

_WRITERS: dict[str, Callable[[Snapshot, Path], Written]] = {
    "pandapower": lambda snapshot, _: pandapower_json(snapshot),
    "matpower": matpower_case,
    "graphml": lambda snapshot, _: graphml(snapshot),
    "geojson": lambda snapshot, _: geojson(snapshot),
    "csv": lambda snapshot, _: line_table(snapshot),
    "bus-csv": lambda snapshot, _: bus_table(snapshot),
}
_SUFFIXES = {
    ".json": "pandapower",
    ".m": "matpower",
    ".mat": "matpower",
    ".graphml": "graphml",
    ".geojson": "geojson",
    ".csv": "csv",
}


def export(
    result: Front | Operation, path: PathLike, *, plan: Choice = None, format: str | None = None
) -> tuple[str, ...]:
    """Write the network as one plan or an operation leaves it, or a front as a table.

    Args:
        result: of `solve`, `operate` or `assess`.
        path: the file to write.
        plan: its number in the table, counted from 1; `"knee"`; or one of `result.plans`. Without one, CSV
            holds the whole front and the other formats hold the knee.
        format: `pandapower`, `matpower`, `graphml`, `geojson`, `csv` or `bus-csv`; or `outages`, the CSV
            table of an assessed result's outages, for today's grid and the plans. Default: by the suffix.

    Returns:
        Remarks on what was assumed or could not be written. The file is whole or untouched.

    >>> from dntpdp_milp import Problem, operate, read
    >>> remarks = export(operate(Problem(read("case16ci"))), "switched.graphml")
    >>> len(read("switched.graphml").ties)
    3
    """
    require_result(result, "export")
    format = format_of(path, format)
    item = chosen(result, plan, format)
    require_writable(path)
    assumptions: list[str] = []
    if format == "outages":
        written = outage_table(result, item)
    elif isinstance(item, Front):
        written = front_table(assess(item))
    else:
        snapshot = Snapshot(result, item)
        written = _WRITERS[format](snapshot, Path(path))
        assumptions = [] if format == "bus-csv" else snapshot.circuit.assumptions()
    content = written.content
    with replacing(path) as draft:
        draft.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
    return (*assumptions, *written.remarks)


def format_of(path: PathLike, format: str | None) -> str:
    format = _SUFFIXES.get(Path(path).suffix.lower()) if format is None else format
    if format is None:
        raise InputError(
            f"{os.fspath(path)}: the suffix names no format; use {', '.join(_SUFFIXES)}, or give --format"
        )
    require_choice("the format", format, [*_WRITERS, "outages"])
    return format


def chosen(result: Front | Operation, plan: Choice, format: str) -> Front | Plan | Operation:
    """What an export with these arguments holds."""
    if isinstance(result, Front) and plan is None and format in ("csv", "outages"):
        return result
    number = plan_number(result, plan)
    return plan if isinstance(plan, Plan) else configurations(result)[number]
