"""How an iteration, and so a run, can end."""

IMPROVED = 0  # the run goes on

# The four endings of the listing.
CONVERGED = 1
NO_TAYLOR_STEP = 2  # IERR3 = 2
NO_DESCENT_STEP = 3  # IERR3 = 3
ITERATION_LIMIT = 4
LISTED = (CONVERGED, NO_TAYLOR_STEP, NO_DESCENT_STEP, ITERATION_LIMIT)

# Where the original divides by zero.
ZERO_PARAMETER = 5
IDLE_PARAMETER = 6
NO_PARABOLA = 7
NO_SPIRAL = 8

# Where the original loops for ever.
ENDLESS_SPIRAL = 9
ENDLESS_LAMBDA = 10

# Where the original computes with numbers that its machine cannot hold.
UNDEFINED_START = 11
UNDEFINED_DERIVATIVE = 12
OVERFLOWED_SUM = 13
