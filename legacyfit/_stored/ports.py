"""Find the port that made a stored fit."""

from importlib import import_module
from typing import Any

from legacyfit._errors import InputError
from legacyfit._stored import Plain

_PORTS = "chloe", "nonlin", "odeparest", "odrpack95"


def require_port(method: str) -> None:
    """A file must not choose what is imported."""
    if method not in _PORTS:
        raise InputError(f"there is no method {method!r}")


def pose(method: str, arguments: Plain) -> Any:
    """Return the fit that the stored arguments describe, without a search."""
    require_port(method)
    return import_module(f"{method}_py._fit").pose(**arguments)
