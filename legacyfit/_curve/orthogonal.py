"""The rows of a curve with errors in x: orthogonal distance regression."""

from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve import foot_bracket, foot_points
from legacyfit._curve.distances import search_orthogonal
from legacyfit._curve.ordinary import ACCURATE, EXACT, CurveRows, OrdinaryRows
from legacyfit._curve.trials import Errors
from legacyfit._errors import InputError
from legacyfit._lsq import Point, Rows
from legacyfit._lsq.rows import Outcome
from legacyfit._lsq.search import Options
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.modes import expect
from legacyfit._runtime.vectors import copy_and_find_least, difference, reciprocals

if TYPE_CHECKING:
    from legacyfit._curve.points import Points

_UNEVEN = 3.0  # the range of sx/sy among the points at which even a line has several minima
_RANGE = 1e150  # of numbers that can be squared
_STEPS_PER_POINT = 300  # of the interpreter, in a whole fit
_NO_SHEAR, _NO_STEPS = np.empty(0), np.empty((2, 0, 0))


class OrthogonalRows(CurveRows):
    """The residuals are the distances from the curve."""

    _exact_goal = 2e-8  # the foot points' own error allows no less

    def __init__(self, points: "Points") -> None:
        curve, (n, m), implicit = points.curve, points.x.shape, points.curve.model.implicit
        assert points.sx is not None
        sy, has_exact_y = points.sy, curve.has_exact_y
        is_even = implicit or curve.has_uniform_errors or _is_even(points.sx, sy)
        weights = reciprocals(sy if is_even and not has_exact_y else _effective_sy(points))
        super().__init__(points, weights, None)
        self.leads_by_stages = not implicit  # an algebraic fit may shrink a conic to 0 = 0
        self.has_rival_minima = implicit or not is_even

        x, sx = np.ascontiguousarray(points.x.T), np.ascontiguousarray(points.sx.T)
        shear, x_steps = _NO_SHEAR, _NO_STEPS
        if points.correlation is not None:
            shear, sx, sy = _decorrelate(points.correlation, sx, sy, implicit)
        if self._derivatives != EXACT:
            self._derivatives, x_steps = ACCURATE, _first_steps(x, sx)
        self.leads_itself = self._derivatives == EXACT and not implicit
        moving = [0] if m == 1 else np.flatnonzero(sx.any(axis=1)).tolist()
        notes = max(foot_bracket.NOTES, foot_points.NOTES + foot_points.NOTES_PER_VARIABLE * m)
        variable = moving[0] if len(moving) == 1 and not has_exact_y else -1
        self._errors = Errors(
            x, sx, sy, shear, implicit, variable, variable >= 0 and curve.model.is_smooth,
            np.empty((m + 1, n)), x_steps, np.empty((self.longest, m)),
            np.empty((notes, self.longest)), np.empty(self._arrays[-1] * self.longest),
        )  # fmt: skip
        self._has_kinks = False
        expect(_STEPS_PER_POINT * n, search_orthogonal)

    def search(self, work: Workspace, options: Options, warm_start: Any) -> tuple[Outcome, Any]:
        """The warm start holds the foot points, their distances, and then the plain residuals."""
        x = self._errors.x
        if warm_start is None or warm_start.ndim == 1:  # the latter is of an ordinary stage
            accepted = np.empty((len(x) + 2, self.points))
            copy_and_find_least(x.ravel(), accepted[:-2].ravel())  # a copy that keeps the GIL
        else:
            accepted = warm_start.copy()
        outcome, has_kinks = search_orthogonal(self.samples, self._errors, accepted, work, options)
        self._has_kinks |= has_kinks
        return outcome, accepted

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(point.warm_start[-2])

    def plain_residuals(self, point: Point) -> Floats:
        """Return measured minus computed; for an implicit model the signed distances."""
        return point.warm_start[-2 if self._errors.implicit else -1]

    def kinked_parameters(self) -> list[int]:
        if self._derivatives == EXACT or not self._has_kinks:
            return super().kinked_parameters()
        return list(range(self._points.curve.groups.columns.shape[1]))

    def stages(self) -> list[Rows]:
        """Distances from a curve that is far too steep hardly change, so an ordinary fit leads."""
        return [OrdinaryRows(self._points, self)]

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
        points.refuse_start(params)


def _effective_sy(points: "Points") -> Floats:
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
