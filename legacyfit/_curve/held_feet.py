"""Errors in x beside an sy that depends on the fit.

Each point is compared with the curve's tangent at its foot point, and its variance gains that of x
along the tangent (Britt and Luecke 1973). The foot points are held during a fit, so that this is a
likelihood like any other, and the fit is repeated until they stay. With an sy that is only numbers,
that would end at the least distances.
"""

import copy
import dataclasses
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.logarithmic import in_logarithms
from legacyfit._curve.orthogonal import OrthogonalRows
from legacyfit._curve.points import Points
from legacyfit._curve.predicted import PredictedRows
from legacyfit._curve.sampled_model import SampledModel
from legacyfit._curve.sy_formula import SyFormula
from legacyfit._lsq.diagnosis import Diagnosis, Status
from legacyfit._lsq.error_model import Distribution
from legacyfit._lsq.estimates import Estimates, Solver
from legacyfit._lsq.likelihood import Predictions
from legacyfit._lsq.loss import SQUARES
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.problem import Problem
from legacyfit._lsq.rows import Point
from legacyfit._lsq.workspace import Workspace

_MOST_FITS = 50
_SETTLED = 1e-3  # of a standard error, for the parameters
_RESOLVED = 1e-9  # of a parameter
_MOST_REWEIGHINGS = 20  # for the foot points at one set of parameters
_SAME_SY = 1e-4
_LEAST_SY = 1e-8  # of the largest y: a distance needs some error there, if the formula gives none
_STEP_IN_X = 1e-3  # of sx, for the slope of a tangent


class _Tangents(NamedTuple):
    """At the foot points. For lognormal errors they are those of the logarithm."""

    corrections: Floats  # (n, m) the way from each point to its foot point
    rises: Floats  # along that way
    spreads: Floats  # (m, n) sx times the slope


class HeldFeetRows(PredictedRows):
    """It holds the foot points of the first parameters that it is asked about."""

    def __init__(self, points: Points) -> None:
        super().__init__(_without_errors_in_x(points, points.x))
        self._measured = points
        self._is_lognormal = points.spec.error_model.distribution is Distribution.LOGNORMAL
        self._tangents: _Tangents | None = None

    def hold(self, params: Floats) -> None:
        """Find the foot points at these parameters, and keep them."""
        points = self._measured
        if self._is_lognormal:
            points = Points(in_logarithms(points.spec))
        corrections = self._corrections_at(params, points)
        feet = _without_errors_in_x(self._measured, points.x + corrections)
        self.model = SampledModel(feet)
        self.model.load(feet, self.likelihood.simplified().sy)
        self._tangents = _tangents(points, params, corrections)

    def with_exact_x(self) -> PredictedRows:
        """Return the rows that leave out the errors in x."""
        return PredictedRows(self._points)

    def predict(self, params: Floats, work: Workspace | None) -> Predictions:
        if self._tangents is None:
            self.hold(params)
        assert self._tangents is not None
        fitted, sy = super().predict(params, work)
        assert sy is not None
        if self._is_lognormal:
            fitted *= np.exp(-self._tangents.rises)
        else:
            fitted[-1] -= self._tangents.rises
        spreads = self._tangents.spreads
        shared = 0.0
        if self._measured.correlation is not None:
            shared = self._measured.correlation * spreads[0]
        own = np.abs(sy[-1])
        effective = np.sqrt(own * (own - 2.0 * shared) + np.sum(spreads**2, axis=0))
        sy *= np.sign(sy[-1]) * (own - shared) / effective
        sy[-1] = effective
        return Predictions(fitted, sy)

    def plain_residuals(self, point: Point) -> Floats:
        """Return measured minus computed, at the measured x."""
        residuals = self._measured.residuals(point.params)
        if self._is_lognormal:
            return -np.log1p(-residuals / self._measured.y)
        return residuals

    def corrections(self, point: Point) -> Floats:
        """Return the way from each point to its foot point, as (n, m)."""
        assert self._tangents is not None
        return self._tangents.corrections

    def _corrections_at(self, params: Floats, points: Points) -> Floats:
        """A foot point depends on sy, and sy on the fitted value there."""
        formula = SyFormula(self._measured)
        table = np.zeros((points.spec.groups.columns.shape[1] + 1, points.y.size))
        least = _LEAST_SY * (np.abs(points.y).max() or 1.0)
        weighed = copy.copy(points)
        corrections = np.zeros(points.x.shape)
        for _ in range(_MOST_REWEIGHINGS):
            table[-1] = _values(self._measured, points.x + corrections, params)
            sy = np.fmax(np.abs(formula.evaluate(params, table)[-1]), least)
            if weighed.sy is not points.sy and np.allclose(sy, weighed.sy, _SAME_SY, 0.0):
                break
            weighed.sy = sy
            rows = OrthogonalRows(weighed).with_loss(SQUARES)
            minimiser = Minimiser(Problem(rows, points.spec.groups, rows.kind))
            point = minimiser.search(params, box=(params, params))
            if point is None:  # the tangent at the last place must serve
                break
            corrections = rows.corrections(point)
        return corrections


def solve_with_held_feet(problem: Problem, solver: Solver) -> tuple[Estimates, Point]:
    """Fit with x taken as exact, and then again and again from the foot points of the last fit."""
    rows = problem.rows
    assert isinstance(rows, HeldFeetRows)
    first, point = solver(problem._replace(rows=rows.with_exact_x()))
    iterations = first.iterations
    estimates = first
    for _ in range(_MOST_FITS):
        before = estimates.params
        with np.errstate(all="ignore"):
            rows.hold(before)
        groups = problem.groups._replace(
            parameters=problem.groups.parameters._replace(start=before)
        )
        again = problem._replace(rows=copy.copy(rows), groups=groups, starts=0, other_starts=())
        estimates, point = solver(again)
        iterations += estimates.iterations
        allowed = _SETTLED * estimates.statistics.uncertainty.errors() + _RESOLVED * np.abs(before)
        if (np.abs(estimates.params - before) <= allowed).all():
            break
    else:
        estimates = estimates._replace(diagnosis=Diagnosis(Status.UNSETTLED))
    return estimates._replace(iterations=iterations, starts_at_best=first.starts_at_best), point


def _without_errors_in_x(points: Points, x: Floats) -> Points:
    exact = copy.copy(points)
    exact.spec = dataclasses.replace(points.spec, sx=None, correlation=None)
    exact.x = x
    exact.sx = None
    return exact


def _values(points: Points, x: Floats, params: Floats) -> Floats:
    moved = copy.copy(points)
    moved.x = x
    moved.y = np.zeros(len(x))
    return -moved.residuals(params)


def _tangents(points: Points, params: Floats, corrections: Floats) -> _Tangents:
    assert points.sx is not None
    feet = points.x + corrections
    spreads = np.zeros(points.x.shape[::-1])
    for k in np.flatnonzero(points.sx.any(axis=0)):
        step = _STEP_IN_X * points.sx * (np.arange(len(spreads)) == k)
        below, here, above = (_values(points, feet + side * step, params) for side in (-1, 0, 1))
        # At an end of the model's domain only one side has a slope.
        sides = np.array([here - below, above - here])
        is_finite = np.isfinite(sides)
        total = np.sum(sides, axis=0, where=is_finite)
        spreads[k] = total / np.maximum(is_finite.sum(axis=0), 1) / _STEP_IN_X
    shares = np.divide(corrections, points.sx, out=np.zeros_like(feet), where=points.sx > 0.0)
    return _Tangents(corrections, np.sum(spreads.T * shares, axis=1), spreads)
