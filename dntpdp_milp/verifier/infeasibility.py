"""The checks of a document that says that no configuration, or no plan, holds."""

from dntpdp_milp.verifier.configuration import radial_of
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.expansion import Expansion
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings


def check_infeasibility(result: Entry, setting: Setting, limits: Limits, findings: Findings) -> None:
    switching, is_front = Switching.of_problem(setting), result.label("kind") == "front"
    if is_front:
        Expansion(setting, limits)  # which refuses a problem that allows no plan
        if result.maybe_entries("plans"):
            findings.faults.append("the status is infeasible, but there are plans")
    radial = switching.allows_radial()
    hopeless = switching.fixed_lines_make_a_loop() if is_front else not radial
    if hopeless and not switching.shedding:
        findings.established.append("the outages and the lines with no switch leave no radial configuration")
    elif radial and not limits.bind:
        findings.faults.append("the status is infeasible, but a radial configuration exists")
    elif (min_p := _min_p_today(setting, limits, switching)) is not None:
        findings.faults.append(
            f"the status is infeasible, but a configuration with minP {min_p} exists: today's"
        )
    elif is_front:
        findings.unsettled.append("that no plan has a configuration that holds")
    else:
        what = "limits" if limits.needs_flows or not limits.rated else "ratings"
        findings.unsettled.append(f"that no radial configuration meets the {what}")


def _min_p_today(setting: Setting, limits: Limits, switching: Switching) -> int | None:
    """If today's state holds."""
    if setting.placed:
        return None
    radial, _ = radial_of(
        setting, [line for line in setting.lines if line in switching.before], setting.sites
    )
    return None if radial is None or limits.faults(switching, radial) else radial.min_p
