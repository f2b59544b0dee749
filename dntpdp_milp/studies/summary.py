"""From trials to the rows and the summary of a gap study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from dntpdp_milp.model.gap_results import GapCase, GapRow, MethodSummary
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.studies.trials import Trial
from dntpdp_milp.verifier.stated_flows import margin_of

# Losses this near to each other, in kW, are equal.
_SAME_KW = 1e-5


@dataclass
class CaseTrials:
    """What has run on one case so far."""

    by_method: dict[str, Trial] = field(default_factory=dict)
    oracle: Trial | None = None


def case_of(number: int, problem: Problem, seed: int, tolerance: float, trials: CaseTrials) -> GapCase:
    oracle = trials.oracle or Trial(None, 0.0)
    bound, remark = oracle.bound, oracle.fault or ("" if oracle.certified else "the oracle did not finish")
    for label, trial in sorted(trials.by_method.items()):
        if bound is not None and trial.min_p is not None and trial.min_p < bound:
            bound, remark = None, f"{label} reached {trial.min_p}, below the oracle's bound of {bound}"
    network = problem.network
    case = GapCase(
        number=number,
        name=network.name or f"case {number}",
        buses=len(network.buses),
        lines=len(network.lines),
        sources=problem.place_sources or len(network.sources),
        placed=bool(problem.place_sources),
        seed=seed,
        optimum=None if remark else oracle.min_p,
        bound=bound,
        oracle_seconds=oracle.seconds,
        remark=remark,
    )
    return case if problem.objective == "min-p" else _with_losses(case, tolerance, oracle, trials.by_method)


def _with_losses(case: GapCase, tolerance: float, oracle: Trial, trials: Mapping[str, Trial]) -> GapCase:
    """A method may do a little better than the oracle, within its tolerance."""
    bound, remark = oracle.losses_bound_kw, case.remark
    for label, trial in sorted(trials.items()):
        if bound is not None and trial.losses_kw is not None and trial.losses_kw < bound - margin_of(bound):
            bound, remark = (
                None,
                f"{label} reached {trial.losses_kw} kW, below the oracle's bound of {bound} kW",
            )
    found = (trial.losses_kw for trial in (oracle, *trials.values()) if trial.losses_kw is not None)
    return replace(
        case,
        optimum=None,
        bound=None,
        remark=remark,
        objective="losses",
        losses_kw=min(found, default=None),
        losses_bound_kw=bound,
        tolerance_percent=tolerance,
    )


def rows_of(case: GapCase, labels: Sequence[str], trials: Mapping[str, Trial]) -> list[GapRow]:
    """An answer that is not feasible ranks last, however many of them there are."""
    of_losses = case.objective == "losses"
    values = {label: trial.losses_kw if of_losses else trial.min_p for label, trial in trials.items()}
    optimum, bound = (case.losses_kw, case.losses_bound_kw) if of_losses else (case.optimum, case.bound)

    def rank(value: float | None) -> int:
        others = (other for other in values.values() if other is not None)
        return len(labels) if value is None else 1 + sum(value - other > _SAME_KW for other in others)

    def is_optimal(value: float | None) -> bool:
        if value is None or optimum is None or bound is None:
            return False
        return value - optimum <= _SAME_KW or value - bound <= value * (case.tolerance_percent or 0) / 100

    return [
        GapRow(
            case=case.number,
            method=label,
            min_p=trial.min_p,
            optimal=is_optimal(values[label]) if case.certified else None,
            gap=_gap(values[label], optimum) if case.certified else None,
            rank=rank(values[label]) if len(trials) == len(labels) else None,
            seconds=trial.seconds,
            fault=trial.fault,
            losses_kw=trial.losses_kw,
            gap_at_most=_gap(values[label], bound) if of_losses else None,
        )
        for label in labels
        if (trial := trials.get(label)) is not None
    ]


def misses(rows: Sequence[GapRow], label: str) -> list[GapRow]:
    """The method's feasible answers above a certified optimum, the worst first."""
    missed = [row for row in rows if row.method == label and row.optimal is False and row.min_p is not None]
    return sorted(missed, key=lambda row: -math.inf if row.gap is None else -row.gap)


def summary_of(label: str, method_count: int, rows: Sequence[GapRow]) -> MethodSummary:
    own = [row for row in rows if row.method == label]
    certified, optimal = sum(row.optimal is not None for row in own), sum(row.optimal is True for row in own)
    gaps = [row.gap for row in own if row.gap is not None]
    return MethodSummary(
        method=label,
        cases=len(own),
        certified=certified,
        optimal=optimal,
        optimal_share=optimal / certified if certified else None,
        mean_gap=math.fsum(gaps) / len(gaps) if gaps else None,
        worst_gap=max(gaps, default=None),
        worst_case=next((row.case for row in misses(own, label)), None),
        ranks=tuple(sum(row.rank == rank for row in own) for rank in range(1, method_count + 1)),
        faults=sum(bool(row.fault) for row in own),
        seconds=round(math.fsum(row.seconds for row in own), 6),
    )


def _gap(value: float | None, least: float | None) -> float | None:
    if value is None or least is None or (least <= 0 and value > least):
        return None
    return max(value - least, 0) / (least or 1)
