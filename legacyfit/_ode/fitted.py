"""An ODE fit as it is posed: what the engine solves, and what its result predicts with."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq import Problem, Solution, solve
from legacyfit._lsq.error_model import Scale
from legacyfit._ode.budget import Budget
from legacyfit._ode.prediction import predict
from legacyfit._ode.rows import OdeRows
from legacyfit._ode.simulation import Experiment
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
        errors = spec.errors.values()
        is_own = {one.scale is Scale.OWN for one in errors}
        if len(is_own) > 1 or spec.priors or any(one.distribution or one.formula for one in errors):
            raise NotImplementedError("error models and priors are not yet wired into the rows")
        loss = spec.loss
        if math.isnan(loss.scale):
            loss = loss._replace(scale=1.0)
        rows = OdeRows(self.experiments, spec.groups, loss, True in is_own, Budget(spec.starts))
        return Problem(rows, spec.groups, starts=spec.starts)

    def solve(self) -> tuple[Solution, Floats, Floats | None, dict[str, float] | None]:
        """Return the solution, its plain residuals, the corrections to x, and any estimated sy."""
        table = self.spec.table
        quantities = self.spec.equations.quantities
        with np.errstate(all="ignore"):  # overflow on the way is a refused step
            solution = solve(self.problem())
            rows = solution.problem.rows
            assert isinstance(rows, OdeRows)
            weighted = rows.misfits(solution.point)
        residuals = np.full((table.t.size, len(quantities)), np.nan)
        residuals[rows.data.row, rows.data.quantity] = -weighted * rows.data.sigma
        residuals = residuals[:, [quantities.index(name) for name in table.y]]
        sigma = None
        if rows.variances is not None:
            names = [quantities[k] for k in rows.variances.quantities]
            found = dict(zip(names, rows.variances.deviations(weighted).tolist(), strict=True))
            sigma = {name: found[name] for name in table.y if name in found}
        return solution, residuals, None, sigma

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
