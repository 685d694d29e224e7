"""What the errors of y ask of a start: weights, and for counts and logarithms a positive curve."""

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._formula import compile_formulas
from legacyfit._lsq.error_model import FITTED_VALUE, Distribution
from legacyfit._spec import CurveSpec


def weights_of(spec: CurveSpec, rows: Ints) -> Floats:
    """Return the weights of one series' rows, with y in place of the curve not yet known."""
    errors = spec.error_model
    sy = spec.sy[rows]
    if errors.distribution is Distribution.NORMAL and errors.formula is None:
        if sy.all():
            return 1.0 / sy
        return np.ones(sy.size)
    sizes = _without_dips(spec.x[rows, 0], np.abs(spec.y[rows]))
    if errors.formula is not None:
        columns = [sizes, *(values[rows] for values in spec.sy_columns.values())]
        variables = (FITTED_VALUE, *spec.sy_columns)
        program = compile_formulas((errors.formula,), variables, spec.parameters.names)
        sy = np.abs(program.evaluate(np.column_stack(columns), spec.parameters.start)[0])
    weights = 1.0 / (sy * spread_at(errors.distribution, sizes))
    is_usable = np.isfinite(weights) & (weights > 0.0)
    return np.where(is_usable, weights, weights[is_usable].max(initial=0.0) or 1.0)


def spread_at(distribution: Distribution, y: Floats) -> Floats | float:
    """Return the standard deviation of y for an sy of 1. A count of 0 has one too."""
    if distribution is Distribution.POISSON:
        return np.sqrt(y + 1.0)
    if distribution is Distribution.LOGNORMAL:
        return y
    return 1.0


def must_be_positive(spec: CurveSpec) -> bool:
    """Could the fit have no value, or a pole, where the curve is not positive?"""
    errors = spec.error_model
    if errors.distribution is not Distribution.NORMAL:
        return True
    follows_fit = errors.formula is not None and FITTED_VALUE in errors.formula.names
    return follows_fit and bool(np.nanmean(spec.y > 0.0) > 0.5)


def lift(curves: Floats, y: Floats) -> Floats:
    """Return how far to raise each curve, along the last axis, for it to be safely positive."""
    lowest = curves.min(axis=-1)
    least = np.min(y, axis=-1, where=y > 0.0, initial=np.inf)
    floor = 0.5 * np.minimum(least, np.nanmean(np.abs(y), axis=-1))
    return np.where(lowest > 0.0, 0.0, np.where(floor > 0.0, floor, 1.0) - lowest)


def _without_dips(x: Floats, sizes: Floats) -> Floats:
    """Raise a point that is below both its neighbours: by chance, it would get a huge weight."""
    order = x.argsort(kind="stable")
    along = sizes[order]
    along[1:-1] = np.maximum(along[1:-1], np.minimum(along[:-2], along[2:]))
    result = np.empty_like(sizes)
    result[order] = along
    return result
