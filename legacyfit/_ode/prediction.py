"""The fitted equations, as a `FitResult` uses them to predict and to plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError
from legacyfit._ode.observations import read_times
from legacyfit._ode.problem import Problem
from legacyfit._ode.scales import Scales
from legacyfit._ode.solver import Refused, open_solver
from legacyfit._result import Series


@dataclass(frozen=True)
class FittedEquations:
    """The `Fitted` of an ODE fit. It gives every state, measured or not."""

    problem: Problem
    scales: Scales
    tolerance: float
    kind = "curve"

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.problem.equations.time,)

    def predict(self, x: Any, params: Floats) -> dict[str, Floats]:
        """Return each state at the times `x`, in their shape."""
        solution = self._solve(x, params, np.empty(0, np.int64))
        return {name: solution[..., 0, i] for i, name in enumerate(self.problem.equations.states)}

    def gradients(self, x: Any, params: Floats) -> dict[str, tuple[Floats, Floats]]:
        """Return each state's values at the times `x`, and their derivatives by the parameters."""
        parameters, states = self.problem.parameters, self.problem.equations.states
        free = np.flatnonzero(parameters.lower < parameters.upper)
        solution = self._solve(x, params, free).reshape(-1, 1 + free.size, len(states))
        slopes = np.zeros((len(states), params.size, len(solution)))
        slopes[:, free] = solution[:, 1:].T
        return {name: (solution[:, 0, i], slopes[i]) for i, name in enumerate(states)}

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        """Return the measurements of each state that has some."""
        equations, data = self.problem.equations, self.problem.data
        weighted, series = np.any(data.sigma != 1), []
        for column, state in enumerate(data.columns):
            own = data.chosen(data.state == state)
            if own.t.size:
                name, sy = equations.states[state], own.sigma if weighted else None
                left = residuals.reshape(data.rows, -1)[own.row, column]
                series.append(Series(name, equations.time, own.t, own.value, None, sy, left))
        return series

    def _solve(self, x: Any, params: Floats, free: Ints) -> Floats:
        equations = self.problem.equations
        named = hasattr(x, "keys") and equations.time in x.keys()  # noqa: SIM118
        times = read_times(x[equations.time] if named else x)[1]
        known = ~np.isnan(times)
        solution = np.full((*times.shape, 1 + free.size, len(equations.states)), np.nan)
        if known.any():
            distinct, places = np.unique(times[known], return_inverse=True)
            solver = open_solver(self.problem, distinct, free)
            try:
                solution[known] = solver.solve(params, self.scales, self.tolerance)[places]
            except Refused as refusal:
                raise InputError(f"with the fitted parameters {refusal}") from None
        return solution
