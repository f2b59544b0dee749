"""How a notebook shows a network or a result."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """The wording lives in a layer above the model, so the package's root hands it in."""

    _html_of: ClassVar[Callable[[Any], str] | None] = None

    @staticmethod
    def show_with(html_of: Callable[[Any], str]) -> None:
        Displayed._html_of = html_of

    def _repr_html_(self) -> str | None:
        return Displayed._html_of(self) if Displayed._html_of else None
