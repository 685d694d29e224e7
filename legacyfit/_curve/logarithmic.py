"""Lognormal errors of y beside errors in x: distances are measured to the curve's logarithm."""

import dataclasses
import functools
from typing import Any, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.orthogonal import OrthogonalRows
from legacyfit._curve.points import Points
from legacyfit._errors import InputError
from legacyfit._formula import Program, compile_tape
from legacyfit._formula.lowering import parameter, variable
from legacyfit._formula.tape import Tape
from legacyfit._spec import CurveSpec


class LogarithmicRows(OrthogonalRows):
    """The orthogonal rows of log(y). Their likelihood is that of y."""

    def __init__(self, points: Points) -> None:
        super().__init__(Points(in_logarithms(points.spec)))
        self.log_sy += float(self._points.y.sum())
        self._given = points

    def refuse_start(self, params: Floats) -> NoReturn:
        values = self._given.y - self._given.residuals(params)
        if (wrong := np.flatnonzero(values <= 0.0)).size:
            place = f"{values[wrong[0]]:g} at {self._given.place_of(wrong[0])}"
            need = "lognormal noise needs it to be positive"
            raise InputError(f"at the start the model is {place}, but {need}")
        super().refuse_start(params)


def in_logarithms(spec: CurveSpec) -> CurveSpec:
    """Return the spec with the logarithms of y and of the model."""
    code = spec.model.code
    if spec.model.is_formula:
        code = _logarithm_of_formula(code)
    else:
        code = functools.partial(_logarithm_of_function, code)
    with np.errstate(all="ignore"):  # in the rows that are left out
        y = np.log(spec.y)
    return dataclasses.replace(spec, model=spec.model._replace(code=code), y=y)


def _logarithm_of_formula(program: Program) -> Program:
    calculation = program.calculation
    tape = Tape()
    root = tape.apply("log", tape.copy(calculation.steps, calculation.roots[0], tape.name))
    variables = tuple(map(variable, range(calculation.variables)))
    params = tuple(map(parameter, range(calculation.params)))
    return compile_tape(tuple(tape.steps), (root,), variables, params)


def _logarithm_of_function(function: Any, x: Any, params: Floats) -> Floats:
    values = function(x, params)
    with np.errstate(all="ignore"):
        return np.log(values)
