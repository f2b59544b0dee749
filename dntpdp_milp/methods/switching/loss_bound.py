"""A quick lower bound on the losses of every configuration, from the meshed network (docs/losses.md)."""

import math

import numpy as np

from dntpdp_milp.core.paths import Groups
from dntpdp_milp.methods.switching.arrays import SwitchingArrays
from dntpdp_milp.methods.switching.kernels.judging import HIGHEST
from dntpdp_milp.model.arrays import ints


def meshed_loss_bound(arrays: SwitchingArrays) -> float:
    """In kW. With every line closed, power takes the paths of least loss (Thomson's principle)."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    circuit, size, lines = arrays.circuit, arrays.indexed.size, np.flatnonzero(arrays.usable[::2])
    resistances = circuit.impedances[lines].real
    if (resistances < 0).any() or (circuit.half_shunts.real < 0).any():
        return -math.inf
    tails, heads = circuit.starts[2 * lines], circuit.starts[2 * lines + 1]
    groups, lossy = Groups(size, arrays.sources), resistances > 0
    for tail, head in zip(tails[~lossy].tolist(), heads[~lossy].tolist(), strict=True):
        groups.join(tail, head)
    node = ints(map(groups.of, range(size)))
    free = np.setdiff1d(node, node[arrays.sources])
    if not len(free):
        return 0.0
    count, ends = int(lossy.sum()), np.r_[node[tails[lossy]], node[heads[lossy]]]
    incidence = sparse.csc_array(
        (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), (count, size)
    )
    incidence, total = incidence[:, free], 0.0
    for scenario, share in enumerate(arrays.rules.shares.tolist()):
        ceilings = np.minimum(arrays.ranges.ceilings[scenario], arrays.rules.limits[HIGHEST] ** 2)
        conductances = (
            np.maximum(ceilings[tails] * circuit.gains[2 * lines] ** 2, ceilings[heads])[lossy]
            / resistances[lossy]
        )
        solve = splu((incidence.T @ sparse.diags(conductances) @ incidence).tocsc()).solve
        # A negative reactance gives reactive power back, so then only active power counts.
        for side in (0, 2) if (circuit.impedances[lines].imag >= 0).all() else (0,):
            drawn = np.bincount(node, arrays.ranges.powers[scenario, :, side], size)[free]
            prices = np.maximum(solve(drawn), 0.0)
            total += share * max(0.0, 2 * prices @ drawn - conductances @ (incidence @ prices) ** 2)
    return 1e3 * total * (1 - 1e-9)
