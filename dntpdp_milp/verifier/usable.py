"""Usable T: how many of a network's configurations hold."""

from collections.abc import Callable, Iterator

from dntpdp_milp.model.numbers import digits
from dntpdp_milp.verifier.configuration import radial_of
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.graph import configurations, open_sets
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.scope import USABLE, require_known
from dntpdp_milp.verifier.security import State
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings

# Configurations times lines times scenarios, for the whole file: a few seconds of power flows.
EFFORT = 150_000


class UsableCheck:
    def __init__(self, setting: Setting, limits: Limits, tick: Callable[[], None]) -> None:
        self._setting, self._limits, self._tick = setting, limits, tick
        self._effort = EFFORT
        self._recounted = self._exact = self._estimated = 0

    def faults(self, usable: Entry, state: State) -> Iterator[str]:
        require_known([usable], USABLE)
        low, count, high = (usable.count(key) for key in ("low", "trees", "high"))
        switching, exact = Switching(self._setting, state.new, out=state.out), usable.flag("exact", False)
        trees = configurations(self._setting, switching.usable) if switching.allows_radial() else 0
        if not 0 <= low <= count <= high <= trees:
            stated = ", ".join(map(digits, (low, count, high)))
            yield f"low, trees and high are {stated}, which do not ascend from 0 to T, {digits(trees)}"
        elif exact and low < high:
            yield "it is called exact, but has an interval"
        elif not exact:
            self._estimated += 1
        elif (true := self._count(switching, state, trees)) is None:
            self._exact += 1
        elif true != count:
            yield f"{digits(true)} configurations hold, not {digits(count)}"
        else:
            self._recounted += 1

    def conclude(self, findings: Findings) -> None:
        total = self._recounted + self._exact + self._estimated
        if self._recounted:
            findings.established.append(
                f"usable T is right, by a count of its own, in {self._recounted} of {total} states"
            )
        for count, what in (
            (self._exact, "counts that are too large to repeat"),
            (self._estimated, "estimates"),
        ):
            if count:
                findings.unchecked.append(
                    f"usable T in {count} of {total} states: {what}, which do lie within T"
                )

    def _count(self, switching: Switching, state: State, trees: int) -> int | None:
        if not self._limits.bind or not trees:
            return trees
        effort = trees * len(switching.usable) * len(self._limits.scenarios)
        if effort > self._effort:
            return None
        self._effort -= effort
        count = 0
        for opened in open_sets(self._setting, switching.usable):
            self._tick()
            radial, _ = radial_of(
                self._setting, [x for x in switching.usable if x not in opened], state.sources
            )
            count += radial is not None and not self._limits.faults(switching, radial)
        return count
