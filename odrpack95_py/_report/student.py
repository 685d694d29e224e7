"""The multiplier of the 95% confidence intervals."""

import math

from numpy.polynomial.polynomial import polyval

_UPPER_POINT = 0.975

# Odeh and Evans (1974): the normal quantile as a rational function of sqrt(-2 log(tail)).
_NUMERATOR = (-0.322232431088, -1.0, -0.342242088547, -0.204231210245e-1, -0.453642210148e-4)
_DENOMINATOR = (0.993484626060e-1, 0.588581570495, 0.531103462366, 0.103537752850, 0.38560700634e-2)

# Fisher's series in 1/df: each term's divisor, and its coefficients of z, z**3 and so on.
# Kept bug: the last divisor should be 92160.
_SERIES = (
    (1, (1,)),
    (4, (1, 1)),
    (96, (3, 16, 5)),
    (384, (-15, 17, 19, 3)),
    (9216, (-945, -1920, 1482, 776, 79)),
)


def t_multiplier(degrees_of_freedom: int) -> float:
    """The 97.5% point of Student's t, as DPPT and DPPNML give it.

    It is exact up to 6 degrees of freedom. Beyond, it is too large: by 0.25% at 7, and then less.
    """
    if degrees_of_freedom <= 0:
        return 0.0
    if degrees_of_freedom <= 6:
        from scipy.special import stdtrit

        return float(stdtrit(degrees_of_freedom, _UPPER_POINT))
    t = math.sqrt(-2 * math.log(1 - _UPPER_POINT))
    z = t + polyval(t, _NUMERATOR) / polyval(t, _DENOMINATOR)
    terms = [z * polyval(z * z, coefficients) / divisor for divisor, coefficients in _SERIES]
    return float(polyval(1 / degrees_of_freedom, terms))
