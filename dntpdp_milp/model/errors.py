"""The errors that users see, and helpers for their wording."""

from collections.abc import Iterable


class DntpdpError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(DntpdpError, ValueError):
    """A file, option or problem that cannot be used. The command line exits with 2."""


class InfeasibleError(DntpdpError):
    """Proven: no radial configuration meets the constraints. The command line exits with 1."""


class NoResultError(DntpdpError):
    """A method stopped or failed before it had any answer. This proves nothing."""


def name_some(names: Iterable[object], most: int = 10) -> str:
    """List names for a message, cut short when there are many.

    >>> name_some("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{what} must be one of {', '.join(allowed)}, not {value!r}")
