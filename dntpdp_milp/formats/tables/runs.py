"""Stretches of rows, and what their values alone say: that they are lines, or a list of buses."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from dntpdp_milp.formats.tables.cells import complex_parts, is_number
from dntpdp_milp.formats.topology import Groups

Rows = list[tuple[int, list[str]]]
_COMMENT = re.compile(r"[#%](?:\s|$)|//|```|:?-{3,}:?$|={3,}$")
_LOOK_AHEAD = 4
ENDS = re.compile(r"([0-9]+) ?(?:[-–—]|->|→) ?([0-9]+)")


@dataclass
class Run:
    """Rows of data with no gap, title or header between them, and the rows of words just above."""

    above: Rows = field(default_factory=list)
    rows: Rows = field(default_factory=list)

    @property
    def width(self) -> int:
        return max((at + 1 for _, row in self.rows for at, cell in enumerate(row) if cell), default=0)

    def labels(self, at: int) -> list[str]:
        return [label_at(row, at) for _, row in self.rows if label_at(row, at)]

    def pairs(self, first: int, second: int) -> list[tuple[str, str]]:
        pairs = ((label_at(row, first), label_at(row, second)) for _, row in self.rows)
        return [pair for pair in pairs if all(pair)]


def label_at(row: Sequence[str], at: int) -> str:
    """A cell as a label, near enough to compare it with others."""
    cell = row[at] if at < len(row) else ""
    if not cell.isdigit() and is_number(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return str(int(value))
    return cell


def is_remark(row: Sequence[str]) -> bool:
    return _COMMENT.match(next(filter(None, row), "")) is not None


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(cell[:1].isdigit() and (ENDS.fullmatch(cell) or complex_parts(cell)))


def runs_of(rows: Rows) -> list[Run]:
    is_text = [
        is_remark(row) or "=" in row or not any(map(_is_value, row)) or sum(map(bool, row)) < 2
        for _, row in rows
    ]
    in_data = {cell for (_, row), text in zip(rows, is_text, strict=True) if not text for cell in row}
    runs, after_gap = [Run()], False
    for at, (number, row) in enumerate(rows):
        filled = [cell for cell in row if cell]
        if len(filled) < 2 or "=" in row:
            after_gap = True
            continue
        may_head = after_gap or not runs[-1].rows
        if is_remark(row) and not may_head:
            continue
        if after_gap and runs[-1].rows:
            runs.append(Run())
        after_gap = False
        ahead = range(at + 1, min(at + 1 + _LOOK_AHEAD, len(rows)))
        below = next((rows[x][1] for x in ahead if not is_text[x]), []) if is_text[at] and may_head else []
        heads = any(name and _is_value(cell) for name, cell in zip(row, below, strict=False))
        is_above = is_remark(row) or (heads and in_data.isdisjoint(filled[:2]))
        (runs[-1].above if is_above else runs[-1].rows).append((number, row))
    return [run for run in runs if run.rows]


def buses_in(pairs: Sequence[tuple[str, str]]) -> set[str]:
    return {bus for pair in pairs for bus in pair}


def looks_like_lines(pairs: Sequence[tuple[str, str]]) -> bool:
    """Whether these are a feeder's lines: one part or a few trees, few loops, and no bus on most of them."""
    uses = Counter(bus for pair in pairs for bus in pair)
    if not pairs or any(a == b for a, b in pairs) or any(is_number(x) and not x.isdigit() for x in uses):
        return False
    groups = Groups()
    loops = sum(not groups.join(a, b) for a, b in pairs)
    parts = len(uses) - len(pairs) + loops
    senders, receivers = ({pair[end] for pair in pairs} for end in (0, 1))
    is_forest = len(receivers) + loops >= len(pairs) and len(senders & receivers) >= max(
        parts, len(pairs) / 3
    )
    is_sparse = loops <= max(2, len(pairs) / 2) and max(uses.values()) <= max(3, len(pairs) / 2)
    return is_sparse and (parts == 1 or is_forest)


def lists_buses(labels: Sequence[str], buses: Collection[str], share: float = 0.6) -> bool:
    """Whether a column names at least this share of the buses, each once, and hardly anything else."""
    known = sum(label in buses for label in labels)
    return len(set(labels)) == len(labels) and known >= max(0.75 * len(labels), share * len(buses), 1)


def start_of_other_table(rows: Rows, headers: list[str], keys: Sequence[int]) -> int | None:
    """The row where a table's rows give way to one whose header is unknown, or to a bare list of its buses."""
    if all(sum(map(bool, row)) > 1 for _, row in rows[:-1]):
        return None
    runs, buses = runs_of(rows), set[str]()
    for at, run in enumerate(runs):
        pairs, above = run.pairs(keys[0], keys[-1]), [row for _, row in run.above if not is_remark(row)]
        is_headed = any(3 * sum(map(bool, row)) > 2 * run.width for row in above)
        is_list = (
            len(keys) == 2
            and len(run.rows) > 1
            and (any(a == b for a, b in pairs) or not buses >= buses_in(pairs))
            and lists_buses(run.labels(0), buses, 0.9 if run.width == runs[0].width else 0.6)
        )
        if at and (is_headed or is_list) and not any(row[: len(headers)] == headers for row in above):
            return (run.above or run.rows)[0][0]
        buses |= buses_in(pairs)
    return None


def is_counter(labels: Sequence[str]) -> bool:
    """Whether a column only numbers its rows."""
    return any(list(labels) == [str(n) for n in range(start, start + len(labels))] for start in (0, 1))
