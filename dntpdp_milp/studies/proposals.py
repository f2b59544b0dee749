"""Plans and points as users give them: JSON data, Python lists or CSV."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from dntpdp_milp.formats.cells import from_text
from dntpdp_milp.formats.tables.sheets import text_sheet
from dntpdp_milp.formats.text import located
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.numbers import from_digits
from dntpdp_milp.model.results import Plan
from dntpdp_milp.studies.answers import listed, reference_to, source_labels

_COLUMNS = {
    "plan": ("plan", "planid", "name"),
    "from": ("from", "frombus"),
    "to": ("to", "tobus"),
    "id": ("id", "lineid"),
    "new_lines": ("newlines",),
    "sources": ("sources", "source"),
    "min_p": ("minp",),
    "trees": ("trees", "t"),
    "trees_text": ("treestext",),
}
_COLUMN_OF = {header: column for column, headers in _COLUMNS.items() for header in headers}
_LAYOUTS = ({"from", "to"}, {"new_lines"}, {"min_p", "trees"})
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' _])\d{3}(?:\1\d{3})*")

# Its two buses and perhaps an id; or text, which is an id or `A-B`.
LineName = dict[str, str] | str


@dataclass(frozen=True)
class Proposal:
    """A plan with what its author claims of it. Without `new_lines` it is a bare point."""

    name: str
    new_lines: tuple[LineName, ...] | None = None
    sources: tuple[str, ...] | None = None
    closed_lines: tuple[LineName, ...] | None = None
    min_p: int | None = None
    trees: int | None = None


def proposals_of(data: Any) -> list[Proposal]:
    """From a list, or a mapping with one under `plans`."""
    items = listed(data.get("plans") if isinstance(data, Mapping) else data, "plans")
    proposals = []
    for number, item in enumerate(items, start=1):
        with located(f"plan {number}"):
            proposals.append(_proposal(str(number), item))
    return proposals


def _proposal(name: str, item: Any) -> Proposal:
    if isinstance(item, Plan):
        item = {key: getattr(item, key) for key in ("new_lines", "sources", "closed_lines", "min_p", "trees")}
    elif not isinstance(item, Mapping):
        parts = listed(item, "a plan")
        is_point = len(parts) == 2 and all(isinstance(part, Real) for part in parts)
        item = {"min_p": parts[0], "trees": parts[1]} if is_point else {"new_lines": parts}
    new, closed = (
        None
        if item.get(key) is None
        else tuple(x if isinstance(x, str) else reference_to(x) for x in listed(item[key], key))
        for key in ("new_lines", "closed_lines")
    )
    sources = None if item.get("sources") is None else tuple(source_labels(item["sources"]))
    min_p, trees = _whole("min_p", item.get("min_p")), _whole("trees", item.get("trees"))
    if new is None and (min_p is None or trees is None):
        raise InputError("it needs new_lines, or both min_p and trees")
    return Proposal(str(item.get("name", name)), new, sources, closed, min_p, trees)


def _whole(key: str, value: Any) -> int | None:
    """A T may be grouped in thousands. A minP of 12.345 is more likely in km than in steps, so it may not."""
    if value is None or value == "":
        return None
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    text = str(value)
    if (
        key == "trees"
        and isinstance(value, str)
        and _GROUPED.fullmatch(text)
        and not re.fullmatch(r"\d+[.,]000", text)
    ):
        text = re.sub(r"\D", "", text)
    if match := re.fullmatch(r"([0-9]+)(?:[.,]00?)?", text):
        return from_digits(match[1])
    unit = " of steps (multiples of min_p_scale)" if key == "min_p" else ""
    raise InputError(f"{key} must be a whole number{unit} with all its digits, not {text[:40]!r}")


def proposals_in_table(text: str) -> list[Proposal]:
    """One row a plan or point; or one row a line, with the rows of a plan sharing its name."""
    rows = [(number, cells) for number, cells in text_sheet(text, _is_header).rows if any(cells)]
    start = next((at for at, (_, cells) in enumerate(rows) if _is_header(cells)), None)
    if start is None:
        raise InputError(
            "found no header: the columns are plan,from,to or new_lines for plans, or min_p,trees for points"
        )
    columns = _columns(rows[start][1])
    if repeated := [column for column in _COLUMNS if columns.count(column) > 1]:
        raise InputError(f"row {rows[start][0]}: two columns give {repeated[0]}")
    plans: dict[object, Proposal] = {}
    for at, (number, cells) in enumerate(rows[start + 1 :], start=1):
        with located(f"row {number}"):
            if any(cells[len(columns) :]):
                raise InputError(
                    "it has more cells than the header; put quotes around a cell with a separator"
                )
            if len(cells) == 1 < len(columns):
                raise InputError(f"{cells[0][:40]!r} is not a row of the table")
            row = dict(zip(columns, [*map(from_text, cells), *[""] * len(columns)], strict=False))
            if "from" in row and "to" in row:
                part = _line_row(row, plans)
                plans[part.name] = _joined(plans.get(part.name), part)
            else:
                plans[at] = _proposal(row.get("plan") or str(at), _claims(row) | _listed_lines(row))
    return list(plans.values())


def _columns(cells: list[str]) -> list[str]:
    return [_COLUMN_OF.get(re.sub(r"[\W_]", "", cell.lower()), "") for cell in cells]


def _is_header(cells: list[str]) -> bool:
    return any(layout <= set(_columns(cells)) for layout in _LAYOUTS)


def _items(cell: str) -> list[str]:
    """Semicolons separate the items if there are any, since labels may hold spaces."""
    return [item.strip() for item in cell.split(";") if item.strip()] if ";" in cell else cell.split()


def _claims(row: Mapping[str, str]) -> dict[str, Any]:
    return {
        "sources": _items(row.get("sources", "")) or None,
        "min_p": row.get("min_p"),
        "trees": row.get("trees_text") or row.get("trees"),
    }


def _listed_lines(row: Mapping[str, str]) -> dict[str, Any]:
    return {"new_lines": _items(row["new_lines"])} if "new_lines" in row else {}


def _line_row(row: Mapping[str, str], earlier: dict[object, Proposal]) -> Proposal:
    """A row with no name continues the plan above it. One with no buses is a plan that adds nothing."""
    if bool(row["from"]) != bool(row["to"]):
        raise InputError("a line needs both from and to")
    name = row.get("plan") or str(next(reversed(earlier), "1"))
    return _proposal(name, _claims(row) | {"new_lines": [row] if row["from"] else []})


def _joined(plan: Proposal | None, part: Proposal) -> Proposal:
    if plan is None:
        return part
    stated: dict[str, Any] = {}
    for key in ("sources", "min_p", "trees"):
        if (value := getattr(part, key)) is not None:
            if getattr(plan, key) not in (None, value):
                raise InputError(f"{key} differs from an earlier row of plan {plan.name}")
            stated[key] = value
    return replace(plan, new_lines=(*(plan.new_lines or ()), *(part.new_lines or ())), **stated)
