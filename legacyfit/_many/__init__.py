"""One model fitted to many data sets.

The `first_pass` settles the clear cases of a formula in vector lanes. Every other data set gets an
ordinary fit. Both kinds of work go to the `workers` in pieces.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._checks import Ints, as_count
from legacyfit._errors import InputError
from legacyfit._many.collecting import Collector
from legacyfit._many.datasets import Batch, Dataset, Listed, read_batch, read_listed
from legacyfit._many.first_pass import FEWEST_FITS, Estimates, FirstPass, plan_first_pass
from legacyfit._many.workers import Failure, Workers, is_abandoned
from legacyfit._progress import Progress
from legacyfit._result import FitResult
from legacyfit._result.fit_results import FitResults
from legacyfit._runtime import modes

# Enough pieces to even out slow fits, and few enough that sending them costs little.
_PIECES_PER_WORKER = 32
_LARGEST_PIECE = 64
_PASSES_PER_WORKER = 4
_MOST_VALUES_IN_A_PASS = 2**19  # some milliseconds of work, and 4 MB to send


def fit_many(
    fit: Callable[..., FitResult],
    model: Any,
    datasets: Iterable[Dataset] | None = None,
    start: Any = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    **options: Any,
) -> FitResults:
    """Fit one model to many data sets, and return the results in order.

    A fit that raises gives an unconverged result, with NaN parameters and the error as its
    message. Only if every fit raises the same error, as after a mistake in the model, is it raised.

    Args:
        fit: One of the four `fit` functions.
        model: As in `fit`.
        datasets: Each is a pair ``(x, y)``, or a mapping of `fit`'s arguments such as
            ``{"x": x, "y": y, "sy": sy}``, which may also replace `start` and the `options`.
            Without it, the option `y` has one row for each fit. Then `sy` and `sx` may have the
            shape of `y`, and a value in `start` an entry for each fit.
        start: As in `fit`.
        executor: Where the work runs, in place of threads. It is left open.
        workers: The number of threads, by default one for each core; or the size of `executor`.
        chunk_size: How many data sets are handed out at a time.
        **options: The other arguments of `fit`, which all the fits share.
    """
    if not callable(fit):
        raise InputError(f"fit must be a function such as nonlin_py.fit, not {fit!r}")
    if chunk_size is not None:
        chunk_size = as_count("chunk_size", chunk_size, least=1)
    if start is not None:
        options["start"] = start
    work = read_batch(options) if datasets is None else read_listed(datasets, options)
    collector = Collector(work.size, start)
    with Workers(executor, workers) as pool, Progress() as progress:
        run = _Run(_Task(fit, model), pool, chunk_size, collector, progress)
        for places, batch in work.batches(FEWEST_FITS):
            if (first_pass := plan_first_pass(fit, model, batch)) is not None:
                run.make_first_pass(first_pass, places, batch)
        run.fit_the_rest(work)
    return collector.results()


@dataclass(frozen=True)
class _Task:
    """It travels with each piece of ordinary fits."""

    fit: Callable[..., FitResult]
    model: Any

    def __call__(self, piece: Batch | Listed) -> list[FitResult | Failure]:
        datasets = piece.datasets()
        return [self._fit_one(one, piece.shared) for one in datasets if not is_abandoned()]

    def _fit_one(self, dataset: Dataset, shared: dict[str, Any]) -> FitResult | Failure:
        try:
            if isinstance(dataset, Mapping):
                return self.fit(self.model, **{**shared, **dataset})
            return self.fit(self.model, *_pair(dataset), **shared)
        except Exception as error:
            return Failure(error)


@dataclass(frozen=True)
class _Opening:
    """The first pass on a piece. A few ordinary fits follow at once, while other threads pass."""

    first_pass: FirstPass
    task: _Task

    def __call__(self, piece: Batch) -> tuple[Estimates, dict[int, FitResult | Failure]]:
        found = self.first_pass(piece)
        doubtful = np.flatnonzero(found.is_clear == 0.0)
        if doubtful.size > _LARGEST_PIECE:
            return found, {}
        return found, dict(zip(doubtful.tolist(), self.task(piece.take(doubtful)), strict=False))


@dataclass(frozen=True)
class _Run:
    """One call of `fit_many`."""

    task: _Task
    pool: Workers
    chunk_size: int | None
    collector: Collector
    progress: Progress

    def make_first_pass(self, first_pass: FirstPass, places: Ints, batch: Batch) -> None:
        size = self.chunk_size or self._size_of_a_pass(batch)
        spans = [slice(first, first + size) for first in range(0, batch.size, size)]
        store = self.collector.open_batch(first_pass, places, batch)
        answers = self.pool.map(_Opening(first_pass, self.task), map(batch.take, spans))
        for span, answer in zip(spans, answers, strict=True):
            if isinstance(answer, Failure):  # the piece is lost, and gets its turn with the rest
                store(span, None)
                continue
            found, outcomes = answer
            store(span, found)
            for row, outcome in outcomes.items():
                self.collector.add(int(places[span][row]), outcome)
            self._report()

    def fit_the_rest(self, work: Batch | Listed) -> None:
        places = np.flatnonzero(~self.collector.is_done)
        even_size = places.size // (_PIECES_PER_WORKER * self.pool.count) + 1
        size = self.chunk_size or min(even_size, _LARGEST_PIECE)
        pieces = [places[first : first + size] for first in range(0, places.size, size)]
        done = 0
        with modes.series(places.size) as report_to_modes:
            answers = self.pool.map(self.task, map(work.take, pieces))
            for piece, answer in zip(pieces, answers, strict=True):
                outcomes = [answer] * piece.size if isinstance(answer, Failure) else answer
                for place, outcome in zip(piece.tolist(), outcomes, strict=True):
                    self.collector.add(place, outcome)
                done += piece.size
                report_to_modes(done)
                self._report()

    def _size_of_a_pass(self, batch: Batch) -> int:
        largest = max(_MOST_VALUES_IN_A_PASS // batch.by_fit["y"].shape[1], FEWEST_FITS)
        if self.pool.count == 1:
            return largest
        even_size = math.ceil(batch.size / (_PASSES_PER_WORKER * self.pool.count))
        return min(max(even_size, FEWEST_FITS), largest)

    def _report(self) -> None:
        self.progress.count(self.collector.done, self.collector.is_done.size, "fits")


def _pair(dataset: Any) -> tuple[Any, Any]:
    try:
        x, y = dataset
    except (TypeError, ValueError):
        raise InputError("a data set must be a pair (x, y), or a mapping of arguments") from None
    return x, y
