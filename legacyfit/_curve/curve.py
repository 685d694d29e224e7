"""A model with its measurements, checked: the `Fitted` of a curve fit."""

from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.columns import COLUMNS, NAMED, ROWS, VECTOR
from legacyfit._curve.correlated import CorrelatedRows
from legacyfit._curve.model import CurveModel
from legacyfit._curve.ordinary import OrdinaryRows
from legacyfit._curve.orthogonal import OrthogonalRows
from legacyfit._curve.points import Points
from legacyfit._curve.sigmas import Mask
from legacyfit._errors import InputError
from legacyfit._lsq import Constraints, Groups, Loss, Problem, Rows, parameter_arguments, solve
from legacyfit._lsq.groups import single_layout
from legacyfit._lsq.parameters import Parameters, explain_lookup
from legacyfit._result import FitResult, Series, make_result

_STEP_IN_X = 1e-3  # of sx, to find the slope that turns it into an error of y


class Curve(NamedTuple):
    """All N rows of the user's. An implicit model has y = 0, and sy = 0."""

    port: str
    model: CurveModel
    parameters: Parameters
    groups: Groups
    x: Floats  # (N, m)
    y: Floats
    sx: Floats | None  # the next four are the `Sigmas`
    sy: Floats
    has_exact_y: bool
    has_uniform_errors: bool
    correlation: Floats | None
    cov_y: Floats | None
    measured: Mask  # the rows that are fitted; None for all
    offered: Mask  # the rows that a function gets, if they are more
    sources: dict[str, tuple[str, Any]]  # the name and values of each argument given as a column
    constraints: Constraints | None
    loss: Loss
    method: int
    starts: int
    absolute_sigma: bool
    other_starts: tuple[Floats, ...] = ()

    @property
    def kind(self) -> str:
        return "implicit" if self.model.implicit else "curve" if self.x.shape[1] == 1 else "several"

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.variables

    def fit(self) -> FitResult:
        """Search, and make the result."""
        points, count = (
            Points(self),
            self.constraints.program.entries("f") if self.constraints else 0,
        )
        if points.y.size < (free := self.groups.parameters.free - count):
            raise InputError(f"y has too few points: {points.y.size} for {free} free parameters")
        problem = self._problem(points)
        try:
            solution = solve(problem)
        except (IndexError, AttributeError) as error:
            explain_lookup(error, self.parameters.names)
            raise
        rows: Any = problem.rows
        point, delta = solution.point, None
        if self.sx is not None:
            delta = points.in_all_rows(rows.corrections(point))
            delta = (
                delta[:, 0]
                if delta.shape[1] == 1
                else delta.T
                if self.model.form == ROWS
                else delta
            )
        return make_result(
            self.port,
            self,
            solution,
            residuals=points.in_all_rows(rows.plain_residuals(point)),
            absolute_sigma=self.absolute_sigma,
            delta=delta,
        )

    def problem(self) -> Problem:
        return self._problem(Points(self))

    def _problem(self, points: Points) -> Problem:
        groups = self.groups
        rows: Rows
        if self.cov_y is not None:
            rows = CorrelatedRows(points, self.cov_y)
            groups = groups._replace(layout=single_layout(len(groups.parameters.names)))
        else:
            rows = OrdinaryRows(points) if self.sx is None else OrthogonalRows(points)
        return Problem(rows, groups, self.constraints, self.method, self.starts, self.other_starts)

    def predict(self, x: Any, params: Floats, group: int = 0) -> Any:
        table, shape = self.model.table_of(x)
        return self.model.values(table, params[self.groups.columns[group]]).reshape(shape)[()]

    def gradients(self, x: Any, params: Floats, group: int = 0) -> dict[str, tuple[Floats, Floats]]:
        table, columns = self.model.table_of(x)[0], self.groups.columns[group]
        values = self.model.values(table, params[columns])
        slopes, finite = np.zeros((params.size, len(table))), np.isfinite(values)
        if finite.any():
            _, _, lower, upper, _ = self.groups.parameters
            own = self.parameters._replace(lower=lower[columns], upper=upper[columns])
            alone = self._replace(
                groups=Groups((), None, (), single_layout(columns.size), own),
                x=table[finite], y=values[finite], sx=None, sy=np.ones(finite.sum()),
                correlation=None, measured=None, offered=None,
            )  # fmt: skip
            slopes[np.ix_(columns, finite)] = Points(alone).jacobian(params[columns])
        slopes[:, ~finite] = np.nan
        return {self._name: (values, slopes)}

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        points = Points(self._replace(measured=~np.isnan(residuals)))
        return [
            self._series(points, group, span, params, residuals[points.rows[span]])
            for group, span in enumerate(points.spans())
        ]

    def _series(
        self, points: Points, group: int, span: slice, params: Floats, left: Floats
    ) -> Series:
        names, x, y, sy = (
            tuple(map(str, self.variables)),
            points.x[span],
            points.y[span],
            points.sy[span],
        )
        sx = [None] * len(names) if points.sx is None else list(points.sx[span].T)
        more = {} if points.correlation is None else {"correlation": points.correlation[span]}
        if self.kind == "implicit":
            return Series(names[1], names[0], x[:, 0], x[:, 1], sx[0], sx[1], left, group, **more)
        if self.kind == "curve":
            return Series(
                self._name, names[0], x[:, 0], y, sx[0], _unless_one(sy), left, group, **more
            )
        own = params[self.groups.columns[group]]
        for k, errors in enumerate(sx):
            if errors is not None and errors.any():
                moved = x + _STEP_IN_X * np.outer(errors, np.arange(len(sx)) == k)
                sy = np.hypot(sy, (self.model.values(moved, own) - (y - left)) / _STEP_IN_X)
        label = f"fitted {self._name}"
        return Series(self._name, label, y - left, y, None, _unless_one(sy), left, group)

    @property
    def _name(self) -> str:
        return str(self.variables[1]) if self.model.implicit else self.model.response

    def arguments(self) -> dict[str, Any]:
        model, x, y, sx, sy = self.model, self.x, self.y, self.sx, self.sy
        names = model.variables
        if model.implicit and model.response and sx is not None:  # the last variable came as y
            x, y, sx, sy, names = x[:, :-1], x[:, -1], sx[:, :-1], sx[:, -1], names[:-1]
        by_name = dict(zip(names, x.T, strict=True))
        forms = {VECTOR: x[:, 0], COLUMNS: x, ROWS: x.T, NAMED: by_name}
        given = {"model": model.given, "x": forms[model.form], "y": y, "sy": _shortest(sy)}
        given |= parameter_arguments(self.parameters, self.groups)
        given |= {"loss": self.loss.name, "loss_scale": self.loss.scale, "starts": self.starts}
        given |= {"absolute_sigma": self.absolute_sigma}
        given["constraints"] = list(self.constraints.texts if self.constraints else ())
        if model.implicit and not model.response:
            given |= {"y": None, "sy": 1}
        if self.groups.of_row is not None:
            labels = [*self.groups.labels, None]
            given["group"] = [labels[index] for index in self.groups.of_row.tolist()]
        if self.port == "nonlin":
            given |= {"method": self.method, "cov_y": self.cov_y}
            given["sy"] = 1 if self.cov_y is not None else given["sy"]
        else:
            given["sx"] = 0 if sx is None else dict(zip(names, map(_shortest, sx.T), strict=True))
            given["correlation"] = 0 if self.correlation is None else self.correlation
        for argument, (name, values) in self.sources.items():
            by_name[name], given[argument] = given[argument] if values is None else values, name
        return given

    def description(self) -> list[tuple[str, str]]:
        model, labels, lines = self.model, self.groups.labels, []
        text = model.given if isinstance(model.given, str) else "a function"
        variables = ", ".join(map(str, model.variables))
        response = self.sources["y"][0] if "y" in self.sources else model.response
        lines = [
            ("model", text),
            ("columns", variables if model.implicit else f"{response} against {variables}"),
        ]
        lines.append(("errors", self._errors()))
        if labels:
            source = f" by {self.sources['group'][0]}" if "group" in self.sources else ""
            local = ", ".join(self.groups.local) or "none"
            lines.append(("groups", f"{len(labels)}{source}; local parameters: {local}"))
        if self.constraints:
            lines.append(("constraints", "; ".join(self.constraints.texts)))
        if self.measured is not None:
            missing = np.count_nonzero(~self.measured)
            lines.append(("rows left out", f"{missing} of {self.y.size}, for missing values"))
        return lines

    def _errors(self) -> str:
        used = slice(None) if self.measured is None else self.measured

        def told(argument: str, values: Floats) -> str:
            if argument in self.sources:
                return f"{argument} from {self.sources[argument][0]}"
            least, most = values[used].min(), values[used].max()
            return (
                f"{argument} = {least:g}"
                if least == most
                else f"{argument} from {least:g} to {most:g}"
            )

        parts = [] if self.sx is None else [told("sx", self.sx)]
        if not self.model.implicit:
            parts.append(
                told("sy", self.sy) if self.cov_y is None else "the covariance matrix cov_y"
            )
        parts += [] if self.correlation is None else [told("correlation", self.correlation)]
        scale = "taken as absolute" if self.absolute_sigma else "scaled by the residuals"
        return f"{', '.join(parts)}; {scale}"


def _unless_one(sigma: Floats) -> Floats | None:
    return None if (sigma == 1.0).all() else sigma


def _shortest(values: Floats) -> Any:
    return float(values[0]) if (values == values[0]).all() else values
