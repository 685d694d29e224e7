"""The arguments `sy`, `noise`, `absolute_sigma`, `loss` and `loss_scale`."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, as_floats, as_number, suggestion
from legacyfit._errors import InputError, Message, Option
from legacyfit._formula import Formula, parse
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._lsq.error_model import FITTED_VALUE, Distribution, ErrorModel, Scale
from legacyfit._lsq.loss import LINEAR, NAMES, SQUARES, Loss

ESTIMATE = "estimate"

_DISTRIBUTIONS = {distribution.name.lower(): distribution for distribution in Distribution}


class Stated(NamedTuple):
    """What the arguments say of the errors of one measured quantity."""

    distribution: Distribution
    has_sy: bool  # as numbers or as a formula
    is_estimated: bool = False  # sy is "estimate"
    formula: Formula | None = None


def read_loss(loss: Any, loss_scale: Any) -> Loss:
    """Check the two arguments. Without `loss_scale` a robust loss has the scale NaN."""
    if not (isinstance(loss, str) and loss in NAMES):
        names = ", ".join(map(repr, NAMES))
        raise InputError(f"loss must be one of {names}, not {loss!r}{suggestion(str(loss), NAMES)}")
    scale = math.nan
    if loss_scale is not None:
        scale = as_number("loss_scale", loss_scale)
    if scale <= 0.0:
        raise InputError(f"loss_scale must be positive, not {scale:g}")
    if loss == "linear":
        return SQUARES
    return Loss(NAMES.index(loss), scale)


def read_distribution(noise: Any, name: str = "noise") -> Distribution:
    """Check one value of `noise`."""
    if isinstance(noise, str) and noise.lower() in _DISTRIBUTIONS:
        return _DISTRIBUTIONS[noise.lower()]
    known = ", ".join(map(repr, _DISTRIBUTIONS))
    hint = suggestion(str(noise), _DISTRIBUTIONS)
    raise InputError(f"{name} must be one of {known}, not {noise!r}{hint}")


def noise_option(distribution: Distribution) -> Option:
    """Return how a message names this value of `noise`."""
    return Option("noise", distribution.name.lower())


def read_stated(distribution: Distribution, sy: Any, name: str = "sy") -> Stated:
    """Tell the kinds of `sy` apart. A column's name has been replaced by its values."""
    if sy is None:
        return Stated(distribution, False)
    if distribution is Distribution.POISSON:
        refuse_combination(noise_option(distribution), name, "a count's variance is its mean")
    if not isinstance(sy, str):
        return Stated(distribution, True)
    if sy == ESTIMATE:
        return Stated(distribution, False, is_estimated=True)
    formula = parse(sy, f"{name} is not the name of a column, and as a formula it")
    if formula.right is not None:
        raise InputError(f"{name} must be a right-hand side alone, such as {formula.right.text!r}")
    return Stated(distribution, True, formula=formula)


def check_sy_names(formula: Formula, variables: Collection[str], params: Sequence[str]) -> None:
    """Refuse a name in a formula for sy that means nothing, or two things."""
    try:
        refuse_unknown_names(formula, (FITTED_VALUE, *variables), params)
    except InputError as error:
        if formula.text.isidentifier():
            raise InputError(f"sy is not a column's name or {ESTIMATE!r}; ", error) from None
        raise InputError("in sy, ", error) from None
    if FITTED_VALUE in formula.names and FITTED_VALUE in (*variables, *params):
        raise InputError(f"in sy, {FITTED_VALUE!r} is the fitted value; rename your own")


