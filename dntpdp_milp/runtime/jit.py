"""The one place that calls numba. With NUMBA_DISABLE_JIT=1 the kernels run as Python, for a debugger."""

import contextlib
import contextvars
import functools
import hashlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic, register_jitable

from dntpdp_milp.model.results import Interrupted
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.jit_shortcuts import STEP_COMPILER, load_without_compiler

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "Compiling"
_STEP_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": STEP_COMPILER,
}
_ONE_AT_A_TIME = threading.RLock()


@functools.cache
def _source_stamp(folder: Path) -> str:
    """A digest of a folder of kernels, and of those in `core` that they call."""
    text = b"".join(source.read_bytes() for source in (Path(__file__), *sorted(folder.glob("*.py"))))
    if b"dntpdp_milp.core.kernels" in text and folder != (
        core := Path(__file__).parents[1] / "core" / "kernels"
    ):
        text += _source_stamp(core).encode()
    return hashlib.sha256(text).hexdigest()[:12]


def _plain(answer: Any) -> Any:
    """Compiled code returns Python's numbers, never numpy's."""
    if type(answer) is tuple:
        return tuple(map(_plain, answer))
    return answer.item() if isinstance(answer, np.number | np.bool_) else answer


def _interpreted(function: Function) -> Function:
    """As in compiled code, words wrap around silently, and no other kernel draws from `np.random` meanwhile."""

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            return _plain(function(*args, **keywords))

    return cast(Function, call)


def _jit(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    # numba renews its cache only when a kernel's own file changes, but kernels call into their sibling files.
    function.__qualname__ += f"_{_source_stamp(Path(function.__code__.co_filename).parent)}"
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the interpreter lock."""
    return _jit(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates no array. It skips reference counting, which dominates short calls."""
    compiled = _jit(function, _nrt=False)
    load_without_compiler(compiled)
    return compiled


def step(function: Function) -> Function:
    """A part of a lean kernel. It gets no Python entry point, which makes compiling much quicker."""
    return cast(Function, register_jitable(**_STEP_OPTIONS)(function))


def hot_step(function: Function) -> Function:
    """A `step` that is always inlined, since passing tuples of arrays costs more than its work."""
    return cast(Function, register_jitable(**_STEP_OPTIONS, forceinline=True)(function))


def merged_step(function: Function) -> Function:
    """A large step with one caller. It is merged before compiling, or all that it calls would compile twice."""
    return cast(Function, numba.njit(inline="always")(function))


def whole_number_step(function: Function) -> Function:
    """A `hot_step` whose floats are whole numbers below 2^53: reordered into vectors, sums stay exact."""
    return cast(Function, register_jitable(**_STEP_OPTIONS, forceinline=True, fastmath=True)(function))


def record_type(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    """The type of an array of records whose fields are attributes, in Python as in compiled code."""
    return np.dtype((np.record, fields))


def _interpreted_trailing_zeros(word: np.uint64) -> np.uint64:
    return np.uint64((int(word) & -int(word)).bit_length() - 1)


@intrinsic  # type: ignore[untyped-decorator]
def _compiled_trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return word(word), emit


# In a kernel: the position of the lowest set bit of a word that is not 0.
trailing_zeros = _interpreted_trailing_zeros if numba.config.DISABLE_JIT else _compiled_trailing_zeros


def awaits_caching(function: Any) -> bool:
    """Whether a kernel has a place in the cache, but nothing there yet."""
    folder = function.stats.cache_path if hasattr(function, "stats") else None
    return folder is not None and not any(Path(folder).glob(f"*{function.py_func.__qualname__}*.nbi"))


@contextlib.contextmanager
def announced_pause(control: Control) -> Iterator[None]:
    """Say that code is being compiled, and keep that off the time limit."""
    control.clock.pause()
    control.report(
        COMPILING, None, "a method compiles its inner loops on its first use, which takes 5 to 30 s"
    )
    try:
        yield
    finally:
        control.clock.resume()
        control.report(COMPILING, 1.0, "")


class _CompileWatch(event.Listener):
    """Hears every thread of the process, and heeds only those that work for its run.

    numba holds a lock while it compiles, so these events nest and never overlap.
    """

    def __init__(self, control: Control) -> None:
        self._control = control
        self._depth = 0
        self.pause = contextlib.ExitStack()

    def on_start(self, _: object) -> None:
        if self not in _watches.get():
            return
        self._depth += 1  # numba reports the end even if this raises
        if self._control.interrupt.is_set():  # the compiler polls nothing, but passes here for every function
            raise Interrupted
        if self._depth == 1:
            self.pause.enter_context(announced_pause(self._control))

    def on_end(self, _: object) -> None:
        if self in _watches.get() and self._depth:
            self._depth -= 1
            if self._depth == 0:
                self.pause.close()


# A pool's threads inherit this, and the caller's other threads do not.
_watches: contextvars.ContextVar[tuple[_CompileWatch, ...]] = contextvars.ContextVar("watches", default=())


@contextlib.contextmanager
def announcing_compilation(control: Control) -> Iterator[None]:
    """An `announced_pause` whenever numba compiles for this thread, or for a task that it gives to a pool."""
    watch = _CompileWatch(control)
    outer = _watches.set((*_watches.get(), watch))
    try:
        with watch.pause, event.install_listener("numba:compile", watch):
            yield
    finally:
        _watches.reset(outer)
