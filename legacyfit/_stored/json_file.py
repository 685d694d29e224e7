"""A `FitResult` as a file of strict JSON. Reading one runs no code that the file holds or names.

What JSON lacks is written as an object with a key that starts with "$"; docs/results.md lists them.
"""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._files import StrPath, read_text, write_whole
from legacyfit._stored import VERSION, Plain, restore

if TYPE_CHECKING:
    from legacyfit._result import FitResult

_FORMAT = "legacyfit.FitResult"
_MOST_BYTES = 2**31
_TYPES = {"f": "float64", "i": "int64", "b": "bool"}


def save(path: StrPath, data: Plain) -> None:
    """Write the plain data of a result, with one line for each of its entries."""
    entries = {"format": _FORMAT, "version": VERSION, **data}.items()
    lines = [f' "{key}": {json.dumps(_encoded(value), allow_nan=False)}' for key, value in entries]
    write_whole(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def load(path: StrPath) -> "FitResult":
    """Return the result that `FitResult.save` wrote to `path`.

    That of a formula is whole. That of a function has its numbers, but cannot evaluate its model.
    """
    text = read_text(path, max_bytes=_MOST_BYTES)
    try:
        data = json.loads(text, object_hook=_decoded)
        if not isinstance(data, dict) or data.get("format") != _FORMAT:
            raise InputError("this is not a result that FitResult.save has written")
        result = restore("FitResult", data["version"], data)
        _require_consistent(data)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: the result is damaged: it has no {error}") from None
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: the result is damaged: {error}") from None
    return result


def _require_consistent(data: Plain) -> None:
    """Refuse now what would otherwise fail obscurely when the result is used."""
    count, uncertainty, model = len(data["names"]), data["uncertainty"], data["model"]
    if model and model["function"] is not None:
        raise ValueError("it holds a function")
    kinds = {"sum_square": float, "converged": bool, "residuals": np.ndarray, "reason": str}
    for key, kind in (kinds | dict.fromkeys(("points", "dof", "iterations"), int)).items():
        if not isinstance(data[key], kind) and not (kind is float and type(data[key]) is int):
            raise ValueError(f"{key!r} is a {type(data[key]).__name__}")
    arrays = data["params"], *data["bounds"], uncertainty["spread"], uncertainty["flat"]
    for array, axes in zip(arrays, (1, 1, 1, 2, 2), strict=True):
        if not isinstance(array, np.ndarray) or array.shape[axes - 1 :] != (count,):
            raise ValueError(f"its arrays do not go with its {count} names")


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in _TYPES:
        values = value.ravel().tolist()
        if not np.isfinite(value).all():
            values = [number if math.isfinite(number) else repr(number) for number in values]
        return {"$array": values, "type": _TYPES[value.dtype.kind], "shape": list(value.shape)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: _encoded(item) for key, item in value.items()}
        return {"$pairs": _encoded(list(value.items()))}
    if isinstance(value, list | tuple):
        return [_encoded(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$number": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)  # the name of a column, such as a date, that only a function has read


def _decoded(entries: dict[str, Any]) -> Any:
    if "$array" in entries:
        if entries["type"] not in _TYPES.values():
            raise ValueError(f"an array has the type {entries['type']!r}")
        return np.array(entries["$array"], entries["type"]).reshape(entries["shape"])
    if "$number" in entries:
        return float(entries["$number"])
    if "$pairs" in entries:
        pairs = entries["$pairs"]
        return {tuple(key) if isinstance(key, list) else key: item for key, item in pairs}
    return entries
