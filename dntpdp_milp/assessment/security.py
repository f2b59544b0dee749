"""Every single outage of a state, with the least load that stays dark."""

from collections.abc import Sequence
from dataclasses import replace

from dntpdp_milp.assessment.states import State
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.shedding import least_unserved
from dntpdp_milp.model.results import OutageCase, Security
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool


def securities(states: Sequence[State], pool: Pool, control: Control, effort: float) -> dict[State, Security]:
    found = {}
    for state in states:
        lines = [line.id for line in state.lines if line.id in state.closed and line.id not in state.outages]
        cases = tuple(_case(state, line, control.within(effort)) for line in lines)
        loads = [case.unserved_kw for case in cases if case.unserved_kw is not None]
        found[state] = Security(
            outages=len(cases),
            restored=sum(not (x.dark_buses if x.unserved_kw is None else x.unserved_kw) for x in cases),
            worst_unserved_kw=max(loads, default=None),
            proven=all(case.proven for case in cases),
            cases=cases,
        )
    return found


def _case(state: State, line: str, control: Control) -> OutageCase:
    indexed = replace(state, outages=(*state.outages, line)).for_restoring()
    best, floor, _ = least_unserved(SwitchingArrays(indexed), control)
    buses = indexed.problem.network.buses
    in_kw = any((bus.load_kw or 0) > 0 for bus in buses)
    dark, closed = (list(best.dark), set(best.closed)) if best else (list(range(len(buses))), set())
    unserved = int(indexed.loads[dark].sum())
    live = (at for at, (tail, head, _) in indexed.usable.items() if not {tail, head} <= set(dark))
    return OutageCase(
        line=line,
        unserved_kw=unserved / 1e3 if in_kw else None,
        unserved_bound_kw=min(floor, unserved) / 1e3 if in_kw else None,
        proven=floor >= unserved,
        dark_buses=tuple(buses[bus].id for bus in dark),
        to_open=tuple(indexed.lines[at].id for at in live if at not in closed | indexed.ties),
        to_close=tuple(indexed.lines[at].id for at in sorted(closed & indexed.ties)),
    )
