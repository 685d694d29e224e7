"""How this project compiles: `kernel` for what Python calls, `routine` for what kernels call.

Both run without Numba's memory manager. So compiled code cannot allocate, and its caller owns
every buffer; in return it counts no references, compiles faster, and leaks nothing when a
model's exception passes through it. Arithmetic is plain IEEE: no fused or reordered operations,
and a division by zero gives inf or NaN.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit, types
from numba.core.registry import CPUDispatcher

from legacyfit._runtime.cache import cache_for
from legacyfit._runtime.linking import ROUTINE_COMPILER

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile an entry point: cached on disk, and run without the GIL."""
    dispatcher = njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    if isinstance(dispatcher, CPUDispatcher):
        dispatcher._cache = cache_for(function, _announce_compilation)
    return dispatcher


def routine(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it is interpreted."""
    dispatcher = njit(
        no_cpython_wrapper=True, no_cfunc_wrapper=True, pipeline_class=ROUTINE_COMPILER, **OPTIONS
    )(function)
    if isinstance(dispatcher, CPUDispatcher):
        dispatcher.__class__ = _Routine
    return dispatcher


def inlined(function: Function) -> Function:
    """`routine` for an innermost loop, where a call would copy every field of a tuple of arrays."""
    dispatcher: Any = routine(function)
    if isinstance(dispatcher, CPUDispatcher):
        dispatcher.targetoptions["forceinline"] = True
    return dispatcher


class _Routine(CPUDispatcher):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would otherwise compile the routine once more for each constant argument.
        plain_kws = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain_kws)


@functools.cache
def _announce_compilation() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("legacyfit: compiling on first use; later runs start at once", file=sys.stderr)
