"""The ``fit`` subcommand of the four commands.

A port's `_fit_command` adds the `options` that it offers. `curve` or `ode` turns them and the table
into a `Request`: the arguments of `fit`, which alone checks them and knows their defaults. `run`
makes the fit, or one for `each` label, answers the questions of `estimates`, prints the `report`,
and writes the `outputs`.
"""

from legacyfit._cli.fit import options
from legacyfit._cli.fit.curve import curve_request
from legacyfit._cli.fit.ode import ode_request
from legacyfit._cli.fit.problem import is_problem, problem_request
from legacyfit._cli.fit.run import fit_and_print

__all__ = [
    "curve_request",
    "fit_and_print",
    "is_problem",
    "ode_request",
    "options",
    "problem_request",
]
