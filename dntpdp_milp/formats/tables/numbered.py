"""Columns that the user gives by number. The table that they fit gets a header with their roles."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from dntpdp_milp.formats.tables import cells
from dntpdp_milp.formats.tables.aligned import header_cells
from dntpdp_milp.formats.tables.headers import Assigned, Unnamed, is_position, positions
from dntpdp_milp.formats.tables.layout import KEYS, blocks_headed_by, headings_of, place_of
from dntpdp_milp.formats.tables.runs import (
    Run,
    buses_in,
    is_remark,
    label_at,
    lists_buses,
    looks_like_lines,
    runs_of,
)
from dntpdp_milp.formats.tables.sheets import Sheet


def with_numbered_lines(sheet: Sheet, named: Mapping[str, str]) -> Sheet:
    """Head the first run that can hold lines in the numbered columns, passing over tables of buses."""
    numbered = positions(named, KEYS["lines"])
    found: list[tuple[Run, list[str], list[tuple[str, str]]]] = []
    for run in runs_of(sheet.rows) if numbered else ():
        if max(numbered.values()) >= run.width:
            continue
        _move_header_rows(run, list(numbered.values()))
        header = header_of(run, sheet, "lines", named)
        if [block.kind for block in blocks_headed_by(header, {})] == ["buses"] and _names_bus(
            header, numbered
        ):
            continue
        header = _assigned(header, numbered)
        headings = headings_of(header, "lines", named)
        first, second = (place_of(role, headings) for role in KEYS["lines"])
        if first is not None and second is not None and (pairs := run.pairs(first, second)):
            found.append((run, header, pairs))
    if not found:
        return sheet
    likely = next((at for at, (_, _, pairs) in enumerate(found) if looks_like_lines(pairs)), 0)
    buses = buses_in([pair for _, _, pairs in found[likely:] for pair in pairs])
    bus = positions(named, KEYS["buses"]).get("bus", 0)
    run, header, _ = next(
        (item for item in found[:likely] if not _is_other_table(item[0], found[likely][0], bus, buses)),
        found[likely],
    )
    return _headed(sheet, run, header)


def _names_bus(header: list[str], numbered: Mapping[str, int]) -> bool:
    """Whether this is a bus table's header and no more: its known columns reach the numbered ones."""
    headings = headings_of(header, "buses", {})
    roles = [heading.role for heading in headings if heading and heading.role != "id"]
    is_plain = len(roles) == len(set(roles)) and not set(roles) <= {"bus", "east", "type"}
    return is_plain and any(
        heading and heading.role not in ("bus", "id")
        for heading in (headings[at] for at in numbered.values())
    )


def _is_other_table(run: Run, lines: Run, bus: int, buses: Collection[str]) -> bool:
    is_title = len(run.rows) == 1 and (run.width != lines.width or not set(run.rows[0][1]) & set(buses))
    return (
        is_title or bool(lines.above) or lists_buses(run.labels(bus), buses, 0.6 * (run.width == lines.width))
    )


def with_numbered_buses(sheets: list[Sheet], named: Mapping[str, str], buses: Collection[str]) -> list[Sheet]:
    """Head the run whose numbered column lists the lines' buses best; beside the lines, if there is no other."""
    bus = positions(named, KEYS["buses"])["bus"]
    found = []
    for sheet in sheets:
        runs, of_lines = runs_of(sheet.rows), False
        for run in runs:
            _move_header_rows(run, [bus], buses)
            header = header_of(run, sheet, "buses", named)
            heads_lines = any(block.kind == "lines" for block in blocks_headed_by(header, named))
            of_lines = heads_lines or (of_lines and not run.above and not lists_buses(run.labels(bus), buses))
            labels = set(run.labels(bus))
            if not labels or (of_lines and (not heads_lines or isinstance(header[bus], Assigned))):
                continue
            misfit = len(labels.symmetric_difference(buses))
            is_poor = 2 * len(labels.intersection(buses)) <= len(labels) or len(run.rows) < 2
            found.append(((is_poor, heads_lines, misfit, sheet.hidden), sheet, run, header))
    if not found:
        return sheets
    _, chosen, run, header = min(found, key=lambda item: item[0])
    return [_headed(x, run, _assigned(header, {"bus": bus})) if x is chosen else x for x in sheets]


