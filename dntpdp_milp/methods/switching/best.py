"""The searches over one network's configurations, from the quickest to the surest."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.kernels.sweep import DARK
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.methods.switching.arrays import SwitchingArrays, closed_lines
from dntpdp_milp.methods.switching.exchange import exchanged
from dntpdp_milp.methods.switching.growth import WORK_PER_SECOND, GrowthSearch
from dntpdp_milp.methods.switching.incumbent import Incumbent
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import open_pool

if TYPE_CHECKING:
    from dntpdp_milp.methods.milp.branch_flow.tree import TreeSearch

# Arcs times scenarios. Beyond this the model alone would take gigabytes.
MOST_MODEL_SIZE = 150_000
# Restarts of branch exchange without a gain, for each loop of the network.
QUICK, THOROUGH = 1, 30
_FIRST_WORK = 30_000
_FIRST_TURN_SECONDS = 1.0


class Found(NamedTuple):
    """`best` holds and lies below the cutoff. None that holds lies below `floor`.

    `proven`: `best` is optimal, or there is none below the cutoff. `closest` is the nearest miss that was met.
    """

    best: Configuration | None
    floor: float
    proven: bool
    closest: Configuration | None


def best_configuration(
    indexed: IndexedProblem,
    control: Control,
    sources: Sequence[int] = (),
    cutoff: float = math.inf,
    prove: bool = True,
) -> Found:
    """The least minP below `cutoff` that holds with these sources. Without `prove`, only quick searches run."""
    if indexed.problem.radiality == "tree" and len(sources or indexed.sources) > 1:
        from dntpdp_milp.methods.milp.operation.least_min_p import least_with_sources

        return Found(*least_with_sources(indexed, control, sources, cutoff, prove))
    incumbent = Incumbent(SwitchingArrays(indexed, sources), "min-p", cutoff)
    least_min_p(incumbent, control, prove)
    return Found(incumbent.best, incumbent.floor, incumbent.proven, incumbent.closest)


def nearest_configuration(
    indexed: IndexedProblem, control: Control, sources: Sequence[int]
) -> Configuration | None:
    """One that holds, or else the nearest miss, as far as a quick search tells."""
    if indexed.problem.radiality == "tree" and len(sources) > 1:
        found = best_configuration(indexed, control, sources, prove=False)
        return found.best or found.closest
    incumbent = Incumbent(SwitchingArrays(indexed, sources), "min-p")
    exchange(incumbent, control, QUICK, math.inf)
    return incumbent.best or incumbent.closest


def repaired(indexed: IndexedProblem, closed: Sequence[int], sources: Sequence[int]) -> Configuration | None:
    """A configuration near `closed` that keeps to the phases and switches, if that is all it takes to hold."""
    for roots in (
        sources,
        *([bus] for bus in sources if indexed.problem.radiality == "tree" and len(sources) > 1),
    ):
        feed = SwitchingArrays(indexed, roots).grown(set(closed))
        if (found := indexed.value(indexed.completed(closed_lines(feed)), sources)) and found.holds:
            return found
    return None


def least_min_p(
    incumbent: Incumbent, control: Control, prove: bool = True, any_will_do: bool = False
) -> None:
    """The compiled search settles most problems at once. Otherwise it takes turns with the MILP, each turn longer.

    Each is far better than the other on some problems, and turns lose at most half of the time.
    """
    arrays = incumbent.arrays
    growth, tree, seconds = GrowthSearch(arrays, incumbent.cutoff), None, _FIRST_TURN_SECONDS

    def is_done() -> bool:
        return incumbent.proven or (any_will_do and incumbent.best is not None)

    def grow(work: float, control: Control) -> bool:
        growth.lower_cutoff(incumbent.cutoff)
        finished = growth.run(control, work, any_will_do)
        if (feed := growth.best) is not None and growth.cutoff < incumbent.cutoff:
            incumbent.offer(feed)
        if (
            finished and growth.cutoff >= incumbent.cutoff
        ):  # else the kernel accepted what the problem does not
            incumbent.raise_floor(math.inf)
        return is_done()

    if grow(_FIRST_WORK + 20 * arrays.indexed.size, Control()):
        return
    incumbent.floor = max(incumbent.floor, min(incumbent.cutoff, arrays.indexed.min_p((), arrays.sources)))
    exchange(incumbent, control, QUICK, math.inf if any_will_do else incumbent.floor)
    while (
        prove and not is_done() and not control.should_stop() and not grow(seconds * WORK_PER_SECOND, control)
    ):
        if tree is None and (tree := tree_search(incumbent, control)) is None:
            if growth.finished:
                return
            continue
        branch(tree, incumbent, control.within(seconds))
        seconds *= 2


def exchange(incumbent: Incumbent, control: Control, effort: int, enough: float = -math.inf) -> None:
    """Branch exchange from today's state and, unless switching is limited, from shortest paths too."""
    arrays, indexed = incumbent.arrays, incumbent.arrays.indexed
    today = {at for at in indexed.usable if at not in indexed.ties and not indexed.is_new(at)}
    starts = [arrays.grown(today)]
    if (starts[0] == DARK).any() or incumbent.offer(starts[0]) is None:
        return
    if indexed.problem.max_switching is None:
        starts.append(arrays.grown(set(indexed.shortest((), arrays.sources).parent_edge)))
    loops = len(indexed.usable) - indexed.size + len(arrays.sources)
    tasks = [
        (
            arrays,
            starts[-1 - at % len(starts)],
            incumbent.aim,
            replace(control, seed=2 * control.seed + at),
            1 + effort * loops,
            enough,
        )
        for at in range(1 if effort == QUICK else 2)
    ]
    if len(tasks) == 1 or control.should_stop():
        incumbent.offer(exchanged(*tasks[0])[0])
        return
    # The searches heed the stop themselves, and then hand in what they have.
    with open_pool(replace(control, scheduler=None)) as pool:
        for _, (feed, _) in sorted(pool.map(exchanged, tasks, Control()), key=lambda answer: answer[0]):
            incumbent.offer(feed)


def tree_search(incumbent: Incumbent, control: Control) -> "TreeSearch | None":
    """None if the model is too large, or time is up."""
    from dntpdp_milp.methods.milp.branch_flow.tree import TreeSearch  # Pyomo takes a second to load

    rules = incumbent.arrays.rules
    if rules.allowed.sum() * max(1, len(rules.shares)) <= MOST_MODEL_SIZE:
        known = [each.flows for each in (incumbent.best or incumbent.closest,) if each and each.flows]
        with contextlib.suppress(OutOfTime):
            return TreeSearch(incumbent, control, known)
    return None


def branch(tree: "TreeSearch", incumbent: Incumbent, control: Control, stage: str = "") -> None:
    """Search on. With a `stage`, progress is reported."""

    def tick() -> None:
        incumbent.raise_floor(tree.bound)
        if stage:
            gap = (
                1 - incumbent.floor / incumbent.cutoff
                if 0 < incumbent.floor <= incumbent.cutoff < math.inf
                else None
            )
            control.report(stage, None, f"{tree.nodes:,} nodes" + ("" if gap is None else f", gap {gap:.2%}"))

    tree.run(control, tick)
    tick()
