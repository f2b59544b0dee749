"""The checks of a result of `operate`."""

from collections.abc import Iterator

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.configuration import Radial, read_configuration, referenced_lines
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.front import Extras
from dntpdp_milp.verifier.graph import weighted_distance
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.losses import check_losses
from dntpdp_milp.verifier.medians import Medians
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.shedding import check_shedding
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings


def check_operation(
    result: Entry, setting: Setting, limits: Limits, findings: Findings, extras: Extras
) -> None:
    switching = Switching.of_problem(setting)
    if result.has("objective") and result.label("objective") != limits.objective:
        findings.faults.append(
            f"the problem's objective is {limits.objective}, not {result.label('objective')}"
        )
    radial, faults = feasible_configuration(setting, limits, switching, result)
    findings.faults += faults
    if radial is None:
        return
    if radial.min_p != result.whole("min_p"):
        findings.faults.append(f"the closed lines give minP {radial.min_p}, not {result.whole('min_p')}")
    findings.faults += _switching_faults(result, setting, switching, radial)
    findings.established.append(
        "the configuration is radial, meets every limit and has the minP that it states"
    )
    findings.faults += extras(result, switching, radial)
    check_shedding(result, setting, limits, switching, radial, findings)
    check_losses(result, limits, switching, radial, findings)
    if limits.objective == "min-p" and not radial.dark:
        _check_optimality(result, setting, limits, switching, radial, findings)
    elif result.has("bound"):
        findings.faults.append("it states a bound on minP, which is not what was minimised")


def feasible_configuration(
    setting: Setting, limits: Limits, switching: Switching, holder: Entry
) -> tuple[Radial | None, list[str]]:
    radial, faults = read_configuration(setting, holder, shedding=switching.shedding)
    if radial is not None:
        faults += limits.faults(switching, radial)
    return None if faults else radial, faults


def claimed_floor(result: Entry) -> int:
    """The minP that, by the result's word, no configuration goes below."""
    return result.whole("min_p") if result.label("status") == "optimal" else result.maybe_whole("bound") or 0


def judge_optimality(result: Entry, least: int, findings: Findings) -> None:
    """Hold the status and the bound against the true optimum."""
    min_p, bound = result.whole("min_p"), result.maybe_whole("bound")
    if least >= min_p:
        findings.established.append("no configuration has a lower minP")
    elif result.label("status") == "optimal":
        findings.faults.append(f"the status is optimal, but the least minP is {least}, not {min_p}")
    elif bound is not None and bound > least:
        findings.faults.append(f"the bound {bound} is above the least minP, {least}")
    else:
        findings.remarks.append(f"the least minP is {least}, below the {min_p} of this configuration")


def _check_optimality(
    result: Entry, setting: Setting, limits: Limits, switching: Switching, radial: Radial, findings: Findings
) -> None:
    min_p, bound = result.whole("min_p"), result.maybe_whole("bound")
    if bound is not None and bound > min_p:
        findings.faults.append(f"the bound {bound} is above the minP {min_p} of the configuration itself")
    elif bound is not None and bound < min_p and result.label("status") == "optimal":
        findings.faults.append(f"the status is optimal, but the bound {bound} is below minP {min_p}")
    # Shortest paths over the usable lines are a lower bound, and the optimum if nothing else constrains them.
    shortest = weighted_distance(setting, switching.usable, radial.sources)
    assert shortest is not None
    relaxed = Medians(setting).least(switching.usable, shortest) if setting.placed else shortest
    unconstrained = not limits.bind and not switching.fixed
    if relaxed is not None and (unconstrained or relaxed == radial.min_p):
        judge_optimality(result, relaxed, findings)
    elif unconstrained and shortest < claimed_floor(result):
        findings.faults.append(f"the status or bound is false: these sources allow minP {shortest}")
    else:
        floor = "" if relaxed is None else f" (none has less than {relaxed})"
        findings.unsettled.append(f"that no configuration has a lower minP{floor}")


def _switching_faults(result: Entry, setting: Setting, switching: Switching, radial: Radial) -> Iterator[str]:
    for key, changes in zip(("to_open", "to_close"), switching.changes(radial), strict=True):
        if result.has(key):
            listed, faults = referenced_lines(setting, result, key)
            yield from faults
            if set(listed) != changes:
                yield f"{key} should list {name_some(sorted(line.id for line in changes)) or 'no line'}"
