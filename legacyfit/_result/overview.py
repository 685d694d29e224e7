"""What a summary and a comparison need of the model and the data, which may be lost in storing."""

import hashlib
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Mask
from legacyfit._lsq.error_model import Distribution, Scale
from legacyfit._result.description import Lines, description_of
from legacyfit._result.scatter import link_of
from legacyfit._spec import CurveSpec, OdeSpec, Spec


class Overview(NamedTuple):
    """It is stored under these names.

    Attributes:
        description: Labels and texts for the summary.
        total_square: Of each response about its mean, on the scale of the residuals.
        digest: Of the measured values, to tell whether two fits have the same.
        family: Names the errors' distribution and weights. Fits of two families are not nested.
        is_deviance: The data are all counts.
        is_chi_square: The sum of squares is that of normal errors with given sizes or ratios.
        groups: How many there are.
        local: The place of each local parameter's first value.
        starts: How many the user asked for, with the first.
    """

    description: Lines
    total_square: float = math.nan
    digest: str = ""
    family: str = ""
    is_deviance: bool = False
    is_chi_square: bool = False
    groups: int = 0
    local: tuple[int, ...] = ()
    starts: int = 1

    def r_squared(self, residuals: Floats) -> float:
        """Return the share of the variance that the fit explains, without weights."""
        if not self.total_square > 0:
            return math.nan
        left = residuals[~np.isnan(residuals)]
        with np.errstate(all="ignore"):
            return 1.0 - float(left @ left) / self.total_square


def overview_of(spec: Spec, residuals: Floats, titles: Mapping[str, str]) -> Overview:
    """The `residuals` show which values were measured."""
    measured = _measured_values(spec, residuals)
    total_square = math.nan
    if spec.kind != "implicit":
        with np.errstate(all="ignore"):
            linked = [link_of(spec, name).apply(y)[0] for name, y in measured.items() if y.size]
            total_square = float(sum(values.size * values.var() for values in linked))
    digest = hashlib.sha256()
    for values in sorted((y + 0.0).astype("<f8").tobytes() for y in measured.values()):
        digest.update(values)
    models = list(spec.errors.values())
    counts = [model.distribution is Distribution.POISSON for model in models]
    has_own_scales = len(models) > 1 and any(model.scale is Scale.OWN for model in models)
    families = {
        f"{model.distribution.name} {link_of(spec, name).text}"
        for name, model in spec.errors.items()
    }
    local = [spec.parameters.names.index(name) for name in spec.groups.local]
    return Overview(
        description=description_of(spec, titles),
        total_square=total_square,
        digest=digest.hexdigest(),
        family=", ".join(sorted(families)) + _weighting(spec, residuals),
        is_deviance=all(counts),
        is_chi_square=not (any(counts) or has_own_scales or spec.error_parameters),
        groups=len(spec.groups.labels),
        local=tuple(spec.groups.columns[0, local].tolist()),
        starts=1 + spec.starts,
    )


def _weighting(spec: Spec, residuals: Floats) -> str:
    """Return a digest of the ratios within each quantity's given sy, or "" if they are all 1."""
    if isinstance(spec, OdeSpec):
        columns = [spec.table.sy[name] for name in spec.table.y]
    else:
        assert isinstance(spec, CurveSpec)
        columns = [spec.sy]
    used = [sy[rows] for sy, rows in zip(columns, _used_rows(residuals), strict=False)]
    # Single precision hides the rounding that another unit of sy brings.
    ratios = [(sy / sy.max()).astype("<f4") for sy in used if sy.size and sy.min() < sy.max()]
    if not ratios:
        return ""
    return "; " + hashlib.sha256(b"".join(sorted(map(bytes, ratios)))).hexdigest()


def _used_rows(residuals: Floats) -> Mask:
    return ~np.isnan(residuals.reshape(len(residuals), -1).T)


def _measured_values(spec: Spec, residuals: Floats) -> dict[str, Floats]:
    is_used = _used_rows(residuals)
    if isinstance(spec, OdeSpec):
        responses = spec.table.y.items()
        return {name: y[rows] for (name, y), rows in zip(responses, is_used, strict=True)}
    assert isinstance(spec, CurveSpec)
    if spec.model.implicit:
        return dict(zip(spec.variables, spec.x[is_used[0]].T, strict=True))
    return {spec.model.response: spec.given_y[is_used[0]]}
