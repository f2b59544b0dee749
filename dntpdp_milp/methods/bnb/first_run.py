"""Compiling the two searches side by side, which numba cannot do within one process."""

import contextlib
import gc
from dataclasses import replace

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb.kernels.branching import explore
from dntpdp_milp.methods.bnb.subtrees import Piece, Searcher, search_piece
from dntpdp_milp.methods.local.search import LocalSearch
from dntpdp_milp.model.errors import NoResultError
from dntpdp_milp.model.network import Bus, Line, Network
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.jit import announced_pause, awaits_caching
from dntpdp_milp.runtime.pool import open_pool


def fill_cache(control: Control) -> None:
    """Whatever this leaves undone is compiled when it is first called."""
    if control.workers == 1 or not awaits_caching(explore):
        return
    local = replace(control, scheduler=None, workers=2)
    with (
        announced_pause(control),
        contextlib.suppress(NoResultError),
        open_pool(local, processes=True) as pool,
    ):
        list(pool.map(_exercise, [(True,), (False,)], local))


def _exercise(proving: bool) -> None:
    gc.disable()  # the compiler makes millions of objects, and this process ends with it
    network = Network((Bus("a"), Bus("b"), Bus("c")), (Line("a", "b"), Line("b", "c")), ("a",))
    matrices, control = Matrices(IndexedProblem(Problem(network, add=1))), Control(workers=1)
    if proving:
        search_piece(Searcher(matrices), Piece((0,)), [], 0.0)
    else:
        with open_pool(control) as pool:
            LocalSearch(matrices, 0).run(pool, control)
