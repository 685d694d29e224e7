"""Whether a kernel or a formula is interpreted or compiled.

In the mode "auto" there is one rule: code is compiled when the interpreting that lies ahead would
cost more than its price. Where nobody knows what lies ahead, it is taken to be as much as lies
behind. That is the break-even rule for renting or buying (Karlin et al. 1988).
"""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from legacyfit._errors import InputError
from legacyfit._runtime import prices
from legacyfit._runtime.cache import Entries
from legacyfit._runtime.locks import accounting

AUTO, COMPILED, INTERPRETED = MODES = "auto", "compiled", "interpreted"

_FEW_STEPS = 50_000  # they take less than the cheapest kernel costs to load
_FURTHEST_FORECAST = 10.0  # times the work done: the first pieces of a series are the slowest


class _Kernel(Protocol):
    entries: Entries

    def reconsider(self) -> None: ...


class _Account:
    """Which kernels are compiled, and the time that the others have spent in the interpreter."""

    def __init__(self) -> None:
        self.forced: str | None = None
        self.seconds: dict[_Kernel, float] = {}
        self.corrections: dict[_Kernel, float] = {}  # by which a `series` expects more ahead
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
    outer = _account
    inner = _Account()
    inner.forced = mode
    _account = inner
    _reconsider(outer)
    try:
        yield
    finally:
        _account = outer
        _reconsider(inner)


def is_worth_compiling(seconds_ahead: float, price: Callable[[], float]) -> bool:
    """The rule. `price` gives the seconds that compiled code costs, and is asked only in "auto"."""
    mode = current_mode()
    return mode == COMPILED or (mode == AUTO and seconds_ahead > price())


def expect(steps: float, *kernels: Any) -> None:
    """Say that `kernels` are about to make roughly so many passes through their innermost loops."""
    if steps <= _FEW_STEPS or _account.running_compiled.issuperset(kernels):
        return
    # They work as one, so none is of use alone.
    waiting = [kernel for kernel in kernels if kernel not in _account.chosen]
    seconds = prices.seconds_of_kernel_steps(steps)
    if seconds > prices.of_numba() and is_worth_compiling(seconds, lambda: _price_of(waiting)):
        _choose(waiting)


@contextlib.contextmanager
def series(total: int) -> Iterator[Callable[[int], None]]:
    """A context for so many like pieces of work. Tell what it gives how many are done."""
    account = _account
    with accounting:
        before = dict(account.seconds)

    def report(done: int) -> None:
        left = min((total - done) / done, _FURTHEST_FORECAST)
        with accounting:
            for kernel, seconds in account.seconds.items():
                ahead = (seconds - before.get(kernel, 0.0)) * left
                account.corrections[kernel] = ahead - seconds
        _review(account)

    try:
        yield report
    finally:
        with accounting:
            account.corrections.clear()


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
    account = _account
    with accounting:
        account.seconds[kernel] = account.seconds.get(kernel, 0.0) + seconds
    _review(account)


def _review(account: _Account) -> None:
    """Choose the kernels that each pay for themselves, if together they also pay for Numba."""
    with accounting:
        waiting = account.seconds.keys() - account.chosen
        ahead = {k: account.seconds[k] + account.corrections.get(k, 0.0) for k in waiting}
    # Looking into the cache has a price too.
    if not is_worth_compiling(sum(ahead.values()), lambda: prices.of_numba() + prices.of_loading()):
        return
    paying = [kernel for kernel, cost in ahead.items() if cost > prices.of_kernel(kernel)]
    if is_worth_compiling(sum(ahead[kernel] for kernel in paying), lambda: _price_of(paying)):
        _choose(paying)


def _price_of(kernels: list[_Kernel]) -> float:
    return prices.of_numba() + sum(map(prices.of_kernel, kernels))


def _choose(kernels: list[_Kernel]) -> None:
    with accounting:
        _account.chosen.update(kernels)


def _reconsider(account: _Account) -> None:
    with accounting:
        while account.running_compiled:
            account.running_compiled.pop().reconsider()
