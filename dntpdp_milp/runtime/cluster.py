"""A Dask cluster as a `Pool`.

Any call to Dask can wait for ever on a peer that has fallen silent. So the client lives in a thread of its own,
and the caller's thread only polls, between looks at its time limit and at Ctrl-C.
"""

import asyncio
import contextlib
import importlib.util
import logging
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import POLL_SECONDS, Pool
from dntpdp_milp.version import __version__

_CONNECT_SECONDS = 10.0
_GREETING_SECONDS = 2.0
_CLOSE_SECONDS = 0.5
_MOST_TRIES = 5
# Silence is counted in roll calls, not read off a clock, so that a pause of this machine blames no other.
_ROLL_CALL_SECONDS = 1.0
_MISSED_TO_MENTION, _MISSED_BY_SILENT_WORKER, _MISSED_BY_SILENT_SCHEDULER = 2, 10, 30


@dataclass
class _Shared:
    """A value that travels once. As a task's result, unlike scattered data, it outlives its worker."""

    pickled: bytes
    future: Any = None
    sent_to: frozenset[str] | None = None


@dataclass(frozen=True)
class _Worker:
    threads: int
    heartbeat: float
    missed: int

    @property
    def silent(self) -> bool:
        return self.missed >= _MISSED_BY_SILENT_WORKER


def _call(version: str, pickled: bytes, *shared: Any) -> Any:
    """On a worker. Dask would walk into tuples and dataclasses and rebuild them, so they come as bytes."""
    if version != __version__:
        raise InputError(f"a Dask worker runs dntpdp {__version__}, and this program {version}")
    function, args, places = pickle.loads(pickled)
    filled = dict(zip(places, shared, strict=True))
    return function(*(filled.get(at, arg) for at, arg in enumerate(args)))


class _Connection(threading.Thread):
    """The client's thread. Other threads may read its public attributes, which it only ever replaces."""

    def __init__(self, address: str) -> None:
        super().__init__(name="dask-client", daemon=True)
        self.address = address
        self.loop = asyncio.SelectorEventLoop()
        self.ready: futures.Future[None] = futures.Future()
        self.workers: dict[str, _Worker] = {}
        self.fell_silent: frozenset[str] = frozenset()
        self.missed = 0  # roll calls in a row that the scheduler has not answered
        self.fault: str | None = None
        self._closing = asyncio.Event()
        self._allowed: frozenset[str] | None = None  # where tasks may run; None: anywhere
        self._rerouted = self.loop.create_future()
        self._client: Any = None

    def run(self) -> None:
        self.loop.set_exception_handler(lambda *_: None)  # requests that we abandon end in errors
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(self._serve())

    def close(self) -> None:
        self.loop.call_soon_threadsafe(self._closing.set)
        self.join(2 * _CLOSE_SECONDS)

    async def perform(self, pickled: bytes, shared: list[_Shared]) -> Any:
        """One task's answer. When a worker falls silent a copy goes to the others, and the first answer counts."""
        from distributed import KilledWorker

        copies: dict[asyncio.Future[Any], Any] = {}
        try:
            losses = 0
            while self._connected():
                future = self._submit(_call, __version__, pickled, *map(self._sent, shared))
                # Never cancelled: Dask fetches answers in batches, and would cancel those of other tasks.
                copies[asyncio.ensure_future(self._client.gather(future))] = future
                await asyncio.wait([*copies, self._rerouted], return_when=asyncio.FIRST_COMPLETED)
                for answer in [answer for answer in copies if answer.done()]:
                    error = asyncio.CancelledError() if answer.cancelled() else answer.exception()
                    raised = copies.pop(answer).status == "error" and not isinstance(error, KilledWorker)
                    if error is None or raised:
                        return answer.result()
                    losses += 1
                if self._connected() and losses >= _MOST_TRIES:
                    self.fault = f"A task lost its Dask worker {losses} times"
            await self.loop.create_future()  # the pool sees the fault, and cancels this
        finally:
            for future in copies.values():
                future.release()

    def _submit(self, function: Callable[..., Any], *args: Any) -> Any:
        return self._client.submit(function, *args, pure=False, workers=self._allowed and list(self._allowed))

    def _sent(self, value: _Shared) -> Any:
        lost = value.future is None or value.future.status in ("error", "cancelled")
        if lost or value.sent_to != self._allowed:
            value.future, value.sent_to = self._submit(pickle.loads, value.pickled), self._allowed
        return value.future

    def _connected(self) -> bool:
        if self._client.status != "running":
            self.fault = f"The connection to the Dask scheduler at {self.address} was lost"
        return self.fault is None

    async def _serve(self) -> None:
        watching = asyncio.ensure_future(self._watch())
        await self._closing.wait()
        watching.cancel()
        if self._client is not None:
            with contextlib.suppress(OSError):
                await self._client.close(timeout=_CLOSE_SECONDS)

    async def _watch(self) -> None:
        try:
            await self._connect()
        except Exception as error:
            self.ready.set_exception(error)
            return
        self.ready.set_result(None)
        asking = None
        while self._connected():
            asking = asking or asyncio.ensure_future(self._roll_call())
            await asyncio.sleep(_ROLL_CALL_SECONDS)
            self.missed = 0 if asking.done() and asking.exception() is None else self.missed + 1
            asking = None if asking.done() else asking
            if self.missed >= _MISSED_BY_SILENT_SCHEDULER:
                self.fault = (
                    f"The Dask scheduler at {self.address} has not answered for {_seconds(self.missed)}"
                )

    async def _connect(self) -> None:
        from distributed import Client

        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                self._client = Client(self.address, asynchronous=True, set_as_default=False)
                await self._client
                if await self._client.run_on_scheduler(importlib.util.find_spec, "dntpdp_milp") is None:
                    raise self._not_installed("its scheduler")
                await self._roll_call()
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = str(error) or f"gave up after {_CONNECT_SECONDS:g} s"
            raise InputError(f"no Dask scheduler answers at {self.address}: {cause}") from None
        await asyncio.gather(*map(self._greet, self.workers))
        self._route()

    async def _greet(self, address: str) -> None:
        """A worker that does not answer counts as silent until its next heartbeat."""
        worker = self.workers[address]
        self.workers = self.workers | {address: replace(worker, missed=_MISSED_BY_SILENT_WORKER)}
        with contextlib.suppress(OSError):
            async with asyncio.timeout(_GREETING_SECONDS):
                found = await self._client.run(importlib.util.find_spec, "dntpdp_milp", workers=[address])
            if None in found.values():
                raise self._not_installed("every worker")
            self.workers = self.workers | {address: worker}

    def _not_installed(self, where: str) -> InputError:
        return InputError(f"the cluster at {self.address} needs dntpdp installed on {where}")

    async def _roll_call(self) -> None:
        """The scheduler keeps a silent worker for minutes, but tells the time of its last heartbeat."""
        workers = {}
        for address, facts in (await self._client.scheduler.identity())["workers"].items():
            known = self.workers.get(address)
            missed = known.missed + 1 if known and known.heartbeat == facts["last_seen"] else 0
            workers[address] = _Worker(facts["nthreads"], facts["last_seen"], missed)
        self.workers = workers
        self._route()

    def _route(self) -> None:
        silent = {address for address, worker in self.workers.items() if worker.silent}
        self.fell_silent |= silent
        allowed = (frozenset(self.workers) - silent or None) if silent else None
        if allowed != self._allowed:
            self._allowed = allowed
            self._rerouted.set_result(None)
            self._rerouted = self.loop.create_future()


