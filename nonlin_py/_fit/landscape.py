"""The sum of squares over the points that are allowed: where to start, and what is a minimum."""

from collections.abc import Iterator

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._curve import LeastSquares
from legacyfit._errors import InputError, RefusePoint
from legacyfit._formula import Formula, compile_formulas
from legacyfit._kernels.curve import quality_of
from legacyfit._kernels.minimum import least_singular_value
from legacyfit._minimum import Verdict, examine
from legacyfit._model import Door
from nonlin_py._kernels.repaired.constraints import REDUNDANT, new_constraints, place

_NUDGES = (0.01, 0.1, 0.5, 1.0, 3.0)  # of each parameter's size, for a start that cannot be placed
_TRIES_PER_NUDGE = 4


class Landscape:
    """Without constraints, every point is allowed."""

    def __init__(self, problem: LeastSquares, door: int = 0, count: int = 0) -> None:
        self.problem = problem
        start = problem.parameters.start
        self.constraints = new_constraints(door, count, np.where(start, np.abs(start), 1.0))

    def starts(self) -> list[Floats]:
        """Return the points from which to search, the most promising first."""
        self._require_points(self.problem.parameters.free)
        return [self.problem.parameters.start]

    def examine(self, params: Floats, units: Floats) -> Verdict:
        """Judge a point, where the search has been measuring its steps in `units`."""
        return self.problem.examine(params)

    def norm_at(self, point: Floats) -> float:
        """Return the norm of the weighted residuals; NaN if the point is not allowed."""
        curve = self.problem.curve
        return float(np.linalg.norm((curve.y - curve.model.values(curve.x, point)) / curve.sy))

    def _require_points(self, free: int) -> None:
        if (points := self.problem.curve.points) < free:
            raise InputError(f"y has too few points: {points} for {free} free parameters")


class ConstrainedLandscape(Landscape):
    """Only the points that meet the constraints are allowed."""

    def __init__(self, problem: LeastSquares, formulas: tuple[Formula, ...]) -> None:
        names, count = problem.parameters.names, len(formulas)
        model = compile_formulas(formulas, (), names).native("f", "fp")
        out = (count + count * len(names),)
        self._door = Door("constraints", model, "params", params=len(names), x=(0,), out=out)
        self._formulas = formulas
        self._free = problem.parameters.lower < problem.parameters.upper
        super().__init__(problem, self._door.handle, count)

    def starts(self) -> list[Floats]:
        """Put the start on the constraints with least change to the curve, and to the start."""
        self._require_points(self.problem.parameters.free - len(self._formulas))
        ways, met = self._ways_to_move(), False
        for origin in self._origins():
            placed = [
                point for units in ways if place(self.constraints, units, point := origin.copy())
            ]
            met = met or bool(placed)
            if usable := [point for point in placed if self._is_finite(point)]:
                return usable
        if not self._is_finite(self.problem.parameters.start):
            self.problem.refuse_start()
        if met:
            raise InputError(
                "the model is not finite where the constraints hold; try another start"
            )
        texts = ", ".join(repr(formula.text) for formula in self._formulas)
        raise InputError(
            f"no point was found that meets the constraints ({texts}); they may contradict each"
            " other or a fixed parameter, or else need a start that is nearer to them"
        )

    def examine(self, params: Floats, units: Floats) -> Verdict:
        """Judge the problem that is left when the constraints decide some of the parameters."""
        problem, stencil = self.problem, self.problem.samples.stencil
        signal = float(np.hypot.reduce(problem.curve.y * stencil.weights))
        quality = quality_of(stencil, signal)
        chart = _Chart(self, params, units, least_singular_value(quality))
        held = chart.dependent
        lower, upper = stencil.lower.copy(), stencil.upper.copy()
        lower[held] = upper[held] = params[held]
        free = problem.parameters.free - held.size
        verdict = examine(
            chart.linearise,
            problem.parameters._replace(lower=lower, upper=upper, free=free),
            params,
            chart.linearise(params),
            points=problem.curve.points,
            signal=signal,
            accuracy=quality.accuracy,
            slope_accuracy=quality.slope_accuracy,
        )
        return verdict._replace(
            better=None if verdict.better is None else chart.point_at(verdict.better),
            spread=verdict.spread @ chart.tangents.T,
            flat=_product(verdict.flat, chart.tangents.T, 1e-8),
        )

    def norm_at(self, point: Floats) -> float:
        allowed = place(self.constraints, np.zeros(point.size), point)
        return super().norm_at(point) if allowed else np.nan

    def slopes_at(self, point: Floats) -> Floats:
        """Return the constraints' derivatives at a point that meets them, one row for each."""
        place(self.constraints, np.zeros(point.size), point)
        slopes = self.constraints.values[len(self._formulas) :].reshape(-1, point.size)
        return np.where(self._free, np.nan_to_num(slopes), 0.0)

    def _ways_to_move(self) -> list[Floats]:
        by_size = self.constraints.sizes * self._free
        try:
            triangle = self.problem.linearise(self.problem.parameters.start)
        except RefusePoint:
            return [by_size]
        effects = np.hypot.reduce(triangle[:, :-1], axis=0) * by_size
        return [by_size / np.fmax(effects / effects.max(), 1e-3), by_size]

    def _origins(self) -> Iterator[Floats]:
        """The start; then, in case the constraints are level or undefined there, points near it."""
        start, noise = self.problem.parameters.start, np.random.default_rng(0)
        yield start
        for nudge in np.repeat(_NUDGES, _TRIES_PER_NUDGE):
            yield start + nudge * self.constraints.sizes * self._free * noise.normal(
                size=start.size
            )

    def _is_finite(self, point: Floats) -> bool:
        try:
            self.problem.linearise(point)
        except RefusePoint:
            return False
        return True


class _Chart:
    """The allowed points near `origin`, as a function of the parameters that are not `dependent`."""

    def __init__(
        self, landscape: ConstrainedLandscape, origin: Floats, units: Floats, accuracy: float
    ) -> None:
        self._landscape, self._origin, self._accuracy = landscape, origin, accuracy
        self._rows, self.dependent = _pivots(landscape.slopes_at(origin) * units)
        self._units = np.zeros(origin.size)
        self._units[self.dependent] = units[self.dependent]
        self.tangents = self._tangents_at(origin)

    def point_at(self, params: Floats) -> Floats:
        point = self._origin + self.tangents @ (params - self._origin)
        if not place(self._landscape.constraints, self._units, point):
            raise RefusePoint
        return point

    def linearise(self, params: Floats) -> Floats:
        point = self.point_at(params)
        triangle = self._landscape.problem.linearise(point)
        triangle[:, :-1] = _product(triangle[:, :-1], self._tangents_at(point), self._accuracy)
        return np.linalg.qr(triangle, mode="r")

    def _tangents_at(self, point: Floats) -> Floats:
        """Column j is how all the parameters change with parameter j."""
        slopes, tangents = self._landscape.slopes_at(point)[self._rows], np.eye(point.size)
        try:
            tangents[self.dependent] = -np.linalg.solve(slopes[:, self.dependent], slopes)
        except np.linalg.LinAlgError:
            raise RefusePoint from None
        tangents[:, self.dependent] = 0.0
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
