"""Both objectives of many plans at once, and the exact `Plan` of one of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.rules import AC_LIMITS
from dntpdp_milp.methods.milp.oracle import Oracle
from dntpdp_milp.methods.paper.batches import Batches
from dntpdp_milp.methods.paper.kernels.decoder import decode, decoder_of
from dntpdp_milp.methods.paper.kernels.draws import stream_of
from dntpdp_milp.methods.paper.kernels.graphs import FIXED, NONE, Mesh, expanded, paths_of
from dntpdp_milp.methods.paper.kernels.rules import ddh_sources, wroh_weights
from dntpdp_milp.methods.paper.kernels.scoring import Batch, Factor, ga_values, rule_values, tree_gains
from dntpdp_milp.methods.paper.meshes import line_table, mesh_nodes, mesh_of
from dntpdp_milp.methods.registry import INNER_METHODS, OPERATE, choose
from dntpdp_milp.model.arrays import Floats, Ints, ints
from dntpdp_milp.model.errors import NoResultError, require_choice
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Plan
from dntpdp_milp.runtime.control import Control

HASTY_NOTE = "The inner method had no time to answer; the plan is run on shortest paths instead."

# The oracle's answers are forgotten when they hold more numbers than this.
_MOST_REMEMBERED = 2_000_000


def inner_method(problem: Problem, inner: str | None) -> str:
    name = ("ddh" if problem.place_sources else "wroh") if inner is None else inner
    require_choice("--inner", name, INNER_METHODS)
    # A configuration that breaks a limit is mended, so limits exclude no inner method.
    mended = AC_LIMITS | {"ratings"}
    able = {each: replace(OPERATE[each], honours=OPERATE[each].honours | mended) for each in INNER_METHODS}
    choose(able, name, problem, "--inner")
    return name


@dataclass(frozen=True)
class Scored:
    """Plans by row. `gains` is log(T / T of the existing network), a float that only steers the search.

    `sources` has columns only when they are placed, and `opened` only when a GA chose the open lines.
    """

    plans: Ints
    gains: Floats
    min_p: Ints
    sources: Ints
    opened: Ints

    def __len__(self) -> int:
        return len(self.plans)

    def take(self, rows: Ints) -> "Scored":
        return Scored(*(column[rows] for column in vars(self).values()))

    def joined(self, other: "Scored") -> "Scored":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Scored(*(np.concatenate(pair) for pair in pairs))


class Scorer:
    """Scores plans by one inner method. Plans that were not finished when the run stopped are left out."""

    def __init__(self, indexed: IndexedProblem, inner: str, seed: int) -> None:
        candidates = indexed.candidates
        self._indexed, self._inner, self._oracle = indexed, inner, Oracle(indexed).best
        self._mesh = mesh_of(indexed)
        self._mesh.lines[indexed.locked, FIXED] = 1
        self._candidates = line_table(indexed, candidates.tails, candidates.heads, candidates.lengths)
        self._seeds = np.random.default_rng(seed)
        self._remembered: dict[tuple[int, ...], tuple[int, tuple[int, ...]]] = {}

    @cached_property
    def _factor(self) -> Factor:
        return _factor_of(self._indexed)

    def by_trees(self, plans: Ints, batches: Batches) -> Scored:
        """With `min_p` left at NONE."""
        gains = np.full(len(plans), np.nan)
        batches.run(
            tree_gains, len(plans), self._factor, self._candidates, np.sort(plans), gains, batches.halt
        )
        loops = len(self._mesh.lines) - len(self._mesh.weights) + 1 + plans.shape[1]
        widths = (self._mesh.placed, loops if self._inner == "ga" else 0)
        sources, opened = (np.full((len(plans), width), NONE, dtype=np.int64) for width in widths)
        scored = Scored(plans, gains, np.full(len(plans), NONE, dtype=np.int64), sources, opened)
        return scored.take(np.flatnonzero(~np.isnan(gains)))

    def operated(self, scored: Scored, batches: Batches, control: Control) -> Scored:
        """Fill in the rest, by the inner method."""
        batch = Batch(np.sort(scored.plans), scored.min_p, scored.sources, scored.opened)
        arguments = (len(scored), self._mesh, self._candidates, batch, batches.halt)
        if self._inner == "milp":
            self._ask_oracle(batch, control)
        elif self._inner == "ga":
            batches.run(
                ga_values, *arguments, self._seeds.integers(2**64, size=(len(scored), 1), dtype=np.uint64)
            )
        else:
            batches.run(rule_values, *arguments)
        return scored.take(np.flatnonzero(scored.min_p != NONE))

    def exact_plan(self, scored: Scored, row: int) -> Plan:
        """The plan in the configuration that the inner method found."""
        new, sources = new_lines(scored.plans[row]), scored.sources[row].tolist()
        if self._inner == "milp":
            return self._indexed.plan(new, sources)
        return self._indexed.plan(new, sources, closed=self.closed_lines(scored, row))

    def closed_lines(self, scored: Scored, row: int) -> list[int]:
        """Those of an inner heuristic's configuration."""
        mesh = expanded(self._mesh, self._candidates, ints(new_lines(scored.plans[row])))
        opened = (
            scored.opened[row] if self._inner == "ga" else _opened_by_wroh(mesh, scored.sources[row].tolist())
        )
        return list(np.delete(np.arange(len(mesh.lines)), opened[opened != NONE]).tolist())

    def hasty_plan(self, genes: Ints) -> Plan:
        """For a run that stops before the inner method has an answer: sources by degree, shortest paths."""
        new = new_lines(genes)
        if not self._mesh.placed:
            return self._indexed.plan(new)
        mesh = expanded(self._mesh, self._candidates, ints(new))
        return self._indexed.plan(new, ddh_sources(mesh, paths_of(mesh), ints([1])).tolist())

    def _ask_oracle(self, batch: Batch, control: Control) -> None:
        if len(self._remembered) * (batch.plans.shape[1] + self._mesh.placed + 10) > _MOST_REMEMBERED:
            self._remembered.clear()
        for row, genes in enumerate(batch.plans):
            if control.should_stop():
                return
            new = tuple(new_lines(genes))
            if new not in self._remembered:
                try:
                    best = self._oracle(new, control)
                except NoResultError:
                    if control.should_stop():
                        return
                    raise
                # Cut short, the oracle's own minP can lie above the shortest paths from its sources.
                certified = best.bound == best.min_p
                min_p = best.min_p if certified else self._indexed.min_p(new, best.sources)
                self._remembered[new] = (min_p, best.sources[: self._mesh.placed])
            batch.min_p[row], batch.sources[row] = self._remembered[new]


def new_lines(genes: Ints) -> list[int]:
    return sorted(gene for gene in genes.tolist() if gene != NONE)


def _opened_by_wroh(mesh: Mesh, sources: list[int]) -> Ints:
    if sources:
        mesh = mesh._replace(sites=ints(sources), placed=0)
    decoder = decoder_of(mesh)
    decode(decoder, wroh_weights(mesh, False, stream_of(0)))
    return decoder.opened


def _factor_of(indexed: IndexedProblem) -> Factor:
    from scipy import sparse

    from dntpdp_milp.core.laplacian import factored, grounded_laplacian

    laplacian, row_of = grounded_laplacian(indexed)
    rows = row_of[np.unique(mesh_nodes(indexed), return_index=True)[1]]
    if not laplacian.shape[0]:
        return Factor(rows, ints([0]), ints([]), np.empty(0), np.empty(0))
    factors = factored(laplacian)
    lower = sparse.tril(factors.L, k=-1, format="csc")
    rows = ints([*factors.perm_c, NONE])[rows]
    return Factor(rows, ints(lower.indptr), ints(lower.indices), lower.data, 1.0 / factors.U.diagonal())
