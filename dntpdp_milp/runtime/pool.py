"""Workers: local threads, local processes or a Dask cluster behind one interface."""

import concurrent.futures as futures
import contextlib
import contextvars
import importlib.util
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, TypeVar

from dntpdp_milp.model.errors import InputError, NoResultError
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.version import __version__

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_MOST_TRIES = 5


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
        """
        running: dict[Any, tuple[Task, Callable[..., Answer], tuple[Any, ...], int]] = {}
        try:
            while not control.should_stop():
                while len(running) < self._capacity() and (task := next_task()) is not None:
                    running[self._submit(task[1], task[2])] = (*task, 1)
                if not running:
                    return
                for future in self._finished(list(running)):
                    tag, function, args, tries = running.pop(future)
                    try:
                        answer = future.result()
                    except self._losses() as loss:
                        if tries == _MOST_TRIES:
                            raise NoResultError(f"a task lost its worker {tries} times: {loss}") from None
                        running[self._submit(function, args)] = (tag, function, args, tries + 1)
                    else:
                        yield tag, answer
        finally:
            for future in running:
                future.cancel()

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

    def _finished(self, running: list[Any]) -> Iterable[Any]:
        return futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED).done

    def _losses(self) -> tuple[type[BaseException], ...]:
        return ()


class _ThreadPool(Pool):
    def _submit(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        return self._executor.submit(contextvars.copy_context().run, function, *args)


def _identity(boxed: "_Box") -> Any:
    return boxed.value


class _Box:
    """Hides a value from Dask, which would otherwise walk into tuples and dataclasses and rebuild them."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(call: _Box, *shared: Any) -> Any:
    version, function, args, places = call.value
    if version != __version__:
        raise InputError(f"a Dask worker runs dntpdp {__version__}, and this program {version}")
    filled = dict(zip(places, shared, strict=True))
    return function(*(filled.get(at, arg) for at, arg in enumerate(args)))


class _ClusterPool(Pool):
    shortest_task_seconds = 0.25

    def __init__(self, client: Any) -> None:
        super().__init__(client, sum(client.nthreads().values()))
        self._answered = threading.Event()
        self._counted_at = time.monotonic()

    @property
    def workers(self) -> int:
        return max(1, self._workers)

    def share(self, value: Any) -> Any:
        # A task's result, unlike scattered data, is rebuilt when the worker that holds it dies.
        return self._executor.submit(_identity, _Box(value), pure=False)

    def _capacity(self) -> int:
        return 2 * self.workers  # one task waits at each worker, which hides the round trip

    def _submit(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        from distributed import Future

        shared = {at: arg for at, arg in enumerate(args) if isinstance(arg, Future)}
        plain = [None if at in shared else arg for at, arg in enumerate(args)]
        future = self._executor.submit(
            _call, _Box((__version__, function, plain, list(shared))), *shared.values(), pure=False
        )
        future.add_done_callback(lambda _: self._answered.set())
        return future

    def _finished(self, running: list[Any]) -> Iterable[Any]:
        self._answered.wait(_POLL_SECONDS)
        self._answered.clear()
        if self._executor.status != "running":
            raise NoResultError("the connection to the Dask scheduler was lost")
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:  # workers come and go
            self._counted_at = time.monotonic()
            with contextlib.suppress(OSError):
                self._workers = sum(self._executor.nthreads().values())
        return [future for future in running if future.done()]

    def _losses(self) -> tuple[type[BaseException], ...]:
        from distributed import KilledWorker

        return (KilledWorker, futures.CancelledError)


class _WorkerProcess(SpawnProcess):
    def start(self) -> None:
        # A spawned process would run the user's script again, and no task comes from there.
        main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = main


class _WorkerContext(SpawnContext):
    Process = _WorkerProcess


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does."""

    def end_with_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install the `cluster` extra (pip install 'dask[distributed]')"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        for where, run in (("its scheduler", client.run_on_scheduler), ("every worker", client.run)):
            found = run(importlib.util.find_spec, "dntpdp_milp")
            if None in (found.values() if isinstance(found, dict) else [found]):
                raise InputError(f"the cluster at {address} needs dntpdp installed on {where}")
        yield _ClusterPool(client)


@contextlib.contextmanager
def open_pool(control: Control, processes: bool = False) -> Iterator[Pool]:
    """The cluster that `control` names, or local workers.

    Threads suit compiled code, which releases the interpreter lock; ask for `processes` for Python code.
    """
    if control.scheduler is not None:
        with _cluster(control.scheduler) as pool:
            yield pool
    elif processes and control.workers > 1 and not multiprocessing.current_process().daemon:
        spawned = futures.ProcessPoolExecutor(control.workers, _WorkerContext(), _follow_parent)
        try:
            yield Pool(spawned, control.workers)
        except futures.BrokenExecutor:
            raise NoResultError("a worker process died") from None
        finally:
            for child in list(spawned._processes.values()):
                child.kill()
            spawned.shutdown(cancel_futures=True)
    else:
        threads = futures.ThreadPoolExecutor(control.workers)
        try:
            yield _ThreadPool(threads, control.workers)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
