"""Checks on the data and the controls of `odeparest` and `multistep`."""

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, Ints, as_count, as_floats, as_number, as_vector
from legacyfit._errors import InputError
from odeparest_py._kernels.integration import Schedule
from odeparest_py._report.record import Given


def check_arguments(
    tobs: ArrayLike,
    cobs: ArrayLike,
    obs: ArrayLike,
    parl: ArrayLike,
    par: ArrayLike,
    paru: ArrayLike,
    t0: float,
    itmax: int,
    converge: float,
    eps: float,
    meshp: int,
    stiff: bool,
    fa: float | None,
) -> Given:
    t0 = as_number("t0", t0)
    times, start = as_times("tobs", tobs, t0), as_vector("par", par)
    components = _as_components(cobs, len(times))
    values = as_vector("obs", obs, size=len(times))
    if len(values) <= len(start):
        raise InputError(
            f"obs must hold more observations than there are parameters ({len(start)}), "
            f"not {len(values)}"
        )
    if (converge := as_number("converge", converge)) < 0:
        raise InputError(f"converge must not be negative, but is {converge}")
    return Given(
        as_schedule(t0, times, components, meshp, stiff),
        values,
        _as_bounds(parl, paru, len(start)),
        start,
        as_count("itmax", itmax, least=1),
        converge,
        as_positive("eps", eps),
        None if fa is None else as_positive("fa", fa),
    )


def as_schedule(t0: float, times: Floats, components: Ints, meshp: int, stiff: bool) -> Schedule:
    if not (isinstance(stiff, int | np.integer | np.bool_) and stiff in (0, 1)):
        raise InputError(f"stiff must be True or False, not {stiff!r}")
    return Schedule(t0, times, components, as_count("meshp", meshp, least=1), bool(stiff))


def as_times(name: str, value: ArrayLike, t0: float) -> Floats:
    times = as_vector(name, value)
    if times[0] < t0:
        raise InputError(f"{name}[0] is {times[0]}, which is before t0 = {t0}")
    falls = times[1:] < times[:-1]
    if np.count_nonzero(falls):
        i = falls.argmax() + 1
        raise InputError(
            f"{name} must be in order, but {name}[{i}] = {times[i]} follows {times[i - 1]}"
        )
    return times


def _as_components(cobs: ArrayLike, nobs: int) -> Ints:
    numbers = as_vector("cobs", cobs, size=nobs)
    whole = np.minimum(np.abs(numbers), 2.0**62).astype(np.int64)
    wrong = (whole != numbers) | (whole < 1)
    if np.count_nonzero(wrong):
        i = wrong.argmax()
        raise InputError(f"cobs[{i}] is {numbers[i]:g}, but components are counted 1, 2, ...")
    return whole - 1


def require_components(components: Ints, n: int) -> None:
    i = components.argmax()
    if components[i] >= n:
        raise InputError(f"cobs[{i}] is {components[i] + 1}, but the last component is {n}")


def _as_bounds(parl: ArrayLike, paru: ArrayLike, npar: int) -> Floats:
    bounds = np.empty((2, npar))
    bounds[0], bounds[1] = as_matrix("parl", parl, npar, 1).T, as_matrix("paru", paru, npar, 1).T
    usable = (bounds[0] <= bounds[1]) & (bounds[0] < np.inf) & (bounds[1] > -np.inf)
    if np.count_nonzero(usable) != npar:
        i = usable.argmin()
        raise InputError(
            f"parl[{i}] = {bounds[0, i]} and paru[{i}] = {bounds[1, i]} allow no value"
        )
    return bounds


def as_matrix(name: str, value: ArrayLike, rows: int, columns: int) -> Floats:
    array = as_floats(name, value)
    wanted = tuple(length for length in (rows, columns) if length != 1)
    if array.squeeze().shape != wanted:
        raise InputError(f"{name} must be of shape {wanted or (1,)}, not {array.shape}")
    return array.reshape(rows, columns)


def as_positive(name: str, value: float) -> float:
    number = as_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number}")
    return number
