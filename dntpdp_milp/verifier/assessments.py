"""What `assess` adds to a result, for today's grid and for each configuration."""

from collections.abc import Callable, Iterator

from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.scope import ASSESSED_LIMITS, require_known
from dntpdp_milp.verifier.security import SecurityCheck, State
from dntpdp_milp.verifier.setting import Branch, Setting
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.usable import UsableCheck
from dntpdp_milp.verifier.verdict import Findings


class Assessments:
    """They hold under the result's `assessed_limits`, or else under its problem's. `tick` is called now and then."""

    def __init__(self, result: Entry, setting: Setting, limits: Limits, tick: Callable[[], None]) -> None:
        problem = setting.options
        if setting.free and setting.without_switch:
            setting = Setting(problem)
            limits = Limits(setting, problem)
        if result.has("assessed_limits"):
            given = result.entry("assessed_limits")
            require_known([given], ASSESSED_LIMITS)
            limits = Limits(setting, Entry(problem.data | given.data, given.place))
        self._result, self._setting = result, setting
        self._checks: dict[str, SecurityCheck | UsableCheck] = {
            "security": SecurityCheck(setting, limits, tick),
            "usable": UsableCheck(setting, limits, tick),
        }

    def faults(self, holder: Entry, switching: Switching, radial: Radial) -> Iterator[str]:
        """Lines between dark buses stay as they are today."""
        if not any(map(holder.has, self._checks)):
            return
        idle = (line for line in switching.before if line.pair <= radial.dark)
        closed, out = (frozenset(map(self._own, lines)) for lines in ([*radial.closed, *idle], switching.out))
        sources = self._setting.known(holder, holder.labels("sources"))
        yield from self._faults(holder, "", State(sources, closed, switching.new, out))

    def conclude(self, findings: Findings) -> None:
        """Check today's grid too, as it stands before any outage, and say what was covered."""
        setting = self._setting
        today = State(setting.own_sources, frozenset(line for line in setting.lines if line.closed_today))
        findings.faults += self._faults(self._result, "_today", today)
        for check in self._checks.values():
            check.conclude(findings)

    def _own(self, line: Branch) -> Branch:
        return line if line.new else self._setting.line_by_id[line.id]

    def _faults(self, holder: Entry, ending: str, state: State) -> Iterator[str]:
        for name, check in self._checks.items():
            if holder.has(key := name + ending):
                yield from (f"{key}: {fault}" for fault in check.faults(holder.entry(key), state))
