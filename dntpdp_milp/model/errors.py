"""The errors that users see, and helpers for their wording."""

from collections.abc import Iterable

from dntpdp_milp.model.keywords import with_keywords

# The command line leaves out an error's notes that start with this.
FOR_PYTHON = "In Python: "


class DntpdpError(Exception):
    """Base of every error that this package raises on purpose.

    Its text names Python's keywords. If it names any, a second line says the same with the command line's flags.

    >>> print(InputError("use --method local"))
    use `method="local"`
    On the command line: use --method local
    """

    def __str__(self) -> str:
        message = super().__str__()
        in_python = with_keywords(message)
        return message if in_python == message else f"{in_python}\nOn the command line: {message}"


class InputError(DntpdpError, ValueError):
    """A file, option or problem that cannot be used. The command line exits with 2."""


class InfeasibleError(DntpdpError):
    """Proven: no radial configuration meets the constraints. The command line exits with 1."""


class NoResultError(DntpdpError):
    """A method stopped or failed before it had any answer. This proves nothing."""


def as_raised(error: Exception) -> str:
    """An error's message with its flags: for the command line, for documents, and to quote in another error."""
    return Exception.__str__(error) if isinstance(error, DntpdpError) else str(error)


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
