"""Dividing a proof between the search by factor, for the top of the front, and the search by level."""

import math
from collections.abc import Sequence

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.methods.bnb.effort import estimate_work
from dntpdp_milp.methods.bnb.subtrees import Piece, Searcher
from dntpdp_milp.runtime.control import Control

_FEWEST_PLANS = 10**9
_MOST_SOURCE_SETS, _MOST_DISTANCES = 2000, 4_000_000
_JUST_BELOW, _FALL_PER_LINE = 0.9999, 0.988
_FIRST_RUNG, _LAST_RUNG = 4, 16
_SECONDS_PER_WORK = 1e-9
_LONG_PROOF_SECONDS = 100.0
_OUT_OF_REACH = 20


def best_cuts(
    searcher: Searcher, archive: Archive[Point], pieces: Sequence[Piece], control: Control
) -> list[float]:
    """Ratios for `Searcher.divided`. Any are right; these should make the least work.

    A lower cut makes steeply more work by factor and less by level, so the best one is near where they meet.
    """
    lines, sets, base = searcher.matrices.candidates, len(searcher.source_sets), searcher.indexed.base_trees
    if (
        not (archive.points and pieces)
        or archive.points[-1].trees == base
        or sets * math.comb(len(lines), min(lines.most, len(lines) // 2)) < _FEWEST_PLANS
        or sets > min(_MOST_SOURCE_SETS, _MOST_DISTANCES // searcher.matrices.size)
    ):
        return []
    goal, best_ratio = searcher.goal(archive), archive.points[-1].trees / base

    def cut(rung: int) -> float:
        return best_ratio * _JUST_BELOW * _FALL_PER_LINE ** (lines.most * rung)

    totals: dict[int, float] = {}
    rung, seconds = _FIRST_RUNG, 0.01
    while 0 <= rung <= _LAST_RUNG and rung not in totals and not control.should_stop():
        top, *rest = searcher.divided(pieces, [cut(rung)])
        by_factor, by_level = (estimate_work(searcher, goal, part, seconds) for part in ([top], rest))
        expected = (by_factor + by_level) * _SECONDS_PER_WORK
        affordable = min(expected / 500, control.remaining() / 500, 1.0)
        in_reach = (
            control.checkpoint is not None or expected < _OUT_OF_REACH * control.remaining() * control.workers
        )
        if not totals and in_reach and affordable > 2 * seconds:  # a longer proof is worth a better estimate
            seconds = affordable
            continue
        totals[rung] = expected
        rung += 1 if by_factor < by_level / 2 else -1
    if not totals or (rung < 0 and by_factor > by_level):
        return []
    rung = min(totals, key=totals.__getitem__)
    # Bands repeat a little work, but settle the largest T, and then the plans next to it, much sooner.
    rungs = {0, rung // 2, rung} if totals[rung] > _LONG_PROOF_SECONDS else {rung}
    return [cut(rung) for rung in sorted(rungs)]
