"""Numba's side of `jit`. Importing this module imports Numba."""

import functools
import gc
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba import njit, types
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import intrinsic

from legacyfit._runtime.cache import Entries
from legacyfit._runtime.linking import routine_compiler

_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_DOUBLES = types.CPointer(types.float64)
MODEL_SIGNATURE = types.int32(
    types.CPointer(types.int64), types.float64, _DOUBLES, _DOUBLES, _DOUBLES
)


def kernel_dispatcher(function: Callable[..., Any], options: Any, entries: Entries) -> Any:
    """Return what compiles `function`, or loads it from `entries`, at its first call."""
    dispatcher = njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    dispatcher._cache = _Cache(entries, on_miss=_announce_compilation)
    dispatcher.__class__ = _KernelDispatcher
    return dispatcher


def routine_dispatcher(function: Callable[..., Any], options: Any) -> Any:
    """Return what compiles `function` into the kernels that call it."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = njit(pipeline_class=routine_compiler(), **wrappers, **_OPTIONS)(function)
    dispatcher.targetoptions.update(options)
    dispatcher.__class__ = _RoutineDispatcher
    return dispatcher


def model_code(function: Callable[..., int], entries: Entries) -> Any:
    """Compile or load `function` with the callback's C signature; the result has an `address`."""
    signature = MODEL_SIGNATURE.args, MODEL_SIGNATURE.return_type
    code = CFunc(function, signature, locals={}, options=dict(_OPTIONS))
    code._cache = _Cache(entries, on_miss=lambda: None)
    code.compile()
    return code


def type_of(dispatcher: Any) -> Any:
    """Return the type by which compiled code knows `dispatcher`, and keep that alive with it."""
    kind = types.Dispatcher(dispatcher)
    kind.kept_alive = dispatcher
    return kind


def intrinsic_type(define: Callable[..., Any]) -> Any:
    """Return the type by which compiled code knows the intrinsic that `define` gives."""
    declared = intrinsic(define)
    cpu_target.typing_context.refresh()
    kind = cpu_target.typing_context.resolve_value_type(declared)
    kind.kept_alive = declared
    return kind


class _KernelDispatcher(CPUDispatcher):
    @global_compiler_lock
    def compile(self, sig: Any) -> Any:
        # Numba keeps nearly all that it makes, so collecting garbage costs an eighth for nothing.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if was_collecting:
                gc.enable()


class _RoutineDispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would otherwise compile the routine once more for each constant argument.
        plain_kws = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain_kws)


class _Cache(NullCache):
    def __init__(self, entries: Entries, on_miss: Callable[[], None]) -> None:
        self._entries = entries
        self._on_miss = on_miss

    def load_overload(self, signature: Any, context: Any) -> Any:
        payload = self._entries.load(_key(signature, context.codegen()))
        if payload is None:
            self._on_miss()
            return None
        rtsys.initialize(context)  # all that finished code needs; a full refresh takes 0.2 s
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses of this process
            self._entries.save(_key(signature, compiled.codegen), dumps(compiled._reduce()))


def _key(signature: Any, codegen: Any) -> object:
    return signature, codegen.magic_tuple(), numba.__version__, numba.config.BOUNDSCHECK


@functools.cache
def _announce_compilation() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("legacyfit: compiling the solver; later runs load it from the cache", file=sys.stderr)