def _seconds(roll_calls: int) -> str:
    return f"{roll_calls * _ROLL_CALL_SECONDS:g} s"


class _ClusterPool(Pool):
    shortest_task_seconds = 0.25

    def __init__(self, connection: _Connection) -> None:
        super().__init__(None, 1)
        self._connection = connection

    @property
    def workers(self) -> int:
        return max(1, self._threads())

    def share(self, value: Any) -> Any:
        return _Shared(cloudpickle.dumps(value))

    def _threads(self) -> int:
        return sum(worker.threads for worker in self._connection.workers.values() if not worker.silent)

    def _capacity(self) -> int:
        return 2 * self.workers  # one task waits at each worker, which hides the round trip

    def _submit(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        shared = {at: arg for at, arg in enumerate(args) if isinstance(arg, _Shared)}
        plain = [None if at in shared else arg for at, arg in enumerate(args)]
        task = self._connection.perform(cloudpickle.dumps((function, plain, [*shared])), [*shared.values()])
        return asyncio.run_coroutine_threadsafe(task, self._connection.loop)

    def _finished(self, running: list[Any], control: Control) -> Iterable[Any]:
        done = super()._finished(running, control)
        if self._connection.fault is not None and not done:
            control.give_up(f"{self._connection.fault}, so the run ended early.")
        elif not self._threads():
            control.report("Waiting", None, "the cluster has no worker that answers")
        return done


def _notes(connection: _Connection, stopped: bool) -> Iterator[str]:
    """What went wrong with the cluster, short of a fault. It may be why a run that was stopped got so little done."""
    silent = set(connection.fell_silent)
    if stopped and connection.fault is None:
        scheduler = f"The Dask scheduler at {connection.address}"
        silent |= {name for name, worker in connection.workers.items() if worker.missed >= _MISSED_TO_MENTION}
        if not connection.ready.done() and not connection.workers:
            yield f"{scheduler} had not answered yet when the run stopped."
        elif connection.missed >= _MISSED_TO_MENTION:
            yield f"{scheduler} had not answered for {_seconds(connection.missed)} when the run stopped."
        elif not connection.workers:
            yield f"{scheduler} had no worker when the run stopped."
    if silent:
        yield f"Dask workers that fell silent during the run: {name_some(sorted(silent), 3)}."


@contextlib.contextmanager
def _unlogged(thread: threading.Thread) -> Iterator[None]:
    """Dask logs tracebacks for what we put into words. Its log of the caller's own clients is left alone."""

    def is_foreign(record: logging.LogRecord) -> bool:
        return record.thread != thread.ident

    handlers = list(logging.getLogger("distributed").handlers)
    for handler in handlers:
        handler.addFilter(is_foreign)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_foreign)


@contextlib.contextmanager
def cluster_pool(address: str, control: Control) -> Iterator[Pool]:
    """If `control` says stop before the scheduler answers, the pool is handed over all the same, and runs nothing."""
    try:
        import distributed  # noqa: F401  (it sets up its log as it loads)
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install the `cluster` extra (pip install 'dask[distributed]')"
        ) from None
    connection = _Connection(address)
    with _unlogged(connection):
        connection.start()
        try:
            while not futures.wait([connection.ready], POLL_SECONDS).done and not control.should_stop():
                control.report("Connecting", None, address)
            if connection.ready.done():
                connection.ready.result()
            yield _ClusterPool(connection)
            for note in _notes(connection, control.should_stop()):
                control.note(note)
        finally:
            connection.close()
