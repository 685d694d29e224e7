"""Hints that shorten the first compilation. Each applies to the routine that calls it."""

from typing import Any

from legacyfit._runtime.jit import intrinsic


def _hint(attribute: str) -> Any:
    def define(_typing: Any) -> Any:
        from numba import types

        def emit(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
            builder.function.attributes.add(attribute)
            return context.get_dummy_value()

        return types.void(), emit

    return define


@intrinsic(_hint("optsize"))
def short_loops() -> None:
    """The routine's loops are not worth unrolling or vectorising."""


@intrinsic(_hint("noinline"))
def never_inline() -> None:
    """The routine is long, and has many callers."""
