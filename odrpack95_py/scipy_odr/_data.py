"""The descriptions of a problem: its data and its model."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError
from odrpack95_py.scipy_odr._shapes import Function


def as_attribute(value: ArrayLike | None) -> Any:
    """Return an array, a NumPy scalar or None: the forms in which arguments are kept."""
    if value is None:
        return None
    array = np.asarray(value)
    if array.ndim:
        return array
    return array[()]


class _WithMeta:
    """Entries of the dictionary `meta` can be read as attributes."""

    meta: dict[str, Any]

    def set_meta(self, **kwds: Any) -> None:
        """Add entries to `meta`, or change them."""
        self.meta.update(kwds)

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["meta"][name]  # there is no `meta` yet during unpickling
        except KeyError:
            raise AttributeError(f"'{name}' not in metadata") from None


class Data(_WithMeta):
    """Observations and their weights, for n points, m variables and q responses.

    `x` has the shape (n,) or (m, n), and `y` (n,) or (q, n); for an implicit model `y` is the
    number q. The weights `we` of the responses may be one number, (q,) for all points, (n,) if
    q is 1, a matrix (q, q), diagonals (q, n), or matrices (q, q, n). The weights `wd` of the
    variables have the same forms, with m for q. `fix` is the default for `ODR`'s `ifixx`.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        we: ArrayLike | None = None,
        wd: ArrayLike | None = None,
        fix: ArrayLike | None = None,
        meta: dict[str, Any] | None = None,
    ) -> None:
        self._observe(x, y, fix, meta)
        self.we = as_attribute(we)
        self.wd = as_attribute(wd)

    def _observe(
        self, x: ArrayLike, y: ArrayLike | None, fix: ArrayLike | None, meta: dict[str, Any] | None
    ) -> None:
        self.x = as_attribute(x)
        if not isinstance(self.x, np.ndarray):
            raise InputError(f"x must be an array of observations, not {type(x).__name__}")
        self.y = as_attribute(y)
        self.fix = as_attribute(fix)
        self.meta = {} if meta is None else meta


class RealData(Data):
    """Observations with standard deviations (`sx`, `sy`) or covariances (`covx`, `covy`).

    They take the forms of `Data`'s weights. `wd` and `we` are worked out from them when read.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        sx: ArrayLike | None = None,
        sy: ArrayLike | None = None,
        covx: ArrayLike | None = None,
        covy: ArrayLike | None = None,
        fix: ArrayLike | None = None,
        meta: dict[str, Any] | None = None,
    ) -> None:
        if sx is not None and covx is not None:
            raise InputError("cannot set both sx and covx")
        if sy is not None and covy is not None:
            raise InputError("cannot set both sy and covy")
        self._observe(x, y, fix, meta)
        self.sx = as_attribute(sx)
        self.covx = as_attribute(covx)
        self.sy = as_attribute(sy)
        self.covy = as_attribute(covy)

    # Not properties, so that a user may still assign weights.
    def __getattr__(self, name: str) -> Any:
        if name == "wd":
            return _weights("x", self.sx, self.covx)
        if name == "we":
            return _weights("y", self.sy, self.covy)
        return super().__getattr__(name)


def _weights(axis: str, deviations: Any, covariances: Any) -> Floats | None:
    if covariances is None:
        if deviations is None:
            return None
        floats = as_floats(f"s{axis}", deviations, copy=False)  # an integer's square may overflow
        return 1.0 / (floats * floats)
    matrices = as_floats(f"cov{axis}", covariances, copy=False)
    if matrices.ndim not in (2, 3) or matrices.shape[0] != matrices.shape[1]:
        raise InputError(f"cov{axis} must have the shape (k, k) or (k, k, n), not {matrices.shape}")
    return np.linalg.inv(matrices.T).T.astype(float, copy=False)


class Model(_WithMeta):
    """The function ``fcn(beta, x, *extra_args)`` to be fitted, which returns (n,) or (q, n).

    `fjacb` and `fjacd` return its derivatives, of shape (q, p, n) for the p parameters and
    (q, m, n) for the variables, less any axis of length 1. They are used only if the job asks
    for them. ``estimate(data)`` gives a start. An `implicit` model is fitted to zero.
    """

    def __init__(
        self,
        fcn: Function,
        fjacb: Function | None = None,
        fjacd: Function | None = None,
        extra_args: Iterable[Any] | None = None,
        estimate: Callable[[Data], ArrayLike] | None = None,
        implicit: int = 0,
        meta: dict[str, Any] | None = None,
    ) -> None:
        self.fcn = fcn
        self.fjacb = fjacb
        self.fjacd = fjacd
        self.extra_args = None if extra_args is None else tuple(extra_args)
        self.estimate = estimate
        self.implicit = implicit
        self.meta = {} if meta is None else meta
