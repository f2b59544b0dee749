"""Any front against a proven or best-known one."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dntpdp_milp.api.verifying import all_switchable
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.formats import limits
from dntpdp_milp.formats.records import require_format
from dntpdp_milp.formats.results import FORMAT, problem_from_document
from dntpdp_milp.formats.text import decode_text, located, parse_json, read_bytes
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import InputError, NoResultError
from dntpdp_milp.model.gap_results import FrontGap, FrontPoint
from dntpdp_milp.model.legacy import SWITCHES_IGNORED, ignores_switches
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Interrupted
from dntpdp_milp.runtime.control import Control, Progress
from dntpdp_milp.runtime.files import PathLike
from dntpdp_milp.runtime.session import make_control
from dntpdp_milp.studies import indicators
from dntpdp_milp.studies.answers import setting_of
from dntpdp_milp.studies.proposals import Proposal, proposals_in_table, proposals_of
from dntpdp_milp.studies.recompute import Recomputer
from dntpdp_milp.studies.sameness import differences
from dntpdp_milp.verifier.graph import configurations
from dntpdp_milp.verifier.result import check_result

FrontLike = Front | PathLike | Mapping[str, Any] | Iterable[Any]


@dataclass
class _Side:
    """One of the two fronts. `proposals` still have to be turned into `points`."""

    label: str
    problem: Problem | None = None
    proven: bool = False
    proposals: list[Proposal] = field(default_factory=list)
    points: list[FrontPoint] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def front_gap(
    front: FrontLike,
    reference: FrontLike | None = None,
    *,
    problem: Problem | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> FrontGap:
    """Compare a front with a reference front of the same problem.

    Args:
        front: a result of `solve`, a list of plans or of (minP, T) points, or a JSON or CSV file of one of these.
            A plan is a list of new lines, or a mapping with `new_lines` and perhaps `sources`, `closed_lines` and
            claims of `min_p` and `trees`. Its values are recomputed, under the problem's rules.
        reference: likewise. Default: `solve` computes it.
        problem: needed if neither front holds one.
        seed, time_limit, workers, progress: for that call of `solve`.

    Returns:
        A `FrontGap`, with the points reached, the ratio of hypervolumes and IGD+.

    Raises:
        Interrupted: on Ctrl-C. Its `result` compares with the reference found by then, or is None.

    >>> from dntpdp_milp import read
    >>> gap = front_gap([(14, 91), (19, 110)], problem=Problem(read("case10ba"), add=3))
    >>> gap.reached, len(gap.reference), gap.reference_proven
    (1, 5, True)
    """
    control = make_control(seed=seed, time_limit=time_limit, workers=workers, progress=progress)
    own = _side(front, "front")
    other = None if reference is None else _side(reference, "reference")
    problem = _common_problem(problem, own, other)
    _evaluate(own, problem, control)
    if other is not None:
        _evaluate(other, problem, control)
        return _compare(own, other, problem)
    if problem is None:
        raise InputError("say what to compare with: a reference, or the feeder to compute one for")
    from dntpdp_milp.api.solving import solve

    try:
        solved = solve(problem, seed=seed, time_limit=time_limit, workers=workers, progress=progress)
    except Interrupted as stop:
        raise Interrupted(stop.result and _compare(own, _side(stop.result, "reference"), problem)) from None
    return _compare(own, _side(solved, "reference"), problem)


def _side(given: FrontLike, role: str) -> _Side:
    if isinstance(given, Front):
        points = [
            FrontPoint(
                name=str(number),
                min_p=plan.min_p,
                trees=plan.trees,
                new_lines=tuple((line.from_bus, line.to_bus) for line in plan.new_lines),
                sources=plan.sources,
            )
            for number, plan in enumerate(given.plans, start=1)
        ]
        problem = all_switchable(given.problem) if SWITCHES_IGNORED in given.notes else given.problem
        return _Side(given.run.method, problem, given.status == "optimal", points=points)
    if not isinstance(given, str | os.PathLike):
        with located(f"the {role}"):
            return _side_of_data(given, role, role)
    with located(given):
        text = decode_text(read_bytes(given, limits.MAX_JSON_BYTES))[0]
        if text.lstrip().startswith(("{", "[")):
            return _side_of_data(parse_json(text), Path(given).name, role)
        return _Side(Path(given).name, proposals=_some(proposals_in_table(text)))


def _side_of_data(data: Any, label: str, role: str) -> _Side:
    kind = data.get("kind") if isinstance(data, Mapping) else None
    if kind is None:
        return _Side(label, proposals=_some(proposals_of(data)))
    if kind != "front":
        raise InputError(f"it is of kind {kind!r}, not a result of solve or a list of plans")
    require_format(data, FORMAT, "result")
    if data.get("status") == "infeasible":
        raise InputError("it records that no plan holds, so there is nothing to compare")
    problem = problem_from_document(data.get("problem"), "problem")
    if ignores_switches(data):
        problem = all_switchable(problem)
    if role == "reference" and (faults := check_result(dict(data), "result").faults):
        raise InputError(f"it fails verify, and cannot be the reference: {faults[0]}")
    return _Side(label, problem, data.get("status") == "optimal", _some(proposals_of(data)))


def _some(proposals: list[Proposal]) -> list[Proposal]:
    if not proposals:
        raise InputError("it holds no plans or points")
    return proposals


def _common_problem(stated: Problem | None, own: _Side, other: _Side | None) -> Problem | None:
    if stated is not None and not isinstance(stated, Problem):
        raise InputError(f"problem must be a Problem, not a {type(stated).__name__}")
    holders = {"the given feeder": stated, "the front": own.problem, "the reference": other and other.problem}
    known = [(name, problem) for name, problem in holders.items() if isinstance(problem, Problem)]
    for name, problem in known[1:]:
        if different := differences(known[0][1], problem):
            raise InputError(
                f"{known[0][0]} and {name} are of different problems: they differ in {', '.join(different)}"
            )
    return known[0][1] if known else None


def _evaluate(side: _Side, problem: Problem | None, control: Control) -> None:
    plans = [proposal for proposal in side.proposals if proposal.new_lines is not None]
    bare = [x for x in side.proposals if x.new_lines is None]
    side.points += [FrontPoint(name=x.name, min_p=x.min_p or 0, trees=x.trees or 0) for x in bare]
    if bare:
        setting = problem and setting_of(problem)
        fewest = configurations(setting, setting.closable) if setting else 1
        if low := [point.name for point in side.points if point.trees < fewest]:
            raise InputError(
                f"{side.label} is not of this problem: point {low[0]} has a lower T than any plan"
            )
        side.notes.append(f"{side.label} gives points without their plans, so its values are taken on trust.")
    if not plans:
        return
    if problem is None:
        raise InputError(f"{side.label} lists plans, which need their problem: name the feeder")
    registry.choose(registry.SOLVE, "milp", problem)
    recomputer = Recomputer(side.problem or problem, control)  # its own has the ids that its plans use
    for at, plan in enumerate(plans):
        control.report("Recomputing plans", at / len(plans))
        if (point := recomputer.point(plan)) is not None:
            side.points.append(point)
    side.faults += recomputer.faults
    side.notes += recomputer.notes


def _pair(point: FrontPoint) -> indicators.Point:
    return point.min_p, point.trees


def _compare(own: _Side, other: _Side, problem: Problem | None) -> FrontGap:
    if other.faults:
        raise InputError(f"{other.label} cannot be the reference: {other.faults[0]}")
    if not other.points:
        raise NoResultError(f"{other.label} cannot be the reference: no plan of it was valued in time")
    reference = Archive(other.points).points
    points = sorted(own.points, key=lambda point: (point.min_p, -point.trees))
    best, ours = (
        [_pair(point) for point in reference],
        [_pair(point) for point in Archive(points).points],
    )
    beyond = [point for point in points if not indicators.covers(best, _pair(point))]
    notes, faults, proven = [*own.notes, *other.notes], list(own.faults), other.proven
    if dropped := len(other.points) - len(reference):
        notes.append(f"{dropped} dominated or repeated points of the reference are left out.")
    for point in beyond if other.proven else ():
        if point.new_lines is None:
            faults.append(f"point {point.name} lies beyond the proven front, so no plan attains it")
        else:
            proven = False
            notes.append(f"The reference claims to be proven, but plan {point.name} lies beyond it.")
    return FrontGap(
        feeder=problem.network.name if problem else "",
        label=own.label,
        reference_label=other.label,
        reference_proven=proven,
        min_p_unit=problem.min_p_unit if problem else "steps",
        min_p_scale=problem.min_p_scale if problem else 1.0,
        reached=sum(indicators.covers(ours, point) for point in best),
        beyond=len(beyond),
        hypervolume_ratio=indicators.hypervolume_ratio(ours, best),
        igd_plus=indicators.igd_plus(ours, best),
        faults=tuple(faults),
        notes=tuple(notes),
        points=tuple(replace(point, dominated_by=_dominator(best, _pair(point))) for point in points),
        reference=tuple(reference),
        trees_gaps=tuple(indicators.trees_gaps(ours, best)),
    )


def _dominator(reference: list[indicators.Point], point: indicators.Point) -> int | None:
    """Of the reference points that dominate this one, the one with the largest T, counted from 1."""
    at = indicators.best_within(reference, point[0])
    return at + 1 if at is not None and reference[at] != point and reference[at][1] >= point[1] else None
