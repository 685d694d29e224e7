"""The ``fit`` subcommand of the four commands.

A port's ``_fit_command`` takes the `options` that it offers, lets `curve` or `ode` turn them and
the table into a `Request`, and hands that to `output` with its own `fit`.
"""

from legacyfit._cli.fit import options
from legacyfit._cli.fit.curve import curve_request
from legacyfit._cli.fit.ode import ode_request
from legacyfit._cli.fit.output import fit_and_print

__all__ = ["curve_request", "fit_and_print", "ode_request", "options"]
