"""An ODE fit as it is posed: what the engine solves, and what its result predicts with."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula import Formula
from legacyfit._lsq import Groups, Loss, Problem, parameter_arguments, solve
from legacyfit._lsq.parameters import Parameters
from legacyfit._ode.budget import Budget
from legacyfit._ode.conditions import Settings
from legacyfit._ode.observations import ESTIMATE, Table, read_times
from legacyfit._ode.prediction import predict
from legacyfit._ode.rows import OdeRows
from legacyfit._ode.simulation import Experiment
from legacyfit._result import FitResult, Series, make_result


@dataclass(frozen=True)
class FittedEquations:
    """The `Fitted` of an ODE fit. It gives every state and observed quantity, measured or not."""

    experiments: list[Experiment]
    parameters: Parameters
    groups: Groups
    table: Table
    loss: Loss
    starts: int
    absolute_sigma: bool
    common: Settings
    own: dict[int, Settings]  # by the index of the group
    kind = "curve"

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.experiments[0].equations.time,)

    def problem(self) -> Problem:
        rows = OdeRows(
            self.experiments, self.groups, self.loss, self.table.sy is None, Budget(self.starts)
        )
        return Problem(rows, self.groups, starts=self.starts)

    def fit(self) -> FitResult:
        """Search, and make the result."""
        integrator, equations, *_ = self.experiments[0]
        with np.errstate(all="ignore"):  # overflow on the way is a refused step
            solution = solve(self.problem())
            rows = solution.problem.rows
            assert isinstance(rows, OdeRows)
            data, weighted = rows.data, rows.misfits(solution.point)
        residuals = np.full((self.table.t.size, len(equations.quantities)), np.nan)
        residuals[data.row, data.quantity] = -weighted * data.sigma
        residuals = residuals[:, [equations.quantities.index(name) for name in self.table.y]]
        sigma = None
        if rows.variances is not None:
            names = [equations.quantities[k] for k in rows.variances.quantities]
            found = dict(zip(names, rows.variances.deviations(weighted).tolist(), strict=True))
            sigma = {name: found[name] for name in self.table.y if name in found}
        return make_result(
            integrator.method, self, solution,
            residuals=residuals, absolute_sigma=self.absolute_sigma, sigma=sigma,
        )  # fmt: skip

    def predict(self, x: Any, params: Floats, group: int = 0) -> dict[str, Floats]:
        """Return each quantity at the times `x`, in their shape."""
        experiment, times = self.experiments[group], self._times(x)
        values, _ = predict(experiment, times.ravel(), params[self.groups.columns[group]], False)
        shaped = (row.reshape(times.shape) for row in values)
        return dict(zip(experiment.equations.quantities, shaped, strict=True))

    def gradients(self, x: Any, params: Floats, group: int = 0) -> dict[str, tuple[Floats, Floats]]:
        """Return each quantity's values at the times `x`, and their derivatives."""
        experiment, columns = self.experiments[group], self.groups.columns[group]
        values, own = predict(experiment, self._times(x).ravel(), params[columns], True)
        slopes = np.zeros((len(values), params.size, values.shape[1]))
        slopes[:, columns] = own
        return dict(
            zip(experiment.equations.quantities, zip(values, slopes, strict=True), strict=True)
        )

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        """Return the measurements of each quantity in each group that has some."""
        equations, series = self.experiments[0].equations, []
        weighted = any((experiment.data.sigma != 1).any() for experiment in self.experiments)
        for name, left in zip(
            self.table.y, residuals.reshape(self.table.t.size, -1).T, strict=True
        ):
            for group, (*_, data, _, _) in enumerate(self.experiments):
                own = data.chosen(data.quantity == equations.quantities.index(name))
                if own.t.size:
                    sy = own.sigma if weighted else None
                    if self.table.sy is None:
                        sy = own.sigma * np.sqrt(np.nanmean(left**2))
                    x, y = own.t, own.value
                    series.append(
                        Series(name, equations.time, x, y, None, sy, left[own.row], group)
                    )
        return series

    def arguments(self) -> dict[str, Any]:
        _, equations, function, *_ = self.experiments[0]
        groups = self.groups
        arguments = self.common | {
            "model": _texts(equations.states, equations.slopes) if function is None else function,
            "t": {equations.time: self.table.t},
            "y": self.table.y,
            **parameter_arguments(self.parameters, groups),
            "sy": ESTIMATE if self.table.sy is None else self.table.sy,
            "absolute_sigma": self.absolute_sigma,
            "observe": {name: formula.text for name, formula in equations.observed},
            "loss": self.loss.name,
            "loss_scale": self.loss.scale,
            "starts": self.starts,
        }
        if groups.of_row is not None:
            labels = [*groups.labels, None]
            arguments["group"] = [labels[g] for g in groups.of_row.tolist()]
            arguments["conditions"] = {str(labels[g]): own for g, own in self.own.items()}
        return arguments

    def description(self) -> list[tuple[str, str]]:
        equations, groups, sy = self.experiments[0].equations, self.groups, self.table.sy
        slopes = [
            f"{state}' = {text}"
            for state, text in _texts(equations.states, equations.slopes).items()
        ]
        observed = [f"{name} = {formula.text}" for name, formula in equations.observed]
        data = [experiment.data for experiment in self.experiments]
        sigma = np.concatenate([part.sigma for part in data])
        told = f"from {sigma.min():g} to {sigma.max():g}" if np.ptp(sigma) else f"= {sigma[0]:g}"
        scale = "taken as absolute" if self.absolute_sigma else "scaled by the residuals"
        unused = self.table.t.size - np.unique(np.concatenate([part.row for part in data])).size
        local = ", ".join(groups.local) or "none"
        lines = {
            "model": "; ".join(slopes) or "a function",
            "observed": "; ".join(observed),
            "columns": f"{', '.join(map(str, self.table.y))} against {equations.time}",
            "errors": "estimated by maximum likelihood" if sy is None else f"sy {told}; {scale}",
            "groups": groups.labels and f"{len(groups.labels)}; local parameters: {local}",
            "rows left out": unused and f"{unused} of {self.table.t.size}, for missing values",
        }
        return [(label, text) for label, text in lines.items() if text]

    def _times(self, x: Any) -> Floats:
        [time] = self.variables
        named = hasattr(x, "keys") and time in x.keys()  # noqa: SIM118
        return read_times(x[time] if named else x)[1]


def _texts(states: tuple[str, ...], slopes: tuple[Formula, ...]) -> dict[str, str]:
    """A function has no slopes as formulas."""
    return {state: formula.text for state, formula in zip(states, slopes, strict=False)}
