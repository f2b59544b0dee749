"""A plan's minP under the rules. Every method of `solve` asks here; docs/plans-that-hold.md has the argument."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from dntpdp_milp.core.archive import Archive, Point, exact_point
from dntpdp_milp.core.configuration import Configuration
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.barren import BarrenSets
from dntpdp_milp.runtime.control import Control

Lines = tuple[int, ...]
# New lines, and sources.
_Key = tuple[Lines, tuple[int, ...]]

UNRULED_CHECKPOINT = (
    "The checkpoint was made with a switch in every line. "
    "Its plans were valued again, and its proof was not used."
)
_MOST_REMEMBERED = 200_000


class Valued(NamedTuple):
    """`point` holds and lies below the cutoff. No configuration of the plan that holds lies below `floor`.

    `settled`: the point is the plan's best, or nothing holds below the cutoff.
    """

    point: Point | None
    floor: float
    settled: bool


class Miss(NamedTuple):
    """A plan in a configuration that does not hold."""

    new: Lines
    configuration: Configuration


class _Held(NamedTuple):
    """A configuration that holds: its existing lines by index, and its new ones as candidates."""

    min_p: int
    existing: Lines
    new: Lines


class LowerLevel:
    """Values plans, and remembers what it has learnt. Threads may share one: a lost update only costs time.

    An open new line has no effect. So a configuration is kept under the new lines that it closes, and serves every
    plan that has them.
    """

    def __init__(self, indexed: IndexedProblem) -> None:
        self.indexed = indexed
        self.closest: Miss | None = None
        self._held: dict[_Key, _Held] = {}
        self._floors: dict[_Key, float] = {}
        self._excesses: dict[_Key, float] = {}
        self._barren: dict[tuple[int, ...], BarrenSets] = {}

    @classmethod
    def of(cls, indexed: IndexedProblem) -> "LowerLevel":
        """The one that all stages of a run share. It lives as long as the problem, and travels with it."""
        lower: LowerLevel = vars(indexed).get("_lower") or vars(indexed).setdefault("_lower", cls(indexed))
        return lower

    def barren(self, sources: tuple[int, ...]) -> BarrenSets:
        return self._barren.get(sources) or self._barren.setdefault(
            sources, BarrenSets(self.indexed, sources)
        )

    def offer(
        self,
        archive: Archive[Point],
        new: Iterable[int],
        sources: Iterable[int],
        control: Control,
        prove: bool = True,
    ) -> Valued:
        """Add the plan to the archive, if it has a configuration that is good enough."""
        lines = _ordered(new)
        rival = archive.best_from(self.indexed.trees(lines))
        valued = self.value(lines, sources, control, math.inf if rival is None else rival.min_p, prove)
        if valued.point is not None:
            archive.add(valued.point)
        return valued

    def value(
        self,
        new: Iterable[int],
        sources: Iterable[int],
        control: Control,
        cutoff: float = math.inf,
        prove: bool = True,
        floor: float | None = None,
    ) -> Valued:
        """The least minP below `cutoff`. With no `sources`, the given ones or the best placed ones.

        Without `prove`, only searches run whose work is bounded. `floor` saves finding the shortest paths again.
        """
        indexed, lines = self.indexed, _ordered(new)
        buses = _ordered(sources) or _ordered(indexed.sources)
        if not buses:
            return self._placed(lines, control, cutoff, prove)
        if not indexed.restricted:
            point = exact_point(indexed, lines, buses)
            return Valued(point if point.min_p < cutoff else None, point.min_p, True)
        key = (self._closable(lines), buses)
        floor = math.inf if self.barren(buses).covers(key[0]) else self._floors.get(key, floor)
        floor = indexed.min_p(*key) if floor is None else floor
        held = self._best_held(key)
        wanted = min(cutoff, held.min_p) if held else cutoff
        if floor < wanted and (prove or key not in self._floors) and not control.should_stop():
            floor = self._search(key, control, wanted, prove, floor)
            held = self._best_held(key)
        if held is None or held.min_p >= cutoff:
            return Valued(None, floor, floor >= cutoff)
        settled, place = floor >= held.min_p, len(indexed.lines)
        closed = (*held.existing, *(place + lines.index(line) for line in held.new))
        certified = settled and not indexed.problem.place_sources
        return Valued(
            Point(held.min_p, indexed.trees(lines), lines, buses, certified, closed), floor, settled
        )

    def learn(
        self, new: Sequence[int], sources: Sequence[int], closed: Sequence[int]
    ) -> Configuration | None:
        """Take in a configuration from elsewhere. None if it is not radial."""
        found = self.indexed.with_lines(new).value(closed, sources)
        self._keep(tuple(new), found)
        return found

    def restored(
        self, new: Sequence[int], sources: Sequence[int], closed: Sequence[int] | None
    ) -> Point | None:
        """A plan from a checkpoint, valued afresh. It may have been stored without a configuration that holds."""
        if closed is not None and (found := self.learn(new, sources, closed)) and found.holds:
            return Point(
                found.min_p, self.indexed.trees(new), tuple(new), tuple(sources), False, found.closed
            )
        return self.value(new, sources, Control(workers=1), prove=False).point

    def excess(self, new: Iterable[int], sources: Iterable[int], control: Control) -> float:
        """How near branch exchange brings the plan to the limits: 0 if it holds. This guides the heuristics."""
        from dntpdp_milp.methods.switching.best import nearest_configuration

        key = (self._closable(_ordered(new)), _ordered(sources) or _ordered(self.indexed.sources))
        if self._best_held(key):
            return 0.0
        if (excess := self._excesses.get(key)) is None:
            found = nearest_configuration(self.indexed.with_lines(key[0]), control, key[1])
            self._keep(key[0], found)
            excess = self._excesses[key] = math.inf if found is None else found.excess
        return excess

    def _search(self, key: _Key, control: Control, cutoff: float, prove: bool, floor: float) -> float:
        from dntpdp_milp.methods.switching.best import best_configuration  # numba is slow to load

        if len(self._floors) > _MOST_REMEMBERED:
            self._floors, self._excesses = {}, {}
        found = best_configuration(self.indexed.with_lines(key[0]), control, key[1], cutoff, prove)
        self._keep(key[0], found.best or found.closest)
        shared_tree = self.indexed.problem.radiality == "tree" and len(key[1]) > 1
        if found.proven and not (shared_tree or self._best_held(key) or control.should_stop()):
            self.barren(key[1]).learn_from(key[0])
        floor = self._floors[key] = max(floor, found.floor)
        return floor

    def _placed(self, lines: Lines, control: Control, cutoff: float, prove: bool) -> Valued:
        """One source is tried at each site, the most promising first. Several are placed by the flow model."""
        indexed, best, floor = self.indexed, None, math.inf
        if indexed.problem.place_sources == 1:
            for least, site in sorted((indexed.min_p(lines, [at]), at) for at in indexed.sites.tolist()):
                valued = self.value(lines, [site], control, best.min_p if best else cutoff, prove, least)
                best, floor = valued.point or best, min(floor, valued.floor)
        else:
            from dntpdp_milp.methods.milp.operation.least_min_p import least_with_sources

            found, floor, _, closest = least_with_sources(
                indexed.with_lines(lines), control, (), cutoff, prove
            )
            self._keep(lines, found or closest)
            if found is not None:
                best = Point(found.min_p, indexed.trees(lines), lines, found.sources, False, found.closed)
        settled = floor >= (best.min_p if best else cutoff)
        return Valued(best and best._replace(certified=settled), floor, settled)

    def _keep(self, new: Lines, found: Configuration | None) -> None:
        if found is None:
            return
        if not found.holds:
            if self.closest is None or found.excess < self.closest.configuration.excess:
                self.closest = Miss(new, found)
            return
        place = len(self.indexed.lines)
        used = _ordered(new[at - place] for at in found.closed if at >= place)
        known = self._held.get((used, found.sources))
        if known is None or found.min_p < known.min_p:
            existing = tuple(at for at in found.closed if at < place)
            self._held[used, found.sources] = _Held(found.min_p, existing, used)

    def _best_held(self, key: _Key) -> _Held | None:
        lines, sources = key
        if 2 ** len(lines) <= len(self._held):
            parts = (part for size in range(len(lines) + 1) for part in combinations(lines, size))
            return min(filter(None, (self._held.get((part, sources)) for part in parts)), default=None)
        whole, known = set(lines), self._held.copy().items()
        return min((x for (part, at), x in known if at == sources and whole.issuperset(part)), default=None)

    def _closable(self, lines: Lines) -> Lines:
        """Without those that close a loop in which no other line has a switch."""
        merged, table = self.indexed.merged, self.indexed.candidates
        return tuple(at for at in lines if merged[table.tails[at]] != merged[table.heads[at]])


def _ordered(indices: Iterable[int]) -> Lines:
    return tuple(sorted(map(int, indices)))
