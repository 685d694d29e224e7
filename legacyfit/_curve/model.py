"""The model of a curve: which columns it reads, and whether it gives y or is implicit."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._curve.columns import NAMED, VECTOR, stack_for_prediction
from legacyfit._curve.functions import in_form
from legacyfit._curve.singularities import denominators, is_smooth, kinked_parameters
from legacyfit._errors import InputError
from legacyfit._formula import Formula, Program, compile_formulas, parse
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._runtime.callback import Callback, NativeModel
from legacyfit._runtime.evaluation import evaluate

Model = str | Callable[..., ArrayLike] | NativeModel


class CurveModel(NamedTuple):
    """A function of the `variables`: the `response`, or, if `implicit`, zero on the curve."""

    given: Model  # as the user wrote it
    code: Any  # a `Program`, or a function f(x, params) of x in the user's form
    form: str
    variables: tuple[str, ...]
    response: str  # if implicit, the variable whose values were given as y, or ""
    implicit: bool
    used: tuple[str, ...]  # the names in a formula
    is_formula: bool = False
    is_smooth: bool = False  # it is known to have no kink or jump
    denominators: Program | None = None  # those whose zeros move among the data
    kinked: tuple[int, ...] = ()  # the parameters that move a kink or a jump among them

    def open(self, params: int, points: int, parts: tuple[str, ...] = ("f",)) -> Callback:
        """Open the `parts` of a formula, or a function's values, at x of shape (points, m)."""
        m = len(self.variables)
        if self.is_formula:
            entries = 1 + params * ("fp" in parts) + m * ("fx" in parts)
            model, out = self.code.native(*parts), (entries, points)
            return Callback("model", model, "x, params", params=params, x=(points, m), out=out)
        model = in_form(self.code, self.form, self.variables)
        shape = (points,) if self.form == VECTOR and m == 1 else (points, m)
        return Callback("model", model, "x, params", params=params, x=shape, out=(points,))

    def values(self, x: Floats, params: Floats) -> Floats:
        """Return the values at the rows of x."""
        if self.is_formula:
            return self.code.evaluate(x, params)[0]
        out = np.empty(len(x))
        if len(x):
            callback = self.open(params.size, len(x))
            evaluate(callback.handle, 0.0, x.ravel(), np.array(params, float), out)
        return out

    def table_of(self, x: Any) -> tuple[Floats, tuple[int, ...]]:
        """Return a user's new x as rows, and the shape of the answer."""
        gave_y = self.implicit and self.response
        return stack_for_prediction(x, NAMED if gave_y else self.form, self.variables)


def read_model(
    model: Model,
    function: Any,
    form: str,
    columns: tuple[Any, ...],
    has_y: bool,
    params: tuple[str, ...],
) -> CurveModel:
    """Check the model against the names of the columns and of the parameters.

    Unless it is a formula, `function` is the model as ``f(x, params)``.
    """
    if isinstance(model, str):
        return _read_formula(model, form, columns, has_y, params)
    return CurveModel(model, function, form, columns, "y" if has_y else "", not has_y, params)


@functools.lru_cache(maxsize=256)
def _read_formula(
    text: str, form: str, columns: tuple[Any, ...], has_y: bool, params: tuple[str, ...]
) -> CurveModel:
    formula = parse(text)
    columns = tuple(name for name in columns if isinstance(name, str))
    response = _response(formula, columns, has_y, params)
    if form != NAMED and response in columns:
        raise InputError(f"{response!r} names both the response and a variable; rename the first")
    known = dict.fromkeys((*columns, response) if response else columns)
    refuse_unknown_names(formula, known, params)
    others = [name for name in columns if name != response]
    if formula.right is not None and formula.response == response not in formula.right.names:
        formula, implicit = formula.right, False
        if not has_y and response not in columns:
            raise InputError(f"y is None, and x has no column {response!r}")
    elif formula.right is not None:
        implicit = True
        if has_y and response not in formula.names:
            raise InputError(f"the left of {text!r} must name the response, as in 'y = a + b*x'")
    else:
        implicit = not has_y or (response in formula.names and response not in columns)
        others = others if implicit else list(columns)

    variables = [name for name in others if form != NAMED or name in formula.all_names]
    if implicit and response:
        variables.append(response)
    # A constant model still needs a column, to tell how many points there are.
    variables = variables or [name for name in others if name not in params][:1]
    if not variables:
        raise InputError(f"x has no column for {text!r} to depend on")
    names = tuple(variables)
    program = compile_formulas((formula,), names, params)
    return CurveModel(
        text, program, form, names, response, implicit, formula.all_names, True, is_smooth(formula),
        denominators(formula, names, params), kinked_parameters(formula, names, params),
    )  # fmt: skip


def _response(
    formula: Formula, columns: tuple[str, ...], has_y: bool, params: tuple[str, ...]
) -> str:
    """Return what the formula calls the response; "" if there is none."""
    alone = formula.response
    if alone is not None and alone not in params:
        assert formula.right is not None
        return alone if has_y or alone not in formula.right.names else ""
    if not has_y:
        return ""
    on_the_left = () if formula.left is None else formula.left.names
    unknown = [name for name in on_the_left if name not in columns and name not in params]
    if "y" not in formula.names and len(unknown) == 1:
        return unknown[0]
    return "y" if "y" not in params else "response"