def _move_header_rows(run: Run, places: Sequence[int], buses: Collection[str] = ()) -> None:
    """Leading rows are no data if their labels are words that come up nowhere else."""

    def is_data(index: int) -> bool:
        labels = [label_at(run.rows[index][1], at) for at in places]
        others = (label_at(row, at) for _, row in run.rows[index + 1 :] for at in places)
        is_used = any(label in buses for label in labels) or not set(filter(None, labels)).isdisjoint(others)
        return all(map(cells.is_number, labels)) or (all(labels) and is_used)

    used = {label for at in places for label in run.labels(at)}
    while (
        run.above
        and not is_remark(run.above[-1][1])
        and used & {label_at(run.above[-1][1], at) for at in places}
    ):
        run.rows.insert(0, run.above.pop())
        used |= {label_at(run.rows[0][1], at) for at in places} - {""}
    first = next((at for at in range(min(len(run.rows), 20)) if is_data(at)), 0)
    if len(places) > 1 or buses:
        run.above, run.rows = run.above + run.rows[:first], run.rows[first:]


def header_of(run: Run, sheet: Sheet, kind: str, named: Mapping[str, str]) -> list[str]:
    """The best names for a run's columns that the two rows above it give."""
    width, ways = run.width, [list[str]()]
    if run.above:
        rows = [_fitted(row, width, sheet) for _, row in run.above[-2:]]
        if any(isinstance(cell, Assigned) for cell in rows[-1]):
            return rows[-1]
        joined = [" ".join(filter(None, both)) for both in zip(*rows, strict=True)]
        has_units_below = sum(map(bool, rows[0])) >= sum(map(bool, rows[-1])) and _known(joined, kind, {})[0]
        ways = [joined, rows[-1], rows[0]] if has_units_below else [rows[-1], joined, rows[0]]
    header: list[str] = max(ways, key=lambda names: _known(names, kind, named))
    filled = {at for _, row in run.rows for at, cell in enumerate(row) if cell}
    header = header + [""] * (width - len(header))
    return [name or (Unnamed(f"column {at + 1}") if at in filled else "") for at, name in enumerate(header)]


def _fitted(row: list[str], width: int, sheet: Sheet) -> list[str]:
    if row[0] in ("#", "%") and sheet.separator == " " and len(row) != width:
        row = row[1:]
    if sheet.separator == " " and len(row) != width:
        row = header_cells(" ".join(row), width)
    return (row + [""] * width)[:width]


def _known(header: list[str], kind: str, named: Mapping[str, str]) -> tuple[int, int]:
    names = {role: name for role, name in named.items() if not is_position(name)}
    headings = [heading for heading in headings_of(header, kind, names) if heading]
    return len(headings), sum(heading.unit is not None for heading in headings)


def _assigned(header: list[str], numbered: Mapping[str, int]) -> list[str]:
    roles = {at: role for role, at in numbered.items()}
    return [
        Assigned.to(roles[at], name or f"column {at + 1}") if at in roles else name
        for at, name in enumerate(header)
    ]


def _headed(sheet: Sheet, run: Run, header: list[str]) -> Sheet:
    """The sheet with `header` in place of the rows of words above the run."""
    first = run.rows[0][0]
    replaced = {number for number, _ in run.above[-2:]}
    at = next(at for at, (_, row) in enumerate(sheet.rows) if row is run.rows[0][1])
    above = [item for item in sheet.rows[:at] if item[0] not in replaced]
    rows = [*above, (max(replaced, default=first - 1), header), *sheet.rows[at:]]
    return replace(sheet, rows=rows, titles=(*sheet.titles, *(number for number, _ in run.above)))
