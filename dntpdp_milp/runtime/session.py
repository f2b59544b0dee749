"""Starting a run, stopping it on a signal, and recording how it went."""

import contextlib
import functools
import math
import platform
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

from dntpdp_milp.model.errors import NoResultError
from dntpdp_milp.model.numbers import require_finite, require_whole
from dntpdp_milp.model.results import Interrupted, Run
from dntpdp_milp.runtime.checkpoint import Checkpoint
from dntpdp_milp.runtime.control import Control, Progress, core_count
from dntpdp_milp.version import __version__

_MOST_WORKERS = 1024
# Wrappers such as `timeout` signal both the process and its group, which is one request and not two.
_ECHO_SECONDS = 0.5


def make_control(
    *,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Control:
    """A `Control` from a user's arguments. An infinite time limit is no limit."""
    unlimited = time_limit is None or time_limit == float("inf")
    return Control(
        seed=require_whole("the seed", seed, 0),
        time_limit=None if unlimited else require_finite("the time limit", time_limit, 0.0),
        workers=core_count() if workers is None else min(require_whole("workers", workers, 1), _MOST_WORKERS),
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )


@contextlib.contextmanager
def stopping_on_signals(control: Control) -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into a request to stop, so that the method can hand back what it has.

    A second signal raises `Interrupted` at once. The caller raises it after the block, with the result.
    """

    first_at = math.inf

    def request_stop(*_: object) -> None:
        nonlocal first_at
        first_at = min(first_at, time.monotonic())
        if time.monotonic() - first_at > _ECHO_SECONDS:
            raise Interrupted
        control.interrupt.set()

    on_main_thread = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    before = {number: signal.signal(number, request_stop) for number in signals}
    try:
        yield
    except NoResultError:
        if control.interrupt.is_set():
            raise Interrupted from None
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("highspy", "numba", "numpy", "pyomo")}
    return {"dntpdp": __version__, "python": platform.python_version(), **libraries}


def run_record(method: str, control: Control, details: Mapping[str, Any], proven: bool = False) -> Run:
    stopped = control.stopped()
    return Run(
        method=method,
        seed=control.seed,
        time_limit=control.time_limit,
        workers=control.workers,
        seconds=round(control.elapsed(), 3),
        stopped="finished" if proven and stopped != "interrupt" else stopped,
        versions=dict(_versions()),
        details=dict(details),
    )
