"""Whether a kernel is interpreted or compiled.

In the mode "auto" a kernel is interpreted until that has cost about as much as compiled code would
cost to load, or to build if it is not in the cache. This is the break-even rule for renting or
buying (Karlin et al. 1988). The kernels of the work in hand count together, and are compiled
together, each at its next call; others stay interpreted.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, Protocol

from legacyfit._errors import InputError
from legacyfit._runtime.cache import Entries
from legacyfit._runtime.locks import accounting

AUTO, COMPILED, INTERPRETED = MODES = "auto", "compiled", "interpreted"

# What compiled code costs, in seconds.
_IMPORTING_NUMBA = 0.5
_LOADING = 0.03
_BUILDING = 4.0  # a solver takes 10 to 25 s, but later processes share in the gain

_RECENT = 0.5  # seconds of interpreting, within which kernels count as parts of one piece of work

_SECONDS_PER_STEP = 0.5e-6  # of an interpreted innermost loop
_FEW_STEPS = _LOADING / _SECONDS_PER_STEP


class _Kernel(Protocol):
    entries: Entries

    def reconsider(self) -> None: ...


class _Account:
    """Which kernels are compiled, and the time that the others have spent in the interpreter."""

    def __init__(self) -> None:
        self.forced: str | None = None
        self.seconds: dict[_Kernel, float] = {}
        self.clock = 0.0  # all the time in the interpreter
        self.last_run: dict[_Kernel, float] = {}  # by that clock
        self.chosen: set[_Kernel] = set()  # to be compiled in the mode "auto"
        self.running_compiled: set[_Kernel] = set()


_account = _Account()


def current_mode() -> str:
    """Return AUTO, COMPILED or INTERPRETED."""
    disabled = os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0")
    if disabled or getattr(sys.modules.get("numba.core.config"), "DISABLE_JIT", False):
        return INTERPRETED
    if _account.forced:
        return _account.forced
    mode = os.environ.get("LEGACYFIT_MODE", "").strip().lower() or AUTO
    if mode not in MODES:
        raise InputError(f"LEGACYFIT_MODE must be auto, compiled or interpreted, not {mode!r}")
    return mode


@contextlib.contextmanager
def using_mode(mode: str | None) -> Iterator[None]:
    """Run every kernel of this process in `mode` for a while; None leaves it to LEGACYFIT_MODE."""
    global _account
    outer, inner = _account, _Account()
    inner.forced = mode
    _account = inner
    _reconsider(outer)
    try:
        yield
    finally:
        _account = outer
        _reconsider(inner)


def expect(steps: float, *kernels: Any) -> None:
    """Say that `kernels` are about to make roughly so many passes through their innermost loops.

    If interpreting those would cost more than compiled code does, the kernels are compiled.
    """
    if steps <= _FEW_STEPS or _account.running_compiled.issuperset(kernels):
        return
    if not _account.chosen.issuperset(kernels):
        _choose(dict.fromkeys(kernels, steps * _SECONDS_PER_STEP / len(kernels)))


def should_compile(kernel: _Kernel) -> bool:
    """Decide how the call that `kernel` is about to make runs."""
    mode = current_mode()
    with accounting:
        if mode == COMPILED or (mode == AUTO and kernel in _account.chosen):
            _account.running_compiled.add(kernel)
            return True
    return False


def compiled_kernels() -> list[_Kernel]:
    """Return the kernels that have run compiled since the mode was last set."""
    return list(_account.running_compiled)


def charge(kernel: _Kernel, seconds: float) -> None:
    """Note time that `kernel` has spent in the interpreter."""
    with accounting:
        account = _account
        if kernel in account.chosen:
            return
        account.seconds[kernel] = account.seconds.get(kernel, 0.0) + seconds
        account.clock = account.last_run[kernel] = account.clock + seconds
        since = account.clock - _RECENT
        costs = {k: cost for k, cost in account.seconds.items() if account.last_run[k] > since}
    _choose(costs)


def _choose(costs: dict[_Kernel, float]) -> None:
    """Have those kernels compiled whose `costs` in the interpreter, together, pay for it."""
    total = sum(costs.values())
    price = _LOADING + (0.0 if "numba" in sys.modules else _IMPORTING_NUMBA)
    if total <= price or current_mode() != AUTO:
        return
    chosen = list(costs) if total > _BUILDING else [k for k in costs if k.entries.are_warm()]
    if sum(costs[kernel] for kernel in chosen) > price:
        with accounting:
            _account.chosen.update(chosen)
            for kernel in chosen:
                _account.seconds.pop(kernel, None)


def _reconsider(account: _Account) -> None:
    with accounting:
        while account.running_compiled:
            account.running_compiled.pop().reconsider()
