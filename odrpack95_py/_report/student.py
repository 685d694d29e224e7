"""The percent points of Student's t and of the normal distribution, as the original has them."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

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

# With t = sqrt(df) tan(z), the probability beyond a half is a multiple of a short sum of
# sines and cosines. For each df: that multiple's reciprocal, the sum's coefficients of
# sin(z) cos(z)**k, and the factor of its derivative, cos(z)**(df - 1). An odd df adds z.
_CLOSED_FORMS = {
    3: (math.pi, (0, 1), 2),
    4: (2, (1, 0, 1 / 2), 3 / 2),
    5: (math.pi, (0, 1, 0, 2 / 3), 8 / 3),
    6: (2, (1, 0, 1 / 2, 0, 3 / 8), 15 / 8),
}
_NEWTON_STEPS = 4  # the original computes a fifth, and does not use it


def normal_point(probability: float) -> float:
    """Return the normal quantile, to about eight digits (DPPNML)."""
    if probability == 0.5:
        return 0.0
    t = np.sqrt(-2 * np.log(min(probability, 1 - probability)))
    distance = float(t + polyval(t, _NUMERATOR) / polyval(t, _DENOMINATOR))
    return -distance if probability < 0.5 else distance


def student_point(probability: float, degrees_of_freedom: int) -> float:
    """Return the quantile of Student's t (DPPT).

    The 97.5% point is exact up to 6 degrees of freedom. Beyond, it is too large: by 0.25% at 7,
    and then less.
    """
    if degrees_of_freedom <= 0:
        return 0.0
    if degrees_of_freedom == 1:
        return float(-np.cos(math.pi * probability) / np.sin(math.pi * probability))
    if degrees_of_freedom == 2:
        spread = np.sqrt(probability * (1 - probability))
        return float(math.sqrt(2) / 2 * (2 * probability - 1) / spread)
    z = normal_point(probability)
    terms = [z * polyval(z * z, coefficients) / divisor for divisor, coefficients in _SERIES]
    estimate = float(polyval(1 / degrees_of_freedom, terms))
    if degrees_of_freedom in _CLOSED_FORMS:
        return _refined(estimate, probability, degrees_of_freedom)
    return estimate


def _refined(estimate: float, probability: float, degrees_of_freedom: int) -> float:
    reciprocal, coefficients, slope = _CLOSED_FORMS[degrees_of_freedom]
    root = math.sqrt(degrees_of_freedom)
    z = np.arctan(estimate / root)
    for _ in range(_NEWTON_STEPS):
        area = z * (degrees_of_freedom % 2) + np.sin(z) * polyval(np.cos(z), coefficients)
        excess = area - reciprocal * (probability - 0.5)
        z -= excess / (slope * np.cos(z) ** (degrees_of_freedom - 1))
    return float(root * np.sin(z) / np.cos(z))
