"""One interpreted call of a kernel."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime import modes
from legacyfit._runtime.journal import Journal
from legacyfit._runtime.records import with_attributes

_SECONDS_BETWEEN_POLLS = 0.01
_LARGEST_JOURNAL = 2**26  # bytes; a call that has passed its models this much is worth compiling

_thread = threading.local()


class Restart(BaseException):
    """The call has gone on so long that it should start again in compiled code."""


class Run:
    """It keeps the kernel's IEEE arithmetic quiet, and charges the kernel for its time.

    A run that has a `journal` may end with `Restart`.
    """

    def __init__(self, kernel: Any, journal: Journal | None) -> None:
        self._kernel = kernel
        self._journal = journal
        self._users_errors: Any = np.geterr()
        self._charged_until = time.thread_time()
        self._next_poll = time.monotonic() + _SECONDS_BETWEEN_POLLS

    def interpret(self, args: tuple[Any, ...]) -> Any:
        """Call the kernel's interpreted form, and return plain numbers as compiled code does."""
        outer = current_run()
        _thread.run = self
        try:
            with np.errstate(all="ignore"):
                return _plain(self._kernel.interpreted(*map(with_attributes, args)))
        finally:
            _thread.run = outer
            self._charge()

    def call_model(self, callback: Any, t: float, *arrays: Floats) -> int:
        """Call a model with x, params and out."""
        if self._journal is None:
            return callback.call_in_python(t, *arrays)
        self.poll()
        journal, self._journal = self._journal, None  # no restart from within a model
        try:
            return journal.call(callback, t, *arrays)
        finally:
            self._journal = journal

    def call_users(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        """Call a user's code as if from outside the kernel. Compiling would not speed it up."""
        before = time.thread_time()
        _thread.run = None
        try:
            with np.errstate(**self._users_errors):
                return function(*args)
        finally:
            _thread.run = self
            self._charged_until += time.thread_time() - before

    def poll(self) -> None:
        """Raise `Restart` if that is possible, and due."""
        if self._journal is None or time.monotonic() < self._next_poll:
            return
        self._next_poll = time.monotonic() + _SECONDS_BETWEEN_POLLS
        self._charge()
        if self._journal.nbytes > _LARGEST_JOURNAL:
            modes.expect(np.inf, self._kernel)
        if modes.should_compile(self._kernel):
            raise Restart

    def _charge(self) -> None:
        before = self._charged_until
        self._charged_until = time.thread_time()
        modes.charge(self._kernel, self._charged_until - before)


def interpret(kernel: Any, args: tuple[Any, ...], *, restartable: bool) -> Any:
    """Make a call in the interpreter. A restartable one may end in compiled code."""
    if not (restartable and modes.current_mode() == modes.AUTO):
        return Run(kernel, None).interpret(args)
    journal = Journal(args)
    with contextlib.suppress(Restart):
        return Run(kernel, journal).interpret(args)
    with journal.replaying():
        return kernel.dispatcher(*args)


def current_run() -> Run | None:
    """Return the interpreted call that this thread is in."""
    return getattr(_thread, "run", None)


def _plain(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_plain, value))
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value
