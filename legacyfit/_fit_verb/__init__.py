"""The ``fit`` verb of the four commands.

A port's ``_fit_verb`` takes the `options` that it offers, lets `curve` or `ode` turn them and the
table into a `Request`, and hands that to `output` with its own `fit`.
"""

from legacyfit._fit_verb import options
from legacyfit._fit_verb.curve import curve_request
from legacyfit._fit_verb.ode import ode_request
from legacyfit._fit_verb.output import fit_and_print

__all__ = ["curve_request", "fit_and_print", "ode_request", "options"]
