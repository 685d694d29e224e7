"""One model fitted to many data sets, on threads or on any executor."""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from legacyfit._checks import as_count
from legacyfit._errors import InputError
from legacyfit._progress import Progress
from legacyfit._result import FitResult, failed_result
from legacyfit._spec.arguments import Start
from legacyfit._spec.parameters import read_parameters

Dataset = Sequence[Any] | Mapping[str, Any]

# Enough chunks to even out slow fits, and few enough that sending them costs little.
_CHUNKS_PER_WORKER = 32
_LARGEST_CHUNK = 64


class _Failure:
    """What a fit raised. It can always be pickled, as an exception cannot."""

    def __init__(self, error: Exception) -> None:
        self.description = f"{type(error).__name__}: {error}"
        self._error: Exception | bytes = error

    def __getstate__(self) -> dict[str, Any]:
        pickler = sys.modules.get("cloudpickle", pickle)  # Dask's, which also takes local classes
        try:
            packed = pickler.dumps(self.error())
        except Exception:  # whatever the exception holds may refuse in its own way
            packed = b""
        return {"description": self.description, "_error": packed}

    def error(self) -> Exception:
        """Return the exception, or its description as one if it did not survive the journey."""
        if isinstance(self._error, Exception):
            return self._error
        try:
            return pickle.loads(self._error)
        except Exception:
            return RuntimeError(self.description)


Outcome = FitResult | _Failure


def fit_many(
    fit: Callable[..., FitResult],
    model: Any,
    datasets: Iterable[Dataset],
    start: Start | None = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    **options: Any,
) -> list[FitResult]:
    """Fit `model` to each data set with `fit`, one of the four, and return the results in order.

    A data set is a pair ``(x, y)``, or a mapping of `fit`'s arguments such as
    ``{"x": x, "y": y, "sy": sy}``, which may also replace `start` and the shared `options`.

    A fit that raises gives an unconverged result, with NaN parameters and the error as its
    message. Only if every fit raises the same error, as after a mistake in the model, is it raised.

    The work runs on `workers` threads, by default one for each core, or else on `executor`, which
    is left open. It is handed out `chunk_size` data sets at a time.
    """
    if not callable(fit):
        raise InputError(f"fit must be a function such as nonlin_py.fit, not {fit!r}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    if isinstance(datasets, str | Mapping) or not isinstance(datasets, Iterable):
        raise InputError(f"datasets must be a list of (x, y) pairs, not {type(datasets).__name__}")
    names: tuple[str, ...] = ()
    if start is not None:
        names = read_parameters(start, None, (), named=isinstance(start, Mapping)).names
        options["start"] = start
    workers = _cores() if workers is None else as_count("workers", workers, least=1)
    chunks = _chunks(list(datasets), workers, chunk_size)
    task = _Task(fit, model, options)
    if executor is None:
        outcomes = _on_threads(task, chunks, workers)
    else:
        outcomes = _gather(executor, task.fit_all, chunks)
    _raise_common_error(outcomes)
    # A named model has more parameters than a partial start.
    fitted = (outcome.names for outcome in outcomes if isinstance(outcome, FitResult))
    names = next((all_names for all_names in fitted if set(names) <= set(all_names)), names)
    return [
        failed_result(names, outcome.description) if isinstance(outcome, _Failure) else outcome
        for outcome in outcomes
    ]


@dataclass(frozen=True)
class _Task:
    """What the fits share. It travels with each chunk."""

    fit: Callable[..., FitResult]
    model: Any
    options: dict[str, Any]

    def fit_all(self, chunk: list[Dataset]) -> list[Outcome]:
        return [self.fit_one(dataset) for dataset in chunk]

    def fit_one(self, dataset: Dataset) -> Outcome:
        try:
            if isinstance(dataset, Mapping):
                return self.fit(self.model, **{**self.options, **dataset})
            return self.fit(self.model, *_pair(dataset), **self.options)
        except Exception as error:
            return _Failure(error)


def _pair(dataset: Any) -> tuple[Any, Any]:
    try:
        x, y = dataset
    except (TypeError, ValueError):
        raise InputError("a data set must be a pair (x, y), or a mapping of arguments") from None
    return x, y


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _chunks(datasets: list[Dataset], workers: int, size: int | None) -> list[list[Dataset]]:
    if size is None:
        size = min(len(datasets) // (_CHUNKS_PER_WORKER * workers) + 1, _LARGEST_CHUNK)
    size = as_count("chunk_size", size, least=1)
    return [datasets[first : first + size] for first in range(0, len(datasets), size)]


def _on_threads(task: _Task, chunks: list[list[Dataset]], workers: int) -> list[Outcome]:
    abandoned = threading.Event()

    def fit_all(chunk: list[Dataset]) -> list[Outcome]:
        return [task.fit_one(dataset) for dataset in chunk if not abandoned.is_set()]

    threads = ThreadPoolExecutor(workers, thread_name_prefix="legacyfit")
    try:
        return _gather(threads, fit_all, chunks)
    finally:
        # Ctrl-C reaches this thread alone, and must not wait for the fits under way.
        abandoned.set()
        threads.shutdown(wait=False)


def _gather(
    executor: Executor,
    fit_all: Callable[[list[Dataset]], list[Outcome]],
    chunks: list[list[Dataset]],
) -> list[Outcome]:
    total = sum(map(len, chunks))
    futures = []
    outcomes: list[Outcome] = []
    try:
        for chunk in chunks:
            futures.append(_submit(executor, fit_all, chunk))
        with Progress() as progress:
            for chunk, future in zip(chunks, futures, strict=True):
                try:
                    outcomes += future.result()
                except Exception as error:  # the executor has lost this chunk
                    outcomes += [_Failure(error)] * len(chunk)
                progress.say(f"{len(outcomes):,} of {total:,} fits")
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return outcomes


def _submit(executor: Executor, function: Callable[..., Any], chunk: list[Dataset]) -> Future[Any]:
    try:
        return executor.submit(function, chunk)
    except BrokenExecutor as error:  # a worker has died already; what was finished still counts
        lost: Future[Any] = Future()
        lost.set_exception(error)
        return lost


def _raise_common_error(outcomes: list[Outcome]) -> None:
    failures = [outcome for outcome in outcomes if isinstance(outcome, _Failure)]
    if len(failures) == len(outcomes) and len({item.description for item in failures}) == 1:
        raise failures[0].error()
