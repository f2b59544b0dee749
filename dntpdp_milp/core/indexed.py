"""Exact objective values of plans. Every number in a result comes from here."""

from collections.abc import Sequence
from functools import cached_property

from dntpdp_milp.core.candidates import Candidates, candidates_of
from dntpdp_milp.core.grid import grid_of
from dntpdp_milp.core.paths import Edge, edges_of, radial_edges, shortest_forest, total_distance
from dntpdp_milp.core.trees import TreeCounter
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Plan


class Evaluator:
    """A problem in index form, with exact T and minP.

    `new` is a sequence of candidate indices, and `sources` one of bus indices (default: the given sources).
    The lines of an expanded network are numbered with the existing ones first, then `new` in its order.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.grid = grid_of(problem)
        self._edges = edges_of(self.grid)
        self._merged: list[int] = self.grid.merged.tolist()
        self._is_tie = [not line.closed for line in problem.network.lines]

    @cached_property
    def candidates(self) -> Candidates:
        return candidates_of(self.grid)

    @cached_property
    def counter(self) -> TreeCounter:
        merged = self._merged
        return TreeCounter(sorted(set(merged)), ((merged[a], merged[b]) for a, b, _ in self._edges))

    @cached_property
    def base_trees(self) -> int:
        return self.counter.count()

    def edges(self, new: Sequence[int] = ()) -> list[Edge]:
        return self._edges + self._new_edges(new)

    def trees(self, new: Sequence[int] = ()) -> int:
        return self.counter.count([(self._merged[a], self._merged[b]) for a, b, _ in self._new_edges(new)])

    def min_p(self, new: Sequence[int] = (), sources: Sequence[int] = ()) -> int:
        """minP for these sources: the shortest-path forest is itself a radial configuration."""
        return total_distance(
            self.grid, shortest_forest(self.grid.size, self.edges(new), self._or_given(sources))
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
        edges, sources = self.edges(new), self._or_given(sources)
        forest = shortest_forest(self.grid.size, edges, sources, self._is_tie)
        if best_min_p is None and not self.problem.place_sources:
            best_min_p = total_distance(self.grid, forest)
        if closed is None:
            closed = radial_edges(forest, edges, self.problem.radiality == "tree", self._is_tie)
        else:
            forest = shortest_forest(self.grid.size, [edges[at] for at in closed], sources)
        network, min_p = self.problem.network, total_distance(self.grid, forest)
        new_lines = tuple(self.candidates.line(index) for index in new)
        lines = network.lines + new_lines
        return Plan(
            min_p=min_p,
            trees=self.trees(new) if trees is None else trees,
            proven=proven,
            new_lines=new_lines,
            sources=tuple(network.buses[bus].id for bus in sources),
            closed_lines=tuple(lines[at] for at in sorted(closed)),
            best_min_p=min_p if proven else best_min_p,
        )

    def _or_given(self, sources: Sequence[int]) -> list[int]:
        return sorted(int(bus) for bus in sources) if len(sources) else self.grid.sources.tolist()

    def _new_edges(self, new: Sequence[int]) -> list[Edge]:
        if not len(new):
            return []
        lines = self.candidates
        return [(int(lines.tails[at]), int(lines.heads[at]), int(lines.lengths[at])) for at in new]
