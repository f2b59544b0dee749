"""The lines that a plan may add, and the limits on a plan, as integer arrays."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dntpdp_milp.core.geometry import Ruler
from dntpdp_milp.core.levels import other_level
from dntpdp_milp.core.phases import ALL, either_feeds, letters
from dntpdp_milp.core.steps import line_steps, require_exact_range
from dntpdp_milp.model.arrays import Ints, Mask, ints
from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Line, free_id
from dntpdp_milp.model.numbers import to_steps
from dntpdp_milp.model.problem import COST_RESOLUTION, Problem

if TYPE_CHECKING:
    from dntpdp_milp.core.indexed import IndexedProblem

MAX_CANDIDATES = 2_000_000
# Candidates that carry data are objects rather than array entries, so fewer fit.
MAX_MEASURED_CANDIDATES = 250_000
_FEWER = "narrow them with --new-kv, --max-length or --candidates"


@dataclass(frozen=True, eq=False)
class CandidateTable:
    """Candidate lines by index. A plan is a set of indices that `allows` accepts.

    Limits that the problem does not set never bind: without a budget, `costs` and `budget` are 0, and
    without a cap, `per_bus` is `most`. `most` is K, or fewer if no more lines are affordable.
    """

    problem: Problem
    tails: Ints
    heads: Ints
    lengths: Ints
    costs: Ints
    budget: int
    most: int
    per_bus: int
    listed: tuple[Line, ...] | None
    taken_ids: frozenset[str]
    bus_phases: Ints | None

    def __len__(self) -> int:
        return len(self.tails)

    def line(self, index: int) -> Line:
        if self.listed is not None:
            return self.listed[index]
        buses = self.problem.network.buses
        first, second = buses[self.tails[index]].id, buses[self.heads[index]].id
        line = Line(first, second, id=free_id(f"{first}-{second}", self.taken_ids))
        return _with_shared_phases(line, self.problem, self.bus_phases)

    def find(self, names: Iterable[Line | Sequence[object] | str]) -> tuple[int, ...]:
        """The inverse of `line`. A candidate can also be named by its id, by two buses, or as `A-B`."""
        found: list[int] = []
        for name in names:
            text, matches = self._matches(name)
            if not matches:
                raise InputError(f"new line {text} is not a candidate")
            free = [index for index in matches if index not in found] or matches[:1]
            if len({replace(self.line(at), id="", from_bus="a", to_bus="b") for at in free}) > 1:
                ids = name_some(self.line(at).id for at in free)
                raise InputError(f"{text} fits several candidates; add an id: {ids}")
            found.append(free[0])
        return tuple(found)

    def objection(self, plan: Sequence[int]) -> str:
        """Why the plan is not allowed; empty if it is."""
        chosen, problem = list(plan), self.problem
        ends = Counter([*self.tails[chosen].tolist(), *self.heads[chosen].tolist()])
        if len(set(chosen)) < len(chosen):
            return "it builds a candidate twice"
        if problem.add is not None and len(chosen) > problem.add:
            return f"it has {len(chosen)} lines, and K is {problem.add}"
        if sum(self.costs[chosen].tolist()) > self.budget:
            return f"it costs more than the budget of {problem.budget:g}"
        if max(ends.values(), default=0) > self.per_bus:
            return f"more than {self.per_bus} new lines end at one bus"
        return ""

    def allows(self, plan: Sequence[int]) -> bool:
        return not self.objection(plan)

    def addable(self, plan: Sequence[int]) -> Mask:
        """The candidates that the limits allow on top of `plan`."""
        chosen = list(plan)
        allowed = self.costs <= self.budget - sum(self.costs[chosen].tolist())
        allowed[chosen] = False
        if len(plan) >= self.most:
            allowed[:] = False
        elif len(plan) >= self.per_bus:
            buses, ends = np.unique([self.tails[chosen], self.heads[chosen]], return_counts=True)
            for full in buses[ends >= self.per_bus]:
                allowed &= (self.tails != full) & (self.heads != full)
        return allowed

    def _matches(self, name: Line | Sequence[object] | str) -> tuple[str, list[int]]:
        if isinstance(name, str):
            if named := [at for at, line in enumerate(self.listed or ()) if line.id == name]:
                return name, named
            halves = ((name[:at], name[at + 1 :]) for at, char in enumerate(name) if char == "-")
            return name, [index for ends in halves for index in self._between(*ends)]
        if isinstance(name, Line):
            alike = self._between(name.from_bus, name.to_bus)
            return name.ends, [at for at in alike if self.line(at).id == name.id] or alike
        if not isinstance(name, Iterable) or len(ends := list(map(str, name))) != 2:
            raise InputError(f"{name!r:.60} is not a line: give a Line, a pair of buses, or an id")
        return "-".join(ends), self._between(*ends)

    def _between(self, first: str, second: str) -> list[int]:
        a, b = (self.problem.network.position.get(bus, -1) for bus in (first, second))
        if self.listed is None:  # bare pairs are in order, and can be millions
            start, stop = np.searchsorted(self.tails, [min(a, b), min(a, b) + 1]).tolist()
            return list((start + np.flatnonzero(self.heads[start:stop] == max(a, b))).tolist())
        alike = (self.tails == a) & (self.heads == b) | (self.tails == b) & (self.heads == a)
        return list(np.flatnonzero(alike).tolist())


def candidate_table(indexed: "IndexedProblem") -> CandidateTable:
    problem = indexed.problem
    if problem.add is None and problem.budget is None:
        raise InputError("say how much may be built: --add K, --budget, or both")
    taken = frozenset(line.id for line in problem.network.lines)
    listed = _listed_lines(indexed, taken)
    if listed is None:
        tails, heads = _absent_pairs(indexed, MAX_CANDIDATES)
        lengths = np.ones_like(tails)
    else:
        position = problem.network.position
        tails = ints(position[line.from_bus] for line in listed)
        heads = ints(position[line.to_bus] for line in listed)
        steps = line_steps(problem, listed)
        require_exact_range(max(steps, default=0) + int(indexed.lengths.sum()), int(indexed.weights.sum()))
        lengths = ints(steps)
    if problem.add is not None and problem.add > len(tails):
        longest = problem.max_length_km
        within = "" if longest is None else f" within --max-length {longest:g} km"
        within += "" if problem.new_kv is None else f" at --new-kv {problem.new_kv:g}"
        within += "" if indexed.bus_phases is None else " that carry the phases of one end"
        raise InputError(f"K is {problem.add}, but there are only {len(tails)} candidate lines{within}")
    costs, budget = _costs_and_budget(problem, listed, len(tails))
    most = len(tails) if problem.add is None else problem.add
    if problem.budget is not None:
        most = min(most, int((np.cumsum(np.sort(costs).astype(object)) <= budget).sum()))
    per_bus = most if problem.max_new_per_bus is None else min(problem.max_new_per_bus, most)
    most = min(most, per_bus * indexed.size // 2)
    return CandidateTable(
        problem, tails, heads, lengths, costs, budget, most, per_bus, listed, taken, indexed.bus_phases
    )


def _absent_pairs(indexed: "IndexedProblem", limit: int, ruler: Ruler | None = None) -> tuple[Ints, Ints]:
    """Absent bus pairs of which one can feed the other. A length limit or AC limits keep them on one level."""
    problem, phases = indexed.problem, indexed.bus_phases
    longest, at_new_kv = problem.max_length_km, _at_new_kv(indexed)
    network = indexed.circuit.network if problem.needs_flows else problem.network
    levels = np.array([bus.base_kv or np.nan for bus in network.buses])
    joined: list[list[int]] = [[] for _ in range(indexed.size)]
    position = indexed.problem.network.position
    for tail, head in ((position[line.from_bus], position[line.to_bus]) for line in indexed.lines):
        joined[min(tail, head)].append(max(tail, head))
    rows, count = [], 0
    for bus in range(indexed.size):
        others = np.delete(np.arange(bus + 1, indexed.size, dtype=np.int64), ints(joined[bus]) - bus - 1)
        if problem.new_kv is not None:
            others = others[at_new_kv[others] & at_new_kv[bus]]
        if phases is not None:
            others = others[either_feeds(phases[others], phases[bus])]
        if longest is not None or problem.needs_flows:
            others = others[~other_level(levels[others], levels[bus])]
        if ruler is not None and longest is not None:
            others = others[ruler.km(bus, others) <= longest]
        rows.append(others)
        count += len(others)
        if count > limit:
            raise InputError(f"the {indexed.size:,} buses give more than {limit:,} candidate lines; {_FEWER}")
    return np.repeat(np.arange(indexed.size, dtype=np.int64), [len(row) for row in rows]), np.concatenate(
        rows
    )


def _at_new_kv(indexed: "IndexedProblem") -> Mask:
    """The buses at which a new line may end."""
    if (wanted := indexed.problem.new_kv) is None:
        return np.ones(indexed.size, dtype=np.bool_)
    levels = np.array([bus.base_kv or np.nan for bus in indexed.circuit.network.buses])
    fitting = ~np.isnan(levels) & ~other_level(levels, wanted)
    if not fitting.any():
        known = name_some(f"{kv:g}" for kv in np.unique(levels[~np.isnan(levels)])[::-1])
        advice = f"the feeder has {known} kV" if known else "no bus has a nominal voltage (--base-kv)"
        raise InputError(f"--new-kv {wanted:g} fits no bus: {advice}")
    return np.asarray(fitting)


def _with_shared_phases(line: Line, problem: Problem, phases: Ints | None) -> Line:
    """A new line that states no phases carries those that its ends share."""
    if phases is None or line.phases or line.to_phases:
        return line
    shared = phases[problem.network.position[line.from_bus]] & phases[problem.network.position[line.to_bus]]
    return replace(line, phases=letters(shared)) if 0 < shared < ALL else line


def _length_purpose(problem: Problem, line: Line | None) -> str | None:
    """The option that needs this candidate's length (None: a bare bus pair), if any does."""
    if problem.max_length_km is not None:
        return "--max-length"
    if problem.distance == "length":
        return "--distance length"
    if problem.cost_per_km is not None and (line is None or line.cost is None):
        return "--cost-per-km"
    if problem.r_ohm_per_km is not None and (line is None or line.r_ohm is None):
        return "--r-ohm-per-km"
    return None


def _listed_lines(indexed: "IndexedProblem", taken: frozenset[str]) -> tuple[Line, ...] | None:
    """The candidates with their data filled in, or None when they are bare bus pairs."""
    problem, network = indexed.problem, indexed.problem.network
    lines = problem.listed_candidates
    if lines is None:
        purpose = _length_purpose(problem, None)
        if problem.distance == "resistance" and problem.r_ohm_per_km is None:
            raise InputError(
                "--distance resistance needs the resistance of new lines: give --candidates with it, "
                "or --r-ohm-per-km"
            )
        if purpose is None:
            return None
        ruler = Ruler(network, range(indexed.size), purpose)
        tails, heads = _absent_pairs(indexed, MAX_MEASURED_CANDIDATES, ruler)
        names = [bus.id for bus in network.buses]
        pairs = zip(tails.tolist(), heads.tolist(), ruler.km(tails, heads).tolist(), strict=True)
        lines = tuple(
            Line(names[a], names[b], id=free_id(f"{names[a]}-{names[b]}", taken), length_km=km)
            for a, b, km in pairs
        )
    elif len(lines) > MAX_MEASURED_CANDIDATES:
        raise InputError(
            f"{len(lines):,} listed candidates are above the limit of {MAX_MEASURED_CANDIDATES:,}"
        )
    longest, at, at_new_kv = problem.max_length_km, network.position, _at_new_kv(indexed)
    phased = (_with_shared_phases(line, problem, indexed.bus_phases) for line in lines)
    lines = tuple(x for x in phased if at_new_kv[at[x.from_bus]] and at_new_kv[at[x.to_bus]])
    measured = _with_lengths(problem, [line for line in lines if len(indexed.barred_ways(line)) < 2])
    return tuple(
        _priced(problem, line) for line in measured if longest is None or (line.length_km or 0) <= longest
    )


