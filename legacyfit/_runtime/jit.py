"""One source, run two ways: `kernel` marks what Python calls, `routine` what kernels call.

A kernel is interpreted or compiled, as `modes` decides, with the same bits either way. Numba is
imported only when one is compiled.

Compiled code runs without Numba's memory manager. So it cannot allocate, and its caller owns
every buffer; in return it counts no references, compiles faster, and leaks nothing when a
model's exception passes through it. Arithmetic is plain IEEE: no fused or reordered operations,
and a division by zero gives inf or NaN.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from legacyfit._runtime import modes
from legacyfit._runtime.cache import Entries
from legacyfit._runtime.interpreter import Interpretable, interpreted_form, source_lines
from legacyfit._runtime.locks import loading
from legacyfit._runtime.runs import interpret

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Mark an entry point. Compiled, it is cached on disk, and runs without the GIL."""
    return cast(Function, Kernel(function))


def restartable_kernel(function: Function) -> Function:
    """`kernel` for a call that may be long: it goes over to compiled code on the way if that pays.

    It then starts again from copies of its arguments, and its models' answers are replayed. So all
    that it writes must lie in its arguments, and no model may write there but to its own arrays.
    The switch can come at any `call_model` or `check_interrupt`.
    """
    return cast(Function, Kernel(function, restartable=True))


def short_kernel(function: Function) -> Function:
    """`kernel` for a pass so short that getting the GIL back would take longer: it keeps it."""
    return cast(Function, Kernel(function, nogil=False))


def routine(function: Function) -> Function:
    """Mark what kernels call. Called from Python, it is the plain Python function."""
    return cast(Function, Routine(function))


def inlined(function: Function) -> Function:
    """`routine` for an innermost loop, where a call would copy every field of a tuple of arrays."""
    return cast(Function, Routine(function, forceinline=True))


def intrinsic(define: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a Python function as the twin of the LLVM code that `define` gives.

    `define` is what ``numba.extending.intrinsic`` takes, and imports Numba in its own body. The
    twin is run as it stands, and may use NumPy; it must give the same bits.
    """

    def mark(twin: Function) -> Function:
        return cast(Function, _Intrinsic(twin, define))

    return mark


def twin_of(compiled: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function that stands in for a routine or a kernel wherever that is not compiled.

    The twin is run as it stands, and may use NumPy; it must give the same bits.
    """

    def register(twin: Function) -> Function:
        cast(Routine, compiled).twin = twin
        return twin

    return register


class Routine(Interpretable):
    """A function with both forms. Each is made when it is first needed."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.options = options
        self._lines = source_lines(function)
        self.twin: Callable[..., Any] | None = None

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return (self.twin or self.function)(*args, **kwargs)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @functools.cached_property
    def interpreted(self) -> Callable[..., Any]:
        return self.twin or interpreted_form(self.function, self._lines)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """Numba asks for this when compiled code names an object that it does not know."""
        from legacyfit._runtime import compiler

        return compiler.type_of(compiler.routine_dispatcher(self.function, self.options))


class _Intrinsic(Routine):
    def __init__(self, twin: Callable[..., Any], define: Callable[..., Any]) -> None:
        super().__init__(twin)
        self.twin = twin
        self._define = define

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from legacyfit._runtime import compiler

        return compiler.intrinsic_type(self._define)


class Kernel(Routine):
    """An entry point. Once it is compiled, a call goes straight to Numba's dispatcher."""

    __slots__ = ("__call__",)  # so that each instance can have its own

    def __init__(
        self, function: Callable[..., Any], *, nogil: bool = True, restartable: bool = False
    ) -> None:
        super().__init__(function, nogil=nogil)
        self.entries = Entries(function)
        self._restartable = restartable
        self.reconsider()

    def reconsider(self) -> None:
        """Have the next call choose again how it runs."""
        self.__call__ = self._choose  # type: ignore[method-assign]

    @functools.cached_property
    def dispatcher(self) -> Any:
        """What compiles the kernel, or loads it from the cache, at its first call."""
        return load_compiler().kernel_dispatcher(self.function, self.options, self.entries)

    @property
    def _numba_type_(self) -> Any:
        from legacyfit._runtime import compiler

        return compiler.type_of(self.dispatcher)

    def _choose(self, *args: Any) -> Any:
        if modes.should_compile(self) or not self._lines:
            self.__call__ = self.dispatcher  # type: ignore[method-assign]
            return self.dispatcher(*args)
        return interpret(self, args, restartable=self._restartable)


@functools.cache
def load_compiler() -> Any:
    """Import Numba, on one thread at a time."""
    with loading:
        from legacyfit._runtime import compiler

    return compiler
