"""A valued radial configuration, and the limits that it breaks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from dntpdp_milp.core.paths import Forest
from dntpdp_milp.model.errors import name_some

if TYPE_CHECKING:
    from dntpdp_milp.core.power_flow import Flows


class Breach(NamedTuple):
    """A broken limit. `excess` is its size, `verb` and `text` complete "the configuration ..."."""

    excess: float
    verb: str
    text: str


@dataclass(frozen=True)
class Configuration:
    """Lines and buses by index. `changes` counts the lines that leave today's state.

    `closed` holds only lines with supply. `unserved` is the load of the `dark` buses, as in `IndexedProblem.loads`.
    `flows` are there if the problem needs them.
    """

    closed: tuple[int, ...]
    sources: tuple[int, ...]
    forest: Forest
    min_p: int
    changes: int
    breaches: list[Breach]
    dark: tuple[int, ...] = ()
    unserved: int = 0
    flows: "Flows | None" = None

    @property
    def losses_kw(self) -> float:
        """The mean over the scenarios; infinite without a flow."""
        return (
            math.inf
            if self.flows is None or math.isnan(self.flows.mean_losses_kw)
            else self.flows.mean_losses_kw
        )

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
