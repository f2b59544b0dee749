"""Running a kernel over many rows, on all workers and without going deaf to a stop."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool, open_pool

# Handing shorter work to threads costs more than it saves.
_INLINE_SECONDS = 0.002
# Longer work is cut finer, so that no worker waits long for the last one.
_UNEVEN_SECONDS = 0.05
_SLICES_PER_WORKER = 8


class Batches:
    """Calls `kernel(start, stop, *args)` over slices of rows. Rows are independent, so slicing changes nothing.

    Long kernels watch `halt[0]`, which is set when the run must stop, and then return at once.
    """

    def __init__(self, pool: Pool, control: Control) -> None:
        self.halt = np.zeros(1, dtype=np.int64)
        self._pool = pool
        self._control = control
        self._seconds_per_row: dict[Callable[..., None], float] = {}

    def run(self, kernel: Callable[..., None], rows: int, *args: Any) -> None:
        """If the run must stop, some rows stay undone; the kernel's output has to show which."""
        if kernel not in self._seconds_per_row:
            kernel(0, 0, *args)  # compile here, where the time limit waits for it
        if rows == 0:
            return
        expected = self._seconds_per_row.get(kernel, np.inf) * rows
        if expected < _INLINE_SECONDS:
            seconds = _timed(kernel, 0, rows, args)
        else:
            slices = self._pool.workers * (_SLICES_PER_WORKER if expected > _UNEVEN_SECONDS else 1)
            seconds = self._on_workers(kernel, rows, min(rows, slices), args)
        self._seconds_per_row[kernel] = seconds / rows

    def _on_workers(
        self, kernel: Callable[..., None], rows: int, slices: int, args: tuple[Any, ...]
    ) -> float:
        tasks = ((kernel, rows * at // slices, rows * (at + 1) // slices, args) for at in range(slices))
        seconds = [answer for _, answer in self._pool.map(_timed, tasks, self._control)]
        if len(seconds) < slices:
            self.halt[0] = 1
            return np.inf
        return sum(seconds)


def _timed(kernel: Callable[..., None], start: int, stop: int, args: tuple[Any, ...]) -> float:
    began = time.perf_counter()
    kernel(start, stop, *args)
    return time.perf_counter() - began


@contextlib.contextmanager
def open_batches(control: Control) -> Iterator[Batches]:
    """Always on local threads: the kernels write into shared arrays."""
    with open_pool(replace(control, scheduler=None)) as pool:
        batches = Batches(pool, control)
        try:
            yield batches
        finally:
            batches.halt[0] = 1
