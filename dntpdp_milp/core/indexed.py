"""A problem in index form. It owns the rules, and every number in a result comes from it."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dntpdp_milp.core.candidates import CandidateTable, candidate_table
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.configuration import Breach, Configuration
from dntpdp_milp.core.paths import Edge, Forest, Groups, breadth_first, neighbours, shortest_forest
from dntpdp_milp.core.phases import bus_phases, can_feed
from dntpdp_milp.core.ratings import Ratings
from dntpdp_milp.core.rules import is_restricted, rules_of
from dntpdp_milp.core.scenarios import ScenarioTable
from dntpdp_milp.core.steps import bus_weights, line_steps, require_exact_range
from dntpdp_milp.core.trees import TreeCounter
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Plan
from dntpdp_milp.model.text import counted

if TYPE_CHECKING:
    from dntpdp_milp.core.matrices import Matrices
    from dntpdp_milp.core.power_flow import Flows, RadialFlow

# The excess of a rule that is no matter of degree: any configuration that keeps it is closer to holding.
_OUTWEIGHING = 10**11


class IndexedProblem:
    """Buses and lines by their index in `problem.network`; lengths and weights in whole steps.

    `new` is a sequence of candidate indices, and `sources` one of bus indices (default: the given sources).
    The lines of an expanded network are numbered with the existing ones first, then `new` in its order.

    Attributes:
        sources, sites: the given sources, or the buses where one may be placed. One of the two is empty.
        usable: the lines that may be closed.
        locked: those among them that must be.
        ties: those among them that are open today.
        barred: the directions in which a line lacks a phase of the bus that it would feed.
        restricted: whether a rule can forbid the configuration of shortest paths.
        tails, heads, lengths: of all lines. One that is not usable is a self-loop here, so no path or tree has it.
    """

    def __init__(self, problem: Problem, phases_as_in: Network | None = None) -> None:
        """Buses have the phases that reach them in `phases_as_in`, by default the problem's own network."""
        network, position = problem.network, problem.network.position
        self.problem, self.rules = problem, rules_of(problem)
        self.size, self.lines = len(network.buses), network.lines
        lengths, weights, out = line_steps(problem, self.lines), bus_weights(problem), set(problem.outages)
        require_exact_range(sum(lengths), sum(weights))
        self.usable: dict[int, Edge] = {
            at: (position[line.from_bus], position[line.to_bus], lengths[at])
            for at, line in enumerate(self.lines)
            if line.id not in out and (line.closed or line.switchable)
        }
        self.locked = [at for at in self.usable if not self.lines[at].switchable]
        self.ties = {at for at in self.usable if not self.lines[at].closed}
        self.tails, self.heads = np.zeros((2, len(self.lines)), dtype=np.int64)
        for at, (tail, head, _) in self.usable.items():
            self.tails[at], self.heads[at] = tail, head
        self.lengths, self.weights = ints(lengths), ints(weights)
        sites = position if problem.source_sites is None else problem.source_sites
        self.sources = ints(() if problem.place_sources else (position[bus] for bus in network.sources))
        self.sites = ints(sorted(position[bus] for bus in sites) if problem.place_sources else ())
        self.restricted = is_restricted(self.rules)
        self.scenarios = ScenarioTable(network, problem.scenarios)
        self.ratings = Ratings(problem, self.scenarios) if problem.ratings else None
        self.bus_phases = ints(bus_phases(phases_as_in or network)) if "phases" in self.rules else None
        self.barred = {(at, way) for at in self.usable for way in self.barred_ways(self.lines[at])}
        self.flow = self._radial_flow() if problem.needs_flows else None
        self._buildable: dict[int, Line] = {}

    def with_lines(self, new: Sequence[int]) -> "IndexedProblem":
        """The problem of operating the expanded network. It has no candidates of its own."""
        if not len(new):
            return self
        grown, lines, table = copy.copy(self), list(map(self.buildable, new)), self.candidates
        for stale in ("candidates", "matrices", "counter", "base_trees"):
            vars(grown).pop(stale, None)
        grown.lines, grown.usable = (*self.lines, *lines), self.edges(new)
        for name in ("tails", "heads", "lengths"):
            setattr(grown, name, np.concatenate([getattr(self, name), getattr(table, name)[list(new)]]))
        numbered = enumerate(lines, len(self.lines))
        grown.barred = self.barred | {(at, way) for at, line in numbered for way in self.barred_ways(line)}
        if self.ratings is not None:
            grown.ratings = self.ratings.with_lines([self.circuit.branch(line) for line in lines])
        if self.flow is not None:
            grown.flow = self.flow.with_lines(lines)
        return grown

    def buildable(self, candidate: int) -> Line:
        """A candidate's line. Raises `InputError` if the rules need a power flow that it cannot be part of."""
        if (line := self._buildable.get(candidate)) is None:
            line = self.candidates.line(candidate)
            if self.flow is not None and (obstacle := self.circuit.obstacle([line])):
                raise InputError(f"AC limits need a power flow: {obstacle}")
            self._buildable[candidate] = line
        return line

    def is_new(self, line: int) -> bool:
        return line >= len(self.problem.network.lines)

    def barred_ways(self, line: Line) -> list[int]:
        if self.bus_phases is None:
            return []
        ends = [
            self.bus_phases.item(self.problem.network.position[end]) for end in (line.from_bus, line.to_bus)
        ]
        return [way for way in (0, 1) if not can_feed(line, way, ends[way], ends[1 - way])]

    @cached_property
    def circuit(self) -> Circuit:
        return Circuit(self.problem.network, (), self.problem.new_line_data)

    @cached_property
    def loads(self) -> Ints:
        """What a dark bus leaves unserved, in watts. On a feeder without loads each bus counts 1."""
        watts = ints(round(1e3 * max(bus.load_kw or 0.0, 0.0)) for bus in self.problem.network.buses)
        return watts if watts.any() else np.ones_like(watts)

    @cached_property
    def faulted(self) -> list[int]:
        """The buses that no switch separates from a line out of service. Shedding load leaves them dark."""
        network = self.problem.network
        struck = (x for x in map(network.find_line, self.problem.outages) if x.closed and not x.switchable)
        ends = {network.position[end] for line in struck for end in (line.from_bus, line.to_bus)}
        around = neighbours(self.size, (self.usable[at] for at in self.locked))
        return sorted(breadth_first(around, ends).order)

    @cached_property
    def candidates(self) -> CandidateTable:
        return candidate_table(self)

    @cached_property
    def matrices(self) -> "Matrices":
        from dntpdp_milp.core.matrices import Matrices  # scipy and numba are slow to load

        return Matrices(self)

    def groups(self) -> Groups:
        """The buses before any line is closed: under `forest`, the sources count as one."""
        return Groups(self.size, self.sources.tolist() if self.problem.radiality == "forest" else [])

    @cached_property
    def merged(self) -> Ints:
        """The bus that stands for each one when T is counted: `groups`, joined by the locked lines."""
        groups = self.groups()
        for at in self.locked:
            groups.join(*self.usable[at][:2])
        return ints(map(groups.of, range(self.size)))

    @cached_property
    def counter(self) -> TreeCounter:
        ends = zip(self.merged[self.tails].tolist(), self.merged[self.heads].tolist(), strict=True)
        return TreeCounter(np.unique(self.merged).tolist(), ends)

    @cached_property
    def base_trees(self) -> int:
        """0 if lines out of service cut the network apart."""
        trees = len(self.sources) if self.problem.radiality == "forest" else 1
        return self.counter.count() if len(self.completed()) >= self.size - max(trees, 1) else 0

    def edges(self, new: Sequence[int] = ()) -> dict[int, Edge]:
        """The usable lines of the expanded network."""
        return self.usable | dict(enumerate(self._new_edges(new), len(self.lines)))

    def trees(self, new: Sequence[int] = ()) -> int:
        return self.counter.count(
            [(self.merged.item(a), self.merged.item(b)) for a, b, _ in self._new_edges(new)]
        )

    def shortest(self, new: Sequence[int] = (), sources: Sequence[int] = ()) -> Forest:
        """Shortest paths over every usable line, whatever its phases: no configuration does better."""
        return shortest_forest(self.size, self.edges(new), self._or_given(sources), self.ties)

    def min_p(self, new: Sequence[int] = (), sources: Sequence[int] = ()) -> int:
        """The minP of shortest paths, which are a configuration that holds unless a rule is in their way."""
        return self.total_distance(self.shortest(new, sources))

    def total_distance(self, forest: Forest) -> int:
        return int(self.weights @ forest.distance)

    def completed(self, preferred: Iterable[int] = (), new: Sequence[int] = ()) -> list[int]:
        """A radial configuration: the locked lines, then `preferred`, then today's lines before ties."""
        groups, edges = self.groups(), self.edges(new)
        order = [*self.locked, *preferred, *sorted(edges, key=self.ties.__contains__)]
        return sorted(at for at in order if at in edges and groups.join(edges[at][0], edges[at][1]))

    def feeding(self, closed: Iterable[int], sources: Sequence[int] = (), new: Sequence[int] = ()) -> Forest:
        """Each bus fed from its nearest source, the first of equals."""
        edges = self.edges(new)
        return shortest_forest(
            self.size, {at: edges[at] for at in closed}, self._or_given(sources), first_source=True
        )

    def value(self, closed: Sequence[int], sources: Sequence[int] = ()) -> Configuration | None:
        """None unless `closed` is radial, keeps every line with no switch as it is, and supplies every bus.

        When load may be shed, buses that `closed` does not reach are dark.
        """
        if not self.usable.keys() >= set(closed):
            return None
        given = self._or_given(sources)
        lit = [bus for bus in given if bus not in self.faulted] if self.problem.shed_load else given
        forest = shortest_forest(self.size, {at: self.usable[at] for at in closed}, lit, first_source=True)
        dark = tuple(bus for bus, distance in enumerate(forest.distance) if distance < 0)
        if not (self._sheds_soundly(closed, forest) if self.problem.shed_load else self._spans(closed)):
            return None
        changes, flows = self._changes(set(closed), forest), self.flow.run(forest) if self.flow else None
        return Configuration(
            closed=tuple(sorted(closed)),
            sources=tuple(given),
            forest=forest,
            min_p=self.total_distance(forest) + int(self.weights[list(dark)].sum()),  # a dark bus is at -1
            changes=changes,
            breaches=list(self._breaches(forest, changes, flows)),
            dark=dark,
            unserved=int(self.loads[list(dark)].sum()) if dark else 0,
            flows=flows,
        )

    def plan(
        self,
        new: Sequence[int],
        sources: Sequence[int] = (),
        *,
        closed: Sequence[int] | None = None,
        proven: bool = False,
        best_min_p: int | None = None,
        trees: int | None = None,
    ) -> Plan:
        """A plan run in the configuration `closed`; by default that of shortest paths, which rules may forbid.

        Pass `best_min_p` if it is certified. With given sources, shortest paths that hold certify it too.
        `trees` saves counting again what the method of that name has counted.
        """
        forest = self.shortest(new, sources)
        least = self.total_distance(forest)
        if closed is None and self.locked:
            closed = self.completed(forest.parent_edge, new)
        if closed is not None:
            forest = self.feeding(closed, sources, new)
        elif self.problem.radiality == "tree" and len(self._or_given(sources)) > 1:
            closed = self.completed(forest.parent_edge, new)  # joining the trees shortens no path
        else:
            closed = [at for at in forest.parent_edge if at >= 0]
        min_p, new_lines = self.total_distance(forest), tuple(self.candidates.line(index) for index in new)
        if best_min_p is None and not self.problem.place_sources and (min_p == least or not self.restricted):
            best_min_p = least
        lines, ratings = self.lines + new_lines, self.ratings and self.with_lines(new).ratings
        return Plan(
            min_p=min_p,
            trees=self.trees(new) if trees is None else trees,
            proven=proven,
            new_lines=new_lines,
            sources=tuple(self.problem.network.buses[bus].id for bus in self._or_given(sources)),
            closed_lines=tuple(lines[at] for at in sorted(closed)),
            best_min_p=min_p if proven else best_min_p,
            binding_scenario=ratings.binding(forest) if ratings else None,
        )

    def _radial_flow(self) -> "RadialFlow":
        from dntpdp_milp.core.power_flow import RadialFlow  # numba is slow to load

        problem = self.problem
        need = "AC limits need" if problem.has_ac_limits else "--objective losses needs"
        if lack := self.circuit.lack_of_data() or self.circuit.obstacle(
            [self.lines[at] for at in self.usable]
        ):
            raise InputError(f"{need} a power flow: {lack}")
        rated = (line.rating_kva for line in (*self.lines, *(problem.listed_candidates or ())))
        if problem.max_loading_percent is not None and not (any(rated) or problem.new_line_data.rating_kva):
            raise InputError(
                "--max-loading needs a line with a rating; give --rating, or a table with ratings"
            )
        return RadialFlow(problem, self.circuit, self.scenarios)

    def _spans(self, closed: Sequence[int]) -> bool:
        lines = set(closed)
        return (
            lines.issuperset(self.locked)
            and len(lines) == len(closed)
            and self.completed(closed) == sorted(closed)
        )

    def _sheds_soundly(self, closed: Sequence[int], forest: Forest) -> bool:
        feeds, reach = {at for at in forest.parent_edge if at >= 0}, forest.distance
        unfed = (self.usable[at] for at in self.locked if at not in feeds)
        return (
            sorted(closed) == sorted(feeds)
            and all(reach[bus] < 0 for bus in self.faulted)
            and all(reach[tail] < 0 and reach[head] < 0 for tail, head, _ in unfed)
        )

    def _changes(self, closed: set[int], forest: Forest) -> int:
        """A line between two dark buses stays as it is, and a new line has no state to leave."""
        opened = (
            edge
            for at, edge in self.usable.items()
            if not (at in closed or at in self.ties or self.is_new(at))
        )
        return len(self.ties & closed) + sum(
            max(forest.distance[a], forest.distance[b]) >= 0 for a, b, _ in opened
        )

    def _breaches(self, forest: Forest, changes: int, flows: "Flows | None") -> Iterator[Breach]:
        """Every limit on configurations is judged here."""
        if self.ratings:
            yield from self.ratings.breaches(forest)
        if self.flow and flows:
            yield from self.flow.breaches(flows)
        if (most := self.problem.max_switching) is not None and changes > most:
            text = f"{counted(changes, 'line')}, {changes - most} more than --max-switching {most}"
            yield Breach(_OUTWEIGHING * (changes - most), "switches", text)
        for bus in forest.order if self.barred else ():
            line = forest.parent_edge[bus]
            if line >= 0 and (line, int(self.usable[line][0] == bus)) in self.barred:
                text = f"bus {self.problem.network.buses[bus].id} over line {self.lines[line].id}"
                yield Breach(_OUTWEIGHING, "lacks a phase of", text)

    def _or_given(self, sources: Sequence[int]) -> list[int]:
        return sorted(int(bus) for bus in sources) if len(sources) else self.sources.tolist()

    def _new_edges(self, new: Sequence[int]) -> list[Edge]:
        if not len(new):
            return []
        lines = self.candidates
        return [(lines.tails.item(at), lines.heads.item(at), lines.lengths.item(at)) for at in new]
