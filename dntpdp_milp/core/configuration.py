"""A valued radial configuration, and the limits that it breaks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dntpdp_milp.core.paths import Forest
from dntpdp_milp.model.errors import name_some


class Breach(NamedTuple):
    """A broken limit. `excess` is its size, `verb` and `text` complete "the configuration ..."."""

    excess: float
    verb: str
    text: str


@dataclass(frozen=True)
class Configuration:
    """Lines and buses by index. `changes` counts the lines that leave today's state."""

    closed: tuple[int, ...]
    sources: tuple[int, ...]
    forest: Forest
    min_p: int
    changes: int
    breaches: list[Breach]

    @property
    def holds(self) -> bool:
        return not self.breaches

    @property
    def excess(self) -> float:
        return sum(breach.excess for breach in self.breaches)


def describe(breaches: Iterable[Breach]) -> str:
    """As "overloads line 1-2 (40 kVA, limit 30)", the worst first."""
    texts: dict[str, list[str]] = {}
    for breach in sorted(breaches, key=lambda breach: -breach.excess):
        texts.setdefault(breach.verb, []).append(breach.text)
    return ", and ".join(f"{verb} {name_some(some)}" for verb, some in texts.items())
