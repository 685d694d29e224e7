"""All of an ODE fit but the integrator, which each port supplies.

`equations` and `observations` check the input. `solver` integrates both ways from t0, with the
`scales` that accuracy is judged by. `objective` turns a solution into weighted residuals, `search`
minimises them, and `fitting` puts the pieces together and makes the result.
"""

from legacyfit._kernels.ode_system import Course
from legacyfit._ode.equations import Model
from legacyfit._ode.fitting import fit_ode
from legacyfit._ode.observations import Times
from legacyfit._ode.problem import Integrator

__all__ = ["Course", "Integrator", "Model", "Times", "fit_ode"]
