"""A curve with exact x, opened for the kernels of `legacyfit._kernels.curve`."""

import math
from typing import NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.data import Curve
from legacyfit._errors import InputError, RefusePoint
from legacyfit._kernels.curve import NOT_FINITE, Samples, linearise_curve, survey_curve
from legacyfit._kernels.minimum import TRIANGLE
from legacyfit._lsq.parameters import Parameters
from legacyfit._minimum import Survey, Verdict, new_room, verdict_on
from legacyfit._result import FitResult, make_result


class LeastSquares:
    """Keep it alive while a kernel holds its `samples`. One thread uses it at a time."""

    def __init__(self, curve: Curve, parameters: Parameters) -> None:
        self.curve, self.parameters = curve, parameters
        n, p = curve.points, parameters.start.size
        self._values = curve.model.open(p, n)
        self._partials = partials = curve.model.open_partials(p, n, "fp", "f")
        self.samples = Samples(
            curve.stencil(self._values.handle, curve.x, curve.weights()),
            0 if partials is None else partials.handle,
            curve.y,
            np.empty((p + 1, n)),
            np.empty(n),
        )
        self._examined = b""
        self._residuals, self._norm = self.samples.residuals, math.nan

    def linearise(self, params: Floats) -> Floats:
        """Return the triangle at `params`, or raise `RefusePoint`."""
        triangle = np.empty((params.size + 1, params.size + 1))
        if not linearise_curve(self.samples, params.copy(), triangle):
            raise RefusePoint
        return triangle

    def refuse_start(self) -> NoReturn:
        """Say where the model, or a derivative, is not finite at the start."""
        refuse_start(self.curve)

    def examine(self, params: Floats) -> Verdict:
        """Judge a point."""
        room, p = new_room(params.size), params.size
        self._examined, self._residuals = b"", np.empty(self.curve.points)
        found, rank, quality = survey_curve(self.samples, params, self._residuals, room)
        if found == NOT_FINITE:
            reason = "the model's derivatives are not finite here"
            return Verdict(False, reason, None, np.empty((0, p)), np.eye(p))
        self._examined, self._norm = params.tobytes(), math.hypot(*room[TRIANGLE, :, p].tolist())
        survey = Survey(params, found, rank, quality, room)
        return verdict_on(survey, self.linearise, self.parameters, self.curve.x)

    def result(
        self,
        method: str,
        params: Floats,
        verdict: Verdict,
        *,
        iterations: int,
        absolute_sigma: bool,
    ) -> FitResult:
        """Return the result of a search that has ended at `params`."""
        curve = self.curve
        if params.tobytes() == self._examined:
            residuals, norm = self._residuals, self._norm
        else:
            residuals = curve.y - curve.model.values(curve.x, params)
            norm = float(np.hypot.reduce(residuals / curve.sy))
        return make_result(
            method,
            self.parameters,
            params,
            verdict,
            fitted=curve,
            residuals=curve.in_all_rows(residuals),
            sum_square=norm * norm,
            points=curve.points,
            iterations=iterations,
            absolute_sigma=absolute_sigma,
        )


def refuse_start(curve: Curve) -> NoReturn:
    """Raise the error that says why the problem cannot be linearised at the start."""
    names, start, lower, upper, _ = curve.parameters
    values = curve.model.values(curve.x, start)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(f"at the start the model is {values[bad[0]]} at {curve.place_of(bad[0])}")
    slopes = curve.slopes_at(curve.x, start)
    if (places := np.argwhere(~np.isfinite(slopes) & (lower < upper)[:, None])).size:
        j, point = places[0]
        where = "" if np.isnan(slopes).all() else f" by {names[j]!r} at {curve.place_of(point)}"
        raise InputError(f"at the start the model has no finite derivative{where}")
    raise InputError("at the start the sum of squares overflows; choose a start nearer the data")
