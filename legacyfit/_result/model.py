"""The model and the data of a result as plain data, from which the fit is posed again on demand."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._result.description import description_of
from legacyfit._result.fitted import Fitted
from legacyfit._stored import Plain, ports


class Overview(NamedTuple):
    """What a summary needs of the model and the data. It is stored, as the model may be lost."""

    description: list[tuple[str, str]]
    total_square: float  # of each response about its mean; NaN for an implicit model


def overview_of(fitted: Fitted, residuals: Floats) -> Overview:
    """The `series` would give y too, but as copies of all the data."""
    if fitted.spec.kind == "implicit":
        return Overview(description_of(fitted.spec, {}), math.nan)
    given = fitted.spec.arguments()
    y = given["x"][given["y"]] if isinstance(given["y"], str) else given["y"]
    responses = y.values() if isinstance(y, Mapping) else [y]
    used, total = ~np.isnan(residuals.reshape(len(residuals), -1).T), 0.0
    with np.errstate(all="ignore"):
        for values, rows in zip(responses, used, strict=True):
            total += float(rows.sum() * np.var(values, where=rows)) if rows.any() else 0.0
    return Overview(description_of(fitted.spec, {}), total)


def plain_model(fitted: Fitted, overview: Callable[[], Overview], for_pickle: bool) -> Plain:
    """Return the arguments of the fit, and its overview.

    A pickle of a formula goes without that, which would triple the cost of leaving a worker.
    """
    arguments, function = dict(fitted.spec.arguments()), None
    is_formula = isinstance(arguments["model"], str | Mapping)
    if not is_formula:
        from legacyfit._stored.functions import pack

        model = arguments.pop("model")
        function = pack(model) if for_pickle else None
    plain = None if is_formula and for_pickle else overview()._asdict()
    return {"function": function, "arguments": arguments, "overview": plain, "complete": True}


class StoredModel:
    """What `plain_model` returned."""

    def __init__(self, method: str, data: Plain) -> None:
        ports.require_port(method)
        self.method, self.data = method, data
        self.overview = None
        if (plain := data["overview"]) is not None:
            description = [(label, text) for label, text in plain["description"]]
            self.overview = Overview(description, float(plain["total_square"]))
        self.complete: bool = data["complete"]  # false if the fit's constraints were not stored

    @cached_property
    def fitted(self) -> Fitted:
        """The fit as it was posed. Only now is a function loaded."""
        return ports.pose(self.method, self._arguments())

    def find_delta(self, params: Floats) -> Floats | None:
        """Release 0.1.0 did not store the corrections to x; a fit with all fixed finds them."""
        if not isinstance(self.data["arguments"].get("sx"), dict):
            return None
        try:
            arguments = self._arguments()
        except InputError:  # the function is lost
            return None
        start = dict(zip(arguments["start"], params.tolist(), strict=True))
        held = {"start": start, "fixed": list(start), "bounds": None}
        return ports.pose(self.method, arguments | held).solve()[1]

    def _arguments(self) -> Plain:
        arguments: Plain = self.data["arguments"]
        if "model" in arguments:
            return arguments
        from legacyfit._stored.functions import unpack

        return arguments | {"model": unpack(self.data["function"])}
