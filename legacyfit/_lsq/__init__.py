"""The least-squares engine of every `fit`.

A fit reads its `parameters`, `groups`, `loss` and `constraints`, describes its residuals as a
subclass of `Rows`, and hands the `Problem` to `solve`. Every problem reduces to R
factors (`factor`).

`restarts` decides which searches to make. Each is the one compiled `search`, which takes a bounded
and constrained `step` by one of the `step_rules`, and is called through a `minimiser`. `optimality`
settles whether a doubtful end is a minimum, and `covariance` says what the data determine.
"""

from legacyfit._lsq.constraints import Constraints, read_constraints
from legacyfit._lsq.groups import Groups, parameter_arguments, read_grouped_parameters, read_groups
from legacyfit._lsq.loss import Loss, r_factor, read_loss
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
    "parameter_arguments",
    "r_factor",
    "read_constraints",
    "read_grouped_parameters",
    "read_groups",
    "read_loss",
    "solve",
]
