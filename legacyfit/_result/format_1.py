"""Bring a result of format 1 to the format of today, with its numbers and its meaning unchanged."""

import contextlib
import math
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._result.fitted import Fitted
from legacyfit._result.overview import overview_of
from legacyfit._stored import Plain, ports

_DEFAULTS: Plain = {
    "delta": None,
    "sigma": None,
    "loss": "linear",
    "errors_method": "",
    "profile_scale": None,
    "scatter": {},
    "log_likelihood": math.nan,
    "parameter_count": math.nan,
    "has_one_scale": False,
    "loss_scale": math.nan,
    "starts_at_best": 0,
}
_LEAST_VARIANCE = 1e-250  # keeps the likelihood of an exact fit finite, as the engine does


def from_format_1(old: Plain) -> Plain:
    """Format 1 has no likelihood, which is worked out here from its sum of squares."""
    data = _DEFAULTS | old
    data["axis_labels"] = old.get("axis_labels") or {}
    if old["model"] is None:
        return data
    arguments = _arguments(old["model"]["arguments"], old["names"])
    data["model"] = old["model"] | {"arguments": arguments}
    data["loss_scale"] = arguments["loss_scale"]
    # The numbers must open even if today's checks should refuse the arguments.
    with contextlib.suppress(InputError):
        fitted = ports.pose(data["method"], {"model": _no_function} | arguments)
        overview = overview_of(fitted.spec, data["residuals"], data["axis_labels"])._asdict()
        data["model"]["overview"] = overview | (old["model"]["overview"] or {})
        data |= _likelihood(data, fitted)
    return data


def _arguments(old: Plain, names: list[str]) -> Plain:
    """Spell out the defaults that were different. A file may have had its keys sorted."""
    arguments = {"loss_scale": 1.0} | old
    if old["y"] is None or old.get("cov_y") is not None:
        arguments["sy"] = None
    places = {name: j for j, name in enumerate(names)}
    for name in old.get("local", ()):
        places[name] = next(j for j, full in enumerate(names) if full.startswith(f"{name}["))
    arguments["start"] = dict(sorted(old["start"].items(), key=lambda item: places[item[0]]))
    return arguments


def _no_function(*arguments: Any) -> Floats:
    """Stands in for the user's function, which is not loaded before it is used."""
    return np.zeros(len(arguments[0]))


def _likelihood(data: Plain, fitted: Fitted) -> Plain:
    n = data["points"]
    dof = data["dof"]
    sigma = data["sigma"] or {}
    is_relative = not data["uncertainty"]["absolute"]
    scales = len(sigma) or int(is_relative)
    found: Plain = {"parameter_count": n - dof + scales, "has_one_scale": scales == 1}
    inflation = math.sqrt(n / dof) if dof > 0 else math.inf
    found["scatter"] = {name: inflation * value for name, value in sigma.items()}
    rows = fitted.problem().rows
    if data["loss"] != "linear" or rows.points != n:
        return found
    # With a variance for each quantity, the sum of squares has their geometric mean.
    variance = 1.0
    if is_relative:
        variance = max(data["sum_square"] / n, _LEAST_VARIANCE)
    deviance = n * math.log(2.0 * math.pi * variance) + data["sum_square"] / variance
    found["log_likelihood"] = -0.5 * deviance - (0.0 if sigma else float(rows.log_sy))
    return found
