"""What a result needs of the model and the data."""

from typing import Any, Protocol

from legacyfit._checks import Floats
from legacyfit._lsq.estimates import Estimates, Solver
from legacyfit._lsq.problem import Problem
from legacyfit._spec import Spec


class Fitted(Protocol):
    """A posed fit, as a port's ``_fit.pose`` returns it. It need not pickle.

    `params` is always the result's whole vector, and `group` the index of a group, or 0.
    """

    @property
    def spec(self) -> Spec:
        """What was asked for."""

    def problem(self) -> Problem:
        """Return a new `Problem` for the engine."""

    def solve(self, solver: Solver = ...) -> tuple[Estimates, Floats | None]:
        """Return the estimates with values for all the user's rows, and any corrections to x."""

    def predict(self, x: Any, params: Floats, group: int) -> Any:
        """Return the model's values at `x`, which is given as it was to `fit`."""

    def gradients(self, x: Any, params: Floats, group: int) -> dict[str, tuple[Floats, Floats]]:
        """Return each response's n values, and their derivatives by the parameters as (p, n)."""
