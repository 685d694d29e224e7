"""The rows of a formula for counts or lognormal errors, whose weights follow the fitted values.

They are those of `PredictedRows`, made block by block within one kernel. What is rare is left to
those: a search that zigzags, the easier problem, and the reason why a start will not do.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.curve_rows import CompiledRows
from legacyfit._curve.points import Points
from legacyfit._curve.predicted import PredictedRows
from legacyfit._curve.samples import (
    Samples,
    block_at,
    fill_formula,
    open_samples,
    weigh_derivatives,
)
from legacyfit._lsq.callback_rows import search_patiently
from legacyfit._lsq.error_model import Distribution
from legacyfit._lsq.loss import LINEAR, add_residual_rows
from legacyfit._lsq.noise import LOG_TWO_PI, poisson_row, saturated_log_likelihood
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import NO_START, search_over
from legacyfit._lsq.workspace import Workspace, open_workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED
from legacyfit._runtime.jit import restartable_kernel, routine, twin_of
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.modes import expect
from legacyfit._runtime.vectors import add_multiple, clear, hypotenuse, length, scale
from legacyfit._runtime.views import view
from legacyfit._spec import CurveSpec

_STEPS_PER_COUNT = 30  # of the interpreter, in a whole fit
_STEPS_PER_LOGARITHM = 2


def can_reweigh(spec: CurveSpec) -> bool:
    """Is it a fit for these rows? Its x is exact, and its errors are not normal."""
    if not spec.model.is_formula or spec.error_model.formula is not None or spec.priors is not None:
        return False
    return spec.loss.kind == LINEAR or spec.error_model.distribution is Distribution.LOGNORMAL


class _Comparison(NamedTuple):
    """The warm start. Each is measured minus computed."""

    plain: Floats
    weighted: Floats  # if lognormal, of the logarithms


class ReweighedRows(CompiledRows):
    """For counts the cost is the deviance, and the residuals are Pearson's."""

    _exact_tolerance = PredictedRows._exact_tolerance

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._are_counts = points.spec.error_model.distribution is Distribution.POISSON
        self._weights = np.empty(self.model.longest)
        self.load(points)

    def load(self, points: Points) -> None:
        super().load(points)
        self.model.load(points, points.sy)
        samples = self.model.samples
        if self._are_counts:
            # With this, the normal density of the deviance is the probability of the counts.
            self.log_sy = -saturated_log_likelihood(points.y) - 0.5 * self.points * LOG_TWO_PI
            samples.variation /= samples.signal / math.sqrt(self.points) or 1.0
            expect(_STEPS_PER_COUNT * self.points, _search_reweighed)
        else:
            logarithms = np.log(points.y)
            self.log_sy = points.sum_of_logarithms(points.sy) + float(np.add.reduce(logarithms))
            samples.variation = _variation(logarithms, samples.weights)
            expect(_STEPS_PER_LOGARITHM * self.points, _search_reweighed)

    def search(self, work: Workspace, warm_start: Any) -> _Comparison:
        comparison = _Comparison(np.empty(self.points), np.empty(self.points))
        memory = self._prepare(work)

        def search() -> None:
            _search_reweighed(memory, self._weights, self._are_counts, work.memory, *comparison)

        search_patiently(work, search, lambda: self._in_python().search_with_secant(work))
        return comparison

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(point.warm_start.weighted)

    def plain_residuals(self, point: Point) -> Floats:
        if self._are_counts:
            return point.warm_start.plain
        return point.warm_start.weighted * self._points.sy

    def easier_problems(self) -> Iterable[Rows]:
        yield from self._in_python().easier_problems()

    def refuse_start(self, params: Floats) -> NoReturn:
        self._in_python().refuse_start(params)

    def _in_python(self) -> PredictedRows:
        return PredictedRows(self._points).with_loss(self.loss)


def _variation(values: Floats, weights: Floats) -> float:
    """Return the weighted sum of squares about the weighted mean. The values are destroyed."""
    values *= weights
    values -= values.dot(weights) / weights.dot(weights) * weights
    return float(values.dot(values))


class _Source(NamedTuple):
    samples: Samples
    weights: Floats  # of the derivatives, for the block in hand
    are_counts: bool


@routine
def _compare(source: _Source, b: int) -> tuple[float, float]:
    """Turn the block's values into its residuals, and fill the weights.

    Return the norm of the weighted values, and what the cost holds beside the squares.
    """
    block = block_at(source.samples, b)
    weights = view(source.weights, 0, block.y.size)
    if not source.are_counts:
        _compare_logarithms(block.y, block.weights, block.values, weights)
        return length(block.weights), 0.0
    squares = 0.0
    offset = 0.0
    for i in range(weights.size):
        mean = block.values[i]
        weight, residual, deviance = poisson_row(block.y[i], mean)
        weights[i] = weight
        block.values[i] = residual
        squares += (mean * weight) * (mean * weight)
        offset += deviance - residual * residual
    return math.sqrt(squares), offset


@routine
def _compare_logarithms(y: Floats, of_logarithms: Floats, values: Floats, weights: Floats) -> None:
    for i in range(y.size):
        weights[i] = of_logarithms[i] / values[i]
        values[i] = values[i] / y[i]
    for i in range(y.size):
        values[i] = math.log(values[i]) * of_logarithms[i] if values[i] > 0.0 else math.nan


@twin_of(_compare_logarithms)
def _compare_logarithms_interpreted(
    y: Floats, of_logarithms: Floats, values: Floats, weights: Floats
) -> None:
    """NumPy's logarithm may have other bits than the C library's."""
    np.divide(of_logarithms, values, out=weights)
    values /= y
    values[:] = list(map(math.log, np.where(values > 0.0, values, math.nan).tolist()))
    values *= of_logarithms


@routine
def _linearise(source: _Source, params: Floats, factors: Floats, work: Workspace) -> int:
    samples = source.samples
    signal = 0.0
    clear(factors)
    for b in range(samples.counts.size):
        fill_formula(samples, params, b)
        of_block, offset = _compare(source, b)
        signal = hypotenuse(signal, of_block)
        work.trial_offset += offset
        rows = block_at(samples, b).rows
        weigh_derivatives(samples, rows, view(source.weights, 0, samples.counts[b]))
        factor = factors[samples.groups[b]]
        if not add_residual_rows(factor, rows, samples.loss_kind, samples.loss_scale):
            return REFUSED
    work.signal = signal
    work.accuracy = 0.0
    work.slope_accuracy = 0.0
    return ACCEPTED


@routine
def _keep_nothing(_source: _Source) -> None:
    return


_search = search_over(_linearise, _keep_nothing)


@restartable_kernel
def _search_reweighed(
    samples_memory: Floats, weights: Floats, are_counts: bool, work_memory: Floats, plain: Floats,
    weighted: Floats,
) -> None:  # fmt: skip
    samples = open_samples(samples_memory)
    source = _Source(samples, weights, are_counts)
    work = open_workspace(work_memory)
    _search(source, work)
    if work.ending == NO_START:
        return
    for b in range(samples.counts.size):
        fill_formula(samples, work.params, b)
        block = block_at(samples, b)
        own_plain = view(plain, samples.firsts[b], samples.counts[b])
        own_weighted = view(weighted, samples.firsts[b], samples.counts[b])
        copy_into(own_plain, block.y)
        add_multiple(own_plain, -1.0, block.values)
        _compare(source, b)
        scale(block.values, -1.0)
        copy_into(own_weighted, block.values)
