"""Checks of arguments: the kernels test no bounds, so every argument passes through one."""

import math
import operator
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_PLAIN = {np.ndarray, float, int, list, tuple, str, type(None)}
_MOST_LISTED = 12  # names in a message
_DATES = "; count dates and times from the first, as in (t - t[0]) / np.timedelta64(1, 's')"


def as_floats(name: str, value: Any, *, copy: bool = True) -> Floats:
    """Return `value` as a writable C-ordered float64 array of whatever shape it has.

    With ``copy=False`` the result may be the caller's own array, and must only be read.
    """
    if value is None:
        raise InputError(f"{name} must hold numbers, not None")
    if type(value) not in _PLAIN:
        value = _plain_or_masked(value)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiubO":
            floats = array.astype(np.float64, order="C", copy=copy or not array.flags.writeable)
            if type(value) not in _PLAIN and isinstance(value, np.ma.MaskedArray):  # a slow import
                return np.where(np.ma.getmaskarray(value), np.nan, floats)
            if floats.ndim > 1 and isinstance(value, list | tuple):
                for k, part in enumerate(value):
                    if isinstance(part, np.ma.MaskedArray):
                        floats[k][np.ma.getmaskarray(part)] = np.nan
            return floats
    except (TypeError, ValueError, OverflowError) as error:
        hint = _DATES if re.search("date|time", str(error), re.IGNORECASE) else ""
        raise InputError(f"{name} must be a regular array of real numbers: {error}{hint}") from None
    hint = _DATES if array.dtype.kind in "Mm" else ""
    raise InputError(f"{name} must hold real numbers, not {array.dtype.name}{hint}")


def unit_of(value: Any) -> Any:
    """Return the unit of a quantity of astropy or pint, or else None."""
    if type(value) in _PLAIN:
        return None
    value = _inside_xarray(value)
    if hasattr(type(value), "magnitude"):
        return value.units
    if hasattr(type(value), "unit") and hasattr(value.unit, "physical_type"):
        return value.unit
    return None


def _plain_or_masked(value: Any) -> Any:
    """NumPy's conversion would warn of pint's unit, and lose astropy's mask."""
    value = _inside_xarray(value)
    if hasattr(type(value), "magnitude"):
        return value.magnitude
    if hasattr(type(value), "unmasked"):
        return np.ma.MaskedArray(np.asarray(value.unmasked), value.mask)
    return value


def _inside_xarray(value: Any) -> Any:
    if hasattr(type(value), "dims") and hasattr(type(value), "data"):
        return value.data
    return value


def as_vector(name: str, value: Any, *, size: int | None = None) -> Floats:
    """Return a copy of `value` as a finite, non-empty vector, of the given size if there is one."""
    array = as_floats(name, value)
    if array.ndim != 1:
        if array.ndim and array.size != len(array):
            raise InputError(f"{name} must be a vector, not of shape {array.shape}")
        array = array.reshape(-1)
    if size is not None and array.size != size:
        raise InputError(f"{name} must hold {size} values, not {array.size}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    require_finite(name, array)
    return array


def require_finite(name: str, array: Floats) -> None:
    """Refuse NaN and infinity, naming the first such element."""
    finite = np.isfinite(array)
    if np.count_nonzero(finite) != array.size:
        place = tuple(np.argwhere(~finite)[0])
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise InputError(f"{name}{index} is {array[place]}, but {name} must be finite")


def as_number(name: str, value: Any) -> float:
    """Return `value` as one finite real number."""
    if type(value) is not float:
        if unit := str(unit_of(value) or "").removeprefix("dimensionless"):
            raise InputError(f"{name} is in {unit}; give a plain number, in the units of the data")
        array = as_floats(name, value)
        if array.size != 1:
            raise InputError(f"{name} must be one number, not of shape {array.shape}")
        value = array.item()
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    return float(value)


def as_count(name: str, value: Any, *, least: int = 0, most: int = 2**31 - 1) -> int:
    """Return `value` as a whole number from `least` to `most`."""
    try:
        whole = isinstance(value, float | np.floating) and value.is_integer()
        count = int(value) if whole else operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= count <= most:
        limit = f"at least {least}" if count < least else f"at most {most}"
        raise InputError(f"{name} must be {limit}, not {count}")
    return count


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return "; did you mean 'rate'?" to end a message about an unknown name, or else ""."""
    import difflib

    names = {str(other).lower(): other for other in reversed(list(known)) if other != name}
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    if close:
        return f"; did you mean {names[close[0]]!r}?"
    return ""


def listed(items: Sequence[object]) -> str:
    """Return the first few of some names or labels, for a message."""
    text = ", ".join(map(str, items[:_MOST_LISTED]))
    if len(items) > _MOST_LISTED:
        text += ", ..."
    return text
