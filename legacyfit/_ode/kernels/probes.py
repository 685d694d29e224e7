"""What Python asks of a `System` between integrations. Each takes the structures' memory."""

from legacyfit._checks import Floats, Ints
from legacyfit._ode.kernels.events import settle_modes
from legacyfit._ode.kernels.slopes import evaluate, sensitivity_slopes
from legacyfit._ode.kernels.system import segment_in, system_in
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import kernel, restartable_kernel
from legacyfit._runtime.memory import copy_into


@kernel
def settle(system_memory: Floats, t: float, y: Floats, held: Ints) -> None:
    """Give each switch but the `held` ones the mode that it has at (t, y)."""
    settle_modes(system_in(system_memory), t, y, held)


@kernel
def linearise(system_memory: Floats, segment_memory: Floats, t: float, slopes: Floats) -> None:
    """Fill the `slopes` of the segment's z at time t, and the system's fy."""
    system = system_in(system_memory)
    segment = segment_in(segment_memory)
    n = system.f.size
    evaluate(system, segment, t, segment.z[:n], True)
    copy_into(slopes[:n], system.f)
    sensitivity_slopes(system, segment, t, segment.z, slopes)


@restartable_kernel
def tabulate(system_memory: Floats, times: Floats, y: Floats, out: Floats) -> None:
    """Fill a row of `out` with f for each time, at the same states."""
    system = system_in(system_memory)
    for k in range(times.size):
        call_model(system.values, times[k], y, system.params, out[k])
