"""The true objectives of users' plans."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.records import encode
from dntpdp_milp.methods.lower_level import LowerLevel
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
from dntpdp_milp.verifier.switching import Switching


class _Infeasible(Exception):
    pass


class _OutOfTime(Exception):
    pass


class Recomputer:
    """Turns proposals into points, and keeps a record of infeasible plans and wrong claims."""

    def __init__(self, problem: Problem, control: Control) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []
        self._problem = problem
        self._control = control
        self._setting = setting_of(problem)
        self._indexed = IndexedProblem(problem)
        self._limits = Limits(self._setting, self._setting.options)
        self._expansion = Expansion(self._setting, self._limits)
        self._by_id = {
            line.id: line for line in (*problem.network.lines, *(self._indexed.candidates.listed or ()))
        }

    def point(self, proposal: Proposal) -> FrontPoint | None:
        """None if the plan is infeasible, or if time ran out before a configuration of it that holds was found."""
        try:
            chosen, lines = self._candidates([self._reference(name) for name in proposal.new_lines or ()])
            new, faults = self._expansion.read(Entry({"new_lines": encode(lines, brief=True)}, "plan"))
            if new is None or faults:
                raise _Infeasible("; ".join(faults))
            switching = Switching(self._setting, new)
            min_p, sources, settled = self._operated(proposal, chosen, switching)
        except _Infeasible as cause:
            self.faults.append(f"plan {proposal.name} is infeasible: {cause}")
            return None
        except _OutOfTime:
            self.notes.append(
                f"Plan {proposal.name} is left out: no configuration that holds was found in time."
            )
            return None
        if not settled:
            what = "configuration" if self._indexed.restricted else "sources"
            self.notes.append(
                f"Plan {proposal.name} names no {what}, and its minP is only the best found in time."
            )
        trees = configurations(self._setting, switching.usable)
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

    def _candidates(self, references: Sequence[dict[str, str]]) -> tuple[tuple[int, ...], list[Line]]:
        """By index, and as lines. A bare pair of buses keeps the order and the id that the user gave it."""
        table, index = self._indexed.candidates, self._setting.index
        for first, second in ((name["from"], name["to"]) for name in references):
            if first == second or not {first, second} <= index.keys():
                raise _Infeasible(f"new line {first}-{second} does not join two buses of the network")
            if (
                table.listed is None
                and frozenset((index[first], index[second])) in self._setting.lines_by_pair
            ):
                raise _Infeasible(
                    f"new line {first}-{second} is not a candidate: its buses are joined already"
                )
        named = [Line(name["from"], name["to"], id=name.get("id", "")) for name in references]
        try:
            chosen = table.find(named)
        except InputError as error:
            raise _Infeasible(error) from None
        if table.listed is not None:
            return chosen, [table.line(at) for at in chosen]
        pairs = zip(named, chosen, strict=True)
        return chosen, [
            replace(line, id=line.id or free_id(line.ends, self._by_id), phases=table.line(at).phases)
            for line, at in pairs
        ]

    def _operated(
        self, proposal: Proposal, chosen: Sequence[int], switching: Switching
    ) -> tuple[int, Sequence[str], bool]:
        """The minP and sources of the plan as stated; what it leaves open is chosen optimally, time permitting."""
        setting = self._setting
        if proposal.sources is None and setting.placed:
            if proposal.closed_lines is not None:
                raise _Infeasible("it lists closed lines but no sources")
            return (
                self._under_rules(chosen, []) if self._indexed.restricted else self._placed(proposal, chosen)
            )
        given = proposal.sources
        sources = setting.named(setting.sites) if given is None else list(map(self._bus, given))
        if proposal.closed_lines is not None:
            fields = {"sources": sources, "closed_lines": [self._reference(x) for x in proposal.closed_lines]}
            radial, faults = read_configuration(setting, Entry(fields, "plan"), switching.new)
            if radial is None or (faults := self._limits.faults(switching, radial)):
                raise _Infeasible("; ".join(faults[:3]))
            return radial.min_p, sources, True
        if faults := source_faults(setting, sources):
            raise _Infeasible("; ".join(faults))
        starts = [setting.index[bus] for bus in sources]
        if self._indexed.restricted:
            return self._under_rules(chosen, starts)
        min_p = weighted_distance(setting, switching.usable, starts)
        assert min_p is not None
        return min_p, sources, True

    def _under_rules(self, chosen: Sequence[int], sources: Sequence[int]) -> tuple[int, Sequence[str], bool]:
        point, _, settled = LowerLevel.of(self._indexed).value(chosen, sources, self._control)
        if point is None:
            raise _Infeasible("none of its radial configurations holds") if settled else _OutOfTime
        return point.min_p, self._setting.named(point.sources), settled

    def _placed(self, proposal: Proposal, chosen: Sequence[int]) -> tuple[int, Sequence[str], bool]:
        from dntpdp_milp.methods.milp.oracle import Oracle
        from dntpdp_milp.methods.milp.pmedian.facilities import can_place

        if not can_place(self._indexed):
            raise InputError(
                f"plan {proposal.name} needs its sources: the feeder is too large to place them exactly"
            )
        best = Oracle(self._indexed).best(chosen, self._control)
        return best.min_p, self._setting.named(best.sources), best.bound == best.min_p
