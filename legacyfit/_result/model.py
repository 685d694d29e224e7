"""The model and the data of a result as plain data, from which the fit is posed again on demand."""

import math
from collections.abc import Mapping
from functools import cached_property
from importlib import import_module
from typing import NamedTuple

import numpy as np

from legacyfit._errors import InputError
from legacyfit._result import interim
from legacyfit._result.fitted import Fitted, Series
from legacyfit._stored import Plain

_METHODS = "chloe", "nonlin", "odeparest", "odrpack95"


class Overview(NamedTuple):
    """What a summary needs of the model and the data. It is stored, as the model may be lost."""

    description: list[tuple[str, str]]
    total_square: float  # of each response about its mean; NaN for an implicit model


def overview_of(fitted: Fitted, series: list[Series]) -> Overview:
    """Return the overview of a fit that has these `series`."""
    if fitted.kind == "implicit":
        return Overview(fitted.description(), math.nan)
    names = dict.fromkeys(each.name for each in series)
    responses = [np.concatenate([each.y for each in series if each.name == name]) for name in names]
    with np.errstate(all="ignore"):
        return Overview(fitted.description(), float(sum(y.size * y.var() for y in responses)))


def plain_model(fitted: Fitted, overview: Overview, with_function: bool) -> Plain:
    """Return the arguments of the fit, and its overview."""
    arguments, function = dict(fitted.arguments()), None
    if not isinstance(arguments["model"], str | Mapping):
        from legacyfit._stored.functions import pack

        model = arguments.pop("model")
        function = pack(model) if with_function else None
    return {"function": function, "arguments": arguments, **overview._asdict(), "complete": True}


class StoredModel:
    """What `plain_model` returned."""

    def __init__(self, method: str, data: Plain) -> None:
        if method not in _METHODS:  # a file must not choose what is imported
            raise InputError(f"there is no method {method!r}")
        self.method, self.data = method, data
        description = [(label, text) for label, text in data["description"]]
        self.overview = Overview(description, data["total_square"])
        self.complete: bool = data["complete"]  # false if the fit's constraints were not stored

    @cached_property
    def fitted(self) -> Fitted:
        """The fit as it was posed. Only now is a function loaded."""
        arguments = self.data["arguments"]
        if "model" not in arguments:
            from legacyfit._stored.functions import unpack

            arguments = arguments | {"model": unpack(self.data["function"])}
        module = import_module(f"{self.method}_py._fit")
        if not hasattr(module, "pose"):
            return interim.pose(self.method, **arguments)
        return module.pose(**arguments)
