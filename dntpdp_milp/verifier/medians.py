"""The best places for the sources of one network, by an exact search of bounded effort."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.verifier.graph import peel
from dntpdp_milp.verifier.setting import Branch, Setting

Matrix = NDArray[np.int64]

# Effort is counted in matrix cells visited, not in seconds, so that a verdict is the same on every machine.
EFFORT = 10**10
_EFFORT_PER_DISTANCE = 40
_EFFORT_PER_STEP = 20_000
_MOST_CELLS = 10**7
_EXACT_IN_DOUBLES = 2**53
_ROOT_STEPS, _NODE_STEPS = 300, 25
_DEEPEST = 200


class _TooHard(Exception):
    pass


class Medians:
    """Places sources on one network after another, until the effort is spent."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._effort = EFFORT

    def least(self, lines: Sequence[Branch], attained: int) -> int | None:
        """The least minP over all placements on a connected network, given one that is `attained`."""
        setting = self._setting
        if (sum(line.steps for line in lines) + 1) * (sum(setting.weights) + 1) >= 4 * _EXACT_IN_DOUBLES:
            return None
        try:
            if setting.placed == 1:
                return self._single(lines)
            if len(setting.sites) * setting.size > _MOST_CELLS:
                return None
            costs = self._distances(range(setting.size), lines, setting.sites) * np.array(setting.weights)
            return _Search(costs, attained, self._spend).run(setting.placed)
        except _TooHard:
            return None

    def _spend(self, effort: int) -> None:
        if effort > self._effort:
            raise _TooHard
        self._effort -= effort

    def _single(self, lines: Sequence[Branch]) -> int:
        """Search the meshed core only. Moving out along a spur nears what lies beyond and leaves the rest."""
        setting = self._setting
        stripped = peel(setting.size, [(line.tail, line.head) for line in lines])
        carried, spur_cost = list(setting.weights), 0
        for leaf, inner, position in stripped:
            carried[inner] += carried[leaf]
            spur_cost += carried[leaf] * lines[position].steps
        core = sorted(set(range(setting.size)) - {leaf for leaf, _, _ in stripped})
        if len(core) ** 2 * _EFFORT_PER_DISTANCE > self._effort:
            raise _TooHard
        weights, block = np.array([carried[bus] for bus in core]), max(1, _MOST_CELLS // len(core))
        cost: dict[int, int] = {}
        for start in range(0, len(core), block):
            origins = core[start : start + block]
            cost.update(zip(origins, (self._distances(core, lines, origins) @ weights).tolist(), strict=True))
        total = sum(setting.weights)
        for leaf, inner, position in reversed(stripped):
            cost[leaf] = cost[inner] + lines[position].steps * (total - 2 * carried[leaf])
        return spur_cost + min(cost[site] for site in setting.sites)

    def _distances(self, buses: Sequence[int], lines: Sequence[Branch], origins: Sequence[int]) -> Matrix:
        """From each origin to each of `buses`. SciPy adds doubles, which is exact for these integers."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        if sum(line.steps for line in lines) >= _EXACT_IN_DOUBLES:
            raise _TooHard
        self._spend(len(origins) * len(buses) * _EFFORT_PER_DISTANCE)
        column = {bus: at for at, bus in enumerate(buses)}
        shortest = {
            (column[min(line.pair)], column[max(line.pair)]): float(line.steps)
            for line in sorted(lines, key=lambda line: -line.steps)
            if line.tail in column and line.head in column
        }
        ends = np.array(list(shortest), dtype=np.int32).reshape(-1, 2)
        graph = csr_array((list(shortest.values()), (ends[:, 0], ends[:, 1])), shape=(len(buses),) * 2)
        return np.asarray(dijkstra(graph, directed=False, indices=[column[bus] for bus in origins]), np.int64)


class _Search:
    """Branch and bound over sites (rows of `costs`), with Lagrangian bounds in integers.

    Give each bus any price at most what it costs now. Opening a site then saves at most the sum over buses
    of max(0, price - cost from that site), so the prices less the largest savings bound every completion.
    """

    def __init__(self, costs: Matrix, attained: int, spend: Callable[[int], None]) -> None:
        ceiling = costs.max(axis=0)
        # Prices are whole numbers of 1 / scale steps.
        self._scale = max(1, min(1024, 2**60 // (int(ceiling.sum()) + 1)))
        self._costs, self._ceiling = costs * self._scale, ceiling * self._scale
        self._best = attained * self._scale
        self._spend = spend

    def run(self, count: int) -> int:
        prices = np.sort(self._costs, axis=0)[len(self._costs) // (2 * count)]
        self._explore(self._costs, self._ceiling, count, prices, 0)
        return self._best // self._scale

    def _explore(self, sites: Matrix, now: Matrix, count: int, prices: Matrix, depth: int) -> None:
        """Open `count` more of `sites`, where `now` is what each bus costs so far."""
        if depth > _DEEPEST:
            raise _TooHard
        steps = _NODE_STEPS if depth else _ROOT_STEPS
        while len(sites) >= count:
            if count == 1:
                self._spend(sites.size + _EFFORT_PER_STEP)
                self._best = min(self._best, int(np.minimum(sites, now).sum(axis=1).min()))
                return
            bound, prices, savings = self._bound(sites, now, count, np.minimum(prices, now), steps)
            slack = self._best - self._scale - bound
            if slack < 0:
                return
            order = np.argsort(-savings, kind="stable")
            # Opening a site outside the top ones raises the bound by what it saves less than the last of them.
            sites = sites[order[savings[order[count - 1]] - savings[order] <= slack]]
            self._explore(sites[1:], np.minimum(now, sites[0]), count - 1, prices, depth + 1)
            sites, steps = sites[1:], _NODE_STEPS

    def _bound(
        self, sites: Matrix, now: Matrix, count: int, prices: Matrix, steps: int
    ) -> tuple[int, Matrix, Matrix]:
        """The best bound of a subgradient ascent, with its prices and savings. Floats only steer it."""
        found: tuple[int, Matrix, Matrix] | None = None
        pace, stalled = 2.0, 0
        for _ in range(steps):
            self._spend(sites.size + _EFFORT_PER_STEP)
            savings = prices.sum() - np.minimum(sites, prices).sum(axis=1)
            top = np.argsort(-savings, kind="stable")[:count]
            bound = int(prices.sum()) - sum(savings[top].tolist())
            self._best = min(self._best, int(np.minimum(sites[top].min(axis=0), now).sum()))
            if found is None or bound > found[0]:
                found, stalled = (bound, prices, savings), 0
            elif (stalled := stalled + 1) % 8 == 0:
                pace /= 2
            slope = 1 - (sites[top] < prices).sum(axis=0)
            slope[(slope > 0) & (prices == now)] = 0
            if found[0] > self._best - self._scale or not slope.any() or pace < 0.005:
                break
            moved = prices + slope * (pace * (self._best - bound) / int(slope @ slope))
            prices = np.minimum(np.clip(moved, 0, 2.0**61).astype(np.int64), now)
        assert found is not None
        return found
