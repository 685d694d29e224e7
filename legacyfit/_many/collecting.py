"""Put the outcomes of many fits into arrays, and keep no more of each than is needed."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from legacyfit._checks import Ints
from legacyfit._many.datasets import Batch
from legacyfit._many.first_pass import Estimates, FirstPass
from legacyfit._many.workers import Failure
from legacyfit._result import FitResult
from legacyfit._result.fit_results import Details, FitResults, Origin


class Collector:
    """`is_done` marks the fits that have an outcome, and `done` counts them."""

    def __init__(self, size: int, start: Any) -> None:
        self.is_done = np.zeros(size, bool)
        self.done = 0
        self._start = start
        self._names: list[str] = []
        self._params = np.empty((size, 0))
        self._stderr = np.empty((size, 0))
        self._sum_square = np.empty(size)
        self._converged = np.zeros(size, bool)
        self._has_origin = np.zeros(size, bool)
        self._details = Details([], np.zeros(size, np.int32), {}, {})
        self._failures: dict[str, Failure] = {}  # the first of each cause

    def open_batch(
        self, first_pass: FirstPass, places: Ints, batch: Batch
    ) -> Callable[[slice, Estimates | None], None]:
        """Return the function that takes each span of the batch, with what the pass has found."""
        y = batch.by_fit["y"]
        sy = batch.by_fit.get("sy")
        own_sy = None if sy is None else np.empty(sy.shape)
        start = first_pass.given_start | copy.deepcopy(batch.by_fit.get("start", {}))
        posed = first_pass.port, first_pass.arguments, first_pass.model
        origin = Origin(*posed, start, places, np.empty(y.shape), own_sy)
        self._details.origins.append(origin)
        is_everything = places.size == self.is_done.size
        columns = self._columns_of(first_pass.parameters.names, will_be_filled=is_everything)

        def store(span: slice, found: Estimates | None) -> None:
            # The user may change the arrays later. Here they are copied while the workers go on.
            origin.y[span] = y[span]
            if origin.sy is not None and sy is not None:
                origin.sy[span] = sy[span]
            rows = span if is_everything else places[span]
            self._has_origin[rows] = True
            if found is None:
                return
            cells = rows if is_everything else (places[span, None], columns)
            self._params[cells] = found.params
            self._stderr[cells] = found.stderr
            self._sum_square[rows] = found.sum_square[:, 0]
            self._details.iterations[rows] = found.iterations[:, 0]
            is_clear = found.is_clear[:, 0] != 0.0
            self._converged[rows] = self.is_done[rows] = is_clear
            self.done += int(np.count_nonzero(is_clear))

        return store

    def add(self, place: int, outcome: FitResult | Failure) -> None:
        """Take the outcome of an ordinary fit."""
        self.is_done[place] = True
        self.done += 1
        self._params[place] = self._stderr[place] = self._sum_square[place] = math.nan
        if isinstance(outcome, Failure):
            first = self._failures.setdefault(outcome.cause, outcome)
            self._details.errors[place] = first.description
            return
        columns = self._columns_of(outcome.names)
        self._params[place, columns] = outcome.params
        self._stderr[place, columns] = outcome.stderr
        self._sum_square[place] = outcome.sum_square
        self._converged[place] = outcome.converged
        self._details.iterations[place] = outcome.iterations
        is_ordinary = outcome.converged and np.isfinite(outcome.stderr).all() and outcome.dof > 0
        if not (is_ordinary and self._has_origin[place]):
            self._details.whole[place] = outcome

    def results(self) -> FitResults:
        """Return them all, or raise the error that every fit has raised."""
        if len(self._failures) == 1 and len(self._details.errors) == self.is_done.size:
            raise self._failures.popitem()[1].error()
        if not self._names and hasattr(self._start, "keys"):
            self._columns_of(list(self._start.keys()))
        arrays = self._params, self._stderr, self._sum_square, self._converged
        return FitResults(tuple(self._names), *arrays, self._details)

    def _columns_of(self, names: Sequence[str], will_be_filled: bool = False) -> list[int]:
        """Data sets with starts or groups of their own may bring further parameters."""
        if new := [name for name in names if name not in self._names]:
            self._names += new
            self._params = _widened(self._params, len(self._names), will_be_filled)
            self._stderr = _widened(self._stderr, len(self._names), will_be_filled)
        return [self._names.index(name) for name in names]


def _widened(table: Any, width: int, will_be_filled: bool) -> Any:
    if will_be_filled:
        return np.empty((len(table), width))
    return np.pad(table, [(0, 0), (0, width - table.shape[1])], constant_values=math.nan)
