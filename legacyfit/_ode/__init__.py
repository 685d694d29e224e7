"""All of an ODE fit but the search, which is the engine's, and the `integrator`, which is a port's.

Each job uses only those above it.

| Job | Modules |
|---|---|
| Serve an integrator | `kernels` |
| Compile the formulas | `names`, `vocabulary`, `outputs`; `dynamics`, by `switches`, `intervals` |
| Describe a group | `conditions`, with `inputs`; `experiment` |
| Go from stop to stop | `solver`, by `legs` and `steady`, on a system of `opening` and `hybrid` |
| Do so accurately | `integration`, by `scales`; `functions`; `equilibration` for its start |
| Use the solution | `simulation` adds the outputs, for `comparison` and `prediction` |
| Serve the engine | `rows`, with `precision`, `confirmation` and the `budget`; `posing`, `fitted` |
"""

from legacyfit._ode.integrator import Integrator, Tolerances
from legacyfit._ode.posing import pose_ode

__all__ = ["Integrator", "Tolerances", "pose_ode"]
