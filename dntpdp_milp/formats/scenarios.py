"""A table of scenarios."""

import warnings
from collections.abc import Callable

from dntpdp_milp.core.scenarios import ScenarioTable
from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.options import ReadOptions
from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.sheets import XLS_START, XLSX_START, text_sheet, workbook_sheets
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.formats.topology import BusFinder
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.scenarios import Scenario, checked_scenarios
from dntpdp_milp.runtime.files import PathLike

_HEADERS = {
    "scenario": "scenario scenarios name case",
    "hours": "hours hour h duration durationh hoursh",
    "load": "load loads loadfactor demand loadpu",
    "generation": "generation generationfactor gen generationpu",
    "bus": "bus node",
}
_ROLE_OF = {header: role for role, headers in _HEADERS.items() for header in headers.split()}
_NUMBERS = ("hours", "load", "generation")
# No factor is this large, but percentages are.
_LARGEST_FACTOR = 20


def read_scenarios(
    path: PathLike, network: Network, *, warn: Callable[[str], object] = warnings.warn
) -> tuple[Scenario, ...]:
    """Read states of load and generation, for `Problem(scenarios=...)`.

    Args:
        path: a CSV file or workbook. The columns are `scenario`, `hours`, `load` and `generation`; the last two are
            factors. A row that also has a `bus` overrides them there.
        network: the feeder that they scale.
        warn: called with each doubt.

    >>> from dntpdp_milp import read
    >>> with open("seasons.csv", "w") as file:
    ...     print("scenario,hours,load", "winter,2000,1.2", sep="\\n", file=file)
    >>> [(row.name, row.load) for row in read_scenarios("seasons.csv", read("case10ba"))]
    [('winter', 1.2)]
    """
    draft = Draft(ReadOptions(), takes_options=False)
    with located(path):
        data = read_bytes(path, limits.MAX_FILE_BYTES)
        is_workbook = data.startswith((XLSX_START, XLS_START))
        sheets = workbook_sheets(data) if is_workbook else [text_sheet(draft.decode(data), _is_header)]
        found = ((sheet, at) for sheet in sheets for at, (_, row) in enumerate(sheet.rows) if _is_header(row))
        sheet, top = next(found, (None, 0))
        if sheet is None:
            raise InputError("found no header with the columns scenario, hours, load, generation")
        header, roles = sheet.rows[top][1], _roles(sheet.rows[top])
        rows = [(number, row) for number, row in sheet.rows[top + 1 :] if any(row) and row != header]
        numbers = (
            cells.number_of(cell)
            for _, row in rows
            for role, cell in zip(roles, row, strict=False)
            if role in _NUMBERS
        )
        mark = cells.decimal_mark(list(numbers)) or (None if sheet.separator == ";" else "point")
        scenarios, finder = [], BusFinder(network)
        for number, row in rows:
            with located(f"row {number}"):
                if any(row[len(roles) :]):
                    raise InputError(
                        "it has more cells than the header; is a decimal comma also the separator?"
                    )
                scenario = _scenario(dict(zip(roles, [*row, *[""] * len(roles)], strict=False)), mark, finder)
                draft.check_encoding([scenario.name])
                if scenario.bus is not None and scenario.bus not in network.position:
                    raise InputError(
                        f"{scenario.bus} is not a bus; the buses are {name_some(network.position)}"
                    )
                scenarios.append(scenario)
        if not scenarios:
            raise InputError("the table has a header but no scenarios")
        stated = {row.name for row in scenarios if row.bus is None or row.hours is not None}
        if "hours" in roles and (
            strays := dict.fromkeys(row.name for row in scenarios if row.name not in stated)
        ):
            raise InputError(f"scenarios {name_some(strays)} have rows for buses, but none with their hours")
        checked = checked_scenarios(scenarios, network)
    draft.warn(
        "ignored columns", (name for name, role in zip(header, roles, strict=True) if name and not role)
    )
    large = (
        row.name
        for row in checked
        if row.bus is None and max(row.load or 0, row.generation or 0) > _LARGEST_FACTOR
    )
    draft.warn(f"factors above {_LARGEST_FACTOR}, though 1 is the feeder's own value, in scenarios", large)
    for warning in (*draft.warnings, *ScenarioTable(network, checked).idle_factors()):
        warn(f"{path}: {warning}")
    return checked


def _role(header: str) -> str | None:
    return _ROLE_OF.get("".join(filter(str.isalpha, header.casefold())) + "%" * ("%" in header))


def _is_header(row: list[str]) -> bool:
    roles = set(map(_role, row))
    return "scenario" in roles and not roles.isdisjoint(_NUMBERS)


def _roles(header: tuple[int, list[str]]) -> list[str | None]:
    number, names = header
    roles = list(map(_role, names))
    if twice := [role for role in _HEADERS if roles.count(role) > 1]:
        raise InputError(f"row {number}: two columns are the {twice[0]}")
    for name, role in zip(names, roles, strict=True):
        if role is None and (
            meant := next((x for x in ("load", "gen", "hour", "bus") if x in name.casefold()), None)
        ):
            raise InputError(
                f"row {number}: the column {name} looks like {meant}; the columns are "
                f"{', '.join(_HEADERS)}, with factors such as 0.8"
            )
    return roles


def _scenario(row: dict[str | None, str], mark: str | None, finder: BusFinder) -> Scenario:
    values = []
    for role in _NUMBERS:
        with located(f"column {role}"):
            values.append(_number(row.get(role, ""), mark, role))
    bus = finder.find(cells.label_of(row["bus"])) if not cells.is_missing(row.get("bus", "")) else None
    name = row.get("scenario", "")
    if name.casefold().rstrip(":") in ("total", "sum"):
        raise InputError(f"{name} looks like a row of totals; remove it, or give the scenario another name")
    blank = [role for role, value in zip(_NUMBERS, values, strict=True) if value is None and role in row]
    if blank and bus is None:
        raise InputError(f"column {blank[0]} is empty; only a row with a bus may leave it so")
    return Scenario(cells.label_of(row["scenario"]) if row.get("scenario") else "", *values, bus=bus)


def _number(cell: str, mark: str | None, role: str) -> float | None:
    if not cell:
        return None
    number = cells.number_of(cell)
    if number is None or number.unit not in (("", "h") if role == "hours" else ("", "%")):
        raise InputError(f"expected {'hours' if role == 'hours' else 'a factor such as 0.8'}, not {cell}")
    if number.is_ambiguous and (mark is None or ("," in cell and mark == "point" and role != "hours")):
        raise InputError(
            f"{cell} could have a decimal mark or a thousands separator; write it with fewer or more digits"
        )
    value = number.values[mark] if mark in number.values else next(iter(number.values.values()))
    return value / 100 if number.unit == "%" else value
