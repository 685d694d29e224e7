"""Hand out pieces of work: to this thread, to threads of our own, or to the user's executor."""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from concurrent.futures import wait as wait_for
from typing import Any, Self, TypeVar

from legacyfit._checks import as_count
from legacyfit._errors import InputError

Answer = TypeVar("Answer")

_SECONDS_BETWEEN_WAKINGS = 0.2  # on Windows, Ctrl-C does not end a wait before Python 3.13

_thread = threading.local()


class Failure:
    """What a fit or a piece of work raised. It can always be pickled, as an exception cannot."""

    def __init__(self, error: Exception) -> None:
        self.description = f"{type(error).__name__}: {error}"
        # A broken pool has one wording for the work that it had, and another for what comes later.
        self.cause = "a broken pool" if isinstance(error, BrokenExecutor) else self.description
        self._error: Exception | bytes = error

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle

        try:
            packed = cloudpickle.dumps(self.error())
        except Exception:  # whatever the exception holds may refuse in its own way
            packed = b""
        return vars(self) | {"_error": packed}

    def error(self) -> Exception:
        """Return the exception, or its description as one if it did not survive the journey."""
        if isinstance(self._error, Exception):
            return self._error
        try:
            return pickle.loads(self._error)
        except Exception:
            return RuntimeError(self.description)


class Workers:
    """A context. Whatever has not been started when it ends is dropped."""

    def __init__(self, executor: Executor | None, count: int | None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self.count = cores() if count is None else as_count("workers", count, least=1)
        self._executor = executor
        self._own_threads: Executor | None = None
        self._abandoned = threading.Event()
        self._futures: list[Future[Any] | None] = []

    def __enter__(self) -> Self:
        if self._executor is None and self.count > 1:
            self._own_threads = ThreadPoolExecutor(self.count, "legacyfit", self._adopt_thread)
            self._executor = self._own_threads
        return self

    def __exit__(self, *_exception: object) -> None:
        # Ctrl-C reaches this thread alone, and must not wait for the fits under way.
        self._abandoned.set()
        for future in filter(None, self._futures):
            future.cancel()
        if self._own_threads is not None:
            self._own_threads.shutdown(wait=False)

    def map(
        self, work: Callable[[Any], Answer], pieces: Iterable[Any]
    ) -> Iterator[Answer | Failure]:
        """Yield the answers in order, with a `Failure` for each piece that the executor loses."""
        if self._executor is None:
            yield from map(work, pieces)
            return
        self._futures = [_submit(self._executor, work, piece) for piece in pieces]
        for k, future in enumerate(self._futures):
            assert future is not None
            answer = _answer_of(future)
            if isinstance(answer, Failure) and self._own_threads is not None:
                raise answer.error()  # a thread loses nothing
            self._futures[k] = None  # so that the answers need not all be in memory at once
            yield answer

    def _adopt_thread(self) -> None:
        _thread.abandoned = self._abandoned


def is_abandoned() -> bool:
    """Whether nobody waits any more for the work of this thread."""
    return hasattr(_thread, "abandoned") and _thread.abandoned.is_set()


def cores() -> int:
    """Return how many this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _submit(executor: Executor, work: Callable[..., Answer], piece: Any) -> Future[Answer]:
    # Dask names a pure task by a hash, which fails on a masked array and ignores a mapping's order.
    is_dask = type(executor).__module__.startswith("distributed.")
    try:
        if is_dask:
            return executor.submit(work, piece, pure=False)
        return executor.submit(work, piece)
    except BrokenExecutor as error:  # a worker has died already; what was finished still counts
        lost: Future[Answer] = Future()
        lost.set_exception(error)
        return lost


def _answer_of(future: Future[Answer]) -> Answer | Failure:
    while not future.done():
        wait_for([future], _SECONDS_BETWEEN_WAKINGS)
    try:
        return future.result()
    except Exception as error:
        return Failure(error)
