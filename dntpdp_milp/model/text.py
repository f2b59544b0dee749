"""Users' labels and counts as text."""

import unicodedata

_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(label: object) -> str:
    r"""The text with control characters spelled out: they steer terminals, and XML cannot hold them.

    >>> print(visible("a\x1b[2J"))
    a\x1b[2J
    """
    text = str(label)
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs", "Cn") or char in _DIRECTION_CONTROLS
        else char
        for char in text
    )


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "bus"), counted(2, "bus"), counted(2, "switch"), counted(0, "line")
    ('1 bus', '2 buses', '2 switches', '0 lines')
    """
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith(('s', 'ch')) else 's'}"
