"""How close one set of (minP, T) points comes to a reference front."""

from bisect import bisect_right
from collections.abc import Sequence

from dntpdp_milp.core.archive import Archive
from dntpdp_milp.model.gap_results import TreesGap

Point = tuple[int, int]

# A ratio of two T values is cut off here, so that it stays a finite double.
_LARGEST_RATIO = 10**100


def best_within(front: Sequence[Point], min_p: int) -> int | None:
    """The position in an ascending front of the largest T at a minP of at most `min_p`."""
    count = bisect_right(front, min_p, key=lambda point: point[0])
    return count - 1 if count else None


def covers(front: Sequence[Point], point: Point) -> bool:
    """Whether a point of an ascending front equals or dominates this one."""
    at = best_within(front, point[0])
    return at is not None and front[at][1] >= point[1]


def hypervolume_ratio(points: Sequence[Point], reference: Sequence[Point]) -> float:
    """The ratio of the areas dominated up to (the reference's largest minP + 1, T = 0).

    >>> hypervolume_ratio([(2, 2)], [(1, 2), (2, 6)])
    0.25
    """
    import moocore

    edge, top = reference[-1][0] + 1, reference[-1][1]

    def area(front: Sequence[Point]) -> float:
        inside = [(min_p - edge, -_ratio(trees, top)) for min_p, trees in front if min_p < edge]
        return float(moocore.hypervolume(inside, ref=[0, 0])) if inside else 0.0

    return round(area(points) / area(reference), 12)


def igd_plus(points: Sequence[Point], reference: Sequence[Point]) -> float | None:
    """The mean distance by which the nearest point falls short of each reference point.

    Each objective is divided by the reference's range, or by its value if the reference is one point.

    >>> igd_plus([(1, 2)], [(1, 2), (2, 6)])
    0.5
    """
    import moocore

    (least_p, least_t), (most_p, most_t) = reference[0], reference[-1]
    width, height = (most_p - least_p) or most_p or 1, (most_t - least_t) or most_t

    def scaled(front: Sequence[Point]) -> list[tuple[float, float]]:
        return [(_ratio(min_p - least_p, width), _ratio(most_t - trees, height)) for min_p, trees in front]

    return round(float(moocore.igd_plus(scaled(points), ref=scaled(reference))), 12) if points else None


def trees_gaps(points: Sequence[Point], reference: Sequence[Point]) -> list[TreesGap]:
    """The gap in T at each minP where either front has a point."""
    front, gaps = Archive(points, lambda point: point).points, []
    for min_p in sorted({point[0] for point in (*front, *reference)}):
        own, best = (0 if (at := best_within(x, min_p)) is None else x[at][1] for x in (front, reference))
        gap = _ratio(best - own, best) if best else None
        gaps.append(TreesGap(min_p=min_p, trees=own, reference_trees=best, gap=gap))
    return gaps


def _ratio(count: int, unit: int) -> float:
    return max(-unit * _LARGEST_RATIO, min(count, unit * _LARGEST_RATIO)) / unit
