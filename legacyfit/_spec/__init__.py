"""One frozen record of a fit, and all reading of its arguments.

A signature fills the raw `arguments`. `curve` or `ode` checks them, and makes the `Spec` that the
sources of rows, the summary and storage read. They share the readers of `parameters`, `groups`,
`constraints`, `priors`, `errors`, `tables` and `units`.
"""

from legacyfit._spec.arguments import CurveArguments, OdeArguments
from legacyfit._spec.curve.reading import read_curve
from legacyfit._spec.curve.spec import CurveSpec
from legacyfit._spec.ode.reading import read_ode
from legacyfit._spec.ode.spec import OdeSpec
from legacyfit._spec.spec import Spec

__all__ = [
    "CurveArguments",
    "CurveSpec",
    "OdeArguments",
    "OdeSpec",
    "Spec",
    "read_curve",
    "read_ode",
]
