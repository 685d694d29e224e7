"""The sum of squares over the points that are allowed: where to start, and what is a minimum."""

from collections.abc import Iterator

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve import LeastSquares
from legacyfit._errors import InputError, RefusePoint
from legacyfit._formula import Formula, compile_formulas
from legacyfit._minimum import Verdict
from legacyfit._runtime.callback import Callback
from nonlin_py._fit import newton
from nonlin_py._fit.chart import Chart
from nonlin_py._kernels.repaired.constraints import new_constraints, place

_NUDGES = (0.01, 0.1, 0.5, 1.0, 3.0)  # of each parameter's size, for a start that cannot be placed
_TRIES_PER_NUDGE = 4


class Landscape:
    """Without constraints, every point is allowed."""

    def __init__(self, problem: LeastSquares, callback: int = 0, count: int = 0) -> None:
        self.problem = problem
        start = problem.parameters.start
        self.constraints = new_constraints(callback, count, np.where(start, np.abs(start), 1.0))

    def starts(self) -> list[Floats]:
        """Return the points from which to search, the most promising first."""
        self.problem.curve.require_points(self.problem.parameters.free)
        return [self.problem.parameters.start]

    def examine(self, params: Floats, units: Floats) -> Verdict:
        """Judge a point, where the search has been measuring its steps in `units`."""
        return self.problem.examine(params)

    def refine(self, params: Floats, units: Floats) -> Floats:
        """Finish a search that has stalled."""
        return newton.refine(self.problem.linearise, params)

    def norm_at(self, point: Floats) -> float:
        """Return the norm of the weighted residuals; NaN if the point is not allowed."""
        curve = self.problem.curve
        return float(np.hypot.reduce((curve.y - curve.model.values(curve.x, point)) / curve.sy))


class ConstrainedLandscape(Landscape):
    """Only the points that meet the constraints are allowed."""

    def __init__(self, problem: LeastSquares, formulas: tuple[Formula, ...]) -> None:
        names, count = problem.parameters.names, len(formulas)
        model = compile_formulas(formulas, (), names).native("f", "fp")
        out = (count + count * len(names),)
        self._callback = Callback(
            "constraints", model, "params", params=len(names), x=(0,), out=out
        )
        self._formulas = formulas
        self._free = problem.parameters.lower < problem.parameters.upper
        super().__init__(problem, self._callback.handle, count)

    def starts(self) -> list[Floats]:
        """Put the start on the constraints with least change to the curve, and to the start."""
        self.problem.curve.require_points(self.problem.parameters.free - len(self._formulas))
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
            raise InputError("the model is not finite where the constraints hold near the start")
        texts = ", ".join(repr(formula.text) for formula in self._formulas)
        raise InputError(
            f"no point was found that meets the constraints ({texts}); they may contradict each"
            " other or a fixed parameter, or else need a start that is nearer to them"
        )

    def examine(self, params: Floats, units: Floats) -> Verdict:
        return Chart(self.problem, self.constraints, params, units).examine()

    def refine(self, params: Floats, units: Floats) -> Floats:
        chart = Chart(self.problem, self.constraints, params, units)
        return chart.point_at(newton.refine(chart.linearise, params))

    def norm_at(self, point: Floats) -> float:
        allowed = place(self.constraints, np.zeros(point.size), point)
        return super().norm_at(point) if allowed else np.nan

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
