"""The rows of a curve whose x is exact, and whose errors in y are normal and of a given size."""

import copy
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.curve_rows import CompiledRows
from legacyfit._curve.points import Points
from legacyfit._curve.sampled_model import SampledModel
from legacyfit._curve.samples import (
    Samples,
    accuracies,
    block_at,
    fill_residuals,
    fill_table,
    open_samples,
    weigh_derivatives,
)
from legacyfit._lsq.loss import add_residual_rows
from legacyfit._lsq.pinning import eased, is_pinned_firmly
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import NO_START, search_over
from legacyfit._lsq.workspace import Workspace, open_workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED
from legacyfit._runtime.jit import restartable_kernel, routine
from legacyfit._runtime.modes import expect
from legacyfit._runtime.vectors import add_multiple, clear, multiply

_STEPS_PER_ENTRY = 0.1  # of the Jacobian, in a whole fit: NumPy does the interpreter's long loops


class OrdinaryRows(CompiledRows):
    """The residuals are those of y, over sy."""

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self.load(points)

    def load(self, points: Points) -> None:
        super().load(points)
        self._sy = points.sy
        if not points.spec.has_uniform_errors:
            self._sy = eased(points.sy, points.spec.groups.parameters.free)
        self.model.load(points, self._sy)
        self.log_sy = points.sum_of_logarithms(points.sy)
        expect(_STEPS_PER_ENTRY * self.points * self.model.entries, _search_ordinary)

    def search(self, work: Workspace, warm_start: Any) -> Floats:
        """The warm start holds the plain residuals."""
        residuals = np.empty(self.points)
        _search_ordinary(self._prepare(work), work.memory, residuals)
        return residuals

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(point.warm_start / self._sy)

    def plain_residuals(self, point: Point) -> Floats:
        return point.warm_start

    def refine(self, point: Point) -> bool:
        true_sy = self._points.sy
        if self._sy is true_sy or is_pinned_firmly(point.warm_start, self._sy, true_sy):
            return super().refine(point)
        self._take_true_weights()
        return True

    def has_nothing_to_add(self, point: Point) -> bool:
        return self._sy is self._points.sy and super().has_nothing_to_add(point)

    def with_true_weights(self) -> Rows:
        if self._sy is self._points.sy:
            return self
        other = copy.copy(self)
        other._take_true_weights()
        return other

    def _take_true_weights(self) -> None:
        self._sy = self._points.sy
        self.model = SampledModel(self._points)
        self.model.load(self._points, self._sy)
        self.model.refine()


@routine
def linearise_ordinary(samples: Samples, params: Floats, factors: Floats, work: Workspace) -> int:
    """Fill the R factors of the weighted residuals of y."""
    clear(factors)
    for b in range(samples.counts.size):
        if not fill_table(samples, params, b):
            return REFUSED
        block = block_at(samples, b)
        add_multiple(block.values, -1.0, block.y)
        multiply(block.values, block.weights)
        weigh_derivatives(samples, block.rows, block.weights)
        factor = factors[samples.groups[b]]
        if not add_residual_rows(factor, block.rows, samples.loss_kind, samples.loss_scale):
            return REFUSED
    work.signal = samples.signal
    work.accuracy, work.slope_accuracy = accuracies(samples, samples.signal)
    return ACCEPTED


@routine
def _keep_nothing(_samples: Samples) -> None:
    return


_search = search_over(linearise_ordinary, _keep_nothing)


@restartable_kernel
def _search_ordinary(samples_memory: Floats, work_memory: Floats, residuals: Floats) -> None:
    samples = open_samples(samples_memory)
    work = open_workspace(work_memory)
    _search(samples, work)
    if work.ending != NO_START:
        fill_residuals(samples, work.params, residuals)
