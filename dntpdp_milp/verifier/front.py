"""The checks of a result of `solve`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.verifier.configuration import Radial, read_configuration
from dntpdp_milp.verifier.document import Entry, shown
from dntpdp_milp.verifier.expansion import Expansion
from dntpdp_milp.verifier.graph import configurations, weighted_distance
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.medians import Medians
from dntpdp_milp.verifier.setting import Branch, Setting
from dntpdp_milp.verifier.switching import Switching
from dntpdp_milp.verifier.verdict import Findings

# Asked for the least minP of the plan with this number when the search here gives up; None if unknown.
SecondOpinion = Callable[[int], int | None]
# Gives the faults in what else is said of a configuration that holds.
Extras = Callable[[Entry, Switching, Radial], list[str]]


@dataclass
class Claims:
    """What a plan says of itself, and then the true values, where they are known.

    Some configuration that holds has minP `attained`. `shortest` is that of shortest paths from its sources.
    """

    number: int
    min_p: int
    trees: int
    proven: bool
    best_min_p: int | None
    new: list[Branch] | None = None
    attained: int | None = None
    shortest: int = 0
    least: int | None = None

    @property
    def point(self) -> str:
        return f"plan {self.number} (minP {self.min_p}, T {digits(self.trees)})"


class FrontCheck:
    """Checks each plan by itself, then the least minP of each, then the plans together."""

    def __init__(
        self, result: Entry, setting: Setting, limits: Limits, findings: Findings, extras: Extras
    ) -> None:
        self._result = result
        self._setting = setting
        self._limits = limits
        self._extras = extras
        # Whether shortest paths may fail to be a configuration that holds.
        self._restricted = limits.bind or bool(setting.fixed)
        self._findings = findings
        self._expansion = Expansion(setting, limits)
        self._medians = Medians(setting)
        self._complete = result.choice("status", ("optimal", "feasible")) == "optimal"
        self._trees_bound = result.count("trees_bound") if result.has("trees_bound") else None
        self._min_p_bound = result.maybe_whole("min_p_bound")
        self._plans: list[Claims] = []

    def run(self, report: Callable[[float], None], second_opinion: SecondOpinion | None) -> None:
        entries = self._result.entries("plans")
        if not entries:
            cause = (
                "its status is not infeasible" if self._restricted else "building nothing is always a plan"
            )
            self._findings.faults.append(f"the front has no plans, though {cause}")
            return
        for number, entry in enumerate(entries, start=1):
            report((number - 1) / len(entries))
            self._plans.append(self._check_plan(number, entry))
        # Claims of optimality get the limited effort first.
        for plan in sorted(self._plans, key=lambda plan: plan.best_min_p is None and not plan.proven):
            self._find_least(plan, second_opinion)
        for plan in self._plans:
            self._findings.faults += (f"plan {plan.number}: {fault}" for fault in _optimality_faults(plan))
        self._findings.faults += [*self._dominance_faults(), *self._summary_faults()]
        self._conclude()

    def _check_plan(self, number: int, entry: Entry) -> Claims:
        proven, best = entry.flag("proven", False), entry.maybe_whole("best_min_p")
        plan = Claims(number, entry.whole("min_p"), entry.count("trees"), proven, best)
        plan.new, faults = self._expansion.read(entry)
        if plan.new is not None:
            switching = Switching(self._setting, plan.new)
            trees = configurations(self._setting, switching.usable)
            if trees != plan.trees:
                faults.append(f"T is {digits(trees)}, not {digits(plan.trees)}")
            faults += _cost_faults(entry, plan.new)
            radial, unsound = read_configuration(self._setting, entry, plan.new)
            faults += unsound
            if radial is not None:
                broken = self._limits.faults(switching, radial)
                faults += broken or self._extras(entry, switching, radial)
                if not broken:
                    plan.shortest = weighted_distance(self._setting, switching.usable, radial.sources) or 0
                    plan.attained = radial.min_p if self._restricted else plan.shortest
                if radial.min_p != plan.min_p:
                    faults.append(f"its closed lines give minP {radial.min_p}, not {plan.min_p}")
        self._findings.faults += (f"plan {number}: {fault}" for fault in faults)
        return plan

    def _find_least(self, plan: Claims, second_opinion: SecondOpinion | None) -> None:
        """Shortest paths are a lower bound, and the optimum if no rule is in their way."""
        if plan.new is None or plan.attained is None:
            return
        floor: int | None = plan.shortest
        if self._setting.placed:
            floor = self._medians.least([*self._setting.closable, *plan.new], plan.shortest)
        plan.least = floor if floor == plan.attained or not self._restricted else None
        if (
            plan.least is None
            and floor is not None
            and plan.best_min_p is not None
            and plan.best_min_p < floor
        ):
            fault = f"best_min_p is {plan.best_min_p}, but even shortest paths have minP {floor}"
            self._findings.faults.append(f"plan {plan.number}: {fault}")
        if plan.least is None and second_opinion is not None and not self._findings.faults:
            answer = second_opinion(plan.number)
            plan.least = answer if answer is not None and answer <= plan.attained else None

    def _dominance_faults(self) -> Iterator[str]:
        for earlier, later in pairwise(self._plans):
            if later.min_p < earlier.min_p:
                yield f"plans do not ascend in minP: {later.point} follows {earlier.point}"
        leader: Claims | None = None
        for plan in sorted(self._plans, key=lambda plan: (plan.min_p, -plan.trees)):
            if leader is None or plan.trees > leader.trees:
                leader = plan
            else:
                same = (plan.min_p, plan.trees) == (leader.min_p, leader.trees)
                yield f"{plan.point} {'repeats' if same else 'is dominated by'} {leader.point}"
        for other in self._plans:
            if other.least is not None and other.least < other.min_p:
                for plan in self._plans:
                    if plan.proven and plan is not other and other.least <= plan.min_p < other.min_p:
                        yield f"{plan.point} is called proven, but plan {other.number} dominates it if run optimally"

    def _summary_faults(self) -> Iterator[str]:
        plans = self._plans
        if self._complete and (unproven := [plan.number for plan in plans if not plan.proven]):
            yield f"the status is optimal, but plan {name_some(unproven)} is not proven"
        most = max(plans, key=lambda plan: plan.trees)
        if self._trees_bound is not None and self._trees_bound < most.trees:
            yield f"trees_bound {digits(self._trees_bound)} is below the T of {most.point}"
        lowest, number = min((_best_known(plan), plan.number) for plan in plans)
        if self._min_p_bound is not None and self._min_p_bound > lowest:
            yield f"min_p_bound {self._min_p_bound} is above the minP {lowest} that plan {number} can reach"
        knee = self._result.maybe_whole("knee")
        if knee is not None and not 1 <= knee <= len(plans):
            yield f"the knee is plan {knee}, but there is no such plan"

    def _conclude(self) -> None:
        plans, findings = self._plans, self._findings
        findings.established += [
            "each plan is allowed and radial, and has the T and minP that it states",
            *["each plan's configuration keeps every rule, in every scenario"] * self._restricted,
            "no plan dominates another, and no bound or status contradicts a plan",
        ]
        if optimal := sum(plan.least == plan.min_p for plan in plans):
            which = "each plan" if optimal == len(plans) else "each plan not named below"
            findings.established.append(f"{which} has the least minP that its lines allow")
        findings.remarks += [
            f"plan {plan.number}: its lines allow minP {_best_known(plan)}, below the {plan.min_p} of its configuration"
            for plan in plans
            if plan.attained is not None
            and _best_known(plan) < plan.min_p
            and not any(_optimality_faults(plan))
        ]
        if unknown := [plan.number for plan in plans if plan.least is None and plan.attained is not None]:
            what = (
                "no configuration that holds has a lower minP"
                if self._restricted
                else "the sources are best placed"
            )
            findings.unchecked.append(f"that {what} in plan {name_some(unknown)}")
        claimed = "" if self._complete else " (the result does not claim it)"
        findings.unsettled.append(f"that no point is missing from the front{claimed}")
        if any(plan.proven for plan in plans):
            findings.unsettled.append("that no plan outside the file dominates a proven one")
        if self._trees_bound is not None or self._min_p_bound is not None:
            findings.unsettled.append("that the bounds hold for plans outside the file")


def _best_known(plan: Claims) -> int:
    return next(value for value in (plan.least, plan.attained, plan.min_p) if value is not None)


def _optimality_faults(plan: Claims) -> Iterator[str]:
    best, stated = _best_known(plan), plan.best_min_p
    if plan.attained is None:
        return
    if plan.proven and best < plan.min_p:
        yield f"it is called proven, but its own lines allow minP {best}, below {plan.min_p}"
    elif plan.proven and stated is not None and stated < plan.min_p:
        yield f"it is called proven, but its best_min_p {stated} is below its minP {plan.min_p}"
    elif stated is not None and (best < stated or (plan.least is not None and best != stated)):
        yield f"best_min_p is {stated}, but the least minP of its lines is {'at most ' * (plan.least is None)}{best}"


def _cost_faults(plan: Entry, new: Sequence[Branch]) -> list[str]:
    stated = plan.entry("figures").maybe_number("cost") if plan.has("figures") else None
    costs = [line.entry.maybe_number("cost") for line in new]
    total = None if None in costs else sum((cost for cost in costs if cost), Fraction(0))
    if stated is None or (total is not None and abs(stated - total) <= total / 10**12):
        return []
    return [f"its new lines cost {shown(total)}, not {shown(stated)}"]
