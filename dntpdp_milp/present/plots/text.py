"""Users' text in a figure: never TeX, and in a font that has its letters."""

import contextlib
import functools
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font
from matplotlib.legend import Legend

from dntpdp_milp.model.text import visible
from dntpdp_milp.present.numbers import shortened

SMALL, NORMAL = 7.5, 8.5


@functools.cache
def _letters(path: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError):
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()


def _families(text: str) -> list[str]:
    """The configured font, then installed ones for the letters that it lacks."""
    families = list(rcParams["font.family"])
    lacking = set(map(ord, text)) - _letters(font_manager.findfont(font_manager.FontProperties()))
    if not lacking:
        return families
    upright = (
        font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)
    )
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        if lacking and "Last Resort" not in font.name and lacking & _letters(font.fname):
            lacking -= _letters(font.fname)
            families.append(font.name)
    return families


def literal(*texts: str) -> dict[str, Any]:
    """Text properties under which these texts show as they are."""
    return {"parse_math": False, "usetex": False, "fontfamily": _families("".join(texts).replace("\n", ""))}


def tidy(text: str, most: int = 48) -> str:
    return shortened(visible(text), most)


def add_legend(ax: Axes, entries: list[tuple[Any, str]], **options: Any) -> Legend:
    # matplotlib drops labels that start with an underscore, so they are filled in afterwards.
    legend = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), fontsize=SMALL, **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=tidy(label), **literal(tidy(label)))
    return legend
