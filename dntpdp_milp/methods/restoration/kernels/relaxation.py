"""The limits on an outline, as rows of a knapsack. docs/outages.md has the argument.

Where no impedance is negative, more load means more flow and less voltage. So the least power that each bus can draw,
with losses taken at voltages that cannot be exceeded, bounds each flow from below and each voltage from above.
These bounds are convex in the shares of the options, and any tangent to them is a valid row.
"""

import math
from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.restoration.kernels import grid as g
from dntpdp_milp.methods.restoration.kernels.grid import Grid, Marks, least
from dntpdp_milp.methods.restoration.kernels.knapsack import MOST_ROWS, OPTIONS, ROWS, Knapsack
from dntpdp_milp.methods.restoration.kernels.outline import DEAD, FED, LIVE, NODES, Outline
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, step

# The columns of `Relaxation.nodes`. A node that is fed lies below `_TOP`; fed or not, it lies above `_FLOOR`.
_OWN_P, _OWN_Q, _TOP, _FLOOR, _SLOPE_P, _SLOPE_Q, _CHARGING = range(7)
# The columns of `Relaxation.flows` and `Relaxation.scratch`.
_P, _Q, _LEVEL, _WEIGHT, _FEEDBACK = range(5)
_SAFETY = 1e-9


class Relaxation(NamedTuple):
    """A row's name is `2 * (layer * ways + way)` for the voltage after a way, and one more for its rating."""

    shunts: Floats  # bus x 2: the least, for each unit of squared voltage
    nodes: Floats  # layer x node x 7
    powers: Floats  # layer x option x 2: the least that it draws
    flows: Floats  # layer x way x 3: where tangents are taken; the last that were met
    scratch: Floats  # node x 5
    names: Ints  # by row


def new_relaxation(grid: Grid, options: int) -> Relaxation:
    layers, ways, _ = grid.ways.shape
    shapes = ((len(grid.loads), 2), (layers, ways, 7), (layers, options, 2), (layers, ways, 3), (ways, 5))
    return Relaxation(*map(np.zeros, shapes), np.zeros(MOST_ROWS, np.int64))  # type: ignore[arg-type, call-arg]


@step
def _least_shunts(grid: Grid, outline: Outline, shunts: Floats, layer: int) -> None:
    for bus in range(len(shunts)):
        p, q = grid.buses[layer, bus, g.SHUNT_P], grid.buses[layer, bus, g.SHUNT_Q]
        for slot in range(grid.first[bus], grid.first[bus + 1]):
            arc = grid.leaving[slot]
            more_p, more_q = grid.ways[layer, arc, g.NEAR_P], grid.ways[layer, arc, g.NEAR_Q]
            if outline.feed[bus] == arc ^ 1 or outline.feed[grid.starts[arc ^ 1]] == arc:
                p, q = p + more_p, q + more_q
            elif outline.reach[arc] != DEAD or outline.reach[arc ^ 1] != DEAD:
                p, q = p + min(more_p, 0.0), q + min(more_q, 0.0)
        shunts[bus, 0], shunts[bus, 1] = p, q


@step
def _least_powers(
    grid: Grid, outline: Outline, sack: Knapsack, relaxed: Relaxation, layer: int, rise: float
) -> None:
    """Beyond a node, no squared voltage exceeds the node's by more than `rise`."""
    buses, nodes, shunts, lowest = grid.buses, relaxed.nodes, relaxed.shunts, grid.bands[layer, 0]
    for node in range(outline.sizes[NODES]):
        bus, top, fed = outline.bus[node], nodes[layer, node, _TOP], node < outline.sizes[FED]
        nodes[layer, node, _OWN_P] = fed * (buses[layer, bus, g.P] + least(shunts[bus, 0], lowest, top))
        nodes[layer, node, _OWN_Q] = fed * (buses[layer, bus, g.Q] + least(shunts[bus, 1], lowest, top))
        nodes[layer, node, _CHARGING] = min(shunts[bus, 1], 0.0)
    for option in range(sack.sizes[OPTIONS]):
        bus, node, p, q = outline.owner[option], outline.hangs_on[option], 0.0, 0.0
        if node >= 0:
            top = nodes[layer, node, _TOP]
            top = top if bus == outline.bus[node] else min(top + rise, buses[layer, bus, g.CEILING])
            p = buses[layer, bus, g.P] + least(shunts[bus, 0], lowest, top)
            q = buses[layer, bus, g.Q] + least(shunts[bus, 1], lowest, top)
        relaxed.powers[layer, option, 0], relaxed.powers[layer, option, 1] = p, q


