"""One model fitted to many data sets, on threads or on any executor."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from legacyfit._checks import as_count
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import Start, read_parameters
from legacyfit._progress import Progress
from legacyfit._result import FitResult, failed_result

Dataset = Sequence[Any] | Mapping[str, Any]
Outcome = FitResult | Exception

# Enough chunks to even out slow fits, and few enough that sending them costs little.
_CHUNKS_PER_WORKER = 32
_LARGEST_CHUNK = 64


def fit_many(
    fit: Callable[..., FitResult],
    model: Any,
    datasets: Iterable[Dataset],
    start: Start,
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
    names = read_parameters(start, None, (), named=isinstance(start, Mapping)).names
    workers = _cores() if workers is None else as_count("workers", workers, least=1)
    chunks = _chunks(list(datasets), workers, chunk_size)
    task = _Task(fit, model, {"start": start, **options})
    if executor is None:
        outcomes = _on_threads(task, chunks, workers)
    else:
        outcomes = _gather(executor, task.fit_all, chunks)
    _raise_common_error(outcomes)
    return [
        failed_result(names, _describe(outcome)) if isinstance(outcome, Exception) else outcome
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
            return error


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
            futures.append(executor.submit(fit_all, chunk))
        with Progress() as progress:
            for chunk, future in zip(chunks, futures, strict=True):
                try:
                    outcomes += future.result()
                except Exception as error:  # a lost worker takes only its own chunk with it
                    outcomes += [error] * len(chunk)
                progress.say(f"{len(outcomes):,} of {total:,} fits")
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return outcomes


def _raise_common_error(outcomes: list[Outcome]) -> None:
    errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
    if len(errors) == len(outcomes) and len(set(map(_describe, errors))) == 1:
        raise errors[0]


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
