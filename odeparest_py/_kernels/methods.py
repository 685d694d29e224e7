"""MULTISTEP's procedure METHOD: the constants of its two families of formulas, orders 1 to 6."""

import numpy as np

ADAMS, GEAR = 0, 1
MAX_ORDER = 6

# For each order: the corrector's coefficients in Nordsieck form, and the error constants of the
# next higher order, of this one, and of the next lower.
_ADAMS = (
    ((1, 1), (12, 2, 1)),
    ((0.5, 1, 0.5), (24, 12, 1)),
    ((5 / 12, 1, 0.75, 1 / 6), (37.89, 24, 2)),
    ((0.375, 1, 11 / 12, 1 / 3, 1 / 24), (53.33, 37.89, 1)),
    ((251 / 720, 1, 25 / 24, 35 / 72, 5 / 48, 1 / 120), (70.08, 53.33, 0.3158)),
    ((95 / 288, 1, 137 / 120, 0.625, 17 / 96, 0.025, 1 / 720), (0, 70.08, 0.07407)),
)
_GEAR = (
    ((1, 1), (3, 2, 1)),
    ((2 / 3, 1, 1 / 3), (6, 4.5, 1)),
    ((6 / 11, 1, 6 / 11, 1 / 11), (9.167, 7.333, 0.5)),
    ((0.48, 1, 0.7, 0.2, 0.02), (12.5, 10.42, 0.1667)),
    ((120 / 274, 1, 225 / 274, 85 / 274, 15 / 274, 1 / 274), (15.98, 13.7, 0.04167)),
    ((180 / 441, 1, 58 / 63, 5 / 12, 25 / 252, 3 / 252, 1 / 1764), (0, 17.15, 0.008333)),
)

# Both are indexed [method, order].
COEFFICIENTS = np.zeros((2, MAX_ORDER + 1, MAX_ORDER + 1))
ERROR_CONSTANTS = np.zeros((2, MAX_ORDER + 1, 3))
HIGHER, SAME, LOWER = range(3)

for _method, _rows in ((ADAMS, _ADAMS), (GEAR, _GEAR)):
    for _order, (_coefficients, _constants) in enumerate(_rows, 1):
        COEFFICIENTS[_method, _order, : _order + 1] = _coefficients
        ERROR_CONSTANTS[_method, _order] = _constants
