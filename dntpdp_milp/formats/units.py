"""Units of the quantities that tables, graphs and scripts give."""

import functools
import re
import unicodedata

KM_PER = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "mm": 1e-6, "mi": 1.609344, "kft": 0.3048, "ft": 0.0003048}
PER_UNIT = "pu"
APPARENT = {"kVA": 1.0, "MVA": 1e3, "VA": 1e-3}


def _also_per_length(units: dict[str, float]) -> dict[str, float]:
    lengths = ("km", "m", "mi", "kft", "ft")
    return units | {f"{unit}/{per}": size / KM_PER[per] for unit, size in units.items() for per in lengths}


# For each quantity, its units' sizes in the first one. `pu`, `A` and `unit/length` need more data to convert.
UNITS: dict[str, dict[str, float]] = {
    "length": KM_PER,
    "impedance": _also_per_length({"ohm": 1.0, "mohm": 1e-3}) | {PER_UNIT: 1.0},
    "admittance": _also_per_length({"uS": 1.0, "mS": 1e3, "S": 1e6}) | {PER_UNIT: 1.0},
    "load": {"kW": 1.0, "MW": 1e3, "W": 1e-3, "kvar": 1.0, "Mvar": 1e3, "var": 1e-3, PER_UNIT: 1.0}
    | APPARENT,
    "rating": {"kVA": 1.0, "MVA": 1e3, "kW": 1.0, "MW": 1e3, "A": 1.0, "kA": 1e3, PER_UNIT: 1.0},
    "voltage": {"kV": 1.0, "V": 1e-3},
}
_SPELLINGS = (
    (r"ohm(?:io)?s|ohmio|ω|欧姆?", "ohm"),
    (r"千米|公里", "km"),
    (r"千(?=[瓦乏伏安])", "k"),
    (r"兆(?=[瓦乏伏])", "m"),
    (r"伏安", "va"),
    (r"瓦", "w"),
    (r"乏", "var"),
    (r"伏", "v"),
    (r"标[幺么]值?", "pu"),
    (r"milli(?=ohm)", "m"),
    (r"kilo(?=[mwv])", "k"),
    (r"mega(?=[wv])", "m"),
    (r"met(er|re|ro)s?|米", "m"),
    (r"miles?", "mi"),
    (r"feet|foot", "ft"),
    (r"watts?", "w"),
    (r"volts?$", "v"),
    (r"amp(ere)?s?$|安培?$", "a"),
    (r"perunit", "pu"),
)


@functools.lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """Only the letters and digits of a header or unit, in one spelling and without accents.

    >>> squash("R (Ω/km)")
    'rohmperkm'
    """
    text = unicodedata.normalize("NFKD", text).casefold().replace("/", "per").replace("μ", "u")
    text = re.sub(r"[\W_]+", "", text.replace("%", "percent"))
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text


_BY_SPELLING = {quantity: {squash(unit): unit for unit in units} for quantity, units in UNITS.items()}


def unit_named(quantity: str, text: str) -> str | None:
    return _BY_SPELLING.get(quantity, {}).get(squash(text))
