"""Which rows of a table are ties: those that `--ties` names, and those that its layout suggests."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from dntpdp_milp.formats.topology import Groups
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Line, Network

_ROWS = re.compile(r"([0-9]{1,9})(?:[-–]([0-9]{1,9}))?")
_LAST = re.compile(r"last:([0-9]{1,9})")


def with_ties(network: Network, rows: str, dropped_rows: Collection[int] = ()) -> Network:
    """Open the lines in these rows. `dropped_rows` count, though the reader made no line of them."""
    count = len(network.lines) + len(dropped_rows)
    text = "".join(rows.lower().split())
    if text == "loops":
        opened = set(loop_closers(network.lines, network.sources))
    else:
        named = _rows_named(text, count)
        kept = (row for row in range(1, count + 1) if row not in dropped_rows)
        opened = {at for at, row in enumerate(kept) if row in named}
    lines = tuple(replace(x, closed=False) if at in opened else x for at, x in enumerate(network.lines))
    note = f"--ties {text} opens {name_some(lines[at].ends for at in sorted(opened)) or 'no line'}"
    return replace(network, lines=lines, notes=(*network.notes, note))


def _rows_named(text: str, count: int) -> set[int]:
    rows: set[int] = set()
    for part in dict.fromkeys(text.split(",")):
        if found := _LAST.fullmatch(part):
            first, last = count - int(found[1]) + 1, count
        elif found := _ROWS.fullmatch(part):
            first, last = int(found[1]), int(found[2] or found[1])
        else:
            raise InputError(f"--ties takes rows such as 33-37 or 7,9,14, last:5 or loops, not {part[:40]!r}")
        if not 1 <= first <= last <= count:
            raise InputError(f"--ties {part}: the lines are rows 1 to {count}, not counting the header")
        rows.update(range(first, last + 1))
    return rows


def loop_closers(lines: Sequence[Line], sources: Sequence[str]) -> list[int]:
    """The places of the closed lines that close a loop, or join two sources, when taken in order."""
    groups = Groups()
    for source in sources:
        groups.join(sources[0], source)
    return [
        at for at, line in enumerate(lines) if line.closed and not groups.join(line.from_bus, line.to_bus)
    ]


def likely_ties(lines: Sequence[Line], sources: Sequence[str]) -> str | None:
    """The value for `--ties`, if the table shows it. Any line of a loop could be its tie, so most do not.

    Two habits of authors do: line k feeds bus k + 1, and the ties come last.
    """
    if not sources and len(_unfed(lines, lines)) > 1:
        return None  # rows that join these buses are ties only if the buses are sources
    sources = sources or _unfed(lines, lines) or likely_sources(lines)
    closers = _without_twins(lines, loop_closers(lines, sources))
    if not closers:
        return None
    rows = _outside_numbering(lines, sources, backwards=False)
    if rows and rows[0] == len(lines) - len(rows):
        return f"last:{len(rows)}"
    if rows is not None:
        return (
            _as_ranges(rows) if rows and rows == _outside_numbering(lines, sources, backwards=True) else None
        )
    starts = [(len(line.from_bus), line.from_bus) for line in lines]
    if all(bus.isdigit() for _, bus in starts) and starts == sorted(starts):
        return None  # sorting has put the ties anywhere
    first = len(lines) - len(closers)
    # Where every bus is at the receiving end of a row, the only such row of a bus is no tie.
    has_direction = set(_unfed(lines, lines)) <= set(sources)
    if closers[0] != first or (has_direction and not set(_unfed(lines, lines[:first])) <= set(sources)):
        return None
    return f"last:{len(closers)}"


def likely_sources(lines: Sequence[Line]) -> list[str]:
    """The buses from which all lines lead away, the first row's among them. Empty unless that is plain."""
    plain = set(loop_closers(lines, ()))
    radial = [line for at, line in enumerate(lines) if line.closed and at not in plain]
    for sources in (_unfed(lines, [line for line in lines if line.closed]), _unfed(lines, radial)):
        closers = set(loop_closers(lines, sources))
        kept = [line for at, line in enumerate(lines) if line.closed and at not in closers]
        feeding = {line.from_bus for line in kept}
        if lines[0].from_bus in sources and feeding >= set(sources) and _unfed(lines, kept) == sources:
            return sources
    return []


def _unfed(lines: Iterable[Line], feeding: Iterable[Line]) -> list[str]:
    """The buses of `lines` that are at the receiving end of none of `feeding`."""
    fed = {line.to_bus for line in feeding}
    return list({bus: None for line in lines for bus in (line.from_bus, line.to_bus) if bus not in fed})


def _without_twins(lines: Sequence[Line], places: Iterable[int]) -> list[int]:
    """A row that repeats an earlier pair of buses is more likely a second circuit than a tie."""
    first: dict[frozenset[str], int] = {}
    for at, line in enumerate(lines):
        first.setdefault(frozenset((line.from_bus, line.to_bus)), at)
    return sorted(set(places) & set(first.values()))


def _outside_numbering(lines: Sequence[Line], sources: Sequence[str], backwards: bool) -> list[int] | None:
    """The rows that are left when the others feed the buses in the order of their numbers, if they do."""
    buses = {bus for line in lines for bus in (line.from_bus, line.to_bus)} - set(sources)
    if not all(bus.isascii() and bus.isdigit() for bus in buses):
        return None
    waiting = sorted(buses, key=lambda bus: (len(bus), bus), reverse=not backwards)
    feeding, left = [], []
    for at in reversed(range(len(lines))) if backwards else range(len(lines)):
        if waiting and lines[at].to_bus == waiting[-1]:
            waiting.pop()
            feeding.append(lines[at])
        else:
            left.append(at)
    return None if waiting or loop_closers(feeding, sources) else _without_twins(lines, left)


def _as_ranges(places: Sequence[int]) -> str:
    """
    >>> _as_ranges([3, 6, 7, 8])
    '4,7-9'
    """
    rows = {at + 1 for at in places}
    starts, stops = (sorted(row for row in rows if row + step not in rows) for step in (-1, 1))
    return ",".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(starts, stops, strict=True))
