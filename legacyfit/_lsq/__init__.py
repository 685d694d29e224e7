"""The least-squares engine of every `fit`.

A fit has its `parameters`, `groups`, `loss` and `constraints`, describes its residuals as a
subclass of `Rows`, and hands the `Problem` to `solve`. Every problem reduces to R
factors (`factor`).

`restarts` decides which searches to make. Each is the one compiled `search`, which takes a bounded
and constrained `step` by one of the `step_rules`, and is called through a `minimiser`. `optimality`
settles whether a doubtful end is a minimum, and `covariance` says what the data determine.
"""

from legacyfit._lsq.constraints import Constraints
from legacyfit._lsq.groups import Groups
from legacyfit._lsq.loss import Loss, r_factor
from legacyfit._lsq.minimiser import Problem, minimise
from legacyfit._lsq.restarts import Solution, solve
from legacyfit._lsq.rows import Point, Rows

__all__ = [
    "Constraints",
    "Groups",
    "Loss",
    "Point",
    "Problem",
    "Rows",
    "Solution",
    "minimise",
    "r_factor",
    "solve",
]
