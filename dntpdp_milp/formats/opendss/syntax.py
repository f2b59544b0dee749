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

_QUOTED = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^]]*]?|\{[^}]*}?"""
_TOKEN = re.compile(rf"!|//|=|,(?=\s*,)|{_QUOTED}|(?:[^\s,=!/]+|/(?!/))+")
_ITEM = re.compile(rf"{_QUOTED}|[^\s,|]+")
_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "atan2": lambda y, x: math.degrees(math.atan2(y, x)),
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
    "asin": lambda x: math.degrees(math.asin(x)),
    "acos": lambda x: math.degrees(math.acos(x)),
    "atan": lambda x: math.degrees(math.atan(x)),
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
        if token == ",":  # two commas leave an empty value between them
            token = "''"
        if token == "=":
            if parameters and not parameters[-1][0]:
                parameters[-1], awaits_value = (parameters[-1][1].lower(), ""), True
            continue
        parameters.append((parameters.pop()[0] if awaits_value else "", _unquoted(token)))
        awaits_value = False
    return parameters


def _unquoted(token: str) -> str:
    return token[1:].removesuffix(_CLOSING[token[0]]) if token[0] in _CLOSING else token


def words(text: str) -> list[str]:
    return text.split()


def completed(word: str, names: Sequence[str]) -> str | None:
    """The name that a word stands for: itself, or else the first one that it abbreviates."""
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)


def items(text: str) -> list[str]:
    """The entries of an array, each of which may be quoted.

    >>> items('12.47, "2.4 3 sqrt *"')
    ['12.47', '2.4 3 sqrt *']
    """
    return [_unquoted(item) for item in _ITEM.findall(text)]


@functools.lru_cache(maxsize=4096)
def number(text: str) -> float:
    """A number, or in-line arithmetic in reverse Polish notation.

    >>> number("8 1000 /")
    0.008
    """
    stack: list[Any] = []
    try:
        for word in text.lower().replace(",", " ").split():
            if word in _BINARY:
                stack[-2:] = [_BINARY[word](stack[-2], stack[-1])]
            elif word in _UNARY:
                stack[-1] = _UNARY[word](stack[-1])
            elif word == "swap":
                stack[-2:] = stack[-1], stack[-2]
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
