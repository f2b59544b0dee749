"""An indexed problem as the kernels of this package take it, and the same with one more line out of service."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.sweep import CircuitArrays, Complexes
from dntpdp_milp.core.paths import Groups
from dntpdp_milp.core.ranges import ranges_of
from dntpdp_milp.methods.restoration.kernels import grid as g
from dntpdp_milp.methods.restoration.kernels.grid import Grid
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.kernels import judging
from dntpdp_milp.model.arrays import Floats, Ints, ints

_MOST_GRAINS = 2**14


class Equipment(NamedTuple):
    """Plain arrays, which are cheap to send to a worker. Buses that no switch separates share a zone."""

    grid: Grid
    circuit: CircuitArrays
    zones: Ints

    def without(self, line: int) -> "Equipment":
        """The outage of a closed line: it is out of service, and if it has no switch its zone is dark."""
        grid, circuit = self.grid, self.circuit
        allowed, before, locked = grid.allowed.copy(), grid.before.copy(), grid.locked.copy()
        allowed[2 * line : 2 * line + 2], before[line], locked[line] = g.BANNED, g.UNUSABLE, 0
        grid = grid._replace(allowed=allowed, before=before, locked=locked, dead_parts=grid.dead_parts + 1)
        if self.grid.locked[line]:
            dark = self.zones == self.zones[grid.starts[2 * line]]
            allowed[np.repeat(dark[grid.starts].reshape(-1, 2).any(axis=1), 2)] = g.BANNED
            roots = grid.roots[~dark[grid.roots]]
            grid = grid._replace(roots=roots, dead_parts=grid.dead_parts + len(grid.roots) - len(roots))
        if (gone := circuit.live_arcs >> 1 == line).any():
            arc, buses = circuit.live_arcs[gone].item(), grid.buses.copy()
            idle = _idle_powers(circuit)[arc]
            buses[: grid.flows, grid.starts[arc], g.SHUNT_P : g.SHUNT_Q + 1] -= idle.real, idle.imag
            grid, circuit = grid._replace(buses=buses), circuit._replace(live_arcs=circuit.live_arcs[~gone])
        return Equipment(grid, circuit, self.zones)


def equipment_of(arrays: SwitchingArrays) -> Equipment:
    indexed, rules = arrays.indexed, arrays.rules
    closed = [at for at in indexed.usable if at not in indexed.ties]
    before = np.full(len(indexed.lines), g.UNUSABLE)
    before[closed], before[list(indexed.ties)] = g.CLOSED, g.TIE
    parts, (lowest, highest, loading, most) = (
        _joined(arrays, closed),
        rules.limits[: judging.MOST_CHANGES + 1],
    )
    ways, buses = (
        np.concatenate(pair) for pair in zip(_flow_layers(arrays), _linear_layers(arrays), strict=True)
    )
    flows = len(rules.shares)
    grid = Grid(
        rules.first,
        rules.leaving,
        arrays.starts,
        rules.allowed.astype(np.int8),
        before,
        rules.locked,
        rules.roots,
        indexed.loads,
        *_subset_sums(indexed.loads),
        ways,
        buses,
        np.array([(lowest**2, highest**2)] * flows + [(0.5, 2.0)] * len(rules.demands)).reshape(-1, 2),
        flows,
        float(loading),
        int(min(most, 2**31)),
        len(set(parts.tolist()) - set(parts[rules.roots].tolist())),
        bool((ways[:, : len(arrays.starts), : g.X + 1][:, rules.allowed > 0] >= 0).all())
        and bool((ways[:, len(arrays.starts) + rules.roots, : g.X + 1] >= 0).all()),
    )
    return Equipment(grid, arrays.circuit, _joined(arrays, indexed.locked))


def _subset_sums(loads: Ints) -> tuple[Ints, int]:
    """`Grid.sums` and `Grid.grain`. Small amounts have wide gaps between them where loads come in standard sizes."""
    grain = int(np.gcd.reduce(loads))
    met = np.zeros(min(int(loads.sum()) // grain + 1, _MOST_GRAINS) + 1, np.bool_)
    met[0] = True
    for load in (loads[loads > 0] // grain).tolist():
        met[load:] |= met[:-load]
    met[-1] = True  # beyond the table, any amount may be a sum
    sums, amounts = np.flatnonzero(met), np.arange(len(met))
    return np.column_stack(
        [sums[sums.searchsorted(amounts, "right") - 1], sums[sums.searchsorted(amounts)]]
    ), grain


def _joined(arrays: SwitchingArrays, lines: Sequence[int]) -> Ints:
    groups = Groups(arrays.indexed.size, [])
    for line in lines:
        groups.join(*arrays.indexed.usable[line][:2])
    return ints(map(groups.of, range(arrays.indexed.size)))


def _blank_layers(arrays: SwitchingArrays, count: int) -> tuple[Floats, Floats]:
    size = arrays.indexed.size
    ways, buses = np.zeros((count, len(arrays.starts) + size, 10)), np.zeros((count, size, 6))
    ways[..., g.RATIO], ways[..., g.CAP], buses[..., g.CEILING :] = 1.0, math.inf, 1.0
    return ways, buses


def _idle_powers(circuit: CircuitArrays) -> Complexes:
    """By arc: what its line draws there while it is open, at 1 pu."""
    live, idle = circuit.live_arcs, np.zeros(len(circuit.starts), np.complex128)
    half, series = circuit.half_shunts[live >> 1], circuit.impedances[live >> 1]
    idle[live] = ((half + half / (1 + series * half)) * circuit.gains[live] ** 2).conj()
    return idle


def _flow_layers(arrays: SwitchingArrays) -> tuple[Floats, Floats]:
    circuit, arcs, rules = arrays.circuit, len(arrays.starts), arrays.rules
    ways, buses = _blank_layers(arrays, len(rules.shares))
    if arrays.indexed.flow is None:
        return ways, buses

    def fill(table: Floats, column: int, values: Complexes) -> None:
        table[..., column], table[..., column + 1] = values.real, values.imag

    back, near, idle = np.arange(arcs) ^ 1, circuit.gains**2, _idle_powers(circuit)
    half = np.repeat(circuit.half_shunts, 2).conj() * near
    fill(
        ways, g.R, np.concatenate([np.repeat(circuit.impedances, 2) / near[back], circuit.source_impedances])
    )
    for column, values in ((g.NEAR_P, half - idle), (g.FAR_P, (half - idle)[back]), (g.HALF_P, half)):
        fill(ways[:, :arcs], column, values)
    ways[:, :arcs, g.RATIO] = near / near[back]
    ways[:, :arcs, g.CAP] = np.repeat(circuit.rated, 2) * rules.limits[judging.LOADING]
    shunts, drawn = circuit.shunts.conj(), np.zeros(len(circuit.shunts), np.complex128)
    np.add.at(shunts, circuit.starts, idle)
    fill(buses, g.P, circuit.demands)
    fill(buses, g.SHUNT_P, shunts)
    # The ceilings must also hold when an outage takes away what an open line would draw.
    np.add.at(drawn, circuit.starts, np.maximum(idle.real, 0) + 1j * np.maximum(idle.imag, 0))
    lighter = copy.copy(arrays.indexed.flow)
    lighter.arrays = circuit._replace(shunts=circuit.shunts - drawn.conj())
    buses[..., g.CEILING] = ranges_of(lighter, arrays.usable, rules.allowed > 0, rules.roots).ceilings
    buses[..., g.SOURCE] = circuit.source_voltages**2
    return ways, buses


def _linear_layers(arrays: SwitchingArrays) -> tuple[Floats, Floats]:
    """Steps become about MW by a power of two, so that their sums stay exact."""
    rules, scale = arrays.rules, 2.0 ** round(math.log2(arrays.indexed.problem.load_resolution / 1e3))
    ways, buses = _blank_layers(arrays, len(rules.demands))
    limits = np.concatenate([np.repeat(rules.ratings, 2), rules.capacities])
    ways[..., g.CAP] = np.where(limits < 2**53, (limits + 0.25) * scale, math.inf)
    buses[..., g.P] = rules.demands * scale
    return ways, buses
