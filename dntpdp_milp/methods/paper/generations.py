"""The search over plans that NSGA-II and the two-step methods share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.kernels.breeding import BreedingArrays, breed
from dntpdp_milp.methods.paper.kernels.draws import stream_of
from dntpdp_milp.methods.paper.kernels.graphs import NONE
from dntpdp_milp.methods.paper.kernels.scoring import MOST_INNER_POPULATION
from dntpdp_milp.methods.paper.meshes import mesh_nodes
from dntpdp_milp.methods.paper.scoring import Scored
from dntpdp_milp.model.arrays import Ints
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.numbers import require_finite, require_whole
from dntpdp_milp.runtime.control import Control

MOST_LOOPS = 2_000
MOST_NEW_LINES = 1_000
MOST_POPULATION = 100_000
# Bounds each table of the search to 40 MB: the population by its genes, and the buses by K.
MOST_ENTRIES = 5_000_000
# Two gains this close may belong to equal T, or be in the wrong order: exact arithmetic decides.
GAIN_MARGIN = 1e-6
# What a stopped run may still spend on its result.
GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class Settings:
    inner: str
    population: int
    generations: int
    crossover: float
    mutation: float


def settings_for(
    indexed: IndexedProblem,
    inner: str,
    population: int | None,
    generations: int | None,
    crossover: float | None,
    mutation: float | None,
) -> Settings:
    """The user's values, or the paper's Table 4. Refuses what would not fit in memory."""
    usual = max(2, min(indexed.size * indexed.candidates.most, 300))
    count = usual if population is None else require_whole("the population", population, 2)
    _require_room(indexed, inner, count)
    return Settings(
        inner=inner,
        population=count,
        generations=300 if generations is None else require_whole("generations", generations, 0),
        crossover=_probability("crossover", crossover, 0.8),
        mutation=_probability("mutation", mutation, 0.2),
    )


def _require_room(indexed: IndexedProblem, inner: str, population: int) -> None:
    genes, placed = indexed.candidates.most, indexed.problem.place_sources or 0
    lines = len(indexed.tails)
    loops = lines - int(mesh_nodes(indexed).max())
    if loops > MOST_LOOPS:
        raise InputError(
            f"nsga2 and two-step take networks of at most {MOST_LOOPS:,} loops, not {loops:,}; "
            "--existing closed leaves out the ties"
        )
    if genes > (most := min(MOST_NEW_LINES, MOST_ENTRIES // indexed.size)):
        raise InputError(
            f"on {indexed.size:,} buses nsga2 and two-step take plans of at most {most:,} new lines, "
            f"not {genes:,}; use a smaller --add"
        )
    if inner == "ga" and lines > (most := MOST_ENTRIES // (2 * MOST_INNER_POPULATION)):
        rule = "ddh" if placed else "wroh"
        raise InputError(f"--inner ga takes at most {most:,} lines, not {lines:,}; use --inner {rule}")
    width = max(1, genes + placed + (loops + genes if inner == "ga" else 0))
    if population > (most := min(MOST_POPULATION, MOST_ENTRIES // width)):
        raise InputError(f"--population may be at most {most:,} for this problem, not {population:,}")


def _probability(name: str, value: float | None, default: float) -> float:
    number = default if value is None else require_finite(f"the {name} probability", value, 0.0)
    if number > 1:
        raise InputError(f"the {name} probability must be at most 1, not {value}")
    return number


class Generations:
    """An elitist population, kept sorted best first by `ranked`, which orders the rows of scored plans."""

    def __init__(
        self,
        indexed: IndexedProblem,
        settings: Settings,
        control: Control,
        score: Callable[[Ints], Scored],
        ranked: Callable[[Scored], Ints],
    ) -> None:
        self._settings, self._control, self._score, self._ranked = settings, control, score, ranked
        self._began = control.elapsed()
        self._breeding_arrays = _breeding_arrays(indexed, settings.population, control.seed)
        first = self._children(np.empty((0, indexed.candidates.most), dtype=np.int64))
        self.any_plan = first[0]
        self.done = 0
        scored = score(first)
        self.evaluations = len(scored)
        self.members = self._survivors(scored)
        self._whole = len(scored) == len(first)

    def run(self, stage: str, reserve: Callable[[], float] = lambda: 0.0) -> None:
        """Breed until the last generation, or until only `reserve()` seconds are left."""
        control, wanted = self._control, self._settings.generations
        while self._whole and not self.finished and control.remaining() > reserve():
            children = self._children(self.members.plans)
            scored = self._score(children)
            self.members = self._survivors(self.members.joined(scored))
            self.evaluations += len(scored)
            self._whole = len(scored) == len(children)
            self.done += self._whole
            share = max(self.done / wanted, control.elapsed() / (control.time_limit or np.inf))
            control.report(stage, min(share, 1.0), f"generation {self.done:,}")

    @property
    def finished(self) -> bool:
        no_choice = len(self.any_plan) == 0
        return self._whole and (self.done >= self._settings.generations or no_choice)

    def details(self) -> dict[str, Any]:
        """For `run.details`. `search_seconds` ends now, before any bound or check of the result."""
        seconds = round(self._control.elapsed() - self._began, 3)
        work = {"generations_done": self.done, "evaluations": self.evaluations, "search_seconds": seconds}
        return vars(self._settings) | work

    def notes(self) -> list[str]:
        if self.finished:
            return []
        return [f"Stopped after {self.done:,} of {self._settings.generations:,} generations."]

    def _children(self, parents: Ints) -> Ints:
        settings = self._settings
        children = np.full((settings.population, parents.shape[1]), NONE, dtype=np.int64)
        return children[
            : breed(self._breeding_arrays, parents, children, settings.crossover, settings.mutation)
        ]

    def _survivors(self, scored: Scored) -> Scored:
        return scored.take(self._ranked(scored)[: self._settings.population]) if len(scored) else scored


def _breeding_arrays(indexed: IndexedProblem, population: int, seed: int) -> BreedingArrays:
    lines = indexed.candidates
    return BreedingArrays(
        tails=lines.tails,
        heads=lines.heads,
        costs=lines.costs,
        by_cost=np.argsort(lines.costs, kind="stable"),
        budget=lines.budget,
        per_bus=lines.per_bus,
        taken=np.zeros(len(lines), dtype=np.int64),
        ends=np.zeros(indexed.size, dtype=np.int64),
        seen=np.zeros(1 << (4 * population).bit_length(), dtype=np.uint64),
        stream=stream_of(seed),
    )
