"""The one place that calls numba."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic, register_jitable

from dntpdp_milp.model.results import Interrupted
from dntpdp_milp.runtime.control import Control

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "Compiling"
_STEP_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _source_stamp(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


def _jit(function: Function, **options: Any) -> Function:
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
    return _jit(function, _nrt=False)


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


@intrinsic  # type: ignore[untyped-decorator]
def trailing_zeros(_: Any, word: Any) -> Any:
    """In compiled code: the position of the lowest set bit of a word that is not 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return word(word), emit


def awaits_caching(function: Any) -> bool:
    """Whether a kernel has a place in the cache, but nothing there yet."""
    folder = function.stats.cache_path if hasattr(function, "stats") else None
    return folder is not None and not any(Path(folder).glob(f"*{function.py_func.__qualname__}*.nbi"))


@contextlib.contextmanager
def announced_pause(control: Control) -> Iterator[None]:
    """Say that code is being compiled, and keep that off the time limit."""
    control.clock.pause()
    control.report(
        COMPILING, None, "a method compiles its inner loops on its first use, which takes 10 to 30 s"
    )
    try:
        yield
    finally:
        control.clock.resume()
        control.report(COMPILING, 1.0, "")


class _CompileWatch(event.Listener):
    """numba holds a lock while it compiles, so these events nest and never overlap."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._depth = 0
        self._pause = contextlib.ExitStack()

    def on_start(self, _: object) -> None:
        if self._control.interrupt.is_set():  # the compiler polls nothing, but passes here for every function
            raise Interrupted
        if self._depth == 0:
            self._pause.enter_context(announced_pause(self._control))
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._pause.close()


@contextlib.contextmanager
def announcing_compilation(control: Control) -> Iterator[None]:
    """An `announced_pause` whenever numba compiles."""
    with event.install_listener("numba:compile", _CompileWatch(control)):
        yield
