"""From trials to the rows and the summary of a gap study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dntpdp_milp.model.gap_results import GapCase, GapRow, MethodSummary
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.studies.trials import Trial


@dataclass
class CaseTrials:
    """What has run on one case so far."""

    by_method: dict[str, Trial] = field(default_factory=dict)
    oracle: Trial | None = None


def case_of(number: int, problem: Problem, seed: int, trials: CaseTrials) -> GapCase:
    oracle = trials.oracle or Trial(None, 0.0)
    bound, remark = oracle.bound, oracle.fault or ("" if oracle.certified else "the oracle did not finish")
    for label, trial in sorted(trials.by_method.items()):
        if bound is not None and trial.min_p is not None and trial.min_p < bound:
            bound, remark = None, f"{label} reached {trial.min_p}, below the oracle's bound of {bound}"
    network = problem.network
    return GapCase(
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


def rows_of(case: GapCase, labels: Sequence[str], trials: Mapping[str, Trial]) -> list[GapRow]:
    """An answer that is not feasible ranks last, however many of them there are."""
    values = [trial.min_p for trial in trials.values() if trial.min_p is not None]

    def rank(min_p: int | None) -> int:
        return len(labels) if min_p is None else 1 + sum(other < min_p for other in values)

    return [
        GapRow(
            case=case.number,
            method=label,
            min_p=trial.min_p,
            optimal=None if case.optimum is None else trial.min_p == case.optimum,
            gap=_gap(trial.min_p, case.optimum),
            rank=rank(trial.min_p) if len(trials) == len(labels) else None,
            seconds=trial.seconds,
            fault=trial.fault,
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


def _gap(min_p: int | None, optimum: int | None) -> float | None:
    if min_p is None or optimum is None or optimum == 0 < min_p:
        return None
    return (min_p - optimum) / (optimum or 1)
