"""The least load that must stay dark, and the fewest changes that go with it."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.kernels.sweep import DARK
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.best import branch, tree_search
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.runtime.control import Control

_AFTERTHOUGHT_SECONDS = 30.0


class Shed(NamedTuple):
    """No configuration leaves less than `floor` dark; it is infinite if none holds at all.

    `fewest_changes`: none that leaves as little dark as `best` changes fewer lines.
    """

    best: Configuration | None
    floor: float
    fewest_changes: bool


def least_unserved(arrays: SwitchingArrays, control: Control, fewest_changes: bool = True) -> Shed:
    """The problem must shed load."""
    indexed, incumbent = arrays.indexed, Incumbent(arrays, "unserved")
    widest = arrays.grown({at for at in indexed.usable if at not in indexed.ties})
    incumbent.floor = int(indexed.loads[widest == DARK].sum())
    incumbent.offer(widest)
    incumbent.offer(np.where(indexed.merged == indexed.merged[arrays.sources[0]], widest, DARK))
    if not incumbent.proven and (tree := tree_search(incumbent, control)) is not None:
        branch(tree, incumbent, control, "Shedding load")
    if (best := incumbent.best) is None or not incumbent.proven or not fewest_changes:
        return Shed(best, incumbent.floor, False)
    fewer, control = (
        Incumbent(arrays, "changes", most_unserved=best.unserved),
        control.within(_AFTERTHOUGHT_SECONDS),
    )
    fewer.keep(best)
    if not fewer.proven and (tree := tree_search(fewer, control)) is not None:
        branch(tree, fewer, control, "Reducing the changes")
    return Shed(fewer.best, incumbent.floor, fewer.proven)
