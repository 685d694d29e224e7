"""An ODE fit as it is posed: what the engine solves, and what its result predicts with."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.estimates import Estimates, Solver, estimate
from legacyfit._lsq.problem import Kind, Problem
from legacyfit._ode.budget import Budget
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.prediction import predict
from legacyfit._ode.rows import OdeRows, likelihood_of
from legacyfit._spec import OdeSpec
from legacyfit._spec.ode.observations import read_times
from legacyfit._spec.tables import column_names, is_table


@dataclass(frozen=True)
class FittedEquations:
    """The `Fitted` of an ODE fit. It gives every state and observed quantity, measured or not."""

    spec: OdeSpec
    experiments: list[Experiment]

    def problem(self) -> Problem:
        spec = self.spec
        likelihood = likelihood_of(self.experiments, spec.errors)
        rows = OdeRows(self.experiments, spec.groups, likelihood, spec.loss, Budget(spec.starts))
        return Problem(
            rows,
            spec.groups,
            Kind.EQUATIONS,
            priors=spec.priors,
            starts=spec.starts,
            error_parameters=spec.error_positions,
        )

    def solve(self, solver: Solver = estimate) -> tuple[Estimates, Floats | None]:
        """Return the estimates, with values in a column for each of y. Time has no corrections."""
        table = self.spec.table
        quantities = self.spec.equations.quantities
        rows = np.concatenate([experiment.data.row for experiment in self.experiments])
        columns = np.concatenate([experiment.data.quantity for experiment in self.experiments])
        measured = [quantities.index(name) for name in table.y]

        def as_table(values: Floats) -> Floats:
            whole = np.full((table.t.size, len(quantities)), np.nan)
            whole[rows, columns] = values
            return whole[:, measured]

        with np.errstate(all="ignore"):
            estimates, _ = solver(self.problem())
        return estimates._replace(residuals=as_table(estimates.residuals)), None

    def predict(self, x: Any, params: Floats, group: int = 0) -> dict[str, Floats]:
        """Return each quantity at the times `x`, in their shape."""
        times = self._times(x)
        own = params[self.spec.groups.columns[group]]
        values, _ = predict(self.experiments[group], times.ravel(), own, False)
        shaped = (row.reshape(times.shape) for row in values)
        return dict(zip(self.spec.equations.quantities, shaped, strict=True))

    def gradients(self, x: Any, params: Floats, group: int = 0) -> dict[str, tuple[Floats, Floats]]:
        """Return each quantity's values at the times `x`, and their derivatives."""
        columns = self.spec.groups.columns[group]
        times = self._times(x).ravel()
        values, own = predict(self.experiments[group], times, params[columns], True)
        slopes = np.zeros((len(values), params.size, values.shape[1]))
        slopes[:, columns] = own
        pairs = zip(values, slopes, strict=True)
        return dict(zip(self.spec.equations.quantities, pairs, strict=True))

    def _times(self, x: Any) -> Floats:
        time = self.spec.equations.time
        if is_table(x) and time in column_names(x):
            x = x[time]
        return read_times(x)[1]
