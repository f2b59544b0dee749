"""The single outages of one state: what has been found for each, and its form in a result."""

from collections.abc import Iterator, Sequence

import numpy as np

from dntpdp_milp.assessment.states import State
from dntpdp_milp.core.kernels.sweep import DARK, NO_ARC
from dntpdp_milp.core.paths import neighbours
from dntpdp_milp.methods.restoration.grids import equipment_of
from dntpdp_milp.methods.restoration.kernels.grid import CLOSED, TIE
from dntpdp_milp.methods.restoration.outages import Case, without_search
from dntpdp_milp.methods.restoration.restorer import Restoration
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.model.results import OutageCase, Security

_NEIGHBOURS, _OTHER_PLANS = 2, 3


class OutageList:
    """`lines` are the closed ones, in an order that keeps neighbours together."""

    def __init__(self, state: State) -> None:
        indexed = state.for_restoring()
        self.state, self.equipment = state, equipment_of(SwitchingArrays(indexed))
        self.found: dict[int, Restoration] = {}
        self._existing, self._buses = len(state.problem.network.lines), indexed.problem.network.buses
        self._in_kw = any((bus.load_kw or 0) > 0 for bus in self._buses)
        self._bus_ids = np.array([bus.id for bus in self._buses], object)
        self._line_ids = np.array([line.id for line in state.lines], object)
        self._new = {line: at for at, line in enumerate(state.new_lines, self._existing)}
        closed = [at for at in indexed.usable if at not in indexed.ties]
        around = neighbours(indexed.size, (indexed.usable[at] for at in closed))
        waiting, self._place = (
            [(bus, -1) for bus in (*range(indexed.size), *indexed.sources.tolist())],
            {-1: -1},
        )
        while waiting:  # depth first
            bus, line = waiting.pop()
            self._place.setdefault(line, len(self._place) - 1)
            waiting += [(other, closed[at]) for other, at in around[bus] if closed[at] not in self._place]
            around[bus] = []
        self.lines = list(self._place)[1:]

    @property
    def unproven_count(self) -> int:
        return len(self.lines) - sum(found.proven for found in self.found.values())

    def case(self, line: int, others: Sequence["OutageList"]) -> Case:
        known = self.found.get(line, Restoration())
        return Case(line, known, list(self._hints(line, others)) if others else [])

    def security(self) -> Security:
        if missing := [line for line in self.lines if line not in self.found]:
            self.found.update(zip(missing, without_search(self.equipment, missing), strict=True))
        cases = tuple(self._outage_case(line, self.found[line]) for line in sorted(self.lines))
        return Security(
            outages=len(cases),
            restored=sum(found.unserved == 0 for found in self.found.values()),
            worst_unserved_kw=max((x.unserved_kw for x in cases if x.unserved_kw is not None), default=None),
            proven=all(case.proven for case in cases),
            cases=cases,
        )

    def _hints(self, line: int, others: Sequence["OutageList"]) -> Iterator[Ints]:
        """Configurations of the outages next to this one, and of the same outage today and in the best other plans."""
        place = self._place[line]
        for other in self.lines[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]:
            if other != line and (feed := self.found[other].feed) is not None:
                yield feed
        rivals = [x for x in others if x is not self and line < self._existing and line in x.found]
        rivals.sort(key=lambda x: (bool(x._new), x.found[line].unserved))
        for rival in rivals[: 1 + _OTHER_PLANS]:
            if (feed := rival.found[line].feed) is not None:
                numbers = ints([*range(self._existing), *(self._new.get(new, -1) for new in rival._new)])
                arcs = np.maximum(2 * numbers[np.maximum(feed, 0) >> 1] + (feed & 1), NO_ARC)
                yield np.where(feed >= 0, arcs, feed)

    def _outage_case(self, line: int, found: Restoration) -> OutageCase:
        """Without a configuration that holds, every bus is dark."""
        grid = self.equipment.grid
        feed = np.full(len(grid.loads), DARK) if found.feed is None else found.feed
        closed, dark = np.zeros(len(grid.before), np.bool_), feed == DARK
        closed[feed[feed >= 0] >> 1] = True
        opened = (grid.before == CLOSED) & ~closed & ~dark[grid.starts].reshape(-1, 2).all(axis=1)
        opened[line], unserved = False, int(grid.loads[dark].sum())
        return OutageCase(
            line=self._line_ids[line],
            unserved_kw=unserved / 1e3 if self._in_kw else None,
            unserved_bound_kw=min(found.floor, unserved) / 1e3 if self._in_kw else None,
            proven=found.floor >= unserved,
            dark_buses=tuple(self._bus_ids[dark]),
            to_open=tuple(self._line_ids[opened]),
            to_close=tuple(self._line_ids[closed & (grid.before == TIE)]),
        )
