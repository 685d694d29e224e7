"""Routines of the innermost loop, which are written out wherever they are called."""

from typing import Any

from legacyfit._jit import Function, routine


def inlined(function: Function) -> Function:
    """`routine`, without the call: that would copy every field of a tuple of arrays."""
    dispatcher: Any = routine(function)
    getattr(dispatcher, "targetoptions", {})["forceinline"] = True
    return dispatcher