def _with_lengths(problem: Problem, lines: Sequence[Line]) -> list[Line]:
    filled = list(lines)
    lacking = [
        at for at, line in enumerate(lines) if line.length_km is None and _length_purpose(problem, line)
    ]
    if lacking:
        position = problem.network.position
        tails = ints(position[lines[at].from_bus] for at in lacking)
        heads = ints(position[lines[at].to_bus] for at in lacking)
        purpose = (
            f"{_length_purpose(problem, lines[lacking[0]])} (for {name_some(lines[at].id for at in lacking)})"
        )
        ruler = Ruler(problem.network, np.union1d(tails, heads).tolist(), purpose)
        for at, km in zip(lacking, ruler.km(tails, heads).tolist(), strict=True):
            filled[at] = replace(lines[at], length_km=km)
    return filled


def _priced(problem: Problem, line: Line) -> Line:
    if line.cost is None and problem.cost_per_km is not None:
        line = replace(line, cost=round((line.length_km or 0) * problem.cost_per_km, 6))
    if line.r_ohm is None and problem.r_ohm_per_km is not None:
        line = replace(line, r_ohm=round((line.length_km or 0) * problem.r_ohm_per_km, 9))
    return line


def _costs_and_budget(problem: Problem, listed: Sequence[Line] | None, count: int) -> tuple[Ints, int]:
    """Costs and budget in their largest common step."""
    if problem.budget is None:
        return np.zeros(count, dtype=np.int64), 0
    if listed is None:
        raise InputError("--budget needs costs: give --candidates with a cost column, or --cost-per-km")
    if missing := [line.id for line in listed if line.cost is None]:
        raise InputError(f"--budget needs the cost of candidates {name_some(missing)}; or give --cost-per-km")
    if max([problem.budget, *(line.cost or 0 for line in listed)]) > 1e12:
        raise InputError("costs and the budget must be at most 1e12; state them in a larger unit")
    costs = ints(to_steps(line.cost or 0.0, COST_RESOLUTION) for line in listed)
    step = int(np.gcd.reduce(costs)) or 1
    return costs // step, to_steps(problem.budget, COST_RESOLUTION) // step