def error_models(
    stated: Mapping[str, Stated], absolute_sigma: bool, has_own_parameters: bool, loss: Loss
) -> dict[str, ErrorModel]:
    """Decide for each quantity whether the scale of its errors is known, or whose it is."""
    if absolute_sigma:
        estimated = [one.is_estimated for one in stated.values()]
        if any(estimated) and not any(one.has_sy for one in stated.values()):
            cause = "that needs a known sy"
            refuse_combination(Option("sy", ESTIMATE), Option("absolute_sigma", True), cause)
    models = {}
    for quantity, one in stated.items():
        if loss.kind != LINEAR:
            _refuse_robust_likelihood(one, has_own_parameters, loss)
        if one.is_estimated:
            scale = Scale.OWN
        elif absolute_sigma or has_own_parameters or one.distribution is Distribution.POISSON:
            scale = Scale.KNOWN
        elif one.has_sy or len(stated) == 1:
            scale = Scale.SHARED
        else:  # the quantities may have any units
            scale = Scale.OWN
        models[quantity] = ErrorModel(one.distribution, scale, one.formula)
    return models


def stored_sy(model: ErrorModel, numbers: Floats) -> Any:
    """Return the `sy` that gives this error model again."""
    if model.formula is not None:
        return model.formula.text
    if model.distribution is Distribution.POISSON:
        return None
    if model.scale is Scale.OWN:
        return ESTIMATE
    return shortest(numbers)


def shortest(values: Floats) -> Any:
    """Return one number in place of many equal ones."""
    if (values == values[0]).all():
        return float(values[0])
    return values


def refuse_combination(first: Option | Message | str, second: object, cause: str) -> None:
    """Refuse two arguments that have no meaning together."""
    raise InputError(first, " cannot be combined with ", second, f": {cause}")


def require_possible(distribution: Distribution, name: str, y: Floats, used: Any = True) -> None:
    """Refuse a measurement that the distribution cannot give."""
    if distribution is Distribution.POISSON:
        is_impossible = y < 0.0
        wanted = "counts, which are not negative; fit a background, and do not subtract it"
    elif distribution is Distribution.LOGNORMAL:
        is_impossible = y <= 0.0
        wanted = "positive values"
    else:
        return
    is_impossible &= used
    if is_impossible.any():
        row = is_impossible.argmax()
        place = f"{name} is {y[row]:g} at point {row}, but "
        raise InputError(place, noise_option(distribution), f" needs {wanted}")


def read_sigma(
    name: str, value: ArrayLike, measured: NDArray[np.bool_], may_be_zero: bool = False
) -> Floats:
    """Return standard deviations in the shape of `measured`, checked wherever that is true."""
    sigma = as_floats(name, value)
    is_one_number = sigma.ndim == 0
    if is_one_number:
        sigma = np.full(measured.shape, sigma)
    elif sigma.squeeze().shape != measured.squeeze().shape:
        wanted = f"one number or have the shape {measured.shape}"
        raise InputError(f"{name} must be {wanted}, not {sigma.shape}")
    sigma = sigma.reshape(measured.shape)
    if may_be_zero:
        is_usable = sigma >= 0.0
        wanted = "finite and not negative"
    else:
        is_usable = sigma > 0.0
        wanted = "finite and positive"
    is_bad = measured & ~(is_usable & (sigma < math.inf))
    if is_bad.any():
        row = is_bad.argmax()
        place = name
        if not is_one_number:
            place += f"[{row}]"
        raise InputError(f"{place} is {sigma[row]}, but {name} must be {wanted}")
    return sigma


def without_error_parameters(
    function: Callable[..., Any], names: Sequence[str], error_parameters: Collection[str]
) -> Callable[..., Any]:
    """Let a function whose last argument is `params` take all `names`, and see only its own."""
    if not error_parameters:
        return function
    own = np.flatnonzero([name not in error_parameters for name in names])

    def with_own_parameters(*arguments: Any) -> Any:
        return function(*arguments[:-1], arguments[-1][own])

    return with_own_parameters


def _refuse_robust_likelihood(stated: Stated, has_own_parameters: bool, loss: Loss) -> None:
    cause = "that needs a likelihood, and a robust loss is none"
    if stated.distribution is Distribution.POISSON:
        refuse_combination(noise_option(stated.distribution), Option("loss", loss.name), cause)
    if stated.formula is not None and has_own_parameters:
        refuse_combination("a parameter of sy", Option("loss", loss.name), cause)
