"""The claims about load that is left dark."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.document import Entry, shown
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings


class Loads:
    """Each bus's load in whole watts. On a feeder without loads each bus counts 1, and no kW are stated."""

    def __init__(self, setting: Setting) -> None:
        watts = [round(1e3 * max(bus.real("load_kw") or 0.0, 0.0)) for bus in setting.buses]
        self.in_kw = any(watts)
        self._of_bus = watts if self.in_kw else [1] * setting.size

    def of(self, buses: Iterable[int]) -> int:
        return sum(self._of_bus[bus] for bus in buses)

    def kw(self, amount: int) -> Fraction | None:
        return Fraction(amount, 1000) if self.in_kw else None

    def text(self, amount: int) -> str:
        return f"{shown(self.kw(amount))} kW" if self.in_kw else f"{amount} bus{'es' * (amount != 1)}"

    def claimed_floor(self, holder: Entry, unserved: int, proven: bool) -> int:
        """What, by the holder's word, must stay dark."""
        return unserved if proven else round(1000 * (holder.maybe_number("unserved_bound_kw") or 0))

    def faults(self, holder: Entry, unserved: int, proven: bool) -> Iterator[str]:
        """In `unserved_kw` and `unserved_bound_kw`."""
        true, stated = self.kw(unserved), holder.maybe_number("unserved_kw")
        bound = holder.maybe_number("unserved_bound_kw")
        if stated != true:
            yield f"the dark buses give unserved_kw {shown(true)}, not {shown(stated)}"
        elif bound is not None and (true is None or bound > true):
            yield f"the bound of {shown(bound)} kW is above its own unserved load"
        elif proven and bound is not None and bound != true:
            yield f"it is called optimal or proven, but the bound of {shown(bound)} kW is below {shown(true)} kW"


def least_dark(
    loads: Loads, limits: Limits, switching: Switching, sources: Sequence[int]
) -> tuple[int, bool]:
    """The load that no line can reach, and whether all the rest can certainly be supplied."""
    attainable = not limits.bind and not switching.fixed_lines_make_a_loop(sources)
    return loads.of(switching.out_of_reach(sources)), attainable


def check_shedding(
    result: Entry, setting: Setting, limits: Limits, switching: Switching, radial: Radial, findings: Findings
) -> None:
    """For an operation whose configuration holds."""
    if not switching.shedding:
        if result.real("unserved_kw") or result.real("unserved_bound_kw"):
            findings.faults.append("it states an unserved load, but the problem sheds none")
        return
    loads = Loads(setting)
    unserved, optimal = loads.of(radial.dark), result.label("status") == "optimal"
    findings.faults += loads.faults(result, unserved, optimal)
    if not radial.dark:
        return
    findings.established.append(f"it leaves exactly its dark buses without supply: {loads.text(unserved)}")
    floor, attainable = least_dark(loads, limits, switching, setting.sites)
    if unserved == floor:
        findings.established.append(
            "no configuration leaves less dark: no line that can be closed reaches that load"
        )
    elif attainable and loads.claimed_floor(result, unserved, optimal) > floor:
        findings.faults.append(
            f"the status or bound is false: a configuration leaves only {loads.text(floor)} dark"
        )
    elif attainable:
        findings.remarks.append(
            f"the least that must stay dark is {loads.text(floor)}, not {loads.text(unserved)}"
        )
    else:
        findings.unsettled.append(
            f"that no configuration leaves less dark (none leaves less than {loads.text(floor)})"
        )


def judge_shedding(result: Entry, second: Entry, findings: Findings) -> bool:
    """Hold the status and the bound against a second answer, which any can refute. True if that settles it."""
    setting = Setting(result.entry("problem"))
    loads = Loads(setting)
    own, found = (loads.of(setting.known(x, x.labels("dark_buses"))) for x in (result, second))
    if found < loads.claimed_floor(result, own, result.label("status") == "optimal"):
        findings.faults.append(
            f"the status or bound is false: a configuration leaves only {loads.text(found)} dark"
        )
    elif found > own or (found and second.label("status") != "optimal"):
        return False
    elif found < own:
        findings.remarks.append(
            f"the least that must stay dark is {loads.text(found)}, not {loads.text(own)}"
        )
    else:
        findings.established.append("by solving again: no configuration leaves less dark")
    return True
