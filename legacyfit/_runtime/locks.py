"""Locks around the making of code, which a forked child must never inherit from another thread."""

import ast
import contextlib
import functools
import os
import sys
import threading

from legacyfit._runtime.packages import our_modules

# Held for a late import, and while code is made without Numba. Two threads that enter one package
# by different modules would each wait for the other, and Python lets one see a half-made module.
loading = threading.RLock()

# Held for a moment only. Its holder takes no other lock, but for LLVM's in a finaliser.
accounting = threading.RLock()

_held_for_fork = contextlib.ExitStack()


def parse(source: str | bytes, file: str) -> ast.Module:
    """`ast.parse`, which on two threads at once can raise SystemError (CPython issue 106905)."""
    with accounting:
        return ast.parse(source, file)


def _hold_all() -> None:
    """Wait until no other thread makes code. The order is that in which threads take the locks."""
    loading.acquire()
    _held_for_fork.callback(loading.release)
    if numba := sys.modules.get("numba.core.compiler_lock"):
        _held_for_fork.enter_context(numba.global_compiler_lock)
    _held_for_fork.enter_context(accounting)
    if llvm := sys.modules.get("llvmlite.binding.ffi"):
        _held_for_fork.enter_context(llvm.lib._lock)


def _release_all() -> None:
    _held_for_fork.pop_all().close()


def _unlock_cached_properties() -> None:
    """In Python 3.11 each `cached_property` has one lock for all its instances."""
    classes = [item for module in our_modules() for item in vars(module).values()]
    for members in [vars(item) for item in classes if isinstance(item, type)]:
        for member in members.values():
            if isinstance(member, functools.cached_property):
                vars(member)["lock"] = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(before=_hold_all, after_in_parent=_release_all, after_in_child=_release_all)
    if sys.version_info < (3, 12):
        os.register_at_fork(after_in_child=_unlock_cached_properties)
