"""The least minP of any plan: a lower bound, and a plan that attains it.

Take any plan, and the last new line on a bus's shortest path. That line reaches its far end no sooner than
some offset, and the rest of the path uses existing lines. So far ends act as facilities, and the p-median
problem over them bounds minP from below. It is exact when the best lines start at a source.
"""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dntpdp_milp.core.distances import Distances, Reach
from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.methods.milp.expansion.plans import Archive
from dntpdp_milp.methods.milp.expansion.region import fits, whole_region
from dntpdp_milp.methods.milp.expansion.tree_cuts import TreeCuts
from dntpdp_milp.methods.milp.pmedian.facilities import Medians, can_place, costs_from, savings_of
from dntpdp_milp.methods.milp.pmedian.lagrangian import choose
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control


@dataclass(frozen=True)
class Least:
    """No plan has a minP below `bound`. If `new` is not None, that plan attains it with `sources`."""

    bound: int
    new: tuple[int, ...] | None
    sources: tuple[int, ...]


def least_min_p(evaluator: Evaluator, control: Control, start: Sequence[int] = ()) -> Least:
    """`start` is a good known plan. The bound is valid whenever the work stops."""
    control.report("Bounding minP")
    archive = Archive(evaluator)
    archive.offer(start, control.within(control.remaining() / 4))
    bound = facility_bound(archive, control)
    if bound < archive.points[0].min_p and fits(evaluator) and not control.should_stop():
        from dntpdp_milp.methods.milp.expansion.step import Step  # Pyomo takes a second to load

        with contextlib.suppress(OutOfTime):
            Step(archive, TreeCuts(evaluator), 1, [whole_region(evaluator)], Counter()).solve(control)
            bound = archive.points[0].min_p
    best = archive.points[0]
    return Least(bound, best.new, best.sources) if best.min_p == bound else Least(bound, None, ())


def facility_bound(archive: Archive, control: Control) -> int:
    """The p-median bound. The plan that the facilities suggest goes into the archive."""
    evaluator, known = archive.evaluator, archive.points[0].min_p
    grid, lines = evaluator.grid, evaluator.candidates
    distances = Distances(grid.size, evaluator.edges())
    today = distances.from_nearest(np.concatenate([grid.sources, grid.sites]))
    reach = Reach(distances, lines.tails, lines.heads, lines.lengths)
    offsets = reach.over_new_line(reach.by_count(today, lines.most - 1, control)[-1])
    if not lines.most:
        offsets[:] = np.inf
    each_alone = int(grid.weights @ distances.spread(np.minimum(today, offsets)))
    if each_alone >= known or not can_place(grid) or control.should_stop():
        return each_alone
    ends = np.flatnonzero(offsets < (np.inf if len(grid.sites) else today))
    medians = _facilities(evaluator, distances, ends, offsets[ends], control)
    if medians is None:
        return each_alone
    choice = choose(medians, control, enough=known)
    is_end = choice.chosen >= len(grid.sites)
    sources = [*grid.sources.tolist(), *grid.sites[choice.chosen[~is_end]].tolist()]
    chosen_ends = ends[choice.chosen[is_end] - len(grid.sites)]
    new = _lines_to(evaluator, distances, sources, chosen_ends[np.argsort(offsets[chosen_ends])])
    archive.keep(new, sources, certified=not len(grid.sites))
    return max(each_alone, choice.bound)


def _facilities(
    evaluator: Evaluator, distances: Distances, ends: Ints, offsets: Floats, control: Control
) -> Medians | None:
    """The sites of placed sources, then the far ends. None if time or memory does not allow it."""
    grid = evaluator.grid
    from_sites = list(costs_from(grid, distances, grid.sites, np.zeros(len(grid.sites))))
    if from_sites:
        ceilings = np.max([chunk.max(axis=0) for chunk in from_sites], axis=0)
    else:
        ceilings = distances.from_nearest(grid.sources) * grid.weights
    savings = savings_of(ceilings, chain(from_sites, costs_from(grid, distances, ends, offsets)), control)
    if savings is None:
        return None
    groups = np.repeat([0, 1], [len(grid.sites), len(ends)])
    quotas = [grid.problem.place_sources or 0, evaluator.candidates.most]
    return Medians(sum(map(int, ceilings.tolist())), savings, groups, quotas)


def _lines_to(evaluator: Evaluator, distances: Distances, sources: list[int], ends: Ints) -> tuple[int, ...]:
    """For each end in turn, the allowed line that brings it nearest to a source."""
    lines, plan = evaluator.candidates, list[int]()
    reached = distances.from_nearest(sources)
    for end in ends.tolist():
        touching = np.flatnonzero((lines.tails == end) | (lines.heads == end))
        arrivals = reached[lines.tails[touching] + lines.heads[touching] - end] + lines.lengths[touching]
        for at in np.lexsort((lines.costs[touching], arrivals)):
            if arrivals[at] >= reached[end]:
                break
            if lines.allows([*plan, touching[at]]):
                plan.append(int(touching[at]))
                reached[end] = arrivals[at]
                reached = distances.spread(reached)
                break
    return tuple(sorted(plan))
