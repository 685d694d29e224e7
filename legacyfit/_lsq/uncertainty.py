"""The covariance, kept as a factor: a band made from the matrix itself can lose every digit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints

_DRIFT = 1e-5  # of its terms: a function that changes so much along a null move is undetermined
_FEW_ENTRIES = 100  # of a factor: Python is then quicker than NumPy


class LocalFactors(NamedTuple):
    """The further rows of G groups, each in its own l local parameters. Some rows are zero."""

    columns: Ints  # (G, l)
    factor: Floats  # (G, l, l)
    null_space: Floats  # (G, l, l)


class Uncertainty(NamedTuple):
    """The covariance is ``scale**2 * F.T @ F``, but unknown along the null space.

    F is `factor`, with any `local` rows below it.
    """

    factor: Floats  # (k, p)
    null_space: Floats  # the moves that change nothing, as rows
    scale: float = 1.0  # inf if the data leave no freedom to estimate it
    absolute: bool = True  # the scale is known, so the quantiles are normal
    local: LocalFactors | None = None
    freedoms: Floats | None = None  # each parameter's degrees of freedom, where they differ

    def to_plain(self) -> dict[str, Any]:
        """Return the fields under the names with which they are stored."""
        return {
            "spread": self.factor,
            "flat": self.null_space,
            "scale": self.scale,
            "absolute": self.absolute,
            "local": self.local and self.local._asdict(),
            "freedoms": self.freedoms,
        }

    @classmethod
    def from_plain(cls, data: dict[str, Any]) -> "Uncertainty":
        """Undo `to_plain`."""
        local = data.get("local") and LocalFactors(**data["local"])
        freedoms = data.get("freedoms")
        return cls(data["spread"], data["flat"], data["scale"], data["absolute"], local, freedoms)

    @property
    def rank(self) -> int:
        """How many parameters the data determine."""
        if self.local is None:
            return len(self.factor)
        return len(self.factor) + int(self.local.factor.any(axis=2).sum())

    @property
    def undetermined(self) -> NDArray[np.bool_]:
        """True for each parameter that can change without changing the fit."""
        undetermined = np.asarray(self.null_space.any(axis=0))
        if self.local is not None:
            undetermined[self.local.columns] |= self.local.null_space.any(axis=1)
        return undetermined

    def scaled(self, scale: float, absolute: bool) -> "Uncertainty":
        """Return it with another scale."""
        return Uncertainty(self.factor, self.null_space, scale, absolute, self.local, self.freedoms)

    def errors(self) -> Floats:
        """Return the standard errors, also where their squares would overflow or underflow."""
        is_plain = self.local is None and not self.null_space.size and self.scale < math.inf
        if is_plain and self.factor.size <= _FEW_ENTRIES:
            return np.array([self.scale * math.hypot(*column) for column in self.factor.T.tolist()])
        lengths = self.lengths()
        with np.errstate(all="ignore"):
            errors = np.where(lengths == 0, 0.0, self.scale * lengths)
        return np.where(self.undetermined, math.inf, errors)

    def lengths(self) -> Floats:
        """Return the standard errors that a scale of 1 would give."""
        lengths = np.hypot.reduce(self.factor, axis=0, initial=0.0)
        if self.local is not None:
            own = np.hypot.reduce(self.local.factor, axis=1, initial=0.0)
            lengths[self.local.columns] = np.hypot(lengths[self.local.columns], own)
        return lengths

    def covariance(self) -> Floats:
        """An unknown variance is inf, and the covariances that go with it are NaN."""
        unknown = self.undetermined
        moving = unknown | (self.lengths() != 0)
        scale = self.scale
        if scale == math.inf:
            unknown = moving
            scale = 1.0
        covariance = self._gram(np.full(unknown.size, scale))
        covariance[np.outer(unknown, moving) | np.outer(moving, unknown)] = math.nan
        with np.errstate(over="ignore"):
            np.fill_diagonal(covariance, self.errors() ** 2)
        return covariance

    def correlation(self) -> Floats:
        """It needs no scale, so an exact fit has one too."""
        lengths = self.lengths()
        correlation = self._gram(1.0 / np.where(lengths == 0, 1.0, lengths)).clip(-1.0, 1.0)
        unknown = self.undetermined
        moving = unknown | (lengths != 0)
        correlation[np.outer(unknown, moving) | np.outer(moving, unknown)] = math.nan
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def of_functions(self, slopes: Floats, fixed: NDArray[np.bool_]) -> Floats:
        """Return the standard errors of n functions, from their derivatives as (p, n)."""
        slopes = np.where(fixed[:, None], 0.0, slopes)
        with np.errstate(all="ignore"):
            parts = self.factor @ slopes
            drifts = _drifts(self.null_space, slopes).any(axis=0)
            if self.local is not None:
                own = slopes[self.local.columns]
                parts = np.concatenate([parts, *(self.local.factor @ own)])
                drifts |= _drifts(self.local.null_space, own).any(axis=(0, 1))
            errors = self.scale * np.hypot.reduce(parts, axis=0, initial=0.0)
        return np.where(drifts, math.inf, errors)

    def freedom_of(self, slopes: Floats, dof: float) -> Floats:
        """Return the degrees of freedom of n functions: the least of their parameters'."""
        if self.freedoms is None:
            return np.full(slopes.shape[1], float(dof))
        return np.where(slopes != 0.0, self.freedoms[:, None], dof).min(axis=0)

    def quantile(self, level: float, dof: Floats | float) -> Any:
        """Return how many standard errors an interval reaches to each side."""
        from scipy.special import ndtri, stdtrit

        tail = 0.5 * (1.0 - level)
        if self.absolute:
            return np.full(np.shape(dof), -ndtri(tail))[()]
        return -np.where(np.greater(dof, 0.0), stdtrit(dof, tail), ndtri(tail))[()]

    def move_along(self, slopes: Floats) -> Floats:
        """Return how the parameters follow as a function rises by its unscaled standard error."""
        parts = self.factor @ slopes
        length = np.hypot.reduce(parts, initial=0.0)
        if self.local is None:
            return (parts / length) @ self.factor
        own = self.local.factor @ slopes[self.local.columns][..., None]
        length = np.hypot.reduce(own.ravel(), initial=length)
        move = (parts / length) @ self.factor
        move[self.local.columns] += (self.local.factor.mT @ (own / length))[..., 0]
        return move

    def null_move_along(self, slopes: Floats) -> Floats:
        """Return the move that changes a function most, among those that leave the fit alone."""
        moves = list(self.null_space)
        if self.local is not None:
            changes = np.abs(self.local.null_space @ slopes[self.local.columns][..., None])
            group, row, _ = np.unravel_index(changes.argmax(), changes.shape)
            moves.append(np.zeros(slopes.size))
            moves[-1][self.local.columns[group]] = self.local.null_space[group, row]
        return max(moves, key=lambda move: abs(move @ slopes))

    def leverage(self, factors: Floats, columns: Ints) -> float:
        """Return how many parameters some of the rows determine; they are given as R factors."""
        jacobian = factors[:, :, :-1]
        leverage = np.sum((jacobian @ self.factor.T[columns]) ** 2)
        if self.local is not None:
            places = (columns[:, None, :] == self.local.columns[:, :, None]).argmax(axis=2)
            own = np.take_along_axis(jacobian, places[:, None, :], axis=2)
            leverage += np.sum((own @ self.local.factor.mT) ** 2)
        return float(leverage)

    def _gram(self, units: Floats) -> Floats:
        """Return ``F.T @ F``, with each parameter's column multiplied by its unit first."""
        with np.errstate(over="ignore", invalid="ignore"):
            factor = self.factor * units
            gram = factor.T @ factor
            if self.local is not None:
                columns = self.local.columns
                own = self.local.factor * units[columns][:, None]
                gram[columns[:, :, None], columns[:, None, :]] += own.mT @ own
        return gram


def _drifts(null_space: Floats, slopes: Floats) -> NDArray[np.bool_]:
    return np.abs(null_space @ slopes) > _DRIFT * (np.abs(null_space) @ np.abs(slopes))
