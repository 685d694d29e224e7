"""Differential equations with their measurements, checked."""

from dataclasses import dataclass
from typing import Any

from legacyfit._checks import Floats
from legacyfit._spec.arguments import OdeFunction
from legacyfit._spec.errors import stored_sy
from legacyfit._spec.ode.equations import Equations
from legacyfit._spec.ode.observations import Table, read_times
from legacyfit._spec.ode.settings import Settings, merged
from legacyfit._spec.spec import Spec
from legacyfit._spec.tables import column_names, is_table


@dataclass(frozen=True, eq=False, repr=False)
class OdeSpec(Spec):
    """The names in the equations are checked when a group's formulas are compiled.

    Attributes:
        model: As the user gave it: the text of each state's slope, or a function.
        function: That function as one of all the parameters; None for formulas.
        common: The settings that the arguments give all groups.
        own: Those of `conditions`, by the index of the group.
    """

    model: dict[str, str] | OdeFunction
    function: OdeFunction | None
    equations: Equations
    table: Table
    common: Settings
    own: dict[int, Settings]

    @property
    def kind(self) -> str:
        return "curve"

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.equations.time,)

    @property
    def quantities(self) -> tuple[str, ...]:
        return self.equations.quantities

    @property
    def rows(self) -> int:
        return self.table.t.size

    def variables_in(self, x: Any) -> Floats:
        if is_table(x) and self.equations.time in column_names(x):
            x = x[self.equations.time]
        return read_times(x)[1].reshape(-1, 1)

    def settings_of(self, group: int) -> Settings:
        """Return all that holds in one group."""
        return merged(self.common, self.own.get(group, {}))

    def arguments(self) -> dict[str, Any]:
        table = self.table
        errors = self.errors
        arguments = super().arguments() | self.common
        arguments["model"] = self.model
        arguments["t"] = {self.equations.time: table.t}
        arguments["y"] = table.y
        arguments["sy"] = {name: stored_sy(errors[name], table.sy[name]) for name in errors}
        arguments["noise"] = {name: errors[name].distribution.name.lower() for name in errors}
        arguments["observe"] = {name: formula.text for name, formula in self.equations.observed}
        if self.own:
            labels = self.groups.labels
            arguments["conditions"] = {str(labels[g]): own for g, own in self.own.items()}
        return arguments
