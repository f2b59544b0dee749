"""Checking a result document of any kind."""

from collections.abc import Callable, Iterator
from typing import Any

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.legacy import SWITCHES_IGNORED, ignores_switches
from dntpdp_milp.verifier.assessments import Assessments
from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.document import Entry, shown
from dntpdp_milp.verifier.front import FrontCheck, SecondOpinion
from dntpdp_milp.verifier.infeasibility import check_infeasibility
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.operation import check_operation
from dntpdp_milp.verifier.scope import require_checkable, unknown_claims
from dntpdp_milp.verifier.setting import Setting
from dntpdp_milp.verifier.stated_flows import StatedFlows
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings

NEWEST_FORMAT = 1
_UNITS = {None: "hops", "length_km": "km", "r_ohm": "ohm"}


def check_result(
    document: Any,
    place: str,
    report: Callable[[float], None] = lambda share: None,
    second_opinion: SecondOpinion | None = None,
) -> Findings:
    """Check every claim that can be checked without solving. A document that is no result is an InputError."""
    kind = document.get("kind") if isinstance(document, dict) else None
    if kind not in ("front", "operation"):
        found = f", but of kind {kind!r}" if isinstance(kind, str) else ""
        raise InputError(f"{place}: not a result of solve or operate{found}")
    result = Entry(document, place)
    version = result.whole("format")
    if not 1 <= version <= NEWEST_FORMAT:
        raise InputError(f"{place}: this dntpdp verifies format {NEWEST_FORMAT}, not {version}")
    problem = result.entry("problem")
    require_checkable(problem, kind)
    setting = Setting(problem, free=ignores_switches(document))
    limits, findings = Limits(setting, problem), Findings(faults=list(_unit_faults(setting)))
    if result.choice("status", ("optimal", "feasible", "infeasible")) == "infeasible":
        check_infeasibility(result, setting, limits, findings)
        return findings
    if setting.without_switch and ignores_switches(document):
        findings.remarks.append(SWITCHES_IGNORED)
    done = [0.0]

    def advance(share: float) -> None:
        done[0] = share
        report(share)

    flows, assessments = (
        StatedFlows(setting, limits),
        Assessments(result, setting, limits, lambda: report(done[0])),
    )

    def extras(holder: Entry, switching: Switching, radial: Radial) -> list[str]:
        return [*flows.faults(holder, radial, switching.out), *assessments.faults(holder, switching, radial)]

    if kind == "front":
        FrontCheck(result, setting, limits, findings, extras).run(advance, second_opinion)
    else:
        check_operation(result, setting, limits, findings, extras)
    flows.conclude(result, findings)
    assessments.conclude(findings)
    if any(holder.has("figures") for holder in (result.entries("plans") if kind == "front" else [result])):
        findings.unchecked.append("the indicators other than cost")
    if unknown := unknown_claims(result):
        findings.unchecked.append(f"whatever the key {name_some(map(repr, unknown))} says")
    return findings


def _unit_faults(setting: Setting) -> Iterator[str]:
    options = setting.options
    unit = "kW·" * setting.by_load + _UNITS[setting.distance_key]
    if options.has("min_p_unit") and options.label("min_p_unit") != unit:
        yield f"minP is in {unit}, not in {options.label('min_p_unit')}"
    step, stated = setting.distance_step * setting.load_step, options.maybe_number("min_p_scale")
    if stated is not None and abs(stated - step) * 10**11 > step:
        yield f"one step of minP is {shown(step)} {unit}, not {shown(stated)}"
