"""All of an ODE fit but the integrator, which each port supplies.

`equations` and `observations` check the input, which makes a `problem`. `solver` integrates both
ways from t0, with the `scales` that accuracy is judged by, and `objective` turns a solution into
weighted residuals. A `search` lowers them, `retries` searches again if the fit looks wrong, and
`strategy` leads from the start to a verdict. `fitting` makes the result, with its `prediction`.
"""

from legacyfit._ode.equations import Model
from legacyfit._ode.fitting import fit_ode
from legacyfit._ode.observations import Times
from legacyfit._ode.problem import Integrator
from legacyfit._ode.system import Course

__all__ = ["Course", "Integrator", "Model", "Times", "fit_ode"]
