"""What all the rows of a curve have in common."""

import math
from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.points import Points
from legacyfit._curve.sampled_model import SampledModel, jacobian_of
from legacyfit._curve.samples import EXACT
from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Scale
from legacyfit._lsq.problem import Kind
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import MINIMUM, OUT_OF_TRIALS
from legacyfit._lsq.workspace import Workspace

# With more parameters than this, a clear minimum keeps its cheap differences, which leave an error
# of 1e-5 standard errors if each parameter has such a share of its effect for itself.
_MANY_PARAMETERS = 12
_INDEPENDENT = 0.01


class CurveRows(Rows):
    """A subclass loads its `model`. The `kind` is for the engine."""

    kind = Kind.CURVE
    _exact_tolerance = 2e-9  # of the residuals' norm, for a formula

    def __init__(self, points: Points) -> None:
        self._points = points
        self.points = points.y.size
        self.loss = points.spec.loss
        self.model = SampledModel(points)
        self.is_one_series = len(points.ends) == 1 and points.x.shape[1] == 1

    @property
    def tolerance(self) -> float:
        return self.model.tolerance(self._exact_tolerance * math.sqrt(self.points))

    @property
    def exhausted(self) -> bool:
        return self.model.exhausted

    def refine(self, point: Point) -> bool:
        if self.model.derivatives == EXACT:
            return False
        if point.ending == OUT_OF_TRIALS:  # each trial would cost many times more
            return False
        is_clear = point.ending == MINIMUM and point.work.independence > _INDEPENDENT
        if is_clear and self.model.entries > _MANY_PARAMETERS:
            return False
        return self.model.refine()

    def coarsen(self) -> None:
        self.model.coarsen()

    def places(self) -> Iterable[float]:
        return self._points.places()

    def has_pole(self, point: Point) -> bool:
        return self.model.has_pole(point.params)

    def kinked_parameters(self) -> list[int]:
        return list(self._points.spec.model.kinked)

    def require_finite_model(self, params: Floats) -> None:
        """Refuse a start at which the model, or a derivative, has no value."""
        points = self._points
        values = points.y - points.residuals(params)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            place = points.place_of(bad[0])
            raise InputError(f"at the start the model is {values[bad[0]]} at {place}")
        slopes = jacobian_of(points, params)
        if np.isnan(slopes).all():
            raise InputError("at the start the model has no finite derivative")
        if (places := np.argwhere(~np.isfinite(slopes))).size:
            name = points.spec.parameters.names[places[0, 0]]
            where = f"by {name!r} at {points.place_of(places[0, 1])}"
            raise InputError(f"at the start the model has no finite derivative {where}")


class CompiledRows(CurveRows):
    """Rows with fixed weights, whose whole search is one kernel."""

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self.is_relative = points.spec.error_model.scale is not Scale.KNOWN
        self._is_plain_formula = points.spec.model.is_formula and not points.spec.model.kinked

    def load(self, points: Points) -> None:
        """Begin afresh, on points whose spec is the first one but for its data and start."""
        self._points = points
        self.loss = points.spec.loss

    def has_nothing_to_add(self, point: Point) -> bool:
        return self._is_plain_formula and not self.model.has_pole(point.params)

    def unexplained_share(self, point: Point) -> float:
        variation = self.model.samples.variation
        if variation == 0.0:
            return math.inf
        if point.work.prior_model:
            return float(np.sum(self.residuals(point) ** 2)) / variation
        return point.norm * point.norm / variation

    def refuse_start(self, params: Floats) -> NoReturn:
        self.require_finite_model(params)
        advice = "choose a start nearer the data"
        raise InputError(f"at the start the sum of squares overflows; {advice}")

    def _prepare(self, work: Workspace) -> Floats:
        """Return the memory of the samples, ready for this search."""
        samples = self.model.samples
        samples.loss_kind, samples.loss_scale = self.loss
        if self.model.derivatives != EXACT:
            self.model.prepare(work.slopes_wanted, work.least_noise)
        return samples.memory
