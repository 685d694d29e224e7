"""Hints that shorten the first compilation. Each applies to the routine that calls it."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _hint(attribute: str) -> Any:
    @intrinsic
    def give_hint(_typing: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
            builder.function.attributes.add(attribute)
            return context.get_dummy_value()

        return types.void(), emit

    return give_hint


short_loops = _hint("optsize")  # they are not worth unrolling or vectorising
never_inline = _hint("noinline")  # for a long routine with many callers
