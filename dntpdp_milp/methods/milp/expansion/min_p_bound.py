"""The least minP of any plan: a lower bound, and a plan that attains it.

Take any plan, and the last new line on a bus's shortest path. That line reaches its far end no sooner than
some offset, and the rest of the path uses existing lines. So far ends act as facilities, and the p-median
problem over them bounds minP from below. It is exact when the best lines start at a source.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dntpdp_milp.core.distances import Distances, Reach
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.milp.expansion.plans import ValuedPlans
from dntpdp_milp.methods.milp.expansion.region import fits, whole_region
from dntpdp_milp.methods.milp.pmedian.facilities import Medians, can_place, costs_from, savings_of
from dntpdp_milp.methods.milp.pmedian.lagrangian import choose
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.control import Control


@dataclass(frozen=True)
class Least:
    """No plan has a minP below `bound`. If `new` is not None, that plan attains it with `sources`, in `closed`."""

    bound: int
    new: tuple[int, ...] | None
    sources: tuple[int, ...]
    closed: tuple[int, ...] | None = None


def least_min_p(indexed: IndexedProblem, control: Control, start: Sequence[int] = ()) -> Least:
    """`start` is a good known plan. The bound is valid whenever the work stops."""
    control.report("Bounding minP")
    archive = ValuedPlans(indexed)
    archive.offer(start, control.within(control.remaining() / 4), prove=False)
    bound = facility_bound(archive, control)
    if bound < archive.least_min_p and fits(indexed) and not control.should_stop():
        from dntpdp_milp.methods.milp.expansion.search import Search  # Pyomo takes a second to load

        with contextlib.suppress(OutOfTime):
            Search(archive, [whole_region(indexed, high=1)]).run(control)
            bound = archive.points[0].min_p if archive.points else bound
    if archive.least_min_p != bound:
        return Least(bound, None, ())
    best = archive.points[0]
    return Least(bound, best.new, best.sources, best.closed)


def facility_bound(archive: ValuedPlans, control: Control) -> int:
    """The p-median bound. The plan that the facilities suggest goes into the archive."""
    indexed, known = archive.indexed, archive.least_min_p
    lines = indexed.candidates
    distances = Distances(indexed.size, indexed.edges())
    today = distances.from_nearest(np.concatenate([indexed.sources, indexed.sites]))
    reach = Reach(distances, lines.tails, lines.heads, lines.lengths)
    offsets = reach.over_new_line(reach.by_count(today, lines.most - 1, control)[-1])
    if not lines.most:
        offsets[:] = np.inf
    each_alone = int(indexed.weights @ distances.spread(np.minimum(today, offsets)))
    if each_alone >= known or not can_place(indexed) or control.should_stop():
        return each_alone
    ends = np.flatnonzero(offsets < (np.inf if len(indexed.sites) else today))
    if not len(ends) + len(indexed.sites):  # no line shortens a path, and only rules keep minP above that
        return each_alone
    medians = _facilities(indexed, distances, ends, offsets[ends], control)
    if medians is None:
        return each_alone
    choice = choose(medians, control, enough=known)
    is_end = choice.chosen >= len(indexed.sites)
    sources = [*indexed.sources.tolist(), *indexed.sites[choice.chosen[~is_end]].tolist()]
    chosen_ends = ends[choice.chosen[is_end] - len(indexed.sites)]
    new = _lines_to(indexed, distances, sources, chosen_ends[np.argsort(offsets[chosen_ends])])
    archive.keep(new, sources, certified=not len(indexed.sites))
    return max(each_alone, choice.bound)


def _facilities(
    indexed: IndexedProblem, distances: Distances, ends: Ints, offsets: Floats, control: Control
) -> Medians | None:
    """The sites of placed sources, then the far ends. None if time or memory does not allow it."""
    from_sites = list(costs_from(indexed, distances, indexed.sites, np.zeros(len(indexed.sites))))
    if from_sites:
        ceilings = np.max([chunk.max(axis=0) for chunk in from_sites], axis=0)
    else:
        ceilings = distances.from_nearest(indexed.sources) * indexed.weights
    savings = savings_of(ceilings, chain(from_sites, costs_from(indexed, distances, ends, offsets)), control)
    if savings is None:
        return None
    groups = np.repeat([0, 1], [len(indexed.sites), len(ends)])
    quotas = [indexed.problem.place_sources or 0, indexed.candidates.most]
    return Medians(sum(map(int, ceilings.tolist())), savings, groups, quotas)


def _lines_to(
    indexed: IndexedProblem, distances: Distances, sources: list[int], ends: Ints
) -> tuple[int, ...]:
    """For each end in turn, the allowed line that brings it nearest to a source."""
    lines, plan = indexed.candidates, list[int]()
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
