"""Workers: local threads, local processes or a Dask cluster behind one interface."""

import concurrent.futures as futures
import contextlib
import contextvars
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from dntpdp_milp.model.errors import NoResultError
from dntpdp_milp.runtime.control import Control

Task = TypeVar("Task")
Answer = TypeVar("Answer")

POLL_SECONDS = 0.05
_MOST_WINDOWS_PROCESSES = 61


class Pool:
    """Runs `function(*args)` somewhere. Tasks must be pure: one whose worker is lost runs again."""

    shortest_task_seconds = 0.05  # handing out shorter ones is wasteful

    def __init__(self, executor: Any, workers: int) -> None:
        self._executor = executor
        self._workers = workers

    @property
    def workers(self) -> int:
        return self._workers

    def share(self, value: Any) -> Any:
        """A stand-in for a large argument that many tasks take; on a cluster it travels once."""
        return value

    def run(
        self,
        next_task: Callable[[], tuple[Task, Callable[..., Answer], tuple[Any, ...]] | None],
        control: Control,
    ) -> Iterator[tuple[Task, Answer]]:
        """Keep the workers busy with `next_task()`'s (tag, function, args), and yield (tag, answer).

        `next_task` is asked again after every answer, so answers can give rise to tasks. Ends when nothing
        runs or waits, or when `control` says stop; tasks that are still running then give no answer.
        A cluster that is lost makes `control` say stop.
        """
        running: dict[Any, Task] = {}
        try:
            while not control.should_stop():
                while len(running) < self._capacity() and (task := next_task()) is not None:
                    running[self._submit(task[1], task[2])] = task[0]
                if not running:
                    return
                for future in self._finished(list(running), control):
                    yield running.pop(future), future.result()
        finally:
            self._abandon(running)

    def map(
        self, function: Callable[..., Answer], arguments: Iterable[tuple[Any, ...]], control: Control
    ) -> Iterator[tuple[int, Answer]]:
        """Yield (position, answer) as the answers come in; fewer than all if `control` says stop."""
        tasks = ((position, function, args) for position, args in enumerate(arguments))
        return self.run(lambda: next(tasks, None), control)

    def _capacity(self) -> int:
        return self.workers

    def _submit(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        return self._executor.submit(function, *args)

    def _finished(self, running: list[Any], control: Control) -> Iterable[Any]:
        return futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done

    def _abandon(self, running: Iterable[Any]) -> None:
        for future in running:
            future.cancel()


class _ThreadPool(Pool):
    def _submit(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        return self._executor.submit(contextvars.copy_context().run, function, *args)


class _ProcessPool(Pool):
    def _abandon(self, running: Iterable[Any]) -> None:
        """They end with their processes. loky would trip over a cancelled task, and leave those alive."""


def _follow_parent(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it does."""

    def end_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if "fork" in multiprocessing.get_all_start_methods():
        # No worker forks. But only then are the locks of Pyomo and numba nameless, and not leaked by a kill.
        multiprocessing.set_start_method("fork", force=True)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextlib.contextmanager
def _process_pool(workers: int) -> Iterator[Pool]:
    """loky's workers, unlike the standard library's, do not run the user's script again, and can be killed."""
    from loky import ProcessPoolExecutor

    if sys.platform == "win32":
        workers = min(workers, _MOST_WINDOWS_PROCESSES)
    lifeline, held = multiprocessing.Pipe(duplex=False)
    with lifeline, held:
        # loky takes a worker that grows by 300 MB for a leak, which one large case would look like.
        no_leak_check = {"LOKY_MAX_MEMORY_LEAK_SIZE": str(sys.maxsize)}
        executor = ProcessPoolExecutor(
            workers, initializer=_follow_parent, initargs=(lifeline,), env=no_leak_check
        )
        try:
            yield _ProcessPool(executor, workers)
        except futures.BrokenExecutor:
            raise NoResultError("a worker process died") from None
        finally:
            executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def open_pool(control: Control, processes: bool = False) -> Iterator[Pool]:
    """The cluster that `control` names, or local workers.

    Threads suit compiled code, which releases the interpreter lock; ask for `processes` for Python code.
    """
    if control.scheduler is not None:
        from dntpdp_milp.runtime.cluster import cluster_pool

        with cluster_pool(control.scheduler, control) as pool:
            yield pool
    elif processes and control.workers > 1 and not multiprocessing.current_process().daemon:
        with _process_pool(control.workers) as pool:
            yield pool
    else:
        threads = futures.ThreadPoolExecutor(control.workers)
        try:
            yield _ThreadPool(threads, control.workers)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
