"""The single outages that `assess` lists for a state of the network."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.configuration import radial_of
from dntpdp_milp.verifier.document import Entry, shown
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.scope import CASE, SECURITY, require_known
from dntpdp_milp.verifier.setting import Branch, Setting
from dntpdp_milp.verifier.shedding import Loads, least_dark
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings


@dataclass(frozen=True)
class State:
    """A network with its `new` lines built and the lines `out` lost already, and one setting of its switches."""

    sources: list[int]
    closed: frozenset[Branch]
    new: Sequence[Branch] = ()
    out: frozenset[Branch] = frozenset()


class SecurityCheck:
    def __init__(self, setting: Setting, limits: Limits, tick: Callable[[], None]) -> None:
        self._setting, self._limits, self._tick = setting, limits, tick
        self._loads = Loads(setting)
        self._cases = self._open_cases = 0

    def faults(self, security: Entry, state: State) -> list[str]:
        cases = security.entries("cases")
        require_known([security], SECURITY)
        require_known(cases, CASE)
        lines = self._setting.line_by_id | {line.id: line for line in state.new}
        listed, closed = Counter(case.label("line") for case in cases), {line.id for line in state.closed}
        faults = []
        if missing := sorted(closed - listed.keys()):
            faults.append(f"there is no case for the outage of line {name_some(missing)}")
        if spare := [name for name, times in listed.items() if times > (name in closed)]:
            faults.append(
                f"line {name_some(spare)} has a case too many: each closed line has one, and no other"
            )
        for case in () if faults else cases:
            self._tick()
            faults += (f"outage of {case.label('line')}: {x}" for x in self._case_faults(case, state, lines))
        return faults or list(self._sum_faults(security, cases))

    def conclude(self, findings: Findings) -> None:
        if self._cases:
            findings.established.append(
                f"each of the {self._cases:,} outage cases keeps every rule with the switching and the unserved "
                "load that it states, and the sums are right"
            )
            findings.unchecked.append("that the switching after an outage has the fewest changes")
        if self._open_cases:
            findings.unsettled_outages.append(
                f"that no switching leaves less dark in the {self._open_cases:,} outage cases where a limit, "
                "and no lack of lines, leaves load dark"
            )
        elif self._cases:
            findings.established.append("no bound or proof of an outage case is false")

    def _case_faults(self, case: Entry, state: State, lines: dict[str, Branch]) -> Iterator[str]:
        setting, loads = self._setting, self._loads
        out = state.out | {lines[case.label("line")]}
        # A result that supplies every bus takes its own outages for cut out of the network.
        cut_out = () if setting.options.flag("shed_load", False) else state.out
        switching = Switching(
            setting, state.new, out=out, before=state.closed, shedding=True, cut_out=cut_out
        )
        to_open, to_close, dark_names = map(case.maybe_labels, ("to_open", "to_close", "dark_buses"))
        if unknown := [name for name in (*to_open, *to_close) if name not in lines]:
            yield f"it switches line {name_some(unknown)}, which is neither existing nor new"
            return
        dark = setting.known(case, dark_names)
        after = (switching.before - {lines[name] for name in to_open}) | {lines[name] for name in to_close}
        unlit = set(dark)
        live = [x for x in lines.values() if x in after and not (x.tail in unlit and x.head in unlit)]
        radial, faults = radial_of(setting, live, state.sources, dark)
        if radial is None or (faults := self._limits.faults(switching, radial)):
            yield from faults
            return
        for key, names, changes in zip(
            ("to_open", "to_close"), (to_open, to_close), switching.changes(radial), strict=True
        ):
            if sorted(names) != (true := sorted(line.id for line in changes)):
                yield f"{key} should list {name_some(true) or 'no line'}"
        unserved, proven = loads.of(dark), case.flag("proven", False)
        yield from loads.faults(case, unserved, proven)
        self._cases += 1
        if unserved:
            floor, attainable = least_dark(loads, self._limits, switching, state.sources)
            if loads.claimed_floor(case, unserved, proven) > floor:
                yield from [
                    f"its proof or bound is false: switching can leave only {loads.text(floor)} dark"
                ] * attainable
                self._open_cases += not attainable

    def _sum_faults(self, security: Entry, cases: Sequence[Entry]) -> Iterator[str]:
        unserved = [self._loads.of(self._setting.known(x, x.maybe_labels("dark_buses"))) for x in cases]
        for key, stated, true in (
            ("outages", security.whole("outages"), len(cases)),
            ("restored", security.whole("restored"), unserved.count(0)),
            (
                "worst_unserved_kw",
                security.maybe_number("worst_unserved_kw")
                if cases
                else security.real("worst_unserved_kw") or None,
                self._loads.kw(max(unserved)) if cases else None,
            ),
            ("proven", security.flag("proven", False), all(case.flag("proven", False) for case in cases)),
        ):
            if stated != true:
                yield f"the cases give {key} {shown(true)}, not {shown(stated)}"


def judge_outages(result: Entry, second: Entry, findings: Findings) -> bool:
    """Hold the proofs and bounds of the cases against a second assessment. True if that settles them all."""
    setting = Setting(result.entry("problem"))
    loads, settled = Loads(setting), True
    for (name, own), (_, again) in zip(securities(result), securities(second), strict=True):
        rivals = {case.label("line"): case for case in again.entries("cases")} if again else {}
        for case in own.entries("cases") if own else ():
            if (rival := rivals.get(case.label("line"))) is None:
                settled = False
                continue
            unserved, found = (
                loads.of(setting.known(x, x.maybe_labels("dark_buses"))) for x in (case, rival)
            )
            claimed = loads.claimed_floor(case, unserved, case.flag("proven", False))
            if found < claimed:
                fault = f"its proof or bound is false: switching can leave only {loads.text(found)} dark"
                findings.faults.append(f"{name}: outage of {case.label('line')}: {fault}")
            elif not claimed <= loads.claimed_floor(rival, found, rival.flag("proven", False)) <= unserved:
                settled = False
    if settled:
        findings.established.append("by assessing again: no bound or proof of an outage case is false")
    return settled


def securities(result: Entry) -> list[tuple[str, Entry | None]]:
    """Today's, then that of each configuration."""
    places = [("security_today", result, "security_today")]
    if result.label("kind") == "front":
        places += [
            (f"plan {at}: security", plan, "security") for at, plan in enumerate(result.entries("plans"), 1)
        ]
    else:
        places.append(("security", result, "security"))
    return [(name, holder.entry(key) if holder.has(key) else None) for name, holder, key in places]
