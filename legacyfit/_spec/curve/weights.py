"""How the arguments on a curve's errors go together: their defaults, and what is refused."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, Option
from legacyfit._formula import compile_formulas
from legacyfit._lsq.error_model import Distribution
from legacyfit._spec.arguments import CurveArguments
from legacyfit._spec.curve.gaps import Coverage
from legacyfit._spec.curve.model import CurveModel
from legacyfit._spec.curve.sigmas import (
    Mask,
    Sigmas,
    read_correlation,
    read_covariance,
    read_sigmas,
    where_measured,
)
from legacyfit._spec.curve.transform import Transform
from legacyfit._spec.errors import (
    ESTIMATE,
    Stated,
    noise_option,
    refuse_combination,
    require_possible,
    shortest,
)

LEAST_SIZE = 1e-150  # of numbers that can be squared


class Weights(NamedTuple):
    """The fields of `CurveSpec` that describe the errors, and the `y` that has them."""

    stated: Stated
    y: Floats
    sigmas: Sigmas
    correlation: Floats | None
    cov_y: Floats | None
    as_given: dict[str, Any]


def read_weights(
    given: CurveArguments,
    stated: Stated,
    model: CurveModel,
    columns: Collection[Any],
    y: Floats,
    sy_columns: dict[str, Floats],
    coverage: Coverage,
) -> Weights:
    """Check `sx`, `sy`, `correlation` and `cov_y` for the rows that are measured."""
    measured = coverage.measured
    as_given: dict[str, Any] = {}
    sy = given.sy
    if stated.formula is not None and len(sy_columns) == len(stated.formula.names):
        as_given["sy"] = sy
        sy = _known_beforehand(stated, sy_columns)
        stated = stated._replace(formula=None)
    elif sy is None or isinstance(sy, str):
        sy = 1.0
    cov_y = None
    if given.cov_y is not None:
        if given.sy is not None:
            raise InputError("cov_y takes the place of sy; give only one of them")
        cov_y = read_covariance(given.cov_y, y.size, measured)
        sy = np.sqrt(np.abs(cov_y.diagonal()))
    sigmas = read_sigmas(model, columns, _sx_or_default(given, stated), sy, measured, y.size)
    is_count = stated.distribution is Distribution.POISSON  # that is refused for its own cause
    if sigmas.sx is not None:
        if given.sx is not None and given.sy is None and not is_count:
            _require_sy(model, sigmas.sx, measured)
        if coverage.unread:
            sigmas.sx[:, coverage.unread] = 0.0
    correlation = read_correlation(model, given.correlation, sigmas, measured)
    weights = Weights(stated, y, sigmas, correlation, cov_y, as_given)
    is_plain = stated.distribution is Distribution.NORMAL and stated.formula is None
    if not is_plain or stated.is_estimated:
        _refuse_meaningless(weights, model)
        require_possible(stated.distribution, "y", y, where_measured(measured))
    if model.transform is not None:
        weights = _transformed(weights, model.transform, measured)
    if not model.implicit and not abs(y[0]) >= LEAST_SIZE * sigmas.sy[0]:
        _require_in_range(weights, measured)
    return weights


def _known_beforehand(stated: Stated, columns: dict[str, Floats]) -> Any:
    """Return the values of a formula for sy that reads only the data."""
    assert stated.formula is not None
    program = compile_formulas((stated.formula,), tuple(columns), ())
    with np.errstate(all="ignore"):
        if not columns:
            return program.evaluate(np.empty(0), np.empty(0)).item()
        return program.evaluate(np.column_stack(list(columns.values())), np.empty(0))[0]


def _sx_or_default(given: CurveArguments, stated: Stated) -> Any:
    """None is for a port that cannot move x. Without any errors, distances are perpendicular."""
    if not given.moves_x:
        return None
    if given.sx is not None:
        return given.sx
    if given.sy is None and stated.distribution is Distribution.NORMAL:
        return 1.0
    if isinstance(given.sy, int | float) and given.sy == 0:  # then any common sx gives the same fit
        return 1.0
    return 0.0


def _require_sy(model: CurveModel, sx: Floats, measured: Mask) -> None:
    """Any default for sy beside errors in x would make the fit depend on the unit of y."""
    if not model.response:
        return
    if model.implicit:
        sx = sx[:, :-1]
    if (sx.any(axis=1) & where_measured(measured)).any():
        raise InputError(
            "sx is given but sy is not; give the errors of y too, or ",
            Option("sy", 0),
            " if y is exact",
        )


def _refuse_meaningless(weights: Weights, model: CurveModel) -> None:
    """Only normal errors of a known size go with an implicit model, or with `cov_y`."""
    stated = weights.stated
    if stated.formula is not None:
        option = Option("sy", stated.formula.text)
    elif stated.distribution is not Distribution.NORMAL:
        option = noise_option(stated.distribution)
    else:
        option = Option("sy", ESTIMATE)
    if model.implicit:
        refuse_combination(option, "an implicit model", "that has no fitted y")
    if weights.sigmas.sx is not None and stated.distribution is Distribution.POISSON:
        refuse_combination(option, "sx", "a count has no distance from a curve")
    if weights.sigmas.sx is not None and stated.is_estimated:
        refuse_combination(Option("sy", ESTIMATE), "sx", "name a parameter for it, as sy='s'")
    if weights.cov_y is not None:
        refuse_combination(option, "cov_y", "that describes normal errors")
    is_normal = stated.distribution is Distribution.NORMAL and stated.formula is None
    if model.transform is not None and not is_normal:
        refuse_combination(option, f"{model.transform.text} on the left", "put y there alone")


def _transformed(weights: Weights, transform: Transform, measured: Mask) -> Weights:
    """Carry y to the left side of the formula, and its errors with the slope of that."""
    y, slopes = transform.apply(weights.y)
    has_errors = weights.stated.has_sy or weights.cov_y is not None
    is_bad = ~np.isfinite(y)
    wanted = "a value"
    if has_errors and not (is_bad & where_measured(measured)).any():
        is_bad = ~np.isfinite(slopes) | (slopes == 0.0)
        wanted = "a slope that can carry the error of y"
    is_bad &= where_measured(measured)
    if is_bad.any():
        row = is_bad.argmax()
        place = f"y is {weights.y[row]:g} at point {row}"
        raise InputError(f"{place}, but must be where {transform.text} has {wanted}")
    sigmas = weights.sigmas
    cov_y = weights.cov_y
    as_given: dict[str, Any] = {"y": weights.y}
    if cov_y is not None:
        as_given["cov_y"] = cov_y.copy()
        cov_y = np.outer(slopes, slopes) * cov_y
    elif weights.stated.has_sy:
        as_given["sy"] = weights.as_given.get("sy", shortest(sigmas.sy))
    elif not weights.stated.is_estimated:
        as_given["sy"] = None
    if has_errors:
        sigmas = sigmas._replace(sy=np.abs(slopes) * sigmas.sy, are_uniform=False)
    return weights._replace(y=y, sigmas=sigmas, cov_y=cov_y, as_given=as_given)


def _require_in_range(weights: Weights, measured: Mask) -> None:
    """The sum of squares would underflow, and the standard errors with it."""
    if weights.stated.distribution is not Distribution.NORMAL or weights.stated.formula:
        return
    sy = weights.sigmas.sy
    with np.errstate(all="ignore"):
        size = np.abs(weights.y / sy).max(where=where_measured(measured), initial=0.0)
    if 0.0 < size < LEAST_SIZE:
        raise InputError(
            f"y/sy is at most {size:g}, and its squares underflow; give sy, or use other units"
        )
