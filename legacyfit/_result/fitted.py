"""What a result needs of the model and the data."""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from legacyfit._checks import Floats

if TYPE_CHECKING:
    from legacyfit._lsq import Groups, Problem
    from legacyfit._lsq.parameters import Parameters


class Series(NamedTuple):
    """The measured points of one response in one group.

    `sx` is None if x is exact, and `sy` if it is 1 throughout. `group` is the index of the group,
    and `correlation` that of each point's two errors. For a model in several variables, x holds
    the fitted values, and `sy` includes the effect of their errors.
    """

    name: str
    x_name: str
    x: Floats
    y: Floats
    sx: Floats | None
    sy: Floats | None
    residuals: Floats
    group: int = 0
    correlation: Floats | float = 0.0


class Fitted(Protocol):
    """A model with its data, as a port's ``_fit.pose`` returns it. It need not pickle.

    `params` is always the result's whole vector, and `group` the index of a group, or 0.
    """

    @property
    def kind(self) -> str:
        """One of "curve", "several" (explanatory variables) and "implicit"."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the independent variables."""

    @property
    def parameters(self) -> "Parameters":
        """The model's own parameters, before the local ones are repeated for each group."""

    @property
    def groups(self) -> "Groups":
        """The `Groups`, with their `labels`, `columns` and expanded `parameters`."""

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `fit` as plain data, but for a function under "model"."""

    def description(self) -> list[tuple[str, str]]:
        """Return labels and texts for the summary: model, columns, errors, rows left out."""

    def predict(self, x: Any, params: Floats, group: int) -> Any:
        """Return the model's values at `x`, which is given as it was to `fit`."""

    def gradients(self, x: Any, params: Floats, group: int) -> dict[str, tuple[Floats, Floats]]:
        """Return each response's n values, and their derivatives by the parameters as (p, n)."""

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        """Return the data to draw."""

    def problem(self) -> "Problem":
        """Return a new `Problem` for the engine."""
