"""The JSON documents of `gap`, and its rows as CSV."""

from typing import Any

from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.formats.records import decode, decode_value, encode, require_format, require_object
from dntpdp_milp.model.errors import InputError, as_raised
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.numbers import digits, from_digits

FORMAT = 1
GAP_KINDS = ("gap_study", "front_gap")

# Where a front comparison holds T, which is written as a decimal string.
_COUNTS = {"points": ("trees",), "reference": ("trees",), "trees_gaps": ("trees", "reference_trees")}
_CASE_COLUMNS = ("name", "buses", "lines", "sources", "seed", "optimum", "bound")
_ROW_COLUMNS = ("method", "min_p", "optimal", "gap", "rank", "seconds", "fault")
# The columns that a study with losses adds, each with its attribute.
_CASE_LOSSES = {
    "objective": "objective",
    "least_losses_kw": "losses_kw",
    "losses_bound_kw": "losses_bound_kw",
}
_ROW_LOSSES = ("losses_kw", "gap_at_most")


def gap_document(gap: GapStudy | FrontGap) -> dict[str, Any]:
    body = encode(gap)
    if isinstance(gap, GapStudy):
        return {"format": FORMAT, "kind": "gap_study", **body}
    for table, keys in _COUNTS.items():
        for entry in body[table]:
            entry.update({key: digits(entry[key]) for key in keys})
    return {"format": FORMAT, "kind": "front_gap", **body}


def gap_from_document(document: Any, place: str) -> GapStudy | FrontGap:
    body = dict(require_object(document, place))
    require_format(body, FORMAT, place)
    del body["format"]
    kind = body.pop("kind", None)
    if kind not in GAP_KINDS:
        raise InputError(f"{place}: not a result of gap")
    if kind == "gap_study":
        return _consistent_study(decode(GapStudy, body, place), place)
    for table, keys in _COUNTS.items():
        entries = decode_value(tuple[dict[str, Any], ...], body.get(table), f"{place}.{table}")
        body[table] = [
            _with_counts(entry, keys, f"{place}.{table}[{at}]") for at, entry in enumerate(entries)
        ]
    return _consistent_comparison(decode(FrontGap, body, place), place)


def rows_csv(study: GapStudy) -> str:
    """One row for each case and method."""
    cases, more = (
        {case.number: case for case in study.cases},
        any(x.objective == "losses" for x in study.cases),
    )
    table: list[list[object]] = [
        ["case", *_CASE_COLUMNS, *_ROW_COLUMNS, *[*_CASE_LOSSES, *_ROW_LOSSES] * more]
    ]
    for row in study.rows:
        case = cases[row.case]
        parts: list[tuple[object, tuple[str, ...]]] = [(case, _CASE_COLUMNS), (row, _ROW_COLUMNS)]
        parts += [(case, (*_CASE_LOSSES.values(),)), (row, _ROW_LOSSES)] * more
        table.append([row.case, *(getattr(item, name) for item, names in parts for name in names)])
    return csv_text(table)


def _with_counts(entry: dict[str, Any], keys: tuple[str, ...], place: str) -> dict[str, Any]:
    try:
        return entry | {key: from_digits(decode_value(str, entry.get(key), key)) for key in keys}
    except InputError as error:
        raise InputError(f"{place}: {as_raised(error)}") from None


def _consistent_study(study: GapStudy, place: str) -> GapStudy:
    numbers, methods = {case.number for case in study.cases}, {entry.method for entry in study.summary}
    for at, row in enumerate(study.rows):
        if row.case not in numbers or row.method not in methods:
            raise InputError(f"{place}.rows[{at}]: the study lists no such case or method")
    return study


def _consistent_comparison(gap: FrontGap, place: str) -> FrontGap:
    if not gap.reference:
        raise InputError(f"{place}.reference is empty")
    for at, point in enumerate(gap.points):
        if point.dominated_by is not None and not 1 <= point.dominated_by <= len(gap.reference):
            raise InputError(f"{place}.points[{at}].dominated_by: the reference has no such point")
    return gap
