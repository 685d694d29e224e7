"""The model of a curve: which columns it reads, and whether it gives y or is implicit."""

import functools
import re
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._formula import Formula, Program, compile_formulas, parse
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.evaluation import evaluate
from legacyfit._spec.arguments import CurveFunction
from legacyfit._spec.curve.columns import NAMED, VECTOR, stack_for_prediction
from legacyfit._spec.curve.functions import in_form
from legacyfit._spec.curve.singularities import denominators, is_smooth, kinked_parameters
from legacyfit._spec.curve.transform import Transform
from legacyfit._spec.tables import columns_of, is_table


class CurveModel(NamedTuple):
    """A function of the `variables`: the `response`, or, if `implicit`, zero on the curve."""

    given: str | CurveFunction  # as the user wrote it
    code: Any  # a `Program`, or a function f(x, params) of x in the user's form
    form: str
    variables: tuple[str, ...]
    response: str  # if implicit, the variable whose values were given as y, or ""
    implicit: bool
    used: tuple[str, ...]  # the names in a formula
    columns_read: set[str]  # the named columns that a function has read so far
    is_formula: bool = False
    is_smooth: bool = False  # it is known to have no kink or jump
    denominators: Program | None = None  # those whose zeros move among the data
    kinked: tuple[int, ...] = ()  # the parameters that move a kink or a jump among them
    transform: Transform | None = None  # the function of the response that the model gives

    def open(self, params: int, points: int, parts: tuple[str, ...] = ("f",)) -> Callback:
        """Open the `parts` of a formula, or a function's values, at x of shape (points, m)."""
        m = len(self.variables)
        shape: tuple[int, ...] = points, m
        if self.is_formula:
            out = 1 + params * ("fp" in parts) + m * ("fx" in parts), points
            model = self.code.native(*parts)
            return Callback("model", model, "x, params", params=params, x=shape, out=out)
        model = in_form(self.code, self.form, self.variables, self.columns_read)
        if self.form == VECTOR and m == 1:
            shape = (points,)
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

    def has_read(self, variable: str) -> bool:
        """False for a named column that a function has been offered, and has left alone."""
        return not self.columns_read or variable in self.columns_read

    def table_of(self, x: Any) -> tuple[Floats, tuple[int, ...]]:
        """Return a user's new x as rows, and the shape of the answer."""
        if self.columns_read and is_table(x):
            unread = [name for name in self.variables if not self.has_read(name)]
            x = dict.fromkeys(unread, np.nan) | columns_of(x)
        elif self.columns_read and sum(map(self.has_read, self.variables)) == 1:
            x = {name: x if self.has_read(name) else np.nan for name in self.variables}
        if self.implicit and self.response:
            return stack_for_prediction(x, NAMED, self.variables)
        return stack_for_prediction(x, self.form, self.variables)


def is_model_name(model: str, start: Any) -> bool:
    """A single word is a name, unless it is the formula of a constant."""
    if start is None and re.fullmatch(r"[A-Za-z]{2,}[ -][A-Za-z]{2,}", model):  # "damped sine"
        return True
    return model.isidentifier() and not (hasattr(start, "keys") and model in start.keys())  # noqa: SIM118


def function_model(
    given: CurveFunction, function: Any, form: str, columns: tuple[Any, ...], has_y: bool
) -> CurveModel:
    """`function` is the `given` one as ``f(x, params)``. Without y it is implicit."""
    if has_y:
        return CurveModel(given, function, form, columns, "y", False, (), set())
    return CurveModel(given, function, form, columns, "", True, (), set())


@functools.lru_cache(maxsize=256)
def formula_model(
    text: str,
    form: str,
    columns: tuple[Any, ...],
    has_y: bool,
    params: tuple[str, ...],
    moves_x: bool,
) -> CurveModel:
    """Check a formula against the names of the columns and of the parameters.

    A fit that `moves_x` takes ``log(y) = ...`` as an implicit model, like any other equation.
    """
    formula = parse(text)
    columns = tuple(name for name in columns if isinstance(name, str))
    transformed = ""
    if not moves_x:
        transformed = _transformed_response(formula, params)
    response = transformed or _response(formula, columns, has_y, params)
    if form != NAMED and response in columns:
        raise InputError(f"{response!r} names both the response and a variable; rename the first")
    refuse_unknown_names(formula, dict.fromkeys(filter(None, (*columns, response))), params)
    others = [name for name in columns if name != response]
    transform = None
    if formula.left is None or formula.right is None:
        implicit = not has_y or (response in formula.names and response not in columns)
        if not implicit:
            others = list(columns)
    elif transformed or formula.response == response not in formula.right.names:
        if not has_y and response not in columns:
            raise InputError(f"y is None, and x has no column {response!r}")
        if transformed:
            program = compile_formulas((formula.left,), (response,), ())
            transform = Transform(formula.left.text, program)
        formula = formula.right
        implicit = False
    else:
        if has_y and response not in formula.names:
            raise InputError(f"the left of {text!r} must name the response, as in 'y = a + b*x'")
        implicit = True

    variables = [name for name in others if form != NAMED or name in formula.all_names]
    if implicit and response:
        variables.append(response)
    # A constant model still needs a column, to tell how many points there are.
    names = tuple(variables or [name for name in others if name not in params][:1])
    if not names:
        raise InputError(f"x has no column for {text!r} to depend on")
    return CurveModel(
        given=text,
        code=compile_formulas((formula,), names, params),
        form=form,
        variables=names,
        response=response,
        implicit=implicit,
        used=formula.all_names,
        columns_read=set(),
        is_formula=True,
        is_smooth=is_smooth(formula),
        denominators=denominators(formula, names, params),
        kinked=kinked_parameters(formula, names, params),
        transform=transform,
    )


def _transformed_response(formula: Formula, params: tuple[str, ...]) -> str:
    """Return the one name in a left side such as log(y), or else ""."""
    if formula.left is None or formula.right is None or formula.response is not None:
        return ""
    if len(formula.left.names) != 1:
        return ""
    [name] = formula.left.names
    if name in params or name in formula.right.names:
        return ""
    return name


def _response(
    formula: Formula, columns: tuple[str, ...], has_y: bool, params: tuple[str, ...]
) -> str:
    """Return what the formula calls the response; "" if there is none."""
    alone = formula.response
    if alone is not None and alone not in params:
        assert formula.right is not None
        if has_y or alone not in formula.right.names:
            return alone
    if not has_y:
        return ""
    if formula.left is not None and "y" not in formula.names:
        unknown = [name for name in formula.left.names if name not in (*columns, *params)]
        if len(unknown) == 1:
            return unknown[0]
    if "y" in params:
        return "response"
    return "y"
