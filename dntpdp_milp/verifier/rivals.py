"""A front's claims against a second front of the same problem."""

from collections.abc import Iterator

from dntpdp_milp.model.errors import NoResultError
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.verdict import Findings

Point = tuple[int, int]


def judge_against(result: Entry, second: Entry, findings: Findings) -> bool:
    """Any plan of `second` can refute a claim. Only a complete one confirms them, and gives True."""
    own, rivals = _points(result), _points(second)
    findings.faults += _refutations(result, own, rivals)
    if second.label("status") != "optimal":
        return False
    if unknown := [point for point in own if not any(_covers(rival, point) for rival in rivals)]:
        raise NoResultError(f"the second answer claims to be complete, but lacks {_text(unknown[0])}")
    findings.established.append("by solving again: every bound and every plan called proven holds")
    if own.keys() == rivals.keys():
        findings.established.append("by solving again: the plans are the whole front")
    else:
        findings.remarks.append(
            f"it holds {len(own.keys() & rivals.keys())} of the front's {len(rivals)} points"
        )
    return True


def _refutations(result: Entry, own: dict[Point, Entry], rivals: dict[Point, Entry]) -> Iterator[str]:
    for number, (point, plan) in enumerate(own.items(), start=1):
        better = [rival for rival in rivals if rival != point and _covers(rival, point)]
        if better and plan.flag("proven", False):
            yield f"plan {number} is called proven, but {_witness(better[-1], rivals)} dominates it"
    if result.label("status") == "optimal":
        for rival in rivals:
            if not any(_covers(point, rival) for point in own):
                yield f"the status is optimal, but the front lacks {_witness(rival, rivals)}"
    most, least = max(rivals, key=lambda point: point[1]), min(rivals)
    if result.has("trees_bound") and result.count("trees_bound") < most[1]:
        yield f"trees_bound {digits(result.count('trees_bound'))} is below {_witness(most, rivals)}"
    if result.has("min_p_bound") and result.whole("min_p_bound") > least[0]:
        yield f"min_p_bound {result.whole('min_p_bound')} is above {_witness(least, rivals)}"


def _points(front: Entry) -> dict[Point, Entry]:
    return {(plan.whole("min_p"), plan.count("trees")): plan for plan in front.entries("plans")}


def _covers(first: Point, second: Point) -> bool:
    return first[0] <= second[0] and first[1] >= second[1]


def _text(point: Point) -> str:
    return f"(minP {point[0]}, T {digits(point[1])})"


def _witness(point: Point, plans: dict[Point, Entry]) -> str:
    lines = ", ".join(
        f"{line.label('from')}-{line.label('to')}" for line in plans[point].entries("new_lines")
    )
    return f"the plan {_text(point)} that adds {lines or 'nothing'}"
