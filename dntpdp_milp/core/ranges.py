"""Bounds on voltages, powers and currents that hold in every configuration within the limits."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.core.kernels.sweep import CircuitArrays, Complexes
from dntpdp_milp.core.power_flow import TOLERANCE, RadialFlow
from dntpdp_milp.model.arrays import Floats, Ints, Mask

_CEILING_ROUNDS = 4
_UPPER = np.array([False, True] * 2)


class Ranges(NamedTuple):
    """By bus, in per unit. The last index of four is (least P, most P, least Q, most Q), or the same for r and x."""

    powers: Floats  # scenario x bus x 4: what it draws, with its shunts and those of its lines
    currents: Floats  # scenario x bus: the most that it adds to any line's current
    impedances: Floats  # bus x 4: those of the line that feeds it, widened to include 0
    ceilings: Floats  # scenario x bus: its squared voltage
    open_shunts: Complexes  # by arc: the admittance at its start while its line is open
    shunted: bool  # whether anything draws power by its voltage


def ranges_of(flow: RadialFlow, usable: Mask, allowed: Mask, roots: Ints) -> Ranges:
    """`usable` and `allowed` mark the arcs of lines that may be closed, and those that may feed their end."""
    circuit, size = flow.arrays, len(flow.arrays.shunts)
    starts, ends = circuit.starts, circuit.starts.reshape(-1, 2)[:, ::-1].ravel()
    series, half = np.repeat(circuit.impedances, 2), np.repeat(circuit.half_shunts, 2)
    idle = np.zeros(len(starts), np.complex128)
    idle[circuit.live_arcs] = ((half + half / (1 + series * half)) * circuit.gains**2)[circuit.live_arcs]
    closed = np.where(usable, half * circuit.gains**2, idle)
    shunts = _sides(circuit.shunts.conj(), circuit.shunts.conj())
    np.add.at(shunts, starts, _sides(idle.conj(), closed.conj()))
    impedances, own = np.zeros((size, 4)), _sides(series[allowed], 0 * series[allowed])
    np.minimum.at(impedances[:, ::2], ends[allowed], own[:, ::2])
    np.maximum.at(impedances[:, 1::2], ends[allowed], own[:, 1::2])
    floor, top = flow.limits.lowest - TOLERANCE, (flow.limits.highest + TOLERANCE) ** 2
    steps = circuit.gains[::2][usable[::2]]
    gain = float(np.prod(np.maximum(steps, 1 / steps)))  # no path changes a current by more
    demands, ceilings = _sides(circuit.demands, circuit.demands), np.full(circuit.demands.shape, top)
    admittance = np.hypot(np.abs(shunts[:, :2]).max(axis=1), np.abs(shunts[:, 2:]).max(axis=1))
    no_load = _no_load_levels(circuit, starts[allowed], ends[allowed], allowed, roots, top)
    behind_source = _sides(circuit.source_impedances[roots], 0 * circuit.source_impedances[roots])
    for _ in range(_CEILING_ROUNDS if shunts.any() else 1):
        powers = demands + _widest(shunts * floor**2, shunts * ceilings[..., None])
        currents = gain * (np.abs(circuit.demands) / floor + admittance * np.sqrt(ceilings))
        # A voltage rises only where power flows back, or forward through a negative impedance.
        path, most = impedances.sum(axis=0) + behind_source.sum(axis=0), currents.sum(axis=1) ** 2
        flows = np.where(_UPPER, np.maximum(powers, 0), np.minimum(powers, 0)).sum(axis=1)
        flows += most[:, None] * impedances.sum(axis=0)
        rise = -2 * gain**2 * (flows[:, [1, 0, 3, 2]] @ path)
        ceilings = np.minimum(ceilings, no_load + rise[:, None] + 1e-9)
    return Ranges(powers, currents, impedances, ceilings, idle, bool(shunts.any()))


def _sides(first: Complexes, second: Complexes) -> Floats:
    return _widest(*(x[..., None].view(np.float64).repeat(2, axis=-1) for x in (first, second)))


def _widest(first: Floats, second: Floats) -> Floats:
    return np.where(_UPPER, np.maximum(first, second), np.minimum(first, second))


def _no_load_levels(
    circuit: CircuitArrays, starts: Ints, ends: Ints, allowed: Mask, roots: Ints, top: float
) -> Floats:
    """The greatest squared voltage that sources and turns ratios alone give each bus."""
    size, sources = len(circuit.shunts), circuit.source_voltages[roots] ** 2
    ratios = (circuit.gains / circuit.gains.reshape(-1, 2)[:, ::-1].ravel())[allowed] ** 2
    if (ratios == 1).all():
        return np.full(size, sources.max(initial=0.0))
    levels = np.zeros(size)
    levels[roots] = sources
    for _ in range(size):  # no path has more lines
        before = levels.copy()
        np.maximum.at(levels, ends, np.minimum(before[starts] * ratios, top * 1e3))
        if np.allclose(before, levels, rtol=1e-14, atol=0):
            break
    return levels
