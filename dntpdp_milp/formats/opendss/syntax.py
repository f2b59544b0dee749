"""The words and values of an OpenDSS command."""

import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dntpdp_milp.model.errors import InputError

# A property's name, or "" for a value given by position, and the value.
Parameter = tuple[str, str]

_TOKEN = re.compile(
    r"""!|//|=|"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^]]*]?|\{[^}]*}?|(?:[^\s,=!/]|/(?!/))++""",
)
_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_UNARY: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "sqr": lambda x: x * x,
    "inv": lambda x: 1 / x,
    "ln": math.log,
    "log10": math.log10,
    "exp": math.exp,
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
}


def commands(text: str) -> Iterator[tuple[int, list[Parameter]]]:
    """Each command with its line number. A block comment takes whole lines, from `/*` at the start of one."""
    in_comment = False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif parameters := split_parameters("~ " + line[1:] if line.startswith("~") else line):
            yield number, parameters


def split_parameters(line: str) -> list[Parameter]:
    """
    >>> split_parameters("New Line.a, bus1 = x kvs=[4 4] ! spare")
    [('', 'New'), ('', 'Line.a'), ('bus1', 'x'), ('kvs', '4 4')]
    """
    parameters: list[Parameter] = []
    awaits_value = False
    for token in _TOKEN.findall(line):
        if token in ("!", "//"):
            break
        if token == "=":
            if parameters and not parameters[-1][0]:
                parameters[-1], awaits_value = (parameters[-1][1].lower(), ""), True
            continue
        value = token[1:].removesuffix(_CLOSING[token[0]]) if token[0] in _CLOSING else token
        parameters.append((parameters.pop()[0] if awaits_value else "", value))
        awaits_value = False
    return parameters


def words(text: str) -> list[str]:
    return text.split()


def completed(word: str, names: Sequence[str]) -> str | None:
    """The name that a word stands for: itself, or else the first one that it abbreviates."""
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)


def items(text: str) -> list[str]:
    return [item.strip("\"'") for item in re.split(r"[\s,|]+", text) if item]


@functools.lru_cache(maxsize=4096)
def number(text: str) -> float:
    """A number, or in-line arithmetic in reverse Polish notation.

    >>> number("8 1000 /")
    0.008
    """
    stack: list[Any] = []
    try:
        for word in items(text.lower()):
            if word in _BINARY:
                stack[-2:] = [_BINARY[word](stack[-2], stack[-1])]
            elif word in _UNARY:
                stack[-1] = _UNARY[word](stack[-1])
            else:
                stack.append(math.pi if word == "pi" else float(word))
        [value] = stack
    except (ArithmeticError, IndexError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"expected a number, not {text[:40]!r}")
    return float(value)


def count(text: str, most: int = 50) -> int:
    value = number(text)
    if not value.is_integer() or not 0 <= value <= most:
        raise InputError(f"expected a whole number from 0 to {most}, not {text[:40]!r}")
    return int(value)


def is_yes(text: str) -> bool:
    if text[:1].lower() not in ("y", "t", "n", "f"):
        raise InputError(f"expected yes or no, not {text[:40]!r}")
    return text[0].lower() in "yt"


def positive_sequence(text: str, phases: int) -> float:
    """Of a matrix given whole or as its lower triangle: the mean self term less the mean mutual term.

    >>> positive_sequence("3 | 1 5", 2)
    3.0
    """
    rows = [[number(item) for item in items(row)] for row in text.split("|") if row.strip()]
    if len(rows) == 1 and phases > 1:
        flat, is_whole = rows[0], len(rows[0]) == phases * phases
        starts = [at * phases if is_whole else at * (at + 1) // 2 for at in range(phases)]
        rows = [flat[start : start + at + 1] for at, start in enumerate(starts)]
    rows = rows[:3]  # further conductors are neutrals
    if not rows or any(len(row) <= at for at, row in enumerate(rows)):
        raise InputError(f"expected a matrix for {phases} phases, not {text[:40]!r}")
    mutual = [value for at, row in enumerate(rows) for value in row[:at]]
    return sum(row[at] for at, row in enumerate(rows)) / len(rows) - sum(mutual) / (len(mutual) or 1)
