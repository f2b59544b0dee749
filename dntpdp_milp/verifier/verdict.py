"""What a check finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The outcome of `verify`. It is true when no claim was found false.

    Attributes:
        faults: each false claim or broken rule.
        established: what was checked and holds; empty if there are faults.
        not_established: what was neither confirmed nor refuted.
        remarks: shortcomings that the result does not hide, such as a heuristic's gap.
    """

    faults: tuple[str, ...]
    established: tuple[str, ...]
    not_established: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether no claim was found false."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        if self.passed:
            return f"<Verification passed, {len(self.not_established)} points not established>"
        more = f" (and {len(self.faults) - 1} more)" if len(self.faults) > 1 else ""
        return f"<Verification failed: {self.faults[0]}{more}>"


@dataclass
class Findings:
    """A check in progress. `unsettled` is what only solving the whole problem again can decide.

    Likewise, only assessing the result again can decide `unsettled_outages`.
    """

    faults: list[str] = field(default_factory=list)
    established: list[str] = field(default_factory=list)
    unsettled: list[str] = field(default_factory=list)
    unsettled_outages: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def verdict(self) -> Verification:
        return Verification(
            faults=tuple(self.faults),
            established=() if self.faults else tuple(self.established),
            not_established=(*self.unsettled, *self.unsettled_outages, *self.unchecked),
            remarks=tuple(self.remarks),
        )