@step
def _flow(
    grid: Grid, outline: Outline, sack: Knapsack, relaxed: Relaxation, layer: int, lightest: bool
) -> None:
    """Bound the flows and voltages, in `scratch`: for the shares, or with only what options feed in."""
    ways, nodes, flows, count = grid.ways, relaxed.nodes, relaxed.scratch, outline.sizes[NODES]
    for node in range(count):
        flows[node, _P], flows[node, _Q] = nodes[layer, node, _OWN_P], nodes[layer, node, _OWN_Q]
    for option in range(sack.sizes[OPTIONS]):
        node, p, q = (
            outline.hangs_on[option],
            relaxed.powers[layer, option, 0],
            relaxed.powers[layer, option, 1],
        )
        if node >= 0:
            flows[node, _P] += min(p, 0.0) if lightest else sack.shares[option] * p
            flows[node, _Q] += min(q, 0.0) if lightest else sack.shares[option] * q
    for node in range(count - 1, -1, -1):
        way, p, q = outline.way[node], flows[node, _P], flows[node, _Q]
        r, x = ways[layer, way, g.R], ways[layer, way, g.X]
        current = min((max(p, 0.0) ** 2 + max(q, 0.0) ** 2) * (1 / nodes[layer, node, _TOP]), 1e9)
        flows[node, _LEVEL] = 2 * (r * p + x * q) + (r * r + x * x) * current
        if outline.parent[node] >= 0:
            flows[outline.parent[node], _P] += p + r * current
            flows[outline.parent[node], _Q] += q + x * current
    for node in range(count):
        above = outline.parent[node]
        level = flows[above, _LEVEL] if above >= 0 else grid.buses[layer, outline.bus[node], g.SOURCE]
        flows[node, _LEVEL] = level * ways[layer, outline.way[node], g.RATIO] - flows[node, _LEVEL]


@step
def _rise(grid: Grid, outline: Outline, shunts: Floats, layer: int) -> float:
    """The most that power fed in can raise a squared voltage over the lines that are not drawn."""
    r = x = p = q = 0.0
    for line in range(len(grid.before)):
        if outline.reach[2 * line] == LIVE or outline.reach[2 * line + 1] == LIVE:
            if grid.ways[layer, 2 * line, g.RATIO] != 1:
                return math.inf
            r, x = r + grid.ways[layer, 2 * line, g.R], x + grid.ways[layer, 2 * line, g.X]
    for bus in range(len(shunts)):
        if outline.entries[bus]:
            lowest, top = grid.bands[layer, 0], grid.buses[layer, bus, g.CEILING]
            p -= min(grid.buses[layer, bus, g.P] + least(shunts[bus, 0], lowest, top), 0.0)
            q -= min(grid.buses[layer, bus, g.Q] + least(shunts[bus, 1], lowest, top), 0.0)
    return 2 * (r * p + x * q)


@step
def _lower_tops(
    grid: Grid, marks: Marks, outline: Outline, sack: Knapsack, relaxed: Relaxation, layer: int
) -> bool:
    nodes, flows, ways, lowest = relaxed.nodes, relaxed.scratch, grid.ways, grid.bands[layer, 0]
    _flow(grid, outline, sack, relaxed, layer, True)
    for node in range(outline.sizes[NODES]):
        way, above = outline.way[node], outline.parent[node]
        ratio, floor, fall = ways[layer, way, g.RATIO], lowest, 0.0
        slope_p, slope_q = 2 * ways[layer, way, g.R], 2 * ways[layer, way, g.X]
        if above >= 0:
            slope_p += ratio * nodes[layer, above, _SLOPE_P]
            slope_q += ratio * nodes[layer, above, _SLOPE_Q]
        if node >= outline.sizes[FED]:  # to feed it is to feed the buses on the way
            floor, own = min(lowest, ratio * nodes[layer, above, _FLOOR]), outline.own[node]
            fall = ratio * flows[above, _P] + slope_p * max(relaxed.powers[layer, own, 0], 0.0)
            fall += slope_q * max(relaxed.powers[layer, own, 1], 0.0)
        flows[node, _P], top = fall, min(nodes[layer, node, _TOP], flows[node, _LEVEL] - fall + _SAFETY)
        if top < lowest:
            if node < outline.sizes[FED]:
                return False
            marks[way] = g.BANNED
        nodes[layer, node, _TOP], nodes[layer, node, _FLOOR] = max(top, lowest), floor
        nodes[layer, node, _SLOPE_P], nodes[layer, node, _SLOPE_Q] = slope_p, slope_q
    return True


