"""The model and the data of a result as plain data, from which the fit is posed again on demand."""

from collections.abc import Mapping
from functools import cached_property

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._result.fitted import Fitted
from legacyfit._result.making import findings_of
from legacyfit._spec import Spec
from legacyfit._stored import Plain, functions, ports


class StoredModel:
    """The `arguments` of a port's `fit`. A `function` is kept apart from them, packed or lost.

    A model that is not `complete` has lost its constraints.
    """

    def __init__(
        self, port: str, arguments: Plain, function: Plain | None, complete: bool = True
    ) -> None:
        ports.require_port(port)
        self.port = port
        self.arguments = arguments
        self.function = function
        self.complete = complete

    @property
    def is_formula(self) -> bool:
        return "model" in self.arguments

    @cached_property
    def fitted(self) -> Fitted:
        """The fit as it was posed. Only now is a function loaded."""
        return ports.pose(self.port, self._with_function())

    def find_delta(self, params: Floats) -> Floats | None:
        """The oldest pickles lack the corrections to x; a fit with all fixed finds them."""
        if not isinstance(self.arguments.get("sx"), dict) or "group" in self.arguments:
            return None
        start = dict(zip(self.arguments["start"], params.tolist(), strict=True))
        held = {"start": start, "fixed": list(start), "bounds": None}
        try:
            return findings_of(ports.pose(self.port, self._with_function() | held)).delta
        except InputError:  # the function is lost
            return None

    def _with_function(self) -> Plain:
        if self.is_formula:
            return self.arguments
        return self.arguments | {"model": functions.unpack(self.function)}


def stored_model(spec: Spec, with_function: bool) -> StoredModel:
    """Without its function, the data would serve nothing, and they are left out too."""
    arguments = spec.arguments()
    if isinstance(arguments["model"], str | Mapping):
        return StoredModel(spec.port, arguments, None)
    function = arguments.pop("model")
    if with_function and (packed := functions.pack(function)) is not None:
        return StoredModel(spec.port, arguments, packed)
    return StoredModel(spec.port, {}, None)
