"""What `operate` may switch, and the exact value of a configuration. No solver is involved."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.core.paths import UNREACHED, Forest, shortest_forest, total_distance
from dntpdp_milp.core.ratings import Overload, limits_of
from dntpdp_milp.model.errors import InfeasibleError, name_some


@dataclass(frozen=True)
class Configuration:
    """A radial configuration, valued in integers. All close equally many lines, so fewer `ties` is fewer changes."""

    closed: tuple[int, ...]
    sources: tuple[int, ...]
    forest: Forest
    min_p: int
    ties: int
    overloads: list[Overload]


class _Groups:
    """Buses joined so far (union-find). Those in `joined` start as one."""

    def __init__(self, size: int, joined: Sequence[int] = ()) -> None:
        self._above = list(range(size))
        for bus in joined:
            self._above[bus] = joined[0]

    def of(self, bus: int) -> int:
        while self._above[bus] != bus:
            self._above[bus] = self._above[self._above[bus]]
            bus = self._above[bus]
        return bus

    def join(self, first: int, second: int) -> bool:
        """False if they were joined already."""
        first, second = self.of(first), self.of(second)
        self._above[first] = second
        return first != second


class Switching:
    """`lines` are those that may be closed, by index; `locked` are those among them that must be."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.problem, self.grid = evaluator.problem, evaluator.grid
        self._named = named = self.problem.network.lines
        out = set(self.problem.outages)
        self.lines = {
            at: edge
            for at, edge in enumerate(evaluator.edges())
            if named[at].id not in out and (named[at].closed or named[at].switchable)
        }
        self.locked = [at for at in self.lines if not named[at].switchable]
        self.ties = {at for at in self.lines if not named[at].closed}
        self.limits = limits_of(self.problem) if self.problem.ratings else None
        self._grounded = self.grid.sources.tolist() if self.problem.radiality == "forest" else []

    def require_radial(self) -> None:
        """Raise `InfeasibleError` unless some radial configuration exists, limits apart."""
        groups = _Groups(self.grid.size, self._grounded)
        for count, line in enumerate(self.locked):
            if not groups.join(*self.lines[line][:2]):
                raise InfeasibleError(self._loop_message(self.locked[:count], line))
        for tail, head, _ in self.lines.values():
            groups.join(tail, head)
        labels = [groups.of(bus) for bus in range(self.grid.size)]
        supplied = {labels[bus] for bus in self.grid.sources.tolist()}
        if supplied and set(labels) != supplied:
            raise InfeasibleError(self._cut_message(labels, supplied, "have no path to a source"))
        if len(set(labels)) > 1:
            advice = "" if self.problem.place_sources else " (--radiality forest runs one tree per source)"
            state = f"cannot be joined to the others in one spanning tree{advice}"
            raise InfeasibleError(self._cut_message(labels, {max(set(labels), key=labels.count)}, state))

    def shortest(self, sources: Sequence[int]) -> Forest:
        """Shortest paths over every line that may be closed: no configuration does better."""
        indices = list(self.lines)
        forest = shortest_forest(
            self.grid.size, list(self.lines.values()), sources, [at in self.ties for at in indices]
        )
        forest.parent_edge[:] = [indices[at] if at >= 0 else at for at in forest.parent_edge]
        return forest

    def completed(self, preferred: Iterable[int] = ()) -> list[int]:
        """A radial configuration: the locked lines, then `preferred`, then today's lines before ties."""
        groups = _Groups(self.grid.size, self._grounded)
        order = [*self.locked, *preferred, *sorted(self.lines, key=lambda at: at in self.ties)]
        return sorted(at for at in order if at >= 0 and groups.join(*self.lines[at][:2]))

    def trial(self, closed: Sequence[int], sources: Sequence[int]) -> Configuration | None:
        """None unless `closed` is radial and holds every locked line."""
        if self.completed(closed) != sorted(closed):
            return None
        forest = self.feeding(closed, sources)
        return Configuration(
            closed=tuple(sorted(closed)),
            sources=tuple(sorted(sources)),
            forest=forest,
            min_p=total_distance(self.grid, forest),
            ties=len(self.ties.intersection(closed)),
            overloads=self.limits.overloads(forest) if self.limits else [],
        )

    def feeding(self, closed: Sequence[int], sources: Sequence[int]) -> Forest:
        """Each bus fed from its nearest source, the first of equals; a source feeds itself."""
        size = self.grid.size
        around: list[list[tuple[int, int, int]]] = [[] for _ in range(size)]
        for at in closed:
            tail, head, length = self.lines[at]
            around[tail].append((head, length, at))
            around[head].append((tail, length, at))
        forest = Forest([UNREACHED] * size, [-1] * size, [-1] * size, [])
        queue, is_source = sorted((0, source, source, -1, -1) for source in sources), set(sources)
        while queue:
            reach, source, bus, parent, line = heapq.heappop(queue)
            if forest.distance[bus] == UNREACHED:
                forest.distance[bus], forest.parent[bus], forest.parent_edge[bus] = reach, parent, line
                forest.order.append(bus)
                for other, length, at in around[bus]:
                    if other not in is_source and other != parent:
                        heapq.heappush(queue, (reach + length, source, other, bus, at))
        return forest

    def _loop_message(self, earlier: Sequence[int], last: int) -> str:
        nodes = self.grid.merged.tolist()
        edges = [(nodes[self.lines[at][0]], nodes[self.lines[at][1]], 1) for at in earlier]
        start, bus = (nodes[end] for end in self.lines[last][:2])
        forest, loop = shortest_forest(self.grid.size, edges, [start]), [last]
        while bus != start:
            loop.append(earlier[forest.parent_edge[bus]])
            bus = forest.parent[bus]
        ends = {end for at in loop for end in self.lines[at][:2]}
        fault = "join two sources" if len(ends) > len(loop) else "form a loop"
        return f"lines {name_some(self._named[at].id for at in sorted(loop))} have no switch and {fault}"

    def _cut_message(self, labels: Sequence[int], kept: set[int], state: str) -> str:
        buses, out = self.problem.network.buses, set(self.problem.outages)
        ends = zip(self._named, self.grid.tails.tolist(), self.grid.heads.tolist(), strict=True)
        across = [line for line, tail, head in ends if labels[tail] != labels[head]]
        causes = {
            "out of service": [line.id for line in across if line.id in out],
            "open with no switch": [line.id for line in across if line.id not in out],
        }
        cut_off = name_some(bus.id for bus, label in zip(buses, labels, strict=True) if label not in kept)
        why = "; ".join(f"{cause}: {name_some(ids)}" for cause, ids in causes.items() if ids)
        return f"buses {cut_off} {state}. Lines {why}"
