"""All of an ODE fit but the search, which is the engine's, and the `integrator`, which is a port's.

`fitted` holds the posed fit, and joins the rest.

| Job | Modules |
|---|---|
| Pose a spec | `posing`, with `equations` and `conditions` |
| Compile the formulas | `dynamics` freezes their switches, and `intervals` bounds those |
| Serve an integrator | `system` evaluates the slopes, and `events` finds a switch within a step |
| Integrate an experiment | `solver` goes from stop to stop, and `hybrid` across a switch |
| Do so accurately | `simulation` adds the observed quantities, and judges by `scales` |
| Use the solution | `comparison` and `variances` make residuals, `prediction` new values |
| Serve the engine | `rows`, with the `budget` allowed and a `secant` correction |
"""

from legacyfit._ode.integrator import Integrator
from legacyfit._ode.posing import pose_ode

__all__ = ["Integrator", "pose_ode"]