@step
def prepare(
    grid: Grid, marks: Marks, outline: Outline, sack: Knapsack, relaxed: Relaxation, layer: int
) -> bool:
    """Bound the voltages and powers, and ban arcs whose end would be too low. False if a fed bus is."""
    _least_shunts(grid, outline, relaxed.shunts, layer)
    for node in range(outline.sizes[NODES]):
        relaxed.nodes[layer, node, _TOP] = max(
            grid.buses[layer, outline.bus[node], g.CEILING], grid.bands[layer, 0]
        )
    rise = _rise(grid, outline, relaxed.shunts, layer)
    _least_powers(grid, outline, sack, relaxed, layer, math.inf)
    for _ in range(2):
        if not _lower_tops(grid, marks, outline, sack, relaxed, layer):
            return False
        _least_powers(grid, outline, sack, relaxed, layer, rise)
    return True


@hot_step
def _sent(
    grid: Grid, relaxed: Relaxation, layer: int, way: int, node: int, above: int
) -> tuple[float, float]:
    """The power into a way at its tangent point, where that is positive."""
    p, q, top = (
        relaxed.flows[layer, way, _P],
        relaxed.flows[layer, way, _Q],
        relaxed.nodes[layer, above, _TOP],
    )
    current = (p * p + q * q) / relaxed.nodes[layer, node, _TOP]
    p += grid.ways[layer, way, g.R] * current + least(grid.ways[layer, way, g.HALF_P], 0.0, top)
    q += grid.ways[layer, way, g.X] * current + least(grid.ways[layer, way, g.HALF_Q], 0.0, top)
    return max(p, 0.0), max(q, 0.0)


@step
def worst_breach(grid: Grid, outline: Outline, sack: Knapsack, relaxed: Relaxation, tolerance: float) -> int:
    """The name of the row that the shares break by the most power, or -1. Their flows become the tangent point."""
    name, flows, nodes = -1, relaxed.scratch, relaxed.nodes
    for layer in range(len(grid.bands)):
        _flow(grid, outline, sack, relaxed, layer, False)
        for node in range(outline.sizes[NODES]):
            way, above = outline.way[node], outline.parent[node]
            level = max(flows[above, _LEVEL], nodes[layer, above, _FLOOR]) if above >= 0 else 1.0
            relaxed.flows[layer, way, _P] = max(flows[node, _P], 0.0)
            relaxed.flows[layer, way, _Q] = max(flows[node, _Q], 0.0)
            relaxed.flows[layer, way, _LEVEL] = level
            slope = nodes[layer, node, _SLOPE_P] + 0.5 * nodes[layer, node, _SLOPE_Q] + 1e-6
            lack, cap = nodes[layer, node, _FLOOR] - flows[node, _LEVEL], grid.ways[layer, way, g.CAP]
            if lack > tolerance * slope:
                name, tolerance = 2 * (layer * len(flows) + way), lack / slope
            if cap < math.inf:
                p, q = _sent(grid, relaxed, layer, way, node, max(above, 0))
                if p * p + q * q > cap * cap * level:
                    over = math.sqrt(p * p + q * q) - cap * math.sqrt(level)
                    if over > tolerance:
                        name, tolerance = 2 * (layer * len(flows) + way) + 1, over
    return name


