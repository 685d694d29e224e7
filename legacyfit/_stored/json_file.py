"""Plain data as a file of strict JSON. Reading one runs no code that the file holds or names.

What JSON lacks is written with a key that starts with "$"; docs/results.md lists them.
"""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._files import StrPath, read_text, write_whole
from legacyfit._stored import VERSION, Plain

_FORMAT = "legacyfit.FitResult"
_MOST_BYTES = 2**31
_TYPES = {"f": "float64", "i": "int64", "b": "bool"}
_ORDER = "$order"
_DAMAGE = TypeError, ValueError, OverflowError, RecursionError, AttributeError, IndexError


def save(path: StrPath, data: Plain) -> None:
    """Write the plain data of a result, with one line for each of its entries."""
    entries = {"format": _FORMAT, "version": VERSION, **data}.items()
    lines = [f' "{key}": {json.dumps(_encoded(item), allow_nan=False)}' for key, item in entries]
    write_whole(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


@contextlib.contextmanager
def opened(path: StrPath) -> Iterator[Plain]:
    """Give the file's data. Whatever is found wrong with them becomes an error that names it."""
    text = read_text(path, max_bytes=_MOST_BYTES)
    try:
        data = json.loads(text, object_hook=_decoded)
        if not isinstance(data, dict) or data.get("format") != _FORMAT:
            raise InputError("this is not a result that FitResult.save has written")
        yield data
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: ", error) from None
    except KeyError as error:
        raise InputError(f"{path}: the result is damaged: it has no {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: the result is damaged: {error}") from None


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in _TYPES:
        values = value.ravel().tolist()
        if not np.isfinite(value).all():
            values = [number if math.isfinite(number) else repr(number) for number in values]
        return {"$array": values, "type": _TYPES[value.dtype.kind], "shape": list(value.shape)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return _encoded_mapping(value)
    if isinstance(value, list | tuple):
        return [_encoded(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$number": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)  # the name of a column, such as a date


def _encoded_mapping(mapping: Mapping[Any, Any]) -> Any:
    """The members of a JSON object have no order (RFC 8259), but parameters and states have one."""
    if not all(isinstance(key, str) and not key.startswith("$") for key in mapping):
        return {"$pairs": _encoded(list(mapping.items()))}
    entries = {key: _encoded(item) for key, item in mapping.items()}
    if len(mapping) > 1:
        entries[_ORDER] = list(mapping)
    return entries


def _decoded(entries: dict[str, Any]) -> Any:
    if "$array" in entries:
        if entries["type"] not in _TYPES.values():
            raise ValueError(f"an array has the type {entries['type']!r}")
        if None in entries["$array"]:
            raise ValueError("an array holds null")
        return np.array(entries["$array"], entries["type"]).reshape(entries["shape"])
    if "$number" in entries:
        return float(entries["$number"])
    if "$pairs" in entries:
        pairs = entries["$pairs"]
        return {tuple(key) if isinstance(key, list) else key: item for key, item in pairs}
    if _ORDER in entries:
        order = entries.pop(_ORDER)
        return {key: entries[key] for key in order} | entries
    return entries
