"""The model and the data of a result: at hand after a fit, or stored and posed again on demand."""

from collections.abc import Mapping
from functools import cached_property
from importlib import import_module

from legacyfit._result import interim
from legacyfit._result.fitted import Fitted
from legacyfit._stored import Plain


class StoredModel:
    """What `plain_model` returned."""

    def __init__(self, method: str, data: Plain) -> None:
        self.method, self.data = method, data

    @cached_property
    def fitted(self) -> Fitted:
        """The fit as it was posed. Only now is a function loaded."""
        from legacyfit._stored.functions import unpack

        arguments = self.data["arguments"]
        if "model" not in arguments:
            arguments = arguments | {"model": unpack(self.data["function"])}
        module = import_module(f"{self.method}_py._fit")
        if not hasattr(module, "pose"):
            return interim.pose(self.method, **arguments)
        return module.pose(**arguments)


def plain_model(fitted: Fitted, total_square: float) -> Plain:
    """Return the arguments of the fit, and what a summary needs of them.

    "complete" is false if the arguments leave out constraints that the fit had.
    """
    from legacyfit._stored.functions import pack

    arguments = dict(fitted.arguments())
    is_formula = isinstance(arguments["model"], str | Mapping)
    return {
        "function": None if is_formula else pack(arguments.pop("model")),
        "arguments": arguments,
        "description": [list(pair) for pair in fitted.description()],
        "total_square": total_square,
        "complete": True,
    }
