"""What every fit has, whatever its model."""

import math
from dataclasses import dataclass, field
from typing import Any

from legacyfit._checks import Floats
from legacyfit._lsq.constraints import Constraints
from legacyfit._lsq.error_model import ErrorModel, Priors
from legacyfit._lsq.groups import Groups
from legacyfit._lsq.loss import Loss
from legacyfit._lsq.parameters import Parameters
from legacyfit._spec.groups import group_arguments


@dataclass(frozen=True, eq=False, repr=False)
class Spec:
    """A fit whose arguments have been checked. It holds copies of the user's data.

    Attributes:
        port: The program that makes the fit.
        parameters: The model's own, before the local ones are repeated for each group.
        errors: The error model of each measured quantity.
        error_parameters: Those of `parameters` that stand only in a formula for sy. The model
            takes them with the others, and does not depend on them.
        stated_priors: The argument `priors`, as plain data.
        loss: Its scale is NaN if it is to be measured.
        starts: How many further starts to try.
        units: Of the variables and the measured quantities, where they have one.
    """

    port: str
    parameters: Parameters
    groups: Groups
    errors: dict[str, ErrorModel]
    error_parameters: tuple[str, ...]
    priors: Priors | None
    stated_priors: dict[str, list[float]]
    constraints: Constraints | None
    loss: Loss
    starts: int
    absolute_sigma: bool
    units: dict[Any, Any] = field(default_factory=dict, kw_only=True)

    @property
    def kind(self) -> str:
        """One of "curve", "several" (explanatory variables) and "implicit"."""
        raise NotImplementedError

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the independent variables."""
        raise NotImplementedError

    @property
    def quantities(self) -> tuple[str, ...]:
        """All that the model gives, measured or not."""
        return tuple(self.errors)

    @property
    def rows(self) -> int:
        """How many the user's arrays have."""
        raise NotImplementedError

    def variables_in(self, x: Any) -> Floats:
        """Return a user's new x with a row for each point."""
        raise NotImplementedError

    def log_jacobian(self) -> float:
        """Return what turns the likelihood of the values that are fitted into that of the data."""
        return 0.0

    @property
    def error_positions(self) -> tuple[int, ...]:
        """The places of the `error_parameters` among the model's own."""
        return tuple(map(self.parameters.names.index, self.error_parameters))

    def arguments(self) -> dict[str, Any]:
        """Return arguments that give this spec again: plain data, but for a function."""
        arguments = group_arguments(self.parameters, self.groups)
        arguments["loss"] = self.loss.name
        arguments["starts"] = self.starts
        arguments["absolute_sigma"] = self.absolute_sigma
        if not math.isnan(self.loss.scale):
            arguments["loss_scale"] = self.loss.scale
        if self.stated_priors:
            arguments["priors"] = self.stated_priors
        if self.constraints is not None:
            arguments["constraints"] = list(self.constraints.texts)
        return arguments
