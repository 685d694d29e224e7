"""One interpreted call of a kernel."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from legacyfit._runtime.records import with_attributes

_thread = threading.local()


class Run:
    """It keeps the kernel's IEEE arithmetic quiet, and its time apart from the user's model's."""

    def __init__(self) -> None:
        self._started = time.thread_time()
        self._users_errors: Any = np.geterr()

    def interpret(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        """Call the interpreted form of a kernel, and return plain numbers as compiled code does."""
        outer, _thread.run = current_run(), self
        try:
            with np.errstate(all="ignore"):
                return _plain(function(*map(with_attributes, args)))
        finally:
            _thread.run = outer

    def call_users(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        """Call a user's function as if from outside the kernel."""
        before, _thread.run = time.thread_time(), None
        try:
            with np.errstate(**self._users_errors):
                return function(*args)
        finally:
            _thread.run = self
            self._started += time.thread_time() - before

    def seconds(self) -> float:
        """Return the processor time so far that compiling could have saved."""
        return time.thread_time() - self._started


def current_run() -> Run | None:
    """Return the interpreted call that this thread is in."""
    return getattr(_thread, "run", None)


def _plain(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value
