"""What a gap study and a comparison of two fronts return."""

from dataclasses import dataclass

from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Objective
from dntpdp_milp.model.results import Run


@dataclass(frozen=True, kw_only=True)
class GapCase:
    """One problem of a study, and what the exact method established.

    Attributes:
        number: its place among the problems, from 1.
        seed: what the methods were given.
        optimum: the certified least minP; None if the oracle did not finish, and `remark` says why.
        bound: no configuration has a lower minP. Both are None if the `objective` is the losses.
        losses_kw: for that objective, the least that the oracle or any method found.
        losses_bound_kw: no configuration that holds loses less. The case is certified if the two lie within
            `tolerance_percent` of each other.
    """

    number: int
    name: str
    buses: int
    lines: int
    sources: int
    placed: bool
    seed: int
    optimum: int | None
    bound: int | None
    oracle_seconds: float
    remark: str = ""
    objective: Objective = "min-p"
    losses_kw: float | None = None
    losses_bound_kw: float | None = None
    tolerance_percent: float | None = None

    @property
    def certified(self) -> bool:
        return self.optimum is not None or (self.losses_kw is not None and not self.remark)


@dataclass(frozen=True, kw_only=True)
class GapRow:
    """One method on one case.

    Attributes:
        min_p: recomputed from the method's configuration; None if it gave no feasible one.
        optimal: None if the case is not certified.
        gap: (min_p - optimum) / optimum; None without both, or above an optimum of 0. Likewise for losses.
        rank: 1 plus the number of methods that did better; None unless every method ran on the case.
        fault: a crash, an infeasible answer or a wrong claim.
        losses_kw: recomputed, if the problem needs power flows.
        gap_at_most: of the losses to the case's bound. It holds also where the case is not certified.
    """

    case: int
    method: str
    min_p: int | None
    optimal: bool | None
    gap: float | None
    rank: int | None
    seconds: float
    fault: str = ""
    losses_kw: float | None = None
    gap_at_most: float | None = None


@dataclass(frozen=True, kw_only=True)
class MethodSummary:
    """One method over a study. Of the `cases` it ran on, `certified` have an optimum and `optimal` meet it.

    Shares and gaps are fractions, over certified cases. `ranks[0]` counts the cases where it ranked first.
    `worst_case` is a case number, or None if no feasible answer missed the optimum.
    """

    method: str
    cases: int
    certified: int
    optimal: int
    optimal_share: float | None
    mean_gap: float | None
    worst_gap: float | None
    worst_case: int | None
    ranks: tuple[int, ...]
    faults: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class GapStudy:
    """Methods against the certified optimum. `complete`: all of them ran on all `requested` cases."""

    run: Run
    requested: int
    complete: bool
    notes: tuple[str, ...] = ()
    summary: tuple[MethodSummary, ...]
    cases: tuple[GapCase, ...]
    rows: tuple[GapRow, ...]

    def __repr__(self) -> str:
        scores = ", ".join(f"{entry.method} {entry.optimal}/{entry.certified}" for entry in self.summary)
        return f"<GapStudy of {len(self.cases)} cases; optimal: {scores}>"


@dataclass(frozen=True, kw_only=True)
class FrontPoint:
    """A plan's objectives. `new_lines` holds each line's two buses, or is None if only the point is known.

    `dominated_by` is the position, from 1, of a reference point that dominates this one.
    """

    name: str
    min_p: int
    trees: int
    new_lines: tuple[tuple[str, ...], ...] | None = None
    sources: tuple[str, ...] = ()
    dominated_by: int | None = None

    def __repr__(self) -> str:
        return f"<FrontPoint {self.name!r}: minP {self.min_p}, T {digits(self.trees)}>"


@dataclass(frozen=True, kw_only=True)
class TreesGap:
    """The largest T of each front at a minP of at most `min_p`; 0 if it has no such point.

    `gap` is 1 - trees / reference_trees, or None where the reference has no point.
    """

    min_p: int
    trees: int
    reference_trees: int
    gap: float | None


@dataclass(frozen=True, kw_only=True)
class FrontGap:
    """A front against a reference front. Both ascend in minP.

    Attributes:
        reached: reference points that the front equals or dominates.
        beyond: points that no reference point equals or dominates.
        hypervolume_ratio: measured from (the reference's largest minP + 1, T = 0).
        igd_plus: with each objective scaled to the reference's range; None for an empty front.
        faults: infeasible plans, which are left out, and wrong claims, which are corrected.
    """

    feeder: str
    label: str
    reference_label: str
    reference_proven: bool
    min_p_unit: str
    min_p_scale: float
    reached: int
    beyond: int
    hypervolume_ratio: float
    igd_plus: float | None
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    points: tuple[FrontPoint, ...]
    reference: tuple[FrontPoint, ...]
    trees_gaps: tuple[TreesGap, ...]

    def __repr__(self) -> str:
        standing = "proven" if self.reference_proven else "unproven"
        return (
            f"<FrontGap: {self.reached} of {len(self.reference)} {standing} points reached, "
            f"hypervolume ratio {self.hypervolume_ratio:.4f}>"
        )
