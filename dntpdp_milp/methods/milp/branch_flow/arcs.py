"""The arcs of a branch-flow model, and what is known about their flows beforehand."""

import numpy as np

from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.model.arrays import Floats


class ArcGraph:
    """The arcs that may feed a bus. With `shedding`, buses may stay dark.

    A `fixed` arc is in every configuration, and needs no binary. The others are `free`.
    """

    def __init__(self, arrays: SwitchingArrays, shedding: bool) -> None:
        self.arrays, self.indexed, self.shedding = arrays, arrays.indexed, shedding
        self.start: list[int] = arrays.starts.tolist()
        self.end: list[int] = arrays.ends.tolist()
        self.arcs: list[int] = np.flatnonzero(arrays.rules.allowed).tolist()
        self.roots = set(arrays.rules.roots.tolist())
        self.buses = range(self.indexed.size)
        self.entering: list[list[int]] = [[] for _ in self.buses]
        self.leaving: list[list[int]] = [[] for _ in self.buses]
        for arc in self.arcs:
            self.entering[self.end[arc]].append(arc)
            self.leaving[self.start[arc]].append(arc)
        self.fixed = {arcs[0] for arcs in self.entering if len(arcs) == 1 and not shedding}
        self.free = [arc for arc in self.arcs if arc not in self.fixed]

    def onward(self, arc: int) -> int | None:
        """The free arc that can only continue this one: the way back along the other entry of its end."""
        entries = self.entering[self.end[arc]]
        back = entries[entries[0] == arc] ^ 1 if len(entries) == 2 else None
        return back if back in self.leaving[self.end[arc]] and back not in self.fixed else None

    def least_flows(self, least_drawn: Floats) -> list[float]:
        """By bus: the least that it takes with the buses behind fixed arcs."""
        behind: list[float] = least_drawn.tolist()
        order = [bus for bus in self.buses if self.fixed.isdisjoint(self.entering[bus])]
        for bus in order:
            order += [self.end[arc] for arc in self.leaving[bus] if arc in self.fixed]
        for bus in reversed(order):
            if not self.fixed.isdisjoint(self.entering[bus]):
                behind[self.start[self.entering[bus][0]]] += behind[bus]
        return behind

    def branches_off(self, arc: int) -> bool:
        """Whether buses can hang on its end by other free arcs than the `onward` one."""
        waiting, onward = [self.end[arc]], self.onward(arc)
        for bus in waiting:
            for out in self.leaving[bus]:
                if out in self.fixed:
                    waiting.append(self.end[out])
                elif out not in (onward, arc ^ 1):
                    return True
        return False
