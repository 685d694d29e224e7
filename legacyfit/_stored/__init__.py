"""How results are stored: as plain data with a kind and a version.

Every pickle names `restore` and nothing else of this project, so that function must keep its
module, its name and its arguments. `functions` packs a user's model, and `migration` opens the
pickles of release 0.1.0, which named private classes.
"""

from importlib import import_module
from typing import Any, Self

from legacyfit._errors import InputError

# Raise it when a reader of today could misread the data, and convert older data in `_from_older`.
VERSION = 2

_HOMES = {
    "FitResult": "legacyfit",
    "FitResults": "legacyfit",
    "OdrResult": "odrpack95_py",
    "Output": "odrpack95_py.scipy_odr",
    "ChloeResult": "chloe_py",
    "MatinvResult": "chloe_py",
    "MersonResult": "chloe_py",
    "NonlinResult": "nonlin_py",
    "Inversion": "nonlin_py._original.result",
    "Iteration": "nonlin_py._original.record",
    "MultistepResult": "odeparest_py",
    "OdeparestResult": "odeparest_py",
}

Plain = dict[str, Any]  # of text, numbers, arrays, and lists, tuples and dictionaries of those


def restore(kind: str, version: int, data: Plain) -> Any:
    """Return the result that was stored as `data`."""
    _require_readable(kind, version)
    cls = getattr(import_module(_HOMES[kind]), kind)
    if issubclass(cls, Storable):
        return cls._from_plain(cls._current(data, version))
    if hasattr(cls, "_from_plain"):
        return cls._from_plain(data)
    return cls(**data)


def _require_readable(kind: str, version: int) -> None:
    if version > VERSION or kind not in _HOMES:
        raise InputError(
            f"this {kind} was stored by a newer legacyfit, in format {version}, and this one "
            f"reads up to format {VERSION}; upgrade legacyfit"
        )


def reduced(kind: str, data: Plain) -> tuple[Any, ...]:
    """Return the value of ``__reduce__`` for a result."""
    return restore, (kind, VERSION, data)


class Storable:
    """The base of a result class. By default its attributes are its plain data."""

    def _to_plain(self) -> Plain:
        return dict(vars(self))

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        return cls(**data)

    @classmethod
    def _from_older(cls, data: Plain, version: int) -> Plain:
        """Return the data of an older format as today's."""
        return data

    @classmethod
    def _current(cls, data: Plain, version: int) -> Plain:
        _require_readable(cls.__name__, version)
        if version < VERSION:
            return cls._from_older(data, version)
        return data

    @classmethod
    def _added_by_user(cls, attributes: Plain) -> Plain:
        return {
            name: value
            for name, value in attributes.items()
            if not (name.startswith("_") or hasattr(cls, name))
        }

    def __reduce__(self) -> tuple[Any, ...]:
        data = self._to_plain()
        kind = next(base.__name__ for base in type(self).__mro__ if base.__name__ in _HOMES)
        added = self._added_by_user(vars(self))
        return *reduced(kind, data), {name: added[name] for name in added.keys() - data} or None

    def __copy__(self) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy
