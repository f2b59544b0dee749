"""The tasks that workers do on single outages. Each returns what it found, case by case, and the work it took."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dntpdp_milp.methods.restoration.grids import Equipment
from dntpdp_milp.methods.restoration.restorer import Restoration, Restorer
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.runtime.control import Control

# Shares of a second's work, for one case of the quick searches.
_QUICK_ANNEALING, _QUICK_PROOF, _QUICK_CHANGES = 0.01, 0.005, 0.01
# The share of a case's work that goes to annealing.
_BEFORE_PROOF, _BEFORE_CHANGES = 0.1, 0.3

Answer = tuple[list[Restoration], int]


class Case(NamedTuple):
    """The outage of `line`. `hints` are configurations that served in similar cases."""

    line: int
    known: Restoration
    hints: list[Ints]


def without_search(equipment: Equipment, lines: Sequence[int]) -> Iterator[Restoration]:
    """For cases that no time is left for."""
    restorer = Restorer(equipment, Control())
    for line in lines:
        restorer.take_up(equipment.without(line), Restoration())
        restorer.try_plainly()
        yield restorer.found


def restore_quickly(equipment: Equipment, cases: Sequence[Case], work: float, control: Control) -> Answer:
    """The cases are neighbours, and each starts from the one before."""
    restorer, found = Restorer(equipment, control), list[Restoration]()
    for line, known, _ in cases:
        if control.should_stop():
            break
        restorer.take_up(equipment.without(line), known, line)
        restorer.try_ties()
        if found and found[-1].feed is not None and (not restorer.proven or restorer.found.changes > 1):
            restorer.adapt(found[-1].feed)
        restorer.anneal(_QUICK_ANNEALING * work)
        restorer.prove(_QUICK_PROOF * work)
        if restorer.proven:
            restorer.lessen_changes(_QUICK_CHANGES * work)
        found.append(restorer.found)
    return found, restorer.work


def prove(equipment: Equipment, cases: Sequence[Case], work: float, control: Control) -> Answer:
    restorer, found = Restorer(equipment, control), []
    for case in cases:
        _take_up(restorer, equipment, case, work)
        restorer.anneal(_BEFORE_PROOF * work)
        restorer.prove((1 - _BEFORE_PROOF) * work)
        found.append(restorer.found)
    return found, restorer.work


def simplify(equipment: Equipment, cases: Sequence[Case], work: float, control: Control) -> Answer:
    """Seek fewer changes that leave no more dark."""
    restorer, found = Restorer(equipment, control), []
    for case in cases:
        _take_up(restorer, equipment, case, work)
        restorer.anneal(_BEFORE_CHANGES * work, for_changes=True)
        restorer.lessen_changes((1 - _BEFORE_CHANGES) * work)
        found.append(restorer.found)
    return found, restorer.work


def _take_up(restorer: Restorer, equipment: Equipment, case: Case, work: float) -> None:
    restorer.take_up(equipment.without(case.line), case.known, (case.line, int(work)))
    for hint in case.hints:
        restorer.adapt(hint)
