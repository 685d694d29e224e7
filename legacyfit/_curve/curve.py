"""A curve fit as it is posed: what the engine solves, and what its result predicts with."""

from dataclasses import replace
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.correlated import CorrelatedRows
from legacyfit._curve.curve_rows import CurveRows
from legacyfit._curve.held_feet import HeldFeetRows, solve_with_held_feet
from legacyfit._curve.logarithmic import LogarithmicRows
from legacyfit._curve.ordinary import OrdinaryRows
from legacyfit._curve.orthogonal import OrthogonalRows
from legacyfit._curve.points import Points
from legacyfit._curve.predicted import PredictedRows
from legacyfit._curve.reweighed import ReweighedRows, can_reweigh
from legacyfit._curve.sampled_model import jacobian_of
from legacyfit._errors import InputError
from legacyfit._lsq.estimates import Estimates, Solver, estimate
from legacyfit._lsq.groups import single_layout
from legacyfit._lsq.problem import Problem
from legacyfit._lsq.rows import Point, Rows
from legacyfit._runtime.locks import loading
from legacyfit._spec import CurveArguments, CurveSpec, read_curve
from legacyfit._spec.curve.columns import ROWS
from legacyfit._spec.curve.model import is_model_name
from legacyfit._spec.curve.pointwise import require_pointwise
from legacyfit._spec.groups import one_group
from legacyfit._spec.parameters import explain_lookup


def pose_curve(arguments: CurveArguments) -> "Curve":
    """Check the arguments, and do not search."""
    if isinstance(arguments.model, str) and is_model_name(arguments.model, arguments.start):
        with loading:
            from legacyfit._models import read_named

        return Curve(read_named(arguments))
    return Curve(read_curve(arguments))


class Curve:
    """The `Fitted` of a curve fit."""

    def __init__(self, spec: CurveSpec) -> None:
        self.spec = spec

    def problem(self) -> Problem:
        return self._problem(Points(self.spec))

    def solve(self, solver: Solver = estimate) -> tuple[Estimates, Floats | None]:
        """Return the estimates with values for all the user's rows, and any corrections to x."""
        points = Points(self.spec)
        return self.solve_problem(points, self.problem_to_solve(points), solver)

    def problem_to_solve(self, points: Points) -> Problem:
        """Return the problem, unless no search could make sense of it."""
        spec = self.spec
        free = spec.groups.parameters.free
        if spec.constraints is not None:
            free -= spec.constraints.targets.size
        if spec.priors is not None:
            free -= spec.priors.rows
        if points.y.size < free:
            raise InputError(f"y has too few points: {points.y.size} for {free} free parameters")
        require_pointwise(spec)
        return self._problem(points)

    def solve_problem(
        self, points: Points, problem: Problem, solver: Solver
    ) -> tuple[Estimates, Floats | None]:
        """The second half of `solve`."""
        try:
            if isinstance(problem.rows, HeldFeetRows):
                estimates, point = solve_with_held_feet(problem, solver)
            else:
                estimates, point = solver(problem)
        except (IndexError, AttributeError) as error:
            explain_lookup(error, self.spec.parameters.names)
            raise
        if not points.is_whole:
            estimates = estimates._replace(residuals=points.in_all_rows(estimates.residuals))
        return estimates, self.corrections(points, problem.rows, point)

    def corrections(self, points: Points, rows: Rows, point: Point) -> Floats | None:
        """Return those to x, in its form, if it has errors."""
        if not isinstance(rows, OrthogonalRows | HeldFeetRows):
            return None
        table = points.in_all_rows(rows.corrections(point))
        if table.shape[1] == 1:
            return table[:, 0]
        if self.spec.model.form == ROWS:
            return table.T
        return table

    def predict(self, x: Any, params: Floats, group: int = 0) -> Any:
        """Return the model's values in the units of y, and in the shape of x."""
        model = self.spec.model
        table, shape = model.table_of(x)
        values = model.values(table, params[self.spec.groups.columns[group]])
        return self.spec.in_units_of_y(values).reshape(shape)[()]

    def gradients(self, x: Any, params: Floats, group: int = 0) -> dict[str, tuple[Floats, Floats]]:
        """Return the values of `predict` as a vector, and their derivatives."""
        spec = self.spec
        table, _ = spec.model.table_of(x)
        columns = spec.groups.columns[group]
        values = spec.model.values(table, params[columns])
        finite = np.isfinite(values)
        slopes = np.zeros((params.size, len(table)))
        slopes[:, ~finite] = np.nan
        if finite.any():
            points = self._points_at(table[finite], values[finite], group)
            slopes[np.ix_(columns, finite)] = jacobian_of(points, params[columns])
        if spec.model.transform is not None:
            values = spec.in_units_of_y(values)
            with np.errstate(all="ignore"):
                slopes /= spec.model.transform.apply(values)[1]
        return {spec.y_name: (values, slopes)}

    def _problem(self, points: Points) -> Problem:
        spec = self.spec
        groups = spec.groups
        errors = spec.error_model
        rows: CurveRows
        if spec.cov_y is not None:
            rows = CorrelatedRows(points, spec.cov_y)
            groups = groups._replace(layout=single_layout(len(groups.parameters.names)))
        elif spec.sx is not None and errors.formula is not None:
            rows = HeldFeetRows(points)
        elif spec.sx is not None:
            rows = LogarithmicRows(points) if errors.distribution else OrthogonalRows(points)
        elif errors.distribution and can_reweigh(spec):
            rows = ReweighedRows(points)
        elif errors.distribution or errors.formula is not None:
            rows = PredictedRows(points)
        else:
            rows = OrdinaryRows(points)
        return Problem(
            rows,
            groups,
            rows.kind,
            spec.constraints,
            spec.priors,
            spec.method,
            spec.starts,
            spec.other_starts,
            spec.error_positions,
        )

    def _points_at(self, x: Floats, y: Floats, group: int) -> Points:
        """Return exact points of equal weight, for the model of one group."""
        spec = self.spec
        columns = spec.groups.columns[group]
        expanded = spec.groups.parameters
        own = spec.parameters._replace(lower=expanded.lower[columns], upper=expanded.upper[columns])
        alone = replace(
            spec,
            groups=one_group(own),
            x=x,
            y=y,
            sx=None,
            sy=np.ones(y.size),
            correlation=None,
            measured=None,
            offered=None,
        )
        return Points(alone)
