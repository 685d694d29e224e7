"""What a result needs of the model and the data, to predict and to plot."""

import pickle
from typing import Any, NamedTuple, NoReturn, Protocol

from legacyfit._checks import Floats
from legacyfit._errors import InputError


class Series(NamedTuple):
    """The measured points of one response. `sx` and `sy` are None where there are no bars."""

    name: str
    x_name: str
    x: Floats
    y: Floats
    sx: Floats | None
    sy: Floats | None
    residuals: Floats


class Fitted(Protocol):
    """A model with its data. It pickles."""

    @property
    def kind(self) -> str:
        """One of "curve", "several" (explanatory variables) and "implicit"."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the independent variables."""

    def predict(self, x: Any, params: Floats) -> Any:
        """Return the model's values at `x`, which is given as it was to `fit`."""

    def gradients(self, x: Any, params: Floats) -> dict[str, tuple[Floats, Floats]]:
        """Return each response's n values, and their derivatives by the parameters as (p, n)."""

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        """Return the data to draw."""


class Portable:
    """A user's function that does not keep a result from being pickled."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __reduce__(self) -> tuple[object, ...]:
        if not callable(self.function):  # the address of native code means nothing elsewhere
            return Portable, (_left_behind,)
        from numba.cloudpickle import dumps

        try:
            return _unpack, (dumps(self.function),)
        except Exception:  # whatever the function holds may refuse in its own way
            return Portable, (_left_behind,)


def _unpack(packed: bytes) -> Portable:
    try:
        return Portable(pickle.loads(packed))
    except (ImportError, AttributeError):  # its module is not on this machine
        return Portable(_left_behind)


def _left_behind(*_arguments: object) -> NoReturn:
    raise InputError("the model could not be pickled with this result; call it with result.params")