@step
def _slopes(
    grid: Grid, outline: Outline, relaxed: Relaxation, layer: int, target: int, on_p: float, on_q: float
) -> float:
    """The tangent to: the power sent to `target`, weighted, less the squared voltages, weighted by `_WEIGHT`.

    Its slopes in each node's power go into `scratch`, and its value with all options dark is returned.
    `_FEEDBACK` is how much it would gain for each unit that a fed node lay below its `_TOP`.
    """
    ways, nodes, slopes, value = grid.ways, relaxed.nodes, relaxed.scratch, 0.0
    for node in range(outline.sizes[NODES]):
        slopes[node, _LEVEL] = slopes[node, _WEIGHT]
    for node in range(outline.sizes[NODES] - 1, -1, -1):
        on_level = slopes[node, _LEVEL] * ways[layer, outline.way[node], g.RATIO]
        if outline.parent[node] >= 0:
            slopes[outline.parent[node], _LEVEL] += on_level
        else:
            value -= on_level * grid.buses[layer, outline.bus[node], g.SOURCE]
    for node in range(outline.sizes[NODES]):
        way, above, on_level = outline.way[node], outline.parent[node], slopes[node, _LEVEL]
        p, q = (slopes[above, _P], slopes[above, _Q]) if above >= 0 else (0.0, 0.0)
        p, q = (p + on_p, q + on_q) if node == target else (p, q)
        r, x, inverse = ways[layer, way, g.R], ways[layer, way, g.X], 1 / nodes[layer, node, _TOP]
        on_loss = (p * r + q * x + on_level * (r * r + x * x)) * inverse
        at_p, at_q = relaxed.flows[layer, way, _P], relaxed.flows[layer, way, _Q]
        p = slopes[node, _P] = p + 2 * (on_level * r + on_loss * at_p)
        q = slopes[node, _Q] = q + 2 * (on_level * x + on_loss * at_q)
        losses = on_loss * (at_p * at_p + at_q * at_q)
        value += p * nodes[layer, node, _OWN_P] + q * nodes[layer, node, _OWN_Q] - losses
        slopes[node, _FEEDBACK] = losses * inverse - q * nodes[layer, node, _CHARGING]
    return value


@step
def add_row(
    grid: Grid, outline: Outline, sack: Knapsack, relaxed: Relaxation, name: int, price: float
) -> None:
    """Write the tangent to one limit, unless its way is no node. It is scaled to a unit of power at its place."""
    ways, nodes, slopes, row = grid.ways, relaxed.nodes, relaxed.scratch, sack.sizes[ROWS]
    layer, way = divmod(name >> 1, len(slopes))
    target = outline.node[way]
    if target < 0:
        return
    above, on_p, on_q, on_level, limit = target, 0.0, 0.0, 1.0, -nodes[layer, target, _FLOOR]
    if name & 1:  # the power sent, along one direction, is at most the rated current times the voltage
        above, cap = outline.parent[target], ways[layer, way, g.CAP]
        p, q = _sent(grid, relaxed, layer, way, target, max(above, 0))
        size, root = math.sqrt(p * p + q * q) + 1e-12, math.sqrt(relaxed.flows[layer, way, _LEVEL])
        on_p, on_q, top = p / size, q / size, nodes[layer, max(above, 0), _TOP]
        on_level, limit = cap / (2 * root), cap * root / 2 if above >= 0 else cap
        limit -= on_p * least(ways[layer, way, g.HALF_P], 0.0, top)
        limit -= on_q * least(ways[layer, way, g.HALF_Q], 0.0, top)
    for node in range(outline.sizes[NODES]):
        slopes[node, _WEIGHT] = on_level * (node == above)
    _slopes(grid, outline, relaxed, layer, target, on_p, on_q)
    # Losses and charging now follow the voltages of the fed nodes. Slopes only grow by that, so this stays a bound.
    for node in range(outline.sizes[FED]):
        slopes[node, _WEIGHT] += slopes[node, _FEEDBACK]
        limit -= slopes[node, _FEEDBACK] * nodes[layer, node, _TOP]
    limit -= _slopes(grid, outline, relaxed, layer, target, on_p, on_q)
    scale = 1 / (slopes[target, _P] + slopes[target, _Q] + 1e-6)
    for option in range(sack.sizes[OPTIONS]):
        node = max(outline.hangs_on[option], 0)
        weight = (
            slopes[node, _P] * relaxed.powers[layer, option, 0]
            + slopes[node, _Q] * relaxed.powers[layer, option, 1]
        )
        sack.weights[row, option] = scale * weight
    sack.limits[row], sack.prices[row], relaxed.names[row] = scale * (limit + _SAFETY), price, name
    sack.sizes[ROWS] += 1
