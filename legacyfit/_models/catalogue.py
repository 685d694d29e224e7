"""The named models."""

import math

from legacyfit._models import curves, peaks, waves
from legacyfit._models.model import NamedModel

_POSITIVE = (0.0, math.inf)

NAMED_MODELS = {
    "line": NamedModel(
        "intercept + slope*x",
        ("intercept", "slope"),
        curves.line,
        levels=("intercept",),
        sizes=("slope",),
    ),
    "exponential": NamedModel(
        "amplitude*exp(-rate*x) + offset",
        ("amplitude", "rate", "offset"),
        curves.exponential,
        sizes=("amplitude",),
        at_origin=("amplitude",),
        rates=("rate",),
    ),
    "biexponential": NamedModel(
        "amplitude1*exp(-rate1*x) + amplitude2*exp(-rate2*x) + offset",
        ("amplitude1", "rate1", "amplitude2", "rate2", "offset"),
        curves.biexponential,
        sizes=("amplitude1", "amplitude2"),
        at_origin=("amplitude1", "amplitude2"),
        rates=("rate1", "rate2"),
    ),
    "power": NamedModel(
        "coefficient*x^exponent",
        ("coefficient", "exponent"),
        curves.power,
        levels=(),
        sizes=("coefficient",),
    ),
    "gaussian": NamedModel(
        "height*exp(-0.5*((x - center)/sigma)^2) + offset",
        ("height", "center", "sigma", "offset"),
        peaks.gaussian,
        sizes=("height",),
    ),
    "lorentzian": NamedModel(
        "height/(1 + ((x - center)/gamma)^2) + offset",
        ("height", "center", "gamma", "offset"),
        peaks.lorentzian,
        sizes=("height",),
    ),
    "voigt": NamedModel(
        "area*voigt(x - center, sigma, gamma) + offset",
        ("area", "center", "sigma", "gamma", "offset"),
        peaks.voigt,
        sizes=("area",),
    ),
    "michaelis_menten": NamedModel(
        "vmax*x/(km + x)",
        ("vmax", "km"),
        curves.michaelis_menten,
        levels=(),
        sizes=("vmax", "km"),
    ),
    "logistic": NamedModel(
        "amplitude/(1 + exp(-rate*(x - midpoint))) + offset",
        ("amplitude", "midpoint", "rate", "offset"),
        peaks.logistic,
        sizes=("amplitude",),
        convention={"amplitude": _POSITIVE},
    ),
    "hill": NamedModel(
        "baseline + (plateau - baseline)/(1 + (ec50/x)^hill_slope)",
        ("baseline", "plateau", "ec50", "hill_slope"),
        peaks.hill,
        levels=("baseline", "plateau"),
        sizes=("baseline", "plateau"),
        convention={"hill_slope": _POSITIVE},
    ),
    "sine": NamedModel(
        "amplitude*sin(omega*x + phase) + offset",
        ("amplitude", "omega", "phase", "offset"),
        waves.sine,
        at_origin=("phase",),
        own_search=waves.search_sine,
    ),
    "damped_sine": NamedModel(
        "amplitude*exp(-rate*x)*sin(omega*x + phase) + offset",
        ("amplitude", "rate", "omega", "phase", "offset"),
        waves.damped_sine,
        at_origin=("amplitude", "phase"),
        rates=("rate",),
        own_search=waves.search_damped_sine,
    ),
}
