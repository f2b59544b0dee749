"""A problem in index form. It owns the rules, and every number in a result comes from it."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dntpdp_milp.core.candidates import CandidateTable, candidate_table
from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.paths import Edge, Forest, Groups, shortest_forest
from dntpdp_milp.core.ratings import Ratings
from dntpdp_milp.core.rules import rules_of
from dntpdp_milp.core.steps import bus_weights, line_steps, require_exact_range
from dntpdp_milp.core.trees import TreeCounter
from dntpdp_milp.model.arrays import Ints, ints
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Plan

if TYPE_CHECKING:
    from dntpdp_milp.core.matrices import Matrices


class IndexedProblem:
    """Buses and lines by their index in `problem.network`; lengths and weights in whole steps.

    `new` is a sequence of candidate indices, and `sources` one of bus indices (default: the given sources).
    The lines of an expanded network are numbered with the existing ones first, then `new` in its order.

    Attributes:
        sources, sites: the given sources, or the buses where one may be placed. One of the two is empty.
        usable: the lines that may be closed.
        locked: those among them that must be.
        ties: those among them that are open today.
        tails, heads, lengths: of all lines. One that is not usable is a self-loop here, so no path or tree has it.
    """

    def __init__(self, problem: Problem) -> None:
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
        self.ratings = Ratings(problem) if problem.ratings else None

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
        return self.counter.count()

    def edges(self, new: Sequence[int] = ()) -> dict[int, Edge]:
        """The usable lines of the expanded network."""
        return self.usable | dict(enumerate(self._new_edges(new), len(self.lines)))

    def trees(self, new: Sequence[int] = ()) -> int:
        return self.counter.count(
            [(self.merged.item(a), self.merged.item(b)) for a, b, _ in self._new_edges(new)]
        )

    def shortest(self, new: Sequence[int] = (), sources: Sequence[int] = ()) -> Forest:
        """Shortest paths over every usable line: no configuration does better."""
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
        """None unless `closed` is radial and keeps every line with no switch as it is."""
        if self.completed(closed) != sorted(closed):
            return None
        forest = self.feeding(closed, sources)
        ties = len(self.ties.intersection(closed))
        return Configuration(
            closed=tuple(sorted(closed)),
            sources=tuple(self._or_given(sources)),
            forest=forest,
            min_p=self.total_distance(forest),
            changes=ties + len(self.usable) - len(self.ties) - (len(closed) - ties),
            breaches=self.ratings.breaches(forest) if self.ratings else [],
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
        """A plan run in the configuration `closed`; by default the best one for these sources.

        With given sources `best_min_p` is filled in. With placed ones, pass it if it is certified.
        `trees` saves counting again what the method of that name has counted.
        """
        forest = self.shortest(new, sources)
        if best_min_p is None and not self.problem.place_sources:
            best_min_p = self.total_distance(forest)
        if closed is not None:
            forest = self.feeding(closed, sources, new)
        elif self.problem.radiality == "tree" and len(self._or_given(sources)) > 1:
            closed = self.completed(forest.parent_edge, new)  # joining the trees shortens no path
        else:
            closed = [at for at in forest.parent_edge if at >= 0]
        min_p, new_lines = self.total_distance(forest), tuple(self.candidates.line(index) for index in new)
        lines = self.lines + new_lines
        return Plan(
            min_p=min_p,
            trees=self.trees(new) if trees is None else trees,
            proven=proven,
            new_lines=new_lines,
            sources=tuple(self.problem.network.buses[bus].id for bus in self._or_given(sources)),
            closed_lines=tuple(lines[at] for at in sorted(closed)),
            best_min_p=min_p if proven else best_min_p,
        )

    def _or_given(self, sources: Sequence[int]) -> list[int]:
        return sorted(int(bus) for bus in sources) if len(sources) else self.sources.tolist()

    def _new_edges(self, new: Sequence[int]) -> list[Edge]:
        if not len(new):
            return []
        lines = self.candidates
        return [(lines.tails.item(at), lines.heads.item(at), lines.lengths.item(at)) for at in new]
