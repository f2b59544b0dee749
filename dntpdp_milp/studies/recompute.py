"""The true objectives of users' plans."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from dntpdp_milp.api.verifying import expanded
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.records import encode
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.gap_results import FrontPoint
from dntpdp_milp.model.network import Line, free_id
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.studies.answers import reference_to, setting_of
from dntpdp_milp.studies.proposals import LineName, Proposal
from dntpdp_milp.verifier.configuration import read_configuration, source_faults
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.expansion import Expansion
from dntpdp_milp.verifier.graph import configurations, weighted_distance
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.setting import Branch


class _Infeasible(Exception):
    pass


class Recomputer:
    """Turns proposals into points, and keeps a record of infeasible plans and wrong claims."""

    def __init__(self, problem: Problem, control: Control) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []
        self._problem = problem
        self._control = control
        self._setting = setting_of(problem)
        listed = IndexedProblem(problem).candidates.listed
        self._expansion = Expansion(self._setting, Limits(self._setting, self._setting.options))
        self._bare = listed is None
        self._by_id = {line.id: line for line in (*problem.network.lines, *(listed or ()))}
        self._offers: dict[frozenset[str], list[Line]] = {}
        for line in listed or ():
            self._offers.setdefault(frozenset((line.from_bus, line.to_bus)), []).append(line)

    def point(self, proposal: Proposal) -> FrontPoint | None:
        """None if the plan is infeasible."""
        try:
            lines: list[Line] = []
            for name in proposal.new_lines or ():
                lines.append(self._candidate(self._reference(name), lines))
            new, faults = self._expansion.read(Entry({"new_lines": encode(lines, brief=True)}, "plan"))
            if new is None or faults:
                raise _Infeasible("; ".join(faults))
            min_p, sources, settled = self._operated(proposal, lines, new)
        except _Infeasible as cause:
            self.faults.append(f"plan {proposal.name} is infeasible: {cause}")
            return None
        trees = configurations(self._setting, [*self._setting.lines, *new])
        if proposal.min_p not in (None, min_p) and settled:
            self.faults.append(f"plan {proposal.name} claims minP {proposal.min_p}, but has {min_p}")
        if proposal.trees is not None and proposal.trees != trees:
            self.faults.append(
                f"plan {proposal.name} claims T {digits(proposal.trees)}, but has {digits(trees)}"
            )
        ends = tuple((line.from_bus, line.to_bus) for line in lines)
        return FrontPoint(
            name=proposal.name, min_p=min_p, trees=trees, new_lines=ends, sources=tuple(sources)
        )

    def _bus(self, label: str) -> str:
        """Tables turn the id 7 into 7.0, and some keyboards type it in full width."""
        plain = re.sub(r"(?<=\d)[.,]0+$", "", unicodedata.normalize("NFKC", label))
        return label if label in self._setting.index or plain not in self._setting.index else plain

    def _reference(self, name: LineName) -> dict[str, str]:
        if not isinstance(name, str):
            return name | {end: self._bus(name[end]) for end in ("from", "to")}
        buses = self._setting.index
        halves = [(name[:at].strip(), name[at + 1 :].strip()) for at, char in enumerate(name) if char in "-–"]
        pairs = [pair for pair in halves if pair[0] in buses and pair[1] in buses]
        if len(pairs) == 1:
            return reference_to(pairs[0])
        if name in self._by_id:
            return reference_to(self._by_id[name])
        meaning = "several pairs of buses" if pairs else "neither a line nor two buses as A-B"
        raise _Infeasible(f"{name} names {meaning}")

    def _candidate(self, reference: dict[str, str], chosen: Sequence[Line]) -> Line:
        first, second, given_id = reference["from"], reference["to"], reference.get("id")
        if first == second or not {first, second} <= self._setting.index.keys():
            raise _Infeasible(f"new line {first}-{second} does not join two buses of the network")
        if self._bare:
            return Line(first, second, id=given_id or free_id(f"{first}-{second}", self._by_id))
        offers = self._offers.get(frozenset((first, second)), [])
        offers = [line for line in offers if line.id == given_id] or offers
        if not offers:
            raise _Infeasible(f"new line {first}-{second} is not a candidate")
        free = [line for line in offers if line not in chosen] or offers[:1]
        if len({replace(line, id="", from_bus=first, to_bus=second) for line in free}) > 1:
            ids = ", ".join(line.id for line in free)
            raise _Infeasible(f"{first}-{second} fits several candidates; add an id: {ids}")
        return free[0]

    def _operated(
        self, proposal: Proposal, lines: Sequence[Line], new: Sequence[Branch]
    ) -> tuple[int, Sequence[str], bool]:
        """The minP and sources of the plan as stated; what it leaves open is chosen optimally, time permitting."""
        setting = self._setting
        if proposal.sources is None and setting.placed:
            if proposal.closed_lines is not None:
                raise _Infeasible("it lists closed lines but no sources")
            return self._placed(proposal, lines)
        sources = (
            setting.named(setting.sites)
            if proposal.sources is None
            else list(map(self._bus, proposal.sources))
        )
        if proposal.closed_lines is None:
            faults = source_faults(setting, sources)
            starts = [setting.index[bus] for bus in sources if not faults]
            min_p = weighted_distance(setting, [*setting.lines, *new], starts)
        else:
            fields = {"sources": sources, "closed_lines": [self._reference(x) for x in proposal.closed_lines]}
            radial, faults = read_configuration(setting, Entry(fields, "plan"), new)
            min_p = None if radial is None else radial.min_p
        if min_p is None:
            raise _Infeasible("; ".join(faults))
        return min_p, sources, True

    def _placed(self, proposal: Proposal, lines: Sequence[Line]) -> tuple[int, Sequence[str], bool]:
        from dntpdp_milp.methods.milp.oracle import Oracle
        from dntpdp_milp.methods.milp.pmedian.facilities import can_place

        indexed = IndexedProblem(expanded(self._problem, lines))
        if not can_place(indexed):
            raise InputError(
                f"plan {proposal.name} needs its sources: the feeder is too large to place them exactly"
            )
        best = Oracle(indexed).best((), self._control)
        if best.bound != best.min_p:
            self.notes.append(
                f"Plan {proposal.name} names no sources, and its minP is only the best found in time."
            )
        return best.min_p, self._setting.named(best.sources), best.bound == best.min_p
