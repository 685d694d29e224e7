"""INFO in a sentence."""

from odrpack95_py._kernels import codes
from odrpack95_py._original.arguments import arrays_in_code

_ENDINGS = {
    0: "no iteration was asked for",
    1: "the sum of squares converged",
    2: "the parameters converged",
    3: "the sum of squares and the parameters converged",
    4: "the iteration limit was reached",
}
_RANKS = {1: "the Jacobian is rank deficient", 2: "the Jacobian has rank zero"}

# By the first digit of INFO, and then by the place and the bits of a later digit.
_FAULTS = {
    1: {
        (1000, 1): "there are no points",
        (100, 1): "x has no columns",
        (10, 1): "beta must have at least one free parameter, and no more than there are points",
        (1, 1): "y has no columns",
    },
    3: {
        (1000, 1): "stpb must be positive",
        (1000, 2): "stpd must be positive",
        (100, 1): "sclb must be positive",
        (100, 2): "scld must be positive",
        (10, 1): "we must be positive semidefinite",
        (10, 2): "we gives weight to fewer points than there are free parameters",
        (1, 1): "wd must be positive definite",
    },
    4: {(1000, 1): "fjacb appears to be wrong", (100, 1): "fjacd appears to be wrong"},
    7: {
        (1000, 1): "job asks for delta, which was not given",
        (100, 1): "a restart needs work",
        (10, 1): "a restart needs iwork",
    },
    9: {
        (1000, 1): "lower is above upper",
        (100, 1): "beta is outside its bounds",
        (10, 1): "lower and upper are too close to estimate ndigit",
        (10, 2): "lower and upper are too close for a difference",
    },
}
_STOPS = {
    codes.FJACD_IN_OLS: "the model set FJACD in an ordinary least-squares fit",
    codes.STOPPED: "the model stopped the fit, or refused a point that a derivative needs",
    codes.STOPPED_AT_START: "the model refused the starting values",
    codes.STOPPED_IN_DIGITS: "the model refused a point while ndigit was estimated",
    codes.STOPPED_IN_CHECK: "the model refused a point while its derivatives were checked",
}
_BREAKDOWN = "the arithmetic broke down: look for NaN, a discontinuity, or poor scales or weights"


def describe(info: int, *, at_bound: bool, not_finite: bool) -> str:
    """Return what `info` means, with two warnings that it has no digit for."""
    if info >= codes.WRONG_SHAPE:
        return f"the shape of {' and '.join(arrays_in_code(info))} is too small for the problem"
    kind = info // 10000
    if kind in _FAULTS:
        faults = _FAULTS[kind].items()
        return "; ".join(text for (place, bit), text in faults if info // place % 10 & bit)
    if kind:
        return _STOPS.get(info, _BREAKDOWN)
    warnings = [
        "the derivatives are questionable" * (info // 1000),
        "the model refused the last point" * (info // 100 % 10),
        "the model was not finite at the last point" * not_finite,
        _RANKS.get(info // 10 % 10, ""),
        "a parameter is at a bound, where ODRPACK95 can stop short of the minimum" * at_bound,
    ]
    warning = " and ".join(filter(None, warnings))
    return _ENDINGS[info % 10] + (warning and f", but {warning}")
