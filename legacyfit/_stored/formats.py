"""Bring the plain data of an older format to that of today, with their meaning unchanged."""

from typing import Any


def fit_from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Format 1 left out only what release 0.1.0 took by default, and its defaults were others."""
    if data["model"] is None:
        return data
    arguments = dict(data["model"]["arguments"])
    arguments.setdefault("loss_scale", 1.0)
    if arguments["y"] is None or arguments.get("cov_y") is not None:
        arguments["sy"] = None
    if "t" in arguments:
        arguments.setdefault("t0", 0.0)
    return data | {"model": data["model"] | {"arguments": arguments}}
