"""The values of INFO and IDEVAL, and the limits of the arithmetic."""

import sys

EPSILON = sys.float_info.epsilon
HUGE = sys.float_info.max
SINGLE_EPSILON = 2.0**-23
SINGLE_HUGE = (2 - SINGLE_EPSILON) * 2.0**127

# How the iteration ended. The first two add up to 3.
SUM_CONVERGED = 1
PARAMETERS_CONVERGED = 2
ITERATION_LIMIT = 4

# Warnings that are added to the ending.
RANK_DEFICIENT = 10
RANK_ZERO = 20
LAST_POINT_REFUSED = 100
DOUBTFUL_DERIVATIVES = 1000

# Failures. Lower digits add detail to some of them.
FAILED = 10000
BAD_SIZE = 10000
BAD_VALUE = 30000
WD_NOT_DEFINITE = 30001
WE_NOT_SEMIDEFINITE = 30010
TOO_FEW_WEIGHTS = 30020
WRONG_DERIVATIVES = 40000
FJACD_IN_OLS = 50300
STOPPED = 51000
STOPPED_AT_START = 52000
STOPPED_IN_DIGITS = 53000
STOPPED_IN_CHECK = 54000
NUMERICAL_ERROR = 60000
DIFFERENCE_OUT_OF_BOUNDS = 60001
MISSING_ARRAY = 70000
BAD_BOUNDS = 90000
BOUNDS_TOO_CLOSE_FOR_DIGITS = 90010
BOUNDS_TOO_CLOSE_FOR_DIFFERENCES = 90020
WRONG_SHAPE = 100000
NOT_FINITE = -1  # not the original's: it becomes an InputError

# IDEVAL, which a model in compiled code finds in the callback's `t`.
FOR_DIFFERENCE = 1.0
FOR_STEP = 2.0
FOR_CHECK = 3.0
FOR_FJACB = 10.0
FOR_FJACD = 100.0

# In place of ISTOP, from a Fortran FCN that set FJACD in an ordinary least-squares fit.
WROTE_FJACD = -(2**31)
