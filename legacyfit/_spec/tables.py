"""Named columns, in whichever library's table the user holds them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from legacyfit._checks import suggestion
from legacyfit._errors import InputError


def is_table(value: Any) -> bool:
    """Is it a mapping, a data frame or a structured array?"""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    if value is None or type(value) in (int, float):
        return False
    return isinstance(value, Mapping) or hasattr(value, "columns")


def column_names(table: Any) -> list[Any]:
    """Return the names by which a table gives its columns."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    if hasattr(type(table), "data_vars"):  # xarray keeps the coordinates apart
        return [name for name, variable in table.variables.items() if variable.ndim]
    if isinstance(table, Mapping):
        return list(table)
    if hasattr(type(table), "column_names"):  # Arrow's `columns` are the values
        return list(table.column_names)
    return list(table.columns)


def columns_of(table: Any) -> dict[Any, Any]:
    """Return a table's columns by name, unchecked."""
    return {name: table[name] for name in column_names(table)}


def as_mapping(name: str, value: Any, content: str, optional: bool = False) -> dict[Any, Any]:
    """Return a table or a labelled series as a dictionary.

    Only an `optional` one may be empty or None.
    """
    if value is None and optional:
        return {}
    if is_table(value):
        entries = columns_of(value)
    elif hasattr(value, "keys"):
        entries = dict(value)
    else:
        raise InputError(f"{name} must map {content}; it is a {type(value).__name__}")
    if not (entries or optional):
        raise InputError(f"{name} is empty, but must map {content}")
    return entries


def require_names(what: str, keys: Collection[object]) -> None:
    """Refuse a key that is not text."""
    for key in keys:
        if not isinstance(key, str):
            raise InputError(f"{what} must have names, and {key!r} is none")


def refuse_unknown(name: str, keys: Collection[Any], known: Collection[Any], kind: str) -> None:
    """Refuse an argument that has an entry for anything but the `known` ones of this `kind`."""
    for key in keys:
        if key not in known:
            listed = list(map(str, known))
            raise InputError(
                f"{name} has an entry for {key!r}, which is not {kind} ({', '.join(listed)})"
                f"{suggestion(str(key), listed)}"
            )
