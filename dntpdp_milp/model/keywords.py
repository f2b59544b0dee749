"""Messages are written with the command line's flags. This words them for Python."""

import re
from typing import NamedTuple


class Keyword(NamedTuple):
    """What a flag is in Python. `value` matches the word after the flag, if that is its value and not prose."""

    name: str
    value: str | None = None
    is_switch: bool = False


_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?|[A-Z]\b"
_NAME = r"(?!(?:must|applies)\b)\w[\w|-]*"
_PAIRS = r"\w+=[^\s,;:]+(?:,\w+=[^\s,;:]+)*"


def _same_name(flags: str, value: str | None = None, *, is_switch: bool = False) -> dict[str, Keyword]:
    return {flag: Keyword(flag.replace("-", "_"), value, is_switch) for flag in flags.split()}


KEYWORDS = {
    **_same_name("candidates encoding format plan scenario scenarios scheduler sheet source-sites sources"),
    **_same_name("add base-kv base-mva budget cost-per-km r-ohm-per-km new-kv place-sources", _NUMBER),
    **_same_name("distance-resolution load-resolution max-new-per-bus max-switching tolerance", _NUMBER),
    **_same_name("crossover generations mutation population effort seed time-limit workers", _NUMBER),
    **_same_name("bus-names drop-islands power-flow ratings resolve shed-load switches-only", is_switch=True),
    **_same_name("distance existing inner method methods objective radiality weight", _NAME),
    **_same_name("coordinates decimal", r"\w+(?:\|\w+)+"),
    **_same_name("columns units", _PAIRS),
    **_same_name("buses", r"\S+(?=: )"),
    **_same_name("ties", r"(?:last:)?\d+(?:[-,]\d+)*|loops"),
    "max-length": Keyword("max_length_km", _NUMBER),
    "min-voltage": Keyword("min_voltage_pu", _NUMBER),
    "max-voltage": Keyword("max_voltage_pu", _NUMBER),
    "max-loading": Keyword("max_loading_percent", _NUMBER),
    "outage": Keyword("outages"),
    "rating": Keyword("Line.rating_kva"),
    "no-switch": Keyword("Line.switchable"),
    "capacity": Keyword("Bus.capacity_kva"),
    **{
        f"new-{name.replace('_', '-')}": Keyword(f"NewLineData.{name}")
        for name in ("length_km", "r_ohm_per_km", "x_ohm_per_km", "b_us_per_km", "rating_kva")
    },
}


def with_keywords(message: str) -> str:
    """The message with each flag as its keyword. Quoted text and file names stay.

    >>> with_keywords("below --min-voltage 0.95; use --radiality forest, or --drop-islands")
    'below `min_voltage_pu=0.95`; use `radiality="forest"`, or `drop_islands=True`'
    """
    for flag, keyword in KEYWORDS.items():
        value = f"(?: ({keyword.value}))?" if keyword.value else "()"
        pattern = rf"(?<![^\s(])--{flag}(?![\w-]|\.\w){value}"
        while found := re.search(pattern, message):
            message = f"{message[: found.start()]}`{_argument(keyword, found[1])}`{message[found.end() :]}"
    return message


def _argument(keyword: Keyword, value: str | None) -> str:
    if not value:
        return keyword.name + "=True" * keyword.is_switch
    if keyword.value == _NUMBER:
        return f"{keyword.name}={value}"
    if keyword.value == _PAIRS:
        pairs = (pair.split("=", 1) for pair in value.split(","))
        entries = (f'"{key}": ' + (item if item.isdigit() else f'"{item}"') for key, item in pairs)
        return f"{keyword.name}={{{', '.join(entries)}}}"
    return f"{keyword.name}=" + " or ".join(f'"{choice}"' for choice in value.split("|"))
