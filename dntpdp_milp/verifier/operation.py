"""The checks of a result of `operate`."""

from collections.abc import Iterator

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.configuration import Radial, read_configuration, referenced_lines
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.graph import weighted_distance
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.medians import Medians
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.verdict import Findings


def check_operation(result: Entry, setting: Setting, findings: Findings) -> None:
    limits = Limits(setting)
    if result.choice("status", ("optimal", "feasible", "infeasible")) == "infeasible":
        _check_infeasibility(limits, findings)
        return
    radial, faults = feasible_configuration(setting, limits, result)
    findings.faults += faults
    if radial is None:
        return
    if radial.min_p != result.whole("min_p"):
        findings.faults.append(f"the closed lines give minP {radial.min_p}, not {result.whole('min_p')}")
    findings.faults += _switching_faults(result, setting, limits, radial)
    findings.established.append(
        "the configuration is radial, meets every limit and has the minP that it states"
    )
    _check_optimality(result, setting, limits, radial, findings)


def feasible_configuration(
    setting: Setting, limits: Limits, holder: Entry
) -> tuple[Radial | None, list[str]]:
    radial, faults = read_configuration(setting, holder)
    if radial is not None:
        faults += limits.faults(radial)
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
    result: Entry, setting: Setting, limits: Limits, radial: Radial, findings: Findings
) -> None:
    min_p, bound = result.whole("min_p"), result.maybe_whole("bound")
    if bound is not None and bound > min_p:
        findings.faults.append(f"the bound {bound} is above the minP {min_p} of the configuration itself")
    elif bound is not None and bound < min_p and result.label("status") == "optimal":
        findings.faults.append(f"the status is optimal, but the bound {bound} is below minP {min_p}")
    # Shortest paths over the usable lines are a lower bound, and the optimum if nothing else constrains them.
    shortest = weighted_distance(setting, limits.usable, radial.sources)
    assert shortest is not None
    relaxed = Medians(setting).least(limits.usable, shortest) if setting.placed else shortest
    unconstrained = not limits.rated and not limits.fixed
    if relaxed is not None and (unconstrained or relaxed == radial.min_p):
        judge_optimality(result, relaxed, findings)
    elif unconstrained and shortest < claimed_floor(result):
        findings.faults.append(f"the status or bound is false: these sources allow minP {shortest}")
    else:
        floor = "" if relaxed is None else f" (none has less than {relaxed})"
        findings.unsettled.append(f"that no configuration has a lower minP{floor}")


def _check_infeasibility(limits: Limits, findings: Findings) -> None:
    if not limits.allow_radial():
        findings.established.append("the outages and the lines with no switch leave no radial configuration")
    elif limits.rated:
        findings.unsettled.append("that no radial configuration meets the ratings")
    else:
        findings.faults.append("the status is infeasible, but a radial configuration exists")


def _switching_faults(result: Entry, setting: Setting, limits: Limits, radial: Radial) -> Iterator[str]:
    closed = set(radial.closed)
    today = {line for line in setting.lines if line.closed_today and line.id not in limits.outages}
    for key, changes in (("to_open", today - closed), ("to_close", closed - today)):
        if result.has(key):
            listed, faults = referenced_lines(setting, result, key)
            yield from faults
            if set(listed) != changes:
                yield f"{key} should list {name_some(sorted(line.id for line in changes)) or 'no line'}"
