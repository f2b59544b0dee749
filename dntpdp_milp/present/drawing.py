"""A feeder with every line that some result may show, and what each plan does with those lines."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dntpdp_milp.core.paths import UNREACHED, shortest_forest
from dntpdp_milp.core.steps import line_steps
from dntpdp_milp.model.arrays import Floats
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation, Plan
from dntpdp_milp.present.facts import items_of
from dntpdp_milp.present.layout import Layout
from dntpdp_milp.present.routes import Route, route

State = Literal["closed", "open", "new", "new-open", "to-close", "to-open", "out", "dead"]
CONDUCTING: tuple[State, ...] = ("closed", "new", "to-close")
STATE_NAMES: dict[State, str] = {
    "closed": "Existing, closed",
    "open": "Existing, open",
    "new": "New, closed",
    "new-open": "New, open",
    "to-close": "To close",
    "to-open": "To open",
    "out": "Out of service",
    "dead": "Closed, without supply",
}


@dataclass(frozen=True)
class Scene:
    """One configuration, by index into a drawing. Existing lines that `states` leaves out are closed.

    `dark` holds the buses that shedding load leaves without supply.
    """

    existing: tuple[int, ...]
    states: dict[int, State]
    sources: list[int]
    dark: tuple[int, ...] = ()

    @property
    def live_sources(self) -> list[int]:
        return [bus for bus in self.sources if bus not in self.dark]

    @property
    def every_state(self) -> dict[int, State]:
        closed: dict[int, State] = dict.fromkeys(self.existing, "closed")
        return closed | self.states

    @property
    def tagged(self) -> list[int]:
        """The lines to build or to switch, which get a letter each."""
        return [at for at, state in self.states.items() if state not in ("open", "out", "dead")]


class Drawing:
    """`scenes[r][p]` is plan p of result r. The results have the same buses, numbered as in the first."""

    def __init__(self, results: Sequence[Front | Operation]) -> None:
        self.problem = results[0].problem
        self.network = self.problem.network
        self._index: dict[tuple[Line, int], int] = {}
        self.scenes = [self._scenes(result) for result in results]
        self.lines = [line for line, _ in self._index]
        self.ends = [self._ends(line) for line in self.lines]

    def routes(self, layout: Layout) -> list[Route]:
        return [route(layout, *self._ends(line), copy) for line, copy in self._index]

    def steps(self, problem: Problem, scenes: Sequence[Scene]) -> dict[int, int]:
        """The distance along each line of one result's scenes, in whole steps."""
        used = sorted({*scenes[0].existing, *(at for scene in scenes for at in scene.states)})
        return dict(zip(used, line_steps(problem, [self.lines[at] for at in used]), strict=True))

    def distances(self, problem: Problem, scene: Scene) -> Floats:
        """Each bus's distance from its source, in `problem.distance_unit`; NaN without supply."""
        steps = self.steps(problem, [scene])
        edges = {
            at: (*self.ends[at], steps[at]) for at, state in scene.every_state.items() if state in CONDUCTING
        }
        found = np.array(shortest_forest(len(self.network.buses), edges, scene.live_sources).distance)
        return np.where(found == UNREACHED, np.nan, found * problem.distance_scale)

    def today(self, problem: Problem, scene: Scene) -> Scene:
        """The lines of `scene` as they are switched now, fed from the network's own sources."""
        ties: dict[int, State] = {at: "open" for at in scene.existing if not self.lines[at].closed}
        return Scene(scene.existing, ties, self._buses(problem.network.sources))

    def _scenes(self, result: Front | Operation) -> list[Scene]:
        lines = result.problem.network.lines
        joined: Counter[tuple[int, ...]] = Counter()
        existing = tuple(self._add(lines, Counter(), joined))
        index_of = {line.id: at for line, at in zip(lines, existing, strict=True)}
        scenes = []
        for item in items_of(result):
            closed = {line.id for line in item.closed_lines}
            states: dict[int, State] = {}
            if isinstance(item, Plan):
                for line, at in zip(
                    item.new_lines, self._add(item.new_lines, joined, Counter()), strict=True
                ):
                    states[at] = "new" if line.id in closed else "new-open"
            for at in sorted(index_of[name] for name in index_of.keys() - closed):
                states[at] = "open"
            if isinstance(item, Operation):
                states |= {index_of[name]: state for name, state in _switching(item).items()}
            dark = tuple(self._buses(item.dark_buses if isinstance(item, Operation) else ()))
            scenes.append(Scene(existing, states, self._buses(item.sources), dark))
        return scenes

    def _add(
        self, lines: Iterable[Line], before: Counter[tuple[int, ...]], added: Counter[tuple[int, ...]]
    ) -> list[int]:
        """Index the lines. Parallel ones are told apart by how many join their buses already."""
        indices = []
        for line in lines:
            pair = tuple(sorted(self._ends(line)))
            indices.append(self._index.setdefault((line, before[pair] + added[pair]), len(self._index)))
            added[pair] += 1
        return indices

    def _ends(self, line: Line) -> tuple[int, int]:
        return self.network.position[line.from_bus], self.network.position[line.to_bus]

    def _buses(self, bus_ids: Iterable[str]) -> list[int]:
        return [self.network.position[bus] for bus in bus_ids]


def _switching(operation: Operation) -> dict[str, State]:
    states: dict[str, State] = {line.id: "to-close" for line in operation.to_close}
    states |= {line.id: "to-open" for line in operation.to_open}
    dark, lines = set(operation.dark_buses), operation.problem.network.lines
    states |= {line.id: "dead" for line in lines if line.closed and {line.from_bus, line.to_bus} <= dark}
    return states | dict.fromkeys(operation.problem.outages, "out")


def extent(layout: Layout, routes: Iterable[Route]) -> tuple[Floats, Floats]:
    """The lower left and upper right corners of all that is drawn, so that no plan shifts the view."""
    points = np.concatenate([layout.points, *(way.trace for way in routes if len(way.points) > 2)])
    return points.min(axis=0), points.max(axis=0)


def letter(number: int) -> str:
    """The tag of a plan's new line. Letters cannot be taken for bus numbers.

    >>> [letter(number) for number in (0, 25, 26)]
    ['A', 'Z', 'AA']
    """
    return (letter(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)
