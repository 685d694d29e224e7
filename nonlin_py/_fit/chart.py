"""Near one point, let the constraints decide some parameters: the rest are then free of them."""

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._curve import LeastSquares
from legacyfit._errors import RefusePoint
from legacyfit._kernels.curve import quality_of
from legacyfit._kernels.minimum import least_singular_value
from legacyfit._minimum import Verdict, examine
from nonlin_py._kernels.repaired.constraints import REDUNDANT, Constraints, place

_CANCELLED = 1e-8  # in an undetermined direction


class Chart:
    """The allowed points near `origin`. In an argument, the decided parameters are ignored."""

    def __init__(
        self, problem: LeastSquares, constraints: Constraints, origin: Floats, units: Floats
    ) -> None:
        self._problem, self._constraints, self._origin = problem, constraints, origin
        stencil = problem.samples.stencil
        signal = float(np.hypot.reduce(problem.curve.y * stencil.weights))
        self._quality = quality_of(stencil, signal)
        self._rows, self._decided = _pivots(self._slopes_at(origin) * units)
        self._units = np.zeros(origin.size)
        self._units[self._decided] = units[self._decided]
        self._tangents = self._tangents_at(origin)

    def examine(self) -> Verdict:
        """Judge the origin. The verdict's directions are in all the parameters."""
        parameters, origin, decided = self._problem.parameters, self._origin, self._decided
        lower, upper = parameters.lower.copy(), parameters.upper.copy()
        lower[decided] = upper[decided] = origin[decided]
        reduced = parameters._replace(lower=lower, upper=upper, free=parameters.free - decided.size)
        points, signal, accuracy, slope_accuracy = self._quality
        verdict = examine(
            self.linearise,
            reduced,
            origin,
            self._reduce(self._problem.linearise(origin), self._tangents),
            points=int(points),
            signal=signal,
            accuracy=accuracy,
            slope_accuracy=slope_accuracy,
        )
        return verdict._replace(
            better=None if verdict.better is None else self.point_at(verdict.better),
            spread=verdict.spread @ self._tangents.T,
            flat=_product(verdict.flat, self._tangents.T, _CANCELLED),
        )

    def point_at(self, params: Floats) -> Floats:
        """Return the allowed point with these free parameters, or raise `RefusePoint`."""
        point = self._origin + self._tangents @ (params - self._origin)
        if not place(self._constraints, self._units, point):
            raise RefusePoint
        return point

    def linearise(self, params: Floats) -> Floats:
        """Return the triangle of the problem in the free parameters."""
        point = self.point_at(params)
        return self._reduce(self._problem.linearise(point), self._tangents_at(point))

    def _reduce(self, triangle: Floats, tangents: Floats) -> Floats:
        accuracy = least_singular_value(self._quality)
        triangle[:, :-1] = _product(triangle[:, :-1], tangents, accuracy)
        return np.asarray(np.linalg.qr(triangle, mode="r"))

    def _slopes_at(self, point: Floats) -> Floats:
        """Return the constraints' derivatives at an allowed point, one row for each."""
        constraints, parameters = self._constraints, self._problem.parameters
        place(constraints, np.zeros(point.size), point)  # moves nothing, but evaluates them
        slopes = constraints.values[constraints.weights.size :].reshape(-1, point.size)
        return np.where(parameters.lower < parameters.upper, np.nan_to_num(slopes), 0.0)

    def _tangents_at(self, point: Floats) -> Floats:
        """Column j is how all the parameters change with parameter j."""
        slopes, tangents = self._slopes_at(point)[self._rows], np.eye(point.size)
        try:
            tangents[self._decided] = -np.linalg.solve(slopes[:, self._decided], slopes)
        except np.linalg.LinAlgError:
            raise RefusePoint from None
        tangents[:, self._decided] = 0.0
        return tangents


def _pivots(slopes: Floats) -> tuple[Ints, Ints]:
    """Choose independent constraints, and for each the parameter that it decides best."""
    largest = np.abs(slopes).max(axis=1, keepdims=True)
    rest, pivots = slopes / np.where(largest, largest, 1.0), []
    while np.abs(rest).max() > REDUNDANT:
        row, column = np.unravel_index(np.abs(rest).argmax(), rest.shape)
        rest = rest - np.outer(rest[:, column] / rest[row, column], rest[row])
        rest[:, column] = 0.0
        pivots.append((row, column))
    rows, columns = np.array(pivots, np.int64).reshape(-1, 2).T
    return rows, columns


def _product(left: Floats, right: Floats, accuracy: float) -> Floats:
    """Multiply matrices; an element that is only the error of terms that cancel becomes zero."""
    product = left @ right
    return np.where(np.abs(product) > accuracy * (np.abs(left) @ np.abs(right)), product, 0.0)
