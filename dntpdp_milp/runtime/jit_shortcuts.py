"""Two steps of numba's that kernels can do without. Both rest on its internals.

So they are taken only with versions on which the tests have run. Later ones work as well, but start slower.
"""

from typing import Any

import numba
from numba.core import caching, codegen, compiler
from numba.core.runtime import rtsys

KNOWN_VERSION = numba.version_info.short <= (0, 68)


class _LeanCache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def load_without_compiler(kernel: Any) -> None:
    """Have a cached kernel load without readying the compiler, which takes longer than a small proof.

    One that uses only numbers and arrays needs nothing of that but numba's runtime.
    """
    if KNOWN_VERSION and isinstance(getattr(kernel, "_cache", None), caching.FunctionCache):
        kernel._cache = _LeanCache(kernel.py_func)


class _NoEngine:
    def set_env(self, *_: Any) -> None:
        pass


class _StepLibrary(codegen.JITCodeLibrary):
    """A step runs only as a part of the kernels that link it, so it needs no machine code of its own."""

    codegen = _NoEngine()

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0


class _StepCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


STEP_COMPILER = _StepCompiler if KNOWN_VERSION else compiler.Compiler
