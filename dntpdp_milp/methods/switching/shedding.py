"""The least load that must stay dark, and the fewest changes that go with it."""

import math
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.kernels.sweep import DARK, NO_ARC
from dntpdp_milp.methods.restoration.grids import equipment_of
from dntpdp_milp.methods.restoration.kernels.grid import NOTHING
from dntpdp_milp.methods.restoration.restorer import WORK_PER_SECOND, Restoration, Restorer
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.best import branch, tree_search
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.control import Control

_AFTERTHOUGHT_SECONDS = 30.0
# Nominal seconds of the compiled searches. The MILP joins in once a turn is longer than `_ALONE_SECONDS`.
_FIRST_TURN_SECONDS, _ALONE_SECONDS = 0.5, 4.0
_CHANGES_SECONDS = 0.05, 0.5, 15.0
_ANNEALING = 0.1


class Shed(NamedTuple):
    """No configuration leaves less than `floor` dark; it is infinite if none holds at all."""

    best: Configuration | None
    floor: float


def least_unserved(arrays: SwitchingArrays, control: Control) -> Shed:
    """The problem must shed load. The compiled search takes turns with the MILP, which also sees voltages rise."""
    restorer, incumbent = Restorer(equipment_of(arrays), control), Incumbent(arrays, "unserved")
    restorer.try_ties()
    tree, seconds = None, _FIRST_TURN_SECONDS
    while True:
        restorer.anneal(_ANNEALING * seconds * WORK_PER_SECOND)
        can_go_on = restorer.prove(seconds * WORK_PER_SECOND)
        found = restorer.found
        if found.feed is not None:
            incumbent.offer(found.feed)
        floor = math.inf if found.floor == NOTHING else found.floor
        incumbent.floor = min(max(incumbent.floor, floor), incumbent.cutoff)
        if incumbent.proven or control.should_stop():
            break
        control.report("Shedding load", None, _gap(incumbent))
        can_go_on = can_go_on and not found.proven
        if seconds > _ALONE_SECONDS or not can_go_on:
            if (tree := tree or tree_search(incumbent, control)) is not None:
                branch(
                    tree, incumbent, control.within(seconds / 2) if can_go_on else control, "Shedding load"
                )
            if incumbent.proven or not can_go_on:
                break
        seconds *= 2
    return Shed(incumbent.best, incumbent.floor)


def with_fewest_changes(
    arrays: SwitchingArrays, best: Configuration, control: Control
) -> tuple[Configuration, bool]:
    """Among those that leave no more dark than `best`, and whether that is proven."""
    fewer, control = (
        Incumbent(arrays, "changes", most_unserved=best.unserved),
        control.within(_AFTERTHOUGHT_SECONDS),
    )
    fewer.keep(best)
    restorer = Restorer(equipment := equipment_of(arrays), control)
    restorer.take_up(equipment, Restoration(_feed_of(arrays, best), best.unserved, best.changes))
    for seconds in _CHANGES_SECONDS:
        restorer.lessen_changes(seconds * WORK_PER_SECOND)
        if (found := restorer.found).feed is not None:
            fewer.offer(found.feed)
        if found.fewest_changes and found.changes == fewer.cutoff:
            return fewer.best or best, True
        restorer.anneal(min(seconds, 1.0) * WORK_PER_SECOND, for_changes=True)
    if not fewer.proven and not control.should_stop() and (tree := tree_search(fewer, control)) is not None:
        branch(tree, fewer, control, "Reducing the changes")
    return fewer.best or best, fewer.proven


def _feed_of(arrays: SwitchingArrays, found: Configuration) -> Ints:
    lines = np.array(found.forest.parent_edge)
    feed = np.where(lines >= 0, 2 * lines + (arrays.starts[2 * lines] == np.arange(len(lines))), NO_ARC)
    feed[list(found.dark)] = DARK
    return feed


def _gap(incumbent: Incumbent) -> str:
    return f"gap {1 - incumbent.floor / incumbent.cutoff:.2%}" if incumbent.best else ""
