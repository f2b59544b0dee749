"""The claims of an operation about its losses."""

from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.stated_flows import margin_of
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings


def check_losses(
    result: Entry, limits: Limits, switching: Switching, radial: Radial, findings: Findings
) -> None:
    """For a configuration that holds. Where buses are dark, the status is about their load instead."""
    stated, bound = result.real("losses_kw"), result.real("losses_bound_kw")
    minimised = limits.objective == "losses" and not radial.dark
    if bound is not None and not minimised:
        findings.faults.append("it states a bound on the losses, which are not what was minimised")
    if not limits.needs_flows:
        findings.faults += ["it states losses_kw, but the problem has no power flow"] * (stated is not None)
        return
    losses = limits.mean_losses_kw(radial, switching.out)
    if stated is None and limits.objective != "losses":
        return
    if stated is None or abs(stated - losses) > margin_of(losses):
        findings.faults.append(f"the closed lines give losses of {losses:.6f} kW, not {stated}")
        return
    mean = ", as the mean over the scenarios' hours" * (len(limits.scenarios) > 1)
    findings.established.append(f"its losses are {losses:.3f} kW{mean}")
    if minimised:
        _check_bound(result, losses, bound, findings)


def _check_bound(result: Entry, losses: float, bound: float | None, findings: Findings) -> None:
    percent = result.real("tolerance_percent")
    if bound is not None and bound > losses + margin_of(losses):
        findings.faults.append(f"the bound of {bound} kW is above the losses of the configuration itself")
    elif result.label("status") == "optimal":
        if bound is None or percent is None:
            findings.faults.append(
                "the status is optimal, but losses_bound_kw or tolerance_percent is missing"
            )
        elif losses - bound > abs(losses) * percent / 100 + margin_of(losses):
            findings.faults.append(
                f"the status is optimal, but the bound of {bound} kW is not within {percent:g}% of {losses:.6f} kW"
            )
        else:
            findings.established.append(f"its losses are within {percent:g}% of the bound that it states")
    if bound is None:
        findings.unsettled.append("that no configuration has lower losses (the result does not claim it)")
    else:
        findings.unsettled.append(
            f"the bound: that no configuration that holds loses less than {bound:.3f} kW (only --resolve can tell)"
        )


def judge_losses(result: Entry, second: Entry, findings: Findings) -> bool:
    """Hold the bound against a second answer, which any can refute. True if that settles it."""
    losses, bound = result.real("losses_kw"), result.real("losses_bound_kw")
    found, floor = second.real("losses_kw"), second.real("losses_bound_kw")
    assert losses is not None and found is not None
    if bound is not None and found < bound - margin_of(bound):
        findings.faults.append(f"the bound of {bound} kW is false: a configuration holds with {found} kW")
        return True
    if floor is None or second.label("status") != "optimal" or floor > losses + margin_of(losses):
        return False
    if bound is not None:
        short = bound - floor > margin_of(bound)
        within = f", to within {second.real('tolerance_percent'):g}%" if short else ""
        findings.established.append(f"by solving again: the bound on the losses holds{within}")
    if found < losses - margin_of(losses):
        findings.remarks.append(
            f"the least losses are {found} kW, below the {losses} kW of this configuration"
        )
    else:
        findings.established.append(
            f"by solving again: no configuration that holds loses less than {floor:.3f} kW"
        )
    return True
