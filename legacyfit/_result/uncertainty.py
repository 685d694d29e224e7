"""The covariance, kept as a factor: a band made from the matrix itself can lose every digit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats


class Uncertainty(NamedTuple):
    """The covariance is ``scale**2 * spread.T @ spread``, but along the null space `flat`."""

    spread: Floats
    flat: Floats
    scale: float  # of a weighted residual; inf if the data leave no freedom to estimate it
    absolute: bool

    @property
    def undetermined(self) -> NDArray[np.bool_]:
        """True for each parameter that can change without changing the fit."""
        return np.asarray(self.flat.any(axis=0))

    def covariance(self) -> Floats:
        """An unknown variance is inf, and the covariances that go with it are NaN."""
        unknown, spread = self.undetermined, self.spread
        if self.scale == math.inf:
            unknown = unknown | spread.any(axis=0)
        else:
            spread = self.scale * spread
        with np.errstate(over="ignore", invalid="ignore"):
            covariance = spread.T @ spread
        moving = unknown | spread.any(axis=0)
        covariance[np.outer(unknown, moving) | np.outer(moving, unknown)] = math.nan
        covariance[unknown, unknown] = math.inf
        return covariance

    def errors(self) -> Floats:
        """Return the standard errors, also where their squares would overflow or underflow."""
        lengths = np.hypot.reduce(self.spread, axis=0, initial=0.0)
        with np.errstate(all="ignore"):
            errors = np.where(lengths == 0, 0.0, self.scale * lengths)
        return np.where(self.undetermined, math.inf, errors)

    def correlation(self) -> Floats:
        """It needs no scale, so an exact fit has one too."""
        lengths = np.hypot.reduce(self.spread, axis=0, initial=0.0)
        directions = self.spread / np.where(lengths == 0, 1.0, lengths)
        correlation = (directions.T @ directions).clip(-1.0, 1.0)
        unknown = self.undetermined
        moving = unknown | (lengths != 0)
        correlation[np.outer(unknown, moving) | np.outer(moving, unknown)] = math.nan
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def of_functions(self, slopes: Floats, fixed: NDArray[np.bool_]) -> Floats:
        """Return the standard errors of n functions, from their derivatives as (p, n)."""
        slopes = np.where(fixed[:, None], 0.0, slopes)
        with np.errstate(all="ignore"):
            errors = self.scale * np.hypot.reduce(self.spread @ slopes, axis=0, initial=0.0)
            drifts = np.abs(self.flat @ slopes) > 1e-5 * (np.abs(self.flat) @ np.abs(slopes))
        return np.where(drifts.any(axis=0), math.inf, errors)
