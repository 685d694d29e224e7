"""The rows of a curve with errors in x: orthogonal distance regression."""

import copy
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve import foot_bracket, foot_points
from legacyfit._curve.curve_rows import CompiledRows
from legacyfit._curve.distances import search_orthogonal
from legacyfit._curve.points import Points
from legacyfit._curve.sampled_model import SampledModel
from legacyfit._curve.samples import CHEAP, EXACT
from legacyfit._curve.trials import Errors
from legacyfit._errors import InputError
from legacyfit._lsq.problem import Kind
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.modes import expect
from legacyfit._runtime.vectors import copy_and_find_least, difference, reciprocals

_UNEVEN = 3.0  # the range of sx/sy among the points at which even a line has several minima
_RANGE = 1e150  # of numbers that can be squared
_STEPS_PER_POINT = 300  # of the interpreter, in a whole fit
_NO_SHEAR, _NO_STEPS = np.empty(0), np.empty((2, 0, 0))


class OrthogonalRows(CompiledRows):
    """The residuals are the distances from the curve. Their `kind` is for the engine."""

    _exact_tolerance = 2e-8  # the foot points' own error allows no less

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        spec = points.spec
        n, m = points.x.shape
        implicit = spec.model.implicit
        assert points.sx is not None
        sy = points.sy
        self.kind = Kind.ORTHOGONAL
        if implicit:
            self.kind = Kind.IMPLICIT
        elif not (spec.has_uniform_errors or _is_even(points.sx, sy)):
            self.kind = Kind.UNEVEN
        leading_sy = sy
        if self.kind is Kind.UNEVEN or spec.has_exact_y:
            leading_sy = _effective_sy(points)
        # A distance has no unit, so its density is put in those of y by the data alone.
        self.log_sy = points.sum_of_logarithms(leading_sy if spec.has_exact_y else sy)
        self.model = SampledModel(points, reciprocals(leading_sy))
        self.model.refine()  # cheap differences would not do at the foot points
        self._is_leading = False
        self._has_kinks = False

        x = np.ascontiguousarray(points.x.T)
        sx = np.ascontiguousarray(points.sx.T)
        shear = _NO_SHEAR
        if points.correlation is not None:
            shear, sx, sy = _decorrelate(points.correlation, sx, sy, implicit)
        x_steps = _NO_STEPS
        if self.model.derivatives != EXACT:
            x_steps = _first_steps(x, sx)
        moving = [0] if m == 1 else np.flatnonzero(sx.any(axis=1)).tolist()
        notes = max(foot_bracket.NOTES, foot_points.NOTES + foot_points.NOTES_PER_VARIABLE * m)
        variable = moving[0] if len(moving) == 1 and not spec.has_exact_y else -1
        longest = self.model.longest
        self._errors = Errors(
            x, sx, sy, shear, implicit, variable, variable >= 0 and spec.model.is_smooth,
            np.empty((m + 1, n)), x_steps, np.empty((longest, m)),
            np.empty((notes, longest)), np.empty(self.model.entries * longest),
        )  # fmt: skip
        expect(_STEPS_PER_POINT * n, search_orthogonal)

    def coarsen(self) -> None:
        """The distances have only one accuracy."""

    def search(self, work: Workspace, warm_start: Any) -> Floats:
        """The warm start holds the foot points, their distances, and then the plain residuals."""
        x = self._errors.x
        if warm_start is None:
            state = np.empty((len(x) + 2, self.points))
            copy_and_find_least(x.ravel(), state[:-2].ravel())  # a copy that keeps the GIL
        else:
            state = warm_start.copy()
        samples = self._prepare(work)
        if self._is_leading and self.model.derivatives != EXACT:
            self.model.samples.derivatives = CHEAP
        has_kinks = search_orthogonal(samples, self._errors, state, work.memory, self._is_leading)
        self._has_kinks |= has_kinks
        return state

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(point.warm_start[-2])

    def plain_residuals(self, point: Point) -> Floats:
        """Return measured minus computed; for an implicit model the signed distances."""
        return point.warm_start[-2 if self._errors.implicit else -1]

    def kinked_parameters(self) -> list[int]:
        if self.model.derivatives == EXACT or not self._has_kinks:
            return super().kinked_parameters()
        return list(range(self._points.spec.groups.columns.shape[1]))

    def easier_problems(self) -> Iterable[Rows]:
        """Take x as exact."""
        ordinary = copy.copy(self)
        ordinary._is_leading = True
        return [ordinary]

    def corrections(self, point: Point) -> Floats:
        """Return the way from each point to its foot point, as (n, m)."""
        errors = self._errors
        delta = difference(point.warm_start[:-2], errors.x)
        if errors.implicit and errors.shear.size:
            delta[-1] += errors.shear * delta[0]
        return delta.T

    def refuse_start(self, params: Floats) -> NoReturn:
        points, distances = self._points, self._errors.trial[-1]
        assert points.sx is not None
        lost = np.flatnonzero(np.isinf(distances))
        if lost.size and np.isfinite(points.residuals(params)).all():
            i, place = lost[0], points.place_of(lost[0])
            errors = max(points.sy[i], *points.sx[i])
            if not _RANGE**-1 < errors <= max(errors, abs(points.y[i])) < _RANGE:
                raise InputError(f"the squares at {place} are out of range; rescale")
            raise InputError(
                f"at the start, {place} cannot be moved on to the curve: the curve does not reach "
                "its exact values, or has no finite slope there"
            )
        super().refuse_start(params)


def _effective_sy(points: Points) -> Floats:
    """Carry the errors of x over to y, along the data's overall slope (Orear 1982)."""
    assert points.sx is not None
    spreads = np.ptp(points.x, axis=0)
    shares = np.hypot.reduce(points.sx / np.where(spreads > 0.0, spreads, np.inf), axis=1)
    sy = np.hypot(points.sy, np.ptp(points.y) * shares)
    return np.where(sy > 0.0, sy, sy.max() or 1.0)


def _is_even(sx: Floats, sy: Floats) -> bool:
    angles = np.arctan2(sx.max(axis=1) / sx.max(), sy / (sy.max() or 1.0))
    return bool(np.tan(angles.max()) <= _UNEVEN * np.tan(angles.min()))


def _decorrelate(
    correlation: Floats, sx: Floats, sy: Floats, implicit: bool
) -> tuple[Floats, Floats, Floats]:
    """Split y's error into a multiple of x's and an independent rest, as in York et al. (2004)."""
    of_y, correlation = sx[-1] if implicit else sy, np.where(sx[0] > 0.0, correlation, 0.0)
    shear = correlation * of_y / np.where(sx[0] > 0.0, sx[0], 1.0)
    rest = of_y * np.sqrt((1.0 - correlation) * (1.0 + correlation))
    return (shear, np.array([sx[0], rest]), sy) if implicit else (shear, sx, rest)


def _first_steps(x: Floats, sx: Floats) -> Floats:
    """A step starts well below the extent of the data, which says more than a default sx of 1."""
    extent = np.ptp(x, axis=1, keepdims=True)
    longest = np.where(sx > 0.0, np.where(extent > 0.0, extent, sx) / 16.0, 0.0)
    return np.array([longest, longest / 64.0])
