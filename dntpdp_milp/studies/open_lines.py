"""A configuration as papers give it: the list of its open lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from dntpdp_milp.model.errors import InputError, as_raised, name_some
from dntpdp_milp.model.network import Line, Network

_NUMBER = r"[sS]?([0-9]{1,9})"
_DASH = "-–—"


class Reading(NamedTuple):
    """`how` completes "the open lines are read ..."."""

    lines: list[Line]
    how: str

    def __str__(self) -> str:
        return f"the open lines are read {self.how}: {name_some(map(_shown, self.lines), 30) or 'none'}"


def read_text(network: Network, text: str) -> Reading:
    """A list with commas, semicolons or spaces between its items, after `rows:`, `ids:` or `ends:` if it says how.

    >>> from dntpdp_milp import read
    >>> print(read_text(read("case33bw"), "7, 9, 14, 32, 37"))
    the open lines are read as rows, counted from 1: 7-8, 9-10, 14-15, 32-33, 25-29
    """
    word, colon, rest = text.partition(":")
    way = word.strip().lower() if colon else ""
    listing = re.sub(rf"(?<=\d)\s+([{_DASH}])\s+(?=\d)", r"\1", rest if way in _WAYS else text).strip()
    separator = next((mark for mark in ";," if mark in listing), None)
    is_one = separator is None and any(line.id == listing for line in network.lines)
    names = [listing] if is_one else [name.strip() for name in listing.split(separator) if name.strip()]
    if way not in _WAYS:
        return read_names(network, names)
    if way == "rows":
        names = [row for name in names for row in _spelled_out(name, len(network.lines))]
    how, find = _WAYS[way]
    return _distinct(Reading([find(network, name) for name in names], how))


def read_names(network: Network, names: Sequence[str]) -> Reading:
    """Every way of reading that fits all the names is tried, and they must agree."""
    readings, failures = [], []
    for way, (how, find) in _WAYS.items():
        try:
            readings.append((way, Reading([find(network, name) for name in names], how)))
        except InputError as error:
            failures.append(f"{how}, {as_raised(error)}")
    if len({frozenset(reading.lines) for _, reading in readings}) > 1:
        choices = (f"{way}: gives {name_some(map(_shown, reading.lines), 5)}" for way, reading in readings)
        raise InputError(
            f"the open lines can be read in more than one way; start with one: {'; '.join(choices)}"
        )
    if readings:
        return _distinct(readings[0][1])
    if not any(re.fullmatch(_NUMBER, name) for name in names):
        try:
            return _distinct(Reading([network.find_line(name) for name in names], "by id or as A-B"))
        except InputError:
            pass
    raise InputError(f"the open lines fit no way of naming them: {'; '.join(failures)}")


def _by_row(network: Network, name: str) -> Line:
    if not (number := re.fullmatch(_NUMBER, name)):
        hint = " (a range needs rows: before the list)" * bool(re.fullmatch(rf"\d+[{_DASH}]\d+", name))
        raise InputError(f"{name:.40} is no row number{hint}")
    if not 1 <= int(number[1]) <= len(network.lines):
        raise InputError(f"there is no row {number[1]}: the lines are rows 1 to {len(network.lines)}")
    return network.lines[int(number[1]) - 1]


def _by_id(network: Network, name: str) -> Line:
    if (line := next((line for line in network.lines if line.id == name), None)) is None:
        raise InputError(f"no line has the id {name:.40}")
    return line


def _by_ends(network: Network, name: str) -> Line:
    pairs = [{name[:at].strip(), name[at + 1 :].strip()} for at, char in enumerate(name) if char in _DASH]
    lines = [line for line in network.lines if {line.from_bus, line.to_bus} in pairs]
    if len(lines) > 1:
        raise InputError(
            f"{name:.40} fits several lines, with the ids {name_some(line.id for line in lines)}"
        )
    if not lines:
        raise InputError(f"{name:.40} is not two buses that a line joins")
    return lines[0]


_WAYS: dict[str, tuple[str, Callable[[Network, str], Line]]] = {
    "rows": ("as rows, counted from 1", _by_row),
    "ends": ("by their buses", _by_ends),
    "ids": ("by id", _by_id),
}


def _spelled_out(name: str, rows: int) -> Iterator[str]:
    span = re.fullmatch(rf"{_NUMBER}[{_DASH}]{_NUMBER}", name)
    if span and not int(span[1]) <= int(span[2]) <= rows:
        raise InputError(f"{name} is no range within the rows 1 to {rows}")
    yield from map(str, range(int(span[1]), int(span[2]) + 1)) if span else [name]


def _distinct(reading: Reading) -> Reading:
    seen: set[str] = set()
    for line in reading.lines:
        if line.id in seen:
            raise InputError(f"the open lines name {_shown(line)} twice")
        seen.add(line.id)
    return reading


def _shown(line: Line) -> str:
    return line.id if line.id.startswith(line.ends) else f"{line.id} ({line.ends})"
